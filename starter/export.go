package starter

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

type exportFlags struct {
	inputs inputFlags
	out    string
	force  bool
}

func (a *app) exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export PROBLEM --out DIR",
		Short: "Write a problem as SMPS, and its scenarios as CSV",
		Long: `Write a problem as SMPS, and its scenarios as a CSV table that --scenarios takes.
With --scenarios or --test-set, the SMPS lists those scenarios in place of the
problem's distribution. What SMPS cannot say, such as bilinear terms, is written as a
problem file (JSON), which every command takes too.` + problemHelp,
		Example: `  neur2sp export cflp_10_10 --scenarios 20 --out cflp
  neur2sp export my-problem.cor --out template   # a table to fill in`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return a.export(args[0], &f) },
	}
	f.inputs.register(cmd)
	cmd.Flags().StringVar(&f.out, "out", "", "the folder `DIR` to write into")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace a table or a problem file that is there and differs")
	_ = cmd.MarkFlagRequired("out")
	return cmd
}

type exportAnswer struct {
	subject
	Files []string `json:"files"`
}

var unsafeInFileName = regexp.MustCompile(`[^\pL\pN_-]+`)

func (a *app) export(arg string, f *exportFlags) error {
	if f.out == "" {
		return fault.Inputf("--out needs a folder")
	}
	p, set, err := f.inputs.load(arg)
	if err != nil {
		return err
	}
	if f.inputs.scenarios != "" || f.inputs.testSet != 0 {
		p = new(*p)
		p.Distribution = set.Joint()
	}
	var scenarios bytes.Buffer
	if err := table.Write(&scenarios, p, set.Scenarios); err != nil {
		return err
	}
	stem := filepath.Join(f.out, fmt.Sprintf("%.60s", unsafeInFileName.ReplaceAllString(p.Name, "_")))
	tablePath, problemPath := stem+".csv", stem+".json"
	// The table may be one that the user has filled in since.
	old, err := os.ReadFile(tablePath)
	if err == nil && !f.force && !bytes.Equal(old, scenarios.Bytes()) {
		return fault.Inputf("%s exists and holds other scenarios: choose another folder, or replace it with --force",
			tablePath)
	}
	if err := makeFolder(f.out); err != nil {
		return err
	}
	files, err := smps.Write(f.out, p)
	if errors.Is(err, smps.ErrInexpressible) {
		remark(a.stderr, "note", err.Error())
		files, err = []string{problemPath}, saveProblem(problemPath, p, f.force)
	}
	if err != nil {
		return err
	}
	if err := os.WriteFile(tablePath, scenarios.Bytes(), 0o644); err != nil {
		return err
	}
	return a.answer(exportAnswer{newSubject(p, set, risk.Measure{}), append(files, tablePath)})
}

// saveProblem replaces a file that holds anything else only by force.
func saveProblem(path string, p *problems.Problem, force bool) error {
	old, err := problems.ReadFile(path)
	if !force && !errors.Is(err, os.ErrNotExist) {
		was, _ := json.Marshal(old)
		is, _ := json.Marshal(p)
		if !bytes.Equal(was, is) {
			return fault.Inputf("%s exists and is not this problem: choose another folder, or replace it with --force",
				path)
		}
	}
	return problems.WriteFile(path, p)
}

func (e exportAnswer) page() *page {
	p := e.heading()
	for _, file := range e.Files {
		p.line("Wrote", file)
	}
	return p
}
