package starter

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

func (a *app) inspectCommand() *cobra.Command {
	var inputs inputFlags
	cmd := &cobra.Command{
		Use:   "inspect PROBLEM",
		Short: "Describe a problem",
		Long: `Describe a problem: its size, the ranges of its numbers, the variables that a decision
names, and the random parameters that head the columns of a scenario table.` + problemHelp,
		Example: `  neur2sp inspect cflp_10_10
  neur2sp inspect my-problem.cor --json
  neur2sp inspect my-problem.cor --scenarios today.csv   # check a table`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			p, set, err := inputs.load(args[0])
			if err != nil {
				return err
			}
			in := inspect(p, set)
			warn(a.stderr, in.Warnings...)
			return a.answer(in)
		},
	}
	inputs.register(cmd)
	return cmd
}

type inspection struct {
	subject
	FirstStage []inspectedVariable `json:"first_stage"`
	Random     []string            `json:"random"`
	// Outcomes is the number of scenarios in the whole distribution, and null for a continuous one.
	Outcomes experiment.Number `json:"outcomes"`
	Size     struct {
		First  stageSize `json:"first_stage"`
		Second stageSize `json:"second_stage"`
	} `json:"size"`
	Ranges scale.Ranges `json:"ranges"`
	// Warnings says which numbers put a solve at risk.
	Warnings []string `json:"warnings,omitempty"`
	Origin   string   `json:"origin,omitempty"`
	set      *problems.Scenarios
	rescaled bool
}

// inspectedVariable has null for a missing bound.
type inspectedVariable struct {
	Name  string            `json:"name"`
	Type  string            `json:"type"`
	Lower experiment.Number `json:"lower"`
	Upper experiment.Number `json:"upper"`
	Cost  experiment.Number `json:"cost"`
}

type stageSize struct {
	Variables   int `json:"variables"`
	Integers    int `json:"integers"`
	Constraints int `json:"constraints"`
	Nonzeros    int `json:"nonzeros"`
	Products    int `json:"products"`
}

func inspect(p *problems.Problem, set catalog.Set) inspection {
	in := inspection{
		subject: newSubject(p, set, risk.Measure{}), Random: []string{},
		Outcomes: experiment.Number(p.Distribution.Outcomes()), set: set.Scenarios,
	}
	in.Origin = p.Origin
	in.Ranges = scale.RangesOf(p, set.Scenarios)
	units := scale.New(p.Minimized())
	in.rescaled = units.Changed()
	warning := units.Warning()
	if warning != "" {
		in.Warnings = []string{warning}
	}
	in.Size.First, in.Size.Second = sizeOf(p.First), sizeOf(p.Second)
	for _, v := range p.First.Variables {
		in.FirstStage = append(in.FirstStage, inspectedVariable{v.Name, v.Type(), experiment.Number(v.Lower),
			experiment.Number(v.Upper), experiment.Number(v.Cost)})
	}
	for _, parameter := range p.Random {
		in.Random = append(in.Random, parameter.Name)
	}
	return in
}

func sizeOf(s problems.Stage) stageSize {
	size := stageSize{Variables: len(s.Variables), Constraints: len(s.Constraints), Products: len(s.Products)}
	for _, v := range s.Variables {
		if v.Integer {
			size.Integers++
		}
	}
	for _, c := range s.Constraints {
		size.Nonzeros += len(c.Terms)
		size.Products += len(c.Products)
	}
	return size
}

func (s stageSize) String() string {
	parts := []string{
		fmt.Sprintf("variables: %d (%d integer)", s.Variables, s.Integers),
		fmt.Sprintf("constraints: %d", s.Constraints), fmt.Sprintf("nonzeros: %d", s.Nonzeros),
	}
	if s.Products > 0 {
		parts = append(parts, fmt.Sprintf("bilinear terms: %d", s.Products))
	}
	return strings.Join(parts, ", ")
}

func (in inspection) page() *page {
	p := in.heading()
	if in.Outcomes.Known() {
		p.field("Distribution", "outcomes: %.7g", in.Outcomes)
	} else {
		p.line("Distribution", "continuous")
	}
	p.line("First stage", in.Size.First.String())
	p.line("Second stage", in.Size.Second.String())
	if in.rescaled {
		p.line("Units", "solved in other units, and reported in its own")
	}

	p.section("Ranges, zero and infinity aside")
	p.line("", "numbers", "least", "most")
	ranges := [...]scale.Range{in.Ranges.Matrix, in.Ranges.Costs, in.Ranges.Bounds, in.Ranges.Sides}
	for i, name := range [...]string{"matrix", "costs", "bounds", "sides"} {
		r := ranges[i]
		if r.Most > 0 {
			p.line("", name, fmt.Sprintf("%.0e", r.Least), fmt.Sprintf("%.0e", r.Most))
		}
	}

	p.section("First-stage variables")
	p.line("", "name", "type", "lower", "upper", "cost")
	p.list(len(in.FirstStage), func(j int) []string {
		v := in.FirstStage[j]
		return []string{v.Name, v.Type, figure(v.Lower), figure(v.Upper), figure(v.Cost)}
	})

	p.section("Random parameters, over these scenarios")
	p.line("", "name", "least", "mean", "most")
	mean, column := in.set.Mean(), make([]experiment.Number, in.set.Len())
	p.list(len(in.Random), func(i int) []string {
		for k, xi := range in.set.Values {
			column[k] = experiment.Number(xi[i])
		}
		return []string{
			in.Random[i], figure(slices.Min(column)), figure(experiment.Number(mean[i])), figure(slices.Max(column)),
		}
	})
	return p
}
