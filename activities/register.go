package activities

import (
	"go.temporal.io/sdk/worker"

	"github.com/neur2sp/neur2sp/internal/service/config"
)

// Register adds the activities of a role to w: label, train or solve.
func Register(w worker.Registry, a *Activities, role string) {
	for _, activity := range map[string][]any{
		config.Label: {
			a.LabelShard, a.EvaluateShard, a.CertifyShard, a.TrialShard, a.AssessShard, a.CutShard, a.SolveWhole,
			a.RaceShard,
		},
		config.Train: {a.Train, a.TrainResidual},
		config.Solve: {
			a.PlanLabels, a.ReviewLabels, a.FitsBudget, a.SaveModel, a.Solve, a.Appraise, a.Verify,
			a.PlanCertificate, a.WriteResult, a.AcceptOrder, a.AdvanceDuals, a.PlanAssessment, a.RecordModels,
			a.Survey, a.ProveStep, a.PlanGroups, a.ReadGroups, a.Adopt, a.VerifyStep, a.ConfirmHuge,
			a.KeepStudy, a.Brief, a.PlanBench, a.RecordBench, a.PostAlarm,
		},
	}[role] {
		w.RegisterActivity(activity)
	}
}
