package extensive

import (
	"context"
	"errors"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// The first turn is firstTurn simplex iterations of a MIP solve, and more for each
// scenario, since a large MIP overruns its turn.
const firstTurn, firstTurnPerScenario = 100, 125

// takeTurns gives the boxes and the MIP solver turns of doubling work. Either can
// be hopeless where the other is quick, and which one cannot be told beforehand.
// Under a work limit each has one turn, with half of it.
func (s *solver) takeTurns(ctx context.Context) error {
	b, err := newBoxes(s)
	if err != nil {
		return err
	}
	iterationWork := int64(Size(s.p, len(s.scenarios)).MIPIteration())
	defer func() {
		b.recourse.Close()
		s.result.Iterations += int(b.work / iterationWork)
	}()
	turn := firstTurn + firstTurnPerScenario*len(s.scenarios)
	if s.Iterations > 0 {
		turn = (s.Iterations + 1) / 2
	}
	for ; ; turn *= 2 {
		err := b.advance(ctx, b.work+int64(turn)*iterationWork)
		if errors.Is(err, errUnsuited) {
			return s.solveLinear(ctx, s.Iterations)
		}
		if err != nil {
			return err
		}
		s.judge()
		if s.result.Status != mip.WorkLimit {
			return nil
		}
		if err := s.solveLinear(ctx, turn); err != nil || s.result.Status != mip.WorkLimit {
			return err
		}
		s.judge()
		if s.result.Status != mip.WorkLimit || s.workLimited() {
			return nil
		}
	}
}

// judge sets the status by the best solution and the best bound, whichever search gave each.
func (s *solver) judge() {
	s.result.Status = mip.Verdict(s.result.Objective, s.result.Bound, s.Gap, mip.WorkLimit)
}
