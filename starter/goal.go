package starter

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// closedGap stands for a gap of 0, which is as closely as solvers can close one.
const closedGap = 1e-7

// goalFlags say when a search for a better decision and bound ends.
type goalFlags struct {
	gap   gapFlag
	limit timeLimit
}

func (f *goalFlags) register(cmd *cobra.Command, limitUsage string) {
	cmd.Flags().Var(&f.gap, "gap", "go on until the decision is proven to be within this `GAP` of the optimum, such as 0.1% or 0.001")
	cmd.Flags().Var(&f.limit, "time-limit", limitUsage)
}

// gapFlag is a fraction, and 0 when none was asked for.
type gapFlag float64

func (g *gapFlag) String() string { return strconv.FormatFloat(float64(*g), 'g', -1, 64) }

func (g *gapFlag) Type() string { return "gap" }

func (g *gapFlag) Set(text string) error {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	gap, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		gap /= 100
	}
	if err != nil || !(gap >= 0 && gap < 1) {
		return errors.New("give a percentage below 100%, such as 0.1%, or a fraction below 1, such as 0.001")
	}
	*g = gapFlag(max(gap, closedGap))
	return nil
}
