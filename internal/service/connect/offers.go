package connect

import (
	"context"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
)

// The keyword search attributes that workflows set when the server has them.
const (
	ProblemAttribute = "Neur2spProblem"
	SuiteAttribute   = "Neur2spSuite"
	StageAttribute   = "Neur2spStage"
)

// pollSilence is a little over the minute that one poll lasts. The server goes
// on listing a worker for some minutes after it has died.
const pollSilence = 75 * time.Second

// SearchAttributes lists the search attributes.
func SearchAttributes() []string { return []string{ProblemAttribute, SuiteAttribute, StageAttribute} }

// HasSearchAttributes reports whether the client's namespace has them all. It
// tries a search, since listing them takes an operator's rights.
func HasSearchAttributes(ctx context.Context, c client.Client) bool {
	ctx, cancel := context.WithTimeout(ctx, usualPatience)
	defer cancel()
	query := strings.Join(SearchAttributes(), " = 'x' AND ") + " = 'x'"
	_, err := c.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: query})
	return err == nil
}

// Pollers counts the workers that have lately asked a queue for activities.
func Pollers(ctx context.Context, c client.Client, queue string) (int, error) {
	described, err := c.DescribeTaskQueue(ctx, queue, enums.TASK_QUEUE_TYPE_ACTIVITY)
	n := 0
	for _, poller := range described.GetPollers() {
		if time.Since(poller.GetLastAccessTime().AsTime()) < pollSilence {
			n++
		}
	}
	return n, err
}
