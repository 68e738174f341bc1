package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// A batch draws movesPerColumn neighbours for each linking column, up to maxMoves,
	// and tries its best triesPerBatch.
	movesPerColumn, maxMoves, triesPerBatch = 6, 3000, 8
	// failedBatches in a row make a local optimum.
	failedBatches = 4
	// Continuous columns move by firstStep of their widths, and by half as much after each batch that fails.
	firstStep = 0.1
	// kickMoves is the most moves that lead away from a local optimum.
	kickMoves = 4
)

// walk is an iterated local search. The cuts rank a batch of neighbours, and the oracle judges the best.
type walk struct {
	At Point
	// Trying is the neighbour that was asked about last, and Queue holds those that follow it.
	Trying []float64
	Queue  [][]shift
	Step   float64
	// Best is the best objective that the walk has started from or found.
	Best float64
	// Failed counts the batches since the last step, and Stale the local optima since the last gain.
	Failed, Stale int
}

func (s *Search) stepWalk() {
	w := &s.Walk
	s.charge(1)
	if w.Trying != nil {
		v, known := s.Known[key(w.Trying)]
		if known && v.Value < w.At.Value {
			w.At, w.Best = Point{w.Trying, v.Value}, min(w.Best, v.Value)
			w.Queue, w.Failed = nil, 0
		}
		w.Trying = nil
	}
	switch {
	case w.At.X == nil || s.Objective() < w.Best:
		*w = walk{At: s.Elite[0], Step: firstStep, Best: s.Objective(), Stale: w.Stale}
	case math.IsInf(w.At.Value, 1):
		// The kick landed on no feasible decision.
		w.At = s.Elite[0]
	case len(w.Queue) > 0:
		w.Trying = shifted(w.At.X, w.Queue[0])
		w.Queue = w.Queue[1:]
		s.tryOnce(w.Trying, w.At.Value)
	case w.Failed >= failedBatches:
		s.kick()
	default:
		if w.Failed > 0 {
			w.Step /= 2
		}
		w.Failed++
		w.Queue = s.neighbours()
	}
}

// tryOnce is try, unless the answer is known.
func (s *Search) tryOnce(x []float64, beat float64) {
	v, known := s.Known[key(x)]
	if !known || !v.Final && v.Bound < beat {
		s.try(x, beat)
	}
}

func shifted(x []float64, shifts []shift) []float64 {
	x = slices.Clone(x)
	for _, s := range shifts {
		x[s.Col] = s.To
	}
	return x
}

// kick leaves a local optimum for a point near one of the best decisions.
func (s *Search) kick() {
	rng, w := s.random(), &s.Walk
	from := s.Elite[int(float64(len(s.Elite))*math.Pow(rng.Float64(), 3))]
	*w = walk{At: Point{from.X, math.Inf(1)}, Step: firstStep, Best: w.Best, Stale: w.Stale + 1}
	model := s.localModel(from.X)
	s.moves.centre(from.X)
	const attempts = 200
	for range attempts {
		shifts := s.moves.draw(rng, 2+rng.IntN(kickMoves-1), firstStep)
		if shifts != nil && !math.IsInf(model.change(shifts), 1) {
			w.Trying = shifted(from.X, shifts)
			s.tryOnce(w.Trying, math.Inf(1))
			break
		}
	}
	s.chargeSteps(model)
}

// neighbours draws a batch, and returns those that the cuts rank best and cannot rule out.
func (s *Search) neighbours() [][]shift {
	type ranked struct {
		shifts []shift
		change float64
	}
	rng, at, before := s.random(), s.Walk.At, s.Spent()
	model := s.localModel(at.X)
	// What the cuts miss here may be less elsewhere.
	room := 0.0
	if !s.Convex {
		room = math.Inf(1)
		v, known := s.Known[key(at.X)]
		if known {
			room = max(0, at.Value-v.Relaxed)
		}
	}
	s.moves.centre(at.X)
	var batch []ranked
	for range min(movesPerColumn*len(s.moves.linking), maxMoves) {
		shifts := s.moves.draw(rng, 1+rng.IntN(8)/3, s.Walk.Step)
		change := model.change(shifts)
		if shifts != nil && change < room-absoluteGap {
			batch = append(batch, ranked{shifts, change})
		}
	}
	s.chargeSteps(model)
	if len(s.integers) > 0 {
		slices.SortFunc(batch, func(a, b ranked) int { return cmp.Compare(a.change, b.change) })
	}
	// Where the oracle is cheap beside a batch, more of the batch is worth trying.
	tries := max(triesPerBatch, int(2*(s.Spent()-before)/max(1, cmp.Or(s.Exact, s.Relaxed))))
	var queue [][]shift
	seen := map[uint64]bool{}
	for _, r := range batch {
		id := key(shifted(at.X, r.shifts))
		v, known := s.Known[id]
		s.charge(work.Operation * float64(12*len(at.X)))
		if !seen[id] && (!known || v.Value < at.Value || !v.Final && v.Bound < at.Value) {
			queue = append(queue, r.shifts)
			seen[id] = true
		}
		if len(queue) == tries {
			break
		}
	}
	return queue
}

func (s *Search) chargeSteps(model *localModel) {
	s.charge(work.Operation * float64(3*s.moves.steps+2*model.steps))
	s.moves.steps = 0
}
