package starter

import (
	"cmp"
	"errors"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// problemHelp ends the long help of each command that takes a PROBLEM.
const problemHelp = `

PROBLEM is an SMPS instance (its stem, any one of its files, or its folder), an MPS
or LP file with --first-stage and a table for --scenarios, a folder with one such
file for each scenario, a problem file, a .model file, which carries its problem, or
a built-in: cflp_N_M, sslp_N_M, invp_b_e, invp_b_h, invp_i_e, invp_i_h or pp.`

// inputFlags name a problem's source and a scenario set.
type inputFlags struct {
	scenarios string
	testSet   int
	options   catalog.Options
	cmd       *cobra.Command
}

func (f *inputFlags) register(cmd *cobra.Command) {
	f.registerScenarios(cmd)
	registerSIPLIB(cmd, &f.options.SIPLIB)
	cmd.Flags().BoolVar(&f.options.Maximize, "maximize", false,
		"maximise an SMPS instance that does not give its sense")
	cmd.Flags().Var((*patternList)(&f.options.FirstStage), "first-stage",
		"the first stage's columns, in place of a time file, as `NAMES` such as 'open_*,trucks'")
	cmd.ValidArgsFunction = cobra.FixedCompletions(catalog.Names(), cobra.ShellCompDirectiveDefault)
}

// registerScenarios is register for a command whose problem comes from elsewhere.
func (f *inputFlags) registerScenarios(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().StringVar(&f.scenarios, "scenarios", "",
		"a count, a table (CSV, .xlsx or Parquet) or a .sto file, as `K|FILE` (default: the problem's own)")
	cmd.Flags().IntVar(&f.testSet, "test-set", 0, "the number `T` of the reproducible sample of K scenarios")
}

func registerSIPLIB(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "siplib", "", "take sslp_N_M from SIPLIB's files in `DIR`, not from the generator")
}

// load reads the problem arg, in its own sense, and its scenario set. Warnings go to standard error.
func (f *inputFlags) load(arg string) (*problems.Problem, catalog.Set, error) {
	p, warnings, err := f.loadProblem(arg)
	warn(f.cmd.ErrOrStderr(), warnings...)
	if err != nil {
		return nil, catalog.Set{}, err
	}
	set, err := f.loadScenarios(p)
	return p, set, err
}

func (f *inputFlags) loadProblem(arg string) (*problems.Problem, []string, error) {
	if !strings.EqualFold(filepath.Ext(arg), modelEnding) {
		options := f.options
		options.Table = cmp.Or(options.Table, f.scenarios)
		return catalog.Problem(arg, options)
	}
	if f.options.Maximize || f.options.SIPLIB != "" || f.options.FirstStage != "" {
		return nil, nil, fault.Inputf("a model file's problem is fixed: " +
			"leave out --maximize, --siplib and --first-stage")
	}
	model, err := modelfile.ReadFile(arg)
	if err != nil {
		return nil, nil, err
	}
	return model.Problem, nil, nil
}

func (f *inputFlags) loadScenarios(p *problems.Problem) (catalog.Set, error) {
	if p.Note != "" {
		remark(f.cmd.ErrOrStderr(), "note", p.Name+": "+p.Note)
	}
	set, err := catalog.Scenarios(p, f.scenarios, f.testSet)
	warn(f.cmd.ErrOrStderr(), set.Warnings...)
	return set, err
}

// patternList is a flag's list with commas, which grows if the flag is repeated.
type patternList string

func (l *patternList) Set(text string) error {
	if strings.Trim(text, ", ") == "" {
		return errors.New("give names or patterns, such as 'open_*,trucks'")
	}
	*l = patternList(strings.TrimPrefix(string(*l)+","+text, ","))
	return nil
}

func (l *patternList) String() string { return string(*l) }

func (l *patternList) Type() string { return "strings" }

// riskFlags choose the objective's mix of mean and CVaR.
type riskFlags struct {
	mix risk.Measure
	cmd *cobra.Command
}

func (f *riskFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().Float64Var(&f.mix.Alpha, "cvar", 0, "put into the objective the CVaR at level `ALPHA`: "+
		"the mean of the worst 1-ALPHA of outcomes")
	cmd.Flags().Float64Var(&f.mix.Weight, "cvar-weight", 1, "with --cvar, the objective is (1-W) mean + `W` CVaR")
}

// measure is the zero Measure, the plain mean, unless CVaR has some weight.
func (f *riskFlags) measure() (risk.Measure, error) {
	asked := f.cmd.Flags().Changed("cvar")
	if err := f.mix.Validate(); err != nil {
		return risk.Measure{}, fault.Input(err)
	}
	if !asked && f.cmd.Flags().Changed("cvar-weight") && !f.mix.Neutral() {
		return risk.Measure{}, fault.Inputf("--cvar-weight needs a level: add --cvar ALPHA, such as --cvar 0.9")
	}
	if !asked || f.mix.Neutral() {
		return risk.Measure{}, nil
	}
	return f.mix, nil
}

// timeLimit is a flag's duration that is not negative. A bare number is in seconds.
type timeLimit time.Duration

func (t *timeLimit) Set(text string) error {
	seconds, err := strconv.ParseFloat(text, 64)
	if err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return errors.New("give a time such as 90s or 2h, or 0 for no limit")
	}
	*t = timeLimit(d)
	return nil
}

func (t *timeLimit) String() string { return time.Duration(*t).String() }

func (t *timeLimit) Type() string { return "duration" }
