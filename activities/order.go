package activities

import (
	"context"
	"fmt"
	"strconv"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/inputs"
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
		p, set, err := at.readOrder(ctx, order)
		if err != nil {
			return Accepted{}, err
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
		return Accepted{Request: r, Warnings: abridge(set.Warnings)}, err
	})
}

// readOrder reads the problem and its scenarios. The set's warnings include the problem's.
func (at *attempt) readOrder(ctx context.Context, order experiment.Order) (*problems.Problem, catalog.Set, error) {
	model, err := at.fetchUnless(ctx, catalog.BuiltIn(order.Problem), order.Problem)
	if err != nil {
		return nil, catalog.Set{}, fmt.Errorf("problem: it is not a built-in's name, and %w", err)
	}
	defer model.Remove()
	_, notCount := strconv.Atoi(order.Scenarios)
	scenarios, err := at.fetchUnless(ctx, notCount == nil || order.Scenarios == "", order.Scenarios)
	if err != nil {
		return nil, catalog.Set{}, fmt.Errorf("scenarios: it is not a whole number, and %w", err)
	}
	defer scenarios.Remove()
	restore := func(message string) string { return model.Restore(scenarios.Restore(message)) }

	options := catalog.Options{Maximize: order.Maximize, FirstStage: order.FirstStage, Table: scenarios.Path}
	p, warnings, err := catalog.Problem(model.Path, options)
	if err != nil {
		return nil, catalog.Set{}, fault.Inputf("problem: %s", restore(err.Error()))
	}
	set, err := catalog.Scenarios(p, scenarios.Path, order.TestSet)
	if err != nil {
		return nil, catalog.Set{}, fault.Inputf("scenarios: %s", restore(err.Error()))
	}
	set.Warnings = append(warnings, set.Warnings...)
	for i, warning := range set.Warnings {
		set.Warnings[i] = restore(warning)
	}
	return p, set, nil
}

// fetchUnless copies the files at an address, unless the text is a name or a count, which stands for itself.
func (at *attempt) fetchUnless(ctx context.Context, literal bool, text string) (*inputs.Copy, error) {
	if literal {
		return &inputs.Copy{Path: text}, nil
	}
	return at.Inputs.Fetch(ctx, text)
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
