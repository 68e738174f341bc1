package starter

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const decisionFile, decisionTable, modelEnding = "decision.json", "decision.csv", ".model"

func registerDecisionOut(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "out", "", "write "+decisionFile+" and "+decisionTable+" into the folder `DIR`")
}

// makeFolder makes an output folder, if one is asked for, before any long work
// could be lost to a bad path.
func makeFolder(dir string) error {
	if dir == "" {
		return nil
	}
	err := os.MkdirAll(dir, 0o755)
	if err == nil {
		var probe *os.File
		if probe, err = os.CreateTemp(dir, ".neur2sp-*"); err == nil {
			_ = probe.Close()
			return os.Remove(probe.Name())
		}
	}
	return fault.Inputf("--out needs a folder that can be written to: %w", err)
}

// saveFile leaves an existing file alone unless write succeeds.
func saveFile(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o644)
}

func saveJSON(path string, v any) error {
	return saveFile(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(v)
	})
}

func saveDecisionTable(path string, d experiment.Decision) error {
	var variables []string
	var x []float64
	for _, v := range d {
		variables = append(variables, v.Name)
		x = append(x, v.Value)
	}
	return saveFile(path, func(w io.Writer) error { return table.WriteDecision(w, variables, x) })
}

// setAside renames an earlier decision in dir, which a script would take for this command's.
func (a *app) setAside(dir string) error {
	for _, name := range []string{decisionFile, decisionTable} {
		path := filepath.Join(dir, name)
		err := os.Rename(path, path+".old")
		if err == nil {
			warn(a.stderr, "an earlier command's decision is now in "+path+".old")
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// saveDecision writes the decision into dir, if a folder is asked for. Call it
// before printing, since a closed pipe ends the process.
func (a *app) saveDecision(dir string, d experiment.Decision) error {
	if dir == "" {
		return nil
	}
	path := filepath.Join(dir, decisionFile)
	if d == nil {
		warn(a.stderr, "there is no decision, so "+path+" is not written")
		return a.setAside(dir)
	}
	if err := saveJSON(path, d); err != nil {
		return err
	}
	if err := saveDecisionTable(filepath.Join(dir, decisionTable), d); err != nil {
		return err
	}
	a.say("Wrote %s and %s", experiment.Printable(path), decisionTable)
	return nil
}
