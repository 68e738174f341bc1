package activities

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"

	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
)

func TestAPanicEndsTheActivityForGoodAndSaysWhere(t *testing.T) {
	s, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for name, body := range map[string]func(context.Context) error{
		"in the activity": func(context.Context) error { panic("out of order") },
		"in a parallel solve": func(ctx context.Context) error {
			return evaluate.Spread(ctx, 2, func(context.Context, int, int, int) error { panic("out of order") })
		},
	} {
		step := func(ctx context.Context) (bool, error) {
			return execute(ctx, &Activities{Store: s}, func(*attempt) (bool, error) { return true, body(ctx) })
		}
		var suite testsuite.WorkflowTestSuite
		suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
		environment := suite.NewTestActivityEnvironment()
		environment.RegisterActivity(step)
		_, err := environment.ExecuteActivity(step)
		var failure *temporal.ApplicationError
		if !errors.As(err, &failure) || !failure.NonRetryable() || failure.Type() != PanicError {
			t.Fatalf("%s: got %v", name, err)
		}
		message := failure.Message()
		if !strings.Contains(message, "out of order") || !strings.Contains(message, "panic_test.go") {
			t.Errorf("%s: the message is %q", name, message)
		}
	}
}
