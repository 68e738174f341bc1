package starter

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// goalFlags say when a search for a better decision and bound ends.
type goalFlags struct {
	gap   gapFlag
	limit timeLimit
}

func (f *goalFlags) register(cmd *cobra.Command, limitUsage string) {
	const usage = "go on until the decision is proven to be within this `GAP` of the optimum, such as 0.1% or 0.001"
	cmd.Flags().Var(&f.gap, "gap", usage)
	cmd.Flags().Var(&f.limit, "time-limit", limitUsage)
}

// gapFlag is a fraction, and 0 when none was asked for.
type gapFlag float64

func (g *gapFlag) String() string { return strconv.FormatFloat(float64(*g), 'g', -1, 64) }

func (g *gapFlag) Type() string { return "gap" }

func (g *gapFlag) Set(text string) error {
	gap, ok := experiment.ParseGap(text)
	if !ok {
		return errors.New("give a percentage below 100%, such as 0.1%, or a fraction below 1, such as 0.001")
	}
	*g = gapFlag(gap)
	return nil
}
