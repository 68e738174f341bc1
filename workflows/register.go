package workflows

import "go.temporal.io/sdk/worker"

// Register adds every workflow to w.
func Register(w worker.WorkflowRegistry) {
	for _, workflow := range []any{
		Run, Experiment, Decision, Shards, ProofSteps, Bench,
	} {
		w.RegisterWorkflow(workflow)
	}
}
