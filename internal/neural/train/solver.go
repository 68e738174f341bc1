package train

import (
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// The optimisers' constants are PyTorch's defaults.
const (
	adamMeanDecay   = 0.9
	adamSquareDecay = 0.999
	rmspropAlpha    = 0.99
	epsilon         = 1e-8
	adagradEpsilon  = 1e-10
)

// solver is a gorgonia.Solver that applies the penalties, the optimiser and the
// projection onto non-negative weights in one pass over each parameter.
type solver struct {
	engine    engine
	optimizer string
	rate      float64
	l1, l2    float32
	steps     int
	// slots has an entry for each parameter, in the order in which Step gets them.
	slots []slot
}

type slot struct {
	mean, square           []float32
	penalised, nonNegative bool
}

func newSolver(m *model) *solver {
	c, unit := m.config, 1.0
	if c.RawPenalties {
		unit = m.unit() * m.unit()
	}
	s := &solver{engine: m.engine, optimizer: c.Optimizer, rate: c.Rate}
	s.l1, s.l2 = float32(c.L1/unit), float32(c.L2/unit)
	for _, p := range m.parameters {
		mean := m.engine.Floats(len(p.data))
		square := m.engine.Floats(len(p.data))
		s.slots = append(s.slots, slot{mean, square, p.penalised, p.nonNegative})
	}
	return s
}

// Step implements gorgonia.Solver.
func (s *solver) Step(parameters []gorgonia.ValueGrad) error {
	s.steps++
	plain := s.rule()
	for i, p := range parameters {
		gradient, err := p.Grad()
		if err != nil {
			return err
		}
		r, slot := plain, &s.slots[i]
		if slot.penalised {
			r.L1, r.L2 = s.l1, s.l2
		}
		if slot.nonNegative {
			r.Floor = 0
		}
		weights := p.Value().(*tensor.Dense).Float32s()
		s.engine.Update(weights, gradient.(*tensor.Dense).Float32s(), slot.mean, slot.square, r)
	}
	return nil
}

func (s *solver) rule() kernel.Rule {
	r := kernel.Rule{MeanGain: 1, Rate: float32(s.rate), Epsilon: epsilon, Floor: -infinity}
	switch s.optimizer {
	case Adagrad:
		r.SquareDecay, r.SquareGain, r.Epsilon = 1, 1, adagradEpsilon
	case RMSprop:
		r.SquareDecay, r.SquareGain = rmspropAlpha, 1-rmspropAlpha
	default:
		r.MeanDecay, r.MeanGain = adamMeanDecay, 1-adamMeanDecay
		r.SquareDecay, r.SquareGain = adamSquareDecay, 1-adamSquareDecay
		// The corrections for starting the moments at zero go into the rate and epsilon.
		root := math.Sqrt(1 - math.Pow(adamSquareDecay, float64(s.steps)))
		r.Rate = float32(s.rate * root / (1 - math.Pow(adamMeanDecay, float64(s.steps))))
		r.Epsilon = float32(epsilon * root)
	}
	return r
}
