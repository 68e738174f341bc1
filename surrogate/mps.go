package surrogate

import (
	"io"

	"github.com/neur2sp/neur2sp/internal/solver/mps"
	"github.com/neur2sp/neur2sp/problems"
)

// WriteMPS writes the textbook big-M model of the surrogate over set, for any
// MIP solver. Of the options it reads the CVaR ones.
//
// The first stage's variables come first, under their own names where MPS allows.
// The model always minimises: for a maximisation, its objective is the negated prediction.
func (m *Model) WriteMPS(w io.Writer, set *problems.Scenarios, o Options) error {
	head, err := m.condition(set, o.risk())
	if err != nil {
		return err
	}
	textbook, err := head.Embed(m.first)
	if err != nil {
		return err
	}
	return mps.Write(w, m.Problem().Name, textbook.Model)
}
