package activities

import (
	"context"
	"fmt"
	"strconv"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// The most of the readers' warnings that a history takes, and the length of each.
const maxWarnings, warningLength = 20, 500

// Accepted is an order whose inputs are in the store.
type Accepted struct {
	Request Request
	// Warnings are the readers' remarks on the files.
	Warnings []string
}

// AcceptOrder reads and stores an order's inputs. The run gets this worker's store,
// queues, retries and fan-out.
func (a *Activities) AcceptOrder(ctx context.Context, order experiment.Order) (Accepted, error) {
	return execute(ctx, a, func(at *attempt) (Accepted, error) {
		p, warnings, err := at.readProblem(ctx, order.Problem)
		if err != nil {
			return Accepted{}, fmt.Errorf("problem: %w", err)
		}
		set, err := at.readScenarios(ctx, p, order)
		if err != nil {
			return Accepted{}, fmt.Errorf("scenarios: %w", err)
		}
		r, err := NewRequest(ctx, at.store, p, set)
		if err != nil {
			return Accepted{}, err
		}
		if r.Recipe, err = order.Recipe(); err != nil {
			return Accepted{}, fault.Input(err)
		}
		r.Seed, r.Gap, r.TimeLimit, r.Routing = order.Seed, order.Gap, order.TimeLimit, at.Routing
		r.Routing.Store, err = at.store.Mark(ctx)
		return Accepted{Request: r, Warnings: abridge(append(warnings, set.Warnings...))}, err
	})
}

func (at *attempt) readProblem(ctx context.Context, address string) (*problems.Problem, []string, error) {
	if catalog.BuiltIn(address) {
		return catalog.Problem(address, catalog.Options{})
	}
	files, err := at.Inputs.Fetch(ctx, address)
	if err != nil {
		return nil, nil, fmt.Errorf("it is not a built-in's name, and %w", err)
	}
	defer files.Remove()
	p, warnings, err := catalog.Problem(files.Path, catalog.Options{})
	if err != nil {
		return nil, nil, fault.Inputf("%s", files.Restore(err.Error()))
	}
	for i := range warnings {
		warnings[i] = files.Restore(warnings[i])
	}
	return p, warnings, nil
}

func (at *attempt) readScenarios(
	ctx context.Context, p *problems.Problem, order experiment.Order,
) (catalog.Set, error) {
	if _, err := strconv.Atoi(order.Scenarios); err == nil || order.Scenarios == "" {
		return catalog.Scenarios(p, order.Scenarios, order.TestSet)
	}
	files, err := at.Inputs.Fetch(ctx, order.Scenarios)
	if err != nil {
		return catalog.Set{}, fmt.Errorf("it is not a whole number, and %w", err)
	}
	defer files.Remove()
	set, err := catalog.Scenarios(p, files.Path, order.TestSet)
	if err != nil {
		return set, fault.Inputf("%s", files.Restore(err.Error()))
	}
	for i := range set.Warnings {
		set.Warnings[i] = files.Restore(set.Warnings[i])
	}
	return set, nil
}

func abridge(warnings []string) []string {
	var kept []string
	for _, warning := range warnings[:min(len(warnings), maxWarnings)] {
		kept = append(kept, fmt.Sprintf("%.*s", warningLength, warning))
	}
	more := len(warnings) - len(kept)
	if more > 0 {
		kept = append(kept, fmt.Sprintf("and %d more", more))
	}
	return kept
}
