package activities

import (
	"log/slog"
	"testing"
	"time"

	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

func TestAnExtensiveFormThatMeetsItsDeadlineHasMoreToGive(t *testing.T) {
	s, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	p, _, err := catalog.Problem("cflp_10_10", catalog.Options{})
	if err != nil {
		t.Fatal(err)
	}
	set, err := catalog.Scenarios(p, "20", 0)
	if err != nil {
		t.Fatal(err)
	}
	request, err := NewRequest(t.Context(), s, p, set)
	if err != nil {
		t.Fatal(err)
	}
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	environment := suite.NewTestActivityEnvironment()
	a := &Activities{Store: s}
	environment.RegisterActivity(a.SolveWhole)
	passed := Question{Problem: request.Problem, Set: request.Sets[0], Deadline: time.Unix(1, 0)}
	answer, err := environment.ExecuteActivity(a.SolveWhole, Proof{Question: passed, Work: 1000 * work.Second})
	if err != nil {
		t.Fatal(err)
	}
	var found Proved
	if err := answer.Get(&found); err != nil || found.Done {
		t.Errorf("got %+v, %v", found, err)
	}
}
