package dualmodel

import (
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/problems"
)

// features are what the residual network reads beside the decision. The second stage depends on x
// only through each row's side less T x, so they are that difference for each row in which it is
// random, then the parameters that set other numbers, and last the duals' own estimate.
type features struct {
	columns int
	rows    []randomRow
	others  []int
}

// randomRow is side − T x, less its constant part.
type randomRow struct {
	certain []mip.Term
	// side is the entry that sets a side, if any, and random holds those that set T.
	side   *parameterEntry
	random []parameterEntry
}

type parameterEntry struct {
	problems.Entry
	parameter int
}

func newFeatures(p *problems.Problem) *features {
	f := &features{columns: len(p.First.Variables)}
	rows := make([]randomRow, len(p.Second.Constraints))
	for i, parameter := range p.Random {
		other := false
		for _, e := range parameter.Entries {
			switch {
			case e.Target == problems.RowLower || e.Target == problems.RowUpper:
				// A row that has a random side already needs this parameter apart.
				other = other || rows[e.Row].side != nil && rows[e.Row].side.parameter != i
				if rows[e.Row].side == nil {
					rows[e.Row].side = &parameterEntry{e, i}
				}
			case e.Target == problems.Coefficient && e.Col < f.columns:
				rows[e.Row].random = append(rows[e.Row].random, parameterEntry{e, i})
			default:
				other = true
			}
		}
		if other {
			f.others = append(f.others, i)
		}
	}
	for i, r := range rows {
		if r.side == nil && r.random == nil {
			continue
		}
		for _, t := range p.Second.Constraints[i].Terms {
			sets := func(e parameterEntry) bool { return e.Col == t.Col }
			if t.Col < f.columns && !slices.ContainsFunc(r.random, sets) {
				r.certain = append(r.certain, t)
			}
		}
		f.rows = append(f.rows, r)
	}
	return f
}

func (f *features) count() int { return len(f.rows) + len(f.others) + 1 }

// of appends the features of a decision and a scenario whose recourse the duals put at estimate.
func (f *features) of(into, x, xi []float64, estimate float64) []float64 {
	for _, r := range f.rows {
		z := -mip.Activity(mip.Row{Terms: r.certain}, x)
		if r.side != nil {
			z += r.side.Value(xi[r.side.parameter])
		}
		for _, e := range r.random {
			z -= e.Value(xi[e.parameter]) * x[e.Col]
		}
		into = append(into, z)
	}
	for _, i := range f.others {
		into = append(into, xi[i])
	}
	return append(into, estimate)
}

// fit checks that n has one hidden layer that reads a decision and the features.
func (f *features) fit(n *network.Network) error {
	misfit := errors.New("its residual network does not fit its problem")
	if len(n.Head) != 2 || n.Head[0].Skip != nil || n.Head[1].Skip != nil {
		return misfit
	}
	inputs := f.columns + f.count()
	for _, layer := range n.Head {
		bad := func(row []float64) bool { return len(row) != inputs || !numeric.Finite(row...) }
		if len(layer.W) != len(layer.B) || slices.ContainsFunc(layer.W, bad) || !numeric.Finite(layer.B...) {
			return misfit
		}
		inputs = len(layer.B)
	}
	if inputs != 1 {
		return misfit
	}
	return nil
}

// add adds the network's residual to each finite cost, and returns its work. All is in the problem's
// own units. A single residual may be negative, since cutting each off at 0 would bias their mean.
func (f *features) add(m *Model, x []float64, set *problems.Scenarios, costs []float64) float64 {
	hidden, output := m.Residual.Head[0], m.Residual.Head[1]
	// Beyond the decisions that it has seen, the network answers as for the nearest.
	x = slices.Clone(x)
	for j := range m.Lower {
		x[j] = min(max(x[j], m.Lower[j]), m.Upper[j])
	}
	common := slices.Clone(hidden.B)
	for h, w := range hidden.W {
		common[h] += network.Dot(x, w)
	}
	var values []float64
	for k, xi := range set.Values {
		if math.IsInf(costs[k], 0) {
			continue
		}
		values = f.of(values[:0], x, xi, costs[k])
		residual := output.B[0]
		for h, w := range hidden.W {
			residual += output.W[0][h] * max(0, common[h]+network.Dot(values, w[f.columns:]))
		}
		costs[k] += residual
	}
	return work.Operation * float64(set.Len()*((len(common)+8)*(f.count()+4)+2*len(x))+len(common)*len(x))
}
