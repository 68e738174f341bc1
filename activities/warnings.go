package activities

import (
	"context"
	"fmt"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

// warnings says what went amiss in learning.
func (at *attempt) warnings(ctx context.Context, in Summary, p *problems.Problem) ([]string, error) {
	warnings := slices.Clone(in.Remarks)
	if in.Verdict.TimedOut > 0 {
		const format = "%d labels hit the wall-clock limit, so another run of this seed may differ"
		warnings = append(warnings, fmt.Sprintf(format, in.Verdict.TimedOut))
	}
	if in.Verdict.Refused > 0 {
		const format = "%d second stages could not be solved reliably and were left out of training; " +
			"the problem may be badly scaled"
		warnings = append(warnings, fmt.Sprintf(format, in.Verdict.Refused))
	}
	if len(in.Models) == 0 && in.Unlearnt {
		return warnings, nil
	}
	if len(in.Models) == 0 {
		cause := "no labelled decision had a finite cost in all its scenarios"
		if in.Verdict.Trainable {
			cause = "all training diverged"
		}
		return append(warnings, "there is no model, since "+cause), nil
	}
	model, err := at.modelFile(ctx, in.Models[0].Key)
	if err != nil {
		return nil, err
	}
	region := model.Region
	if len(region.Guessed) > 0 && model.Dual == nil {
		const format = "for %d of the first-stage variables the networks keep to bounds taken from small solutions, " +
			"such as %.6g to %.6g for %s; polishing is not held to them"
		j := region.Guessed[0]
		name := p.First.Variables[j].Name
		warnings = append(warnings, fmt.Sprintf(format, len(region.Guessed), region.Lower[j], region.Upper[j], name))
	}
	return warnings, nil
}
