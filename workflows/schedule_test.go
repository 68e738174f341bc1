package workflows_test

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/workflows"
)

// script runs a workflow on the SDK's simulated clock with activities that say what a test needs,
// so that orders of events which real solves give only by chance, or after hours, come every time.
type script struct {
	*testsuite.TestWorkflowEnvironment
	request activities.Request
	// summary is what the result was written from.
	summary activities.Summary
}

// newScript has every method cost 10, and decomposition stop at a bound of 9.
func newScript(t *testing.T) *script {
	t.Helper()
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	s := &script{TestWorkflowEnvironment: suite.NewTestWorkflowEnvironment()}
	s.SetTestTimeout(time.Minute)
	recipe, err := experiment.NewRecipe(experiment.Quick)
	if err != nil {
		t.Fatal(err)
	}
	recipe.Models, recipe.Labels.Protocol = []network.Kind{network.Linear}, experiment.Paper
	defaults := config.Default()
	s.request = activities.Request{
		Sense: problems.Minimize, Sets: []activities.Set{{Count: 1}}, Recipe: recipe,
		Routing: activities.Routing{Queues: defaults.Queues, Retry: defaults.Retry, FanOut: 8},
	}
	s.survey(prove.Structure{Decomposes: true, Convex: true, Continuous: true})
	s.on("PlanLabels", func(any) (activities.Job, error) { return activities.Job{}, nil })
	s.on("ReviewLabels", func(any) (label.Verdict, error) { return label.Verdict{Batch: -1}, nil })
	s.on("Solve", func(_ any, m activities.Method) (activities.Answer, error) { return answerOf(m), nil })
	s.on("EvaluateShard", func(any) (activities.Done, error) { return activities.Done{}, nil })
	s.on("Appraise", func(_, _ any) (*experiment.Interim, error) { return &experiment.Interim{Objective: 10}, nil })
	s.on("Verify", func(_, _ any) (activities.Choice, error) {
		return activities.Choice{Cost: 10, Interim: &experiment.Interim{Objective: 10}}, nil
	})
	s.on("ProveStep", func(any) (activities.Proved, error) {
		return activities.Proved{Key: "step", Bound: new(9.0), Done: true}, nil
	})
	s.on("WriteResult", func(summary activities.Summary) (string, error) {
		s.summary = summary
		return "result", nil
	})
	s.on("Brief", func(any) (*experiment.Brief, error) { return nil, nil })
	return s
}

func (s *script) on(name string, f any) {
	s.RegisterActivityWithOptions(f, activity.RegisterOptions{Name: name, DisableAlreadyRegisteredCheck: true})
}

func (s *script) survey(structure prove.Structure) {
	structure.First, structure.Last, structure.Whole = work.Second, work.Second, work.Second
	s.on("Survey", func(any) (prove.Structure, error) { return structure, nil })
}

func (s *script) mustRun(t *testing.T) {
	t.Helper()
	s.ExecuteWorkflow(workflows.Experiment, s.request)
	if err := s.GetWorkflowError(); err != nil {
		t.Fatal(err)
	}
}

func (s *script) answered(name string) bool {
	return slices.ContainsFunc(s.summary.Answers, func(a activities.Answer) bool { return a.Name == name })
}

func answerOf(m activities.Method) activities.Answer {
	return activities.Answer{Method: m, Key: m.Name, Evaluation: activities.Job{Key: m.Name, Shards: 1, Size: 1}}
}

// delay returns a function whose first error makes an activity take so long. Its later ones are nil.
func delay(d time.Duration) func() error {
	var once sync.Once
	return func() (err error) {
		options := temporal.ApplicationErrorOptions{NextRetryDelay: d}
		once.Do(func() { err = temporal.NewApplicationErrorWithOptions("later", "", options) })
		return err
	}
}

func TestUnderATimeLimitABaselineMayOutlastLearning(t *testing.T) {
	s := newScript(t)
	s.request.TimeLimit = 100 * time.Second
	slow := delay(20 * time.Second)
	s.on("Solve", func(_ any, m activities.Method) (activities.Answer, error) {
		if m.Name == experiment.SampleAverage {
			return answerOf(m), slow()
		}
		return answerOf(m), nil
	})
	s.mustRun(t)
	if !s.answered(experiment.SampleAverage) || len(s.summary.Remarks) > 0 {
		t.Errorf("got the answers %+v, and the remarks %q", s.summary.Answers, s.summary.Remarks)
	}
}

func TestLateMethodsAreNamedAndTheOthersKept(t *testing.T) {
	s := newScript(t)
	s.request.TimeLimit = 100 * time.Second
	s.on("Solve", func(_ any, m activities.Method) (activities.Answer, error) {
		if m.Name == experiment.MeanValue {
			return activities.Answer{}, activity.ErrResultPending
		}
		return answerOf(m), nil
	})
	s.mustRun(t)
	remarks := strings.Join(s.summary.Remarks, "\n")
	if !s.answered(experiment.SampleAverage) || !strings.HasSuffix(remarks, "these methods: mean-value") {
		t.Errorf("got the answers %+v, and the remarks %q", s.summary.Answers, remarks)
	}
}

func TestAProofEndsWhenNoMethodHasMoreToGive(t *testing.T) {
	for name, structure := range map[string]prove.Structure{
		"decomposition stops short":       {Decomposes: true, Convex: true, Continuous: true},
		"the extensive form never closes": {Decomposes: true, Convex: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t)
			s.request.Gap = 0.001
			s.survey(structure)
			repeated := map[float64]bool{}
			s.on("SolveWhole", func(in activities.Proof) (activities.Proved, error) {
				if repeated[in.Work] {
					return activities.Proved{}, temporal.NewNonRetryableApplicationError("repeated", "", nil)
				}
				repeated[in.Work] = true
				return activities.Proved{}, nil
			})
			s.mustRun(t)
			if s.summary.Bound == nil || s.summary.Bound.Value != 9 || s.summary.Gap != 0.001 {
				t.Errorf("got the bound %+v, for a gap of %v", s.summary.Bound, s.summary.Gap)
			}
		})
	}
}

func TestARepairDoesNotRenewTheTimeLimit(t *testing.T) {
	s := newScript(t)
	s.request.TimeLimit = 100 * time.Second
	slow := delay(20 * time.Second)
	s.on("ReviewLabels", func(any) (label.Verdict, error) {
		if err := slow(); err != nil {
			return label.Verdict{}, err
		}
		return label.Verdict{}, temporal.NewNonRetryableApplicationError("gone", activities.LostError, nil)
	})
	s.ExecuteWorkflow(workflows.Experiment, s.request)
	var again *workflow.ContinueAsNewError
	if !errors.As(s.GetWorkflowError(), &again) {
		t.Fatalf("got %v", s.GetWorkflowError())
	}
	var next activities.Request
	err := converter.GetDefaultDataConverter().FromPayloads(again.Input, &next)
	if err != nil || next.Spent < 20*time.Second || next.TimeLimit != s.request.TimeLimit {
		t.Errorf("%v of %v is spent: %v", next.Spent, next.TimeLimit, err)
	}
}

func TestSharedSolvesThatAreCutOffLeaveTheBoundSoFar(t *testing.T) {
	s := newScript(t)
	needs := &activities.Solves{Job: activities.Job{Shards: 1}, Activity: "CutShard"}
	s.on("ProveStep", func(any) (activities.Proved, error) {
		return activities.Proved{Key: "step", Bound: new(9.0), Needs: needs}, nil
	})
	slow := delay(time.Minute)
	s.on("CutShard", func(any) (activities.Done, error) {
		if err := slow(); err != nil {
			return activities.Done{}, err
		}
		return activities.Done{}, temporal.NewNonRetryableApplicationError("cut off", "", nil)
	})
	var step activities.ProofStep
	step.Work, step.Deadline = work.Second, s.Now().Add(time.Minute)
	s.ExecuteWorkflow(workflows.ProofSteps, step, s.request.Routing)
	var found activities.Proved
	if err := s.GetWorkflowResult(&found); err != nil || found.Bound == nil || *found.Bound != 9 {
		t.Errorf("got %+v, %v", found, err)
	}
}
