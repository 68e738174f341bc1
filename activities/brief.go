package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// Brief reads a stored result, and returns as much of it as suits a workflow's history.
func (a *Activities) Brief(ctx context.Context, key string) (*experiment.Brief, error) {
	return execute(ctx, a, func(at *attempt) (*experiment.Brief, error) {
		result, err := get[experiment.Result](ctx, at, key)
		if err != nil {
			return nil, err
		}
		return new(result.Brief()), nil
	})
}
