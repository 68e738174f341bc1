package connect

import (
	"context"
	"strings"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
)

// The keyword search attributes that workflows set when the server has them.
const (
	ProblemAttribute = "Neur2spProblem"
	SuiteAttribute   = "Neur2spSuite"
	StageAttribute   = "Neur2spStage"
)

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
