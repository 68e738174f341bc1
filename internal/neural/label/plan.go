package label

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// shardWork makes a shard long enough to hide an activity's overhead. Those of
	// a large job grow up to mostShardWork, which is all that a fleet can lose by it.
	shardWork, mostShardWork = 400 * work.Millisecond, 2 * work.Second
	// minShards spreads a short batch over the cores of a small machine, as long as
	// each shard has leastShardWork, which is a few times an activity's overhead.
	minShards, leastShardWork = 4, 50 * work.Millisecond
	// maxShardSize keeps a shard of very cheap solves small in the store.
	maxShardSize = 5000
)

// Plan lists the second stages of one batch.
type Plan struct {
	Seed     uint64              `json:"seed"`
	Region   region.Region       `json:"region"`
	Accuracy experiment.Accuracy `json:"accuracy"`
	// Cutoff is the total cost from which a training label needs only a bound.
	Cutoff float64 `json:"cutoff"`
	Groups []Group `json:"groups"`
	// Ends holds the index of the first group after each shard.
	Ends []int `json:"ends"`
	// Judged has an entry for each network that the plan judges: its decision on
	// each held-back set.
	Judged []Judged `json:"judged,omitempty"`
}

// Judged is a network's decisions on the held-back sets; one is nil if it had none.
type Judged struct {
	Decisions [][]float64 `json:"decisions"`
}

// Draw names a scenario set by the stream that makes it, so that plans stay small.
type Draw struct {
	Stream uint64 `json:"stream"`
	Count  int    `json:"count"`
	// Whole takes every outcome of the distribution, with its probability.
	Whole bool `json:"whole,omitempty"`
}

func (d Draw) scenarios(p *problems.Problem, seed uint64) *problems.Scenarios {
	if d.Whole {
		listed := *p
		listed.Distribution.DefaultCount = 0
		// Only small distributions are drawn whole, and listing those cannot fail.
		set, _, _ := listed.DefaultScenarios()
		return set
	}
	return p.Sample(random(seed, d.Stream), d.Count)
}

// Use says what a group's labels are for.
type Use uint8

// The uses.
const (
	// ForAll trains every kind of network.
	ForAll Use = iota
	// ForPairs and ForSets train only networks that read one scenario, or a set.
	ForPairs
	ForSets
	// ForJudging is never trained on.
	ForJudging
)

// Group is one decision on one scenario set.
type Group struct {
	X    []float64 `json:"x"`
	Draw Draw      `json:"draw"`
	Use  Use       `json:"use,omitempty"`
	// Validation holds the group out in the paper's protocol.
	Validation bool `json:"validation,omitempty"`
}

// Solves counts the plan's second stages.
func (p *Plan) Solves() int { return solves(p.Groups) }

// Shard returns the groups of shard i.
func (p *Plan) Shard(i int) []Group {
	if i == 0 {
		return p.Groups[:p.Ends[0]]
	}
	return p.Groups[p.Ends[i-1]:p.Ends[i]]
}

func solves(groups []Group) int {
	n := 0
	for _, g := range groups {
		n += g.Draw.Count
	}
	return n
}

// ShardSize is how many of total solves, each of the given work, make a good shard.
// A work of 0 is one that is not known yet.
func ShardSize(total int, workPerSolve float64) int {
	size := math.Ceil(float64(total) / minShards)
	if workPerSolve > 0 {
		// The root balances the overhead of many shards against the wait for the last.
		balanced := math.Sqrt(float64(total) * workPerSolve * leastShardWork)
		most := min(max(balanced, shardWork), mostShardWork)
		size = max(size, leastShardWork/workPerSolve)
		size = min(size, most/workPerSolve)
	}
	return max(1, int(min(size, maxShardSize)))
}

// cut divides the groups into shards of about size solves.
func (p *Plan) cut(size int) {
	filled := 0
	for i, g := range p.Groups {
		filled += g.Draw.Count
		if filled >= size || i == len(p.Groups)-1 {
			p.Ends = append(p.Ends, i+1)
			filled = 0
		}
	}
}

// draft is a plan in the making. It refuses groups that the study already has.
type draft struct {
	*Plan
	study *Study
	known map[groupKey]bool
	// added counts the training groups, to assign their scenario streams.
	added int
}

type groupKey struct {
	x    string
	draw Draw
	use  Use
}

func (g Group) key() groupKey { return groupKey{identity(g.X), g.Draw, g.Use} }

func (s *Study) draft(r region.Region) *draft {
	d := &draft{
		Plan:  &Plan{Seed: s.Seed, Region: r, Accuracy: s.Recipe.Labels.Accuracy, Cutoff: math.Inf(1)},
		study: s,
		known: map[groupKey]bool{},
	}
	for _, b := range s.Batches {
		for _, g := range b.Plan.Groups {
			d.known[g.key()] = true
		}
	}
	return d
}

func (d *draft) add(g Group) bool {
	if d.known[g.key()] {
		return false
	}
	d.known[g.key()] = true
	d.Groups = append(d.Groups, g)
	return true
}

// draw names count scenarios, or the whole distribution when it is hardly larger.
func (s *Study) draw(stream uint64, count int) Draw {
	outcomes := s.Problem.Distribution.Outcomes()
	if outcomes <= float64(2*count) {
		return Draw{Count: int(outcomes), Whole: true}
	}
	return Draw{Stream: stream, Count: count}
}

// label adds training groups. Runs of decisions share their scenarios, so that
// the differences between their labels are due to the decisions.
func (d *draft) label(decisions ...[]float64) {
	s := d.study
	for _, x := range decisions {
		run := d.added / s.Recipe.Rounds.Shared
		draw := s.draw(stream(forLabels, len(s.Batches), run), s.Recipe.Rounds.Scenarios)
		if d.add(Group{X: x, Draw: draw}) {
			d.added++
		}
	}
}

// finish shards the plan.
func (d *draft) finish(workPerSolve float64) *Plan {
	size := d.study.Recipe.Labels.ShardSize
	if size == 0 {
		size = ShardSize(d.Solves(), workPerSolve)
	}
	d.cut(size)
	return d.Plan
}
