//go:build docs

// Package docs checks the manual against the neur2sp that NEUR2SP_BIN names.
package docs

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
	// A command stands at the start of a line of a block, or in backticks.
	command = regexp.MustCompile("(?m)(?:^ *|`)neur2sp ((?:run|solve|evaluate|extensive|inspect|export|bench|schedule|result|report|server|worker|list|status|cancel|store|doctor)\\b[^`#\n]*)")
	link    = regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
)

// pages maps each Markdown file's path to its text.
func pages(t *testing.T) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "bench/*.md", "examples/*/*.md"} {
		paths, _ := filepath.Glob(filepath.Join("../..", pattern))
		if len(paths) == 0 {
			t.Fatalf("there is no %s", pattern)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			all[path] = string(text)
		}
	}
	return all
}

func binary(t *testing.T) string {
	t.Helper()
	path := os.Getenv("NEUR2SP_BIN")
	if filepath.Base(path) != "neur2sp" {
		t.Fatal("set NEUR2SP_BIN to the path of a built neur2sp, or use `.ci/run docs`")
	}
	return path
}

// Each page's blocks run in order, in a folder that has only the examples.
func TestShellBlocksRun(t *testing.T) {
	for path, text := range pages(t) {
		var script strings.Builder
		for _, block := range shellBlock.FindAllStringSubmatch(text, -1) {
			script.WriteString(block[1])
		}
		if script.Len() == 0 {
			continue
		}
		t.Run(strings.TrimPrefix(path, "../../"), func(t *testing.T) {
			dir := t.TempDir()
			if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../../examples")); err != nil {
				t.Fatal(err)
			}
			// The test step has run the tests, and the binary is what `go run` builds.
			lines := strings.NewReplacer("go run ./cmd/neur2sp", "neur2sp", "go test ./...", "").Replace(script.String())
			cmd := exec.CommandContext(t.Context(), "bash", "-exo", "pipefail", "-c", lines)
			cmd.Dir = dir
			cmd.Env = append(os.Environ(), "NEUR2SP_HOME="+t.TempDir(), "PATH="+filepath.Dir(binary(t))+":"+os.Getenv("PATH"))
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// Commands that need a fleet or a user's files cannot run here, but their flags must exist.
func TestOtherCommandsParse(t *testing.T) {
	checked := 0
	for path, text := range pages(t) {
		for _, found := range command.FindAllStringSubmatch(shellBlock.ReplaceAllString(text, ""), -1) {
			checked++
			if out, err := exec.Command(binary(t), append(strings.Fields(found[1]), "--help")...).CombinedOutput(); err != nil {
				t.Errorf("%s: neur2sp %s: %s", path, found[1], out)
			}
		}
	}
	if checked == 0 {
		t.Error("no command was found")
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for path, text := range pages(t) {
		for _, found := range link.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), found[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
