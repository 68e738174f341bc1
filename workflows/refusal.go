package workflows

import (
	"errors"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// attemptsOnceRefused replaces the retry policy's limit for an activity whose
// attempts were used up by workers with another store, which refuse at once.
const attemptsOnceRefused = 1000

type storeMarkKey struct{}

// StoreMark returns the mark of the store that the activities of ctx need, or ""
// if any store will do.
func StoreMark(ctx workflow.Context) string {
	mark, _ := ctx.Value(storeMarkKey{}).(string)
	return mark
}

// failed reports whether err is an application error of that type.
func failed(err error, kind string) bool {
	var failure *temporal.ApplicationError
	return errors.As(err, &failure) && failure.Type() == kind
}

func outlastRefusals(ctx workflow.Context) workflow.Context {
	policy := *workflow.GetActivityOptions(ctx).RetryPolicy
	policy.MaximumAttempts = attemptsOnceRefused
	return workflow.WithRetryPolicy(ctx, policy)
}
