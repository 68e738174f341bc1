package testenv

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// If Shared looked in the wrong place, every reference test would skip and pass.
func TestSharedFindsTheFolderBesideTheRepository(t *testing.T) {
	want, err := os.Stat("../../../shared")
	if err != nil {
		t.Skip("the public reference data is not in ../shared")
	}
	got, err := os.Stat(sharedRoot)
	if err != nil || !os.SameFile(got, want) {
		t.Errorf("Shared looks in %s: %v", sharedRoot, err)
	}
}

func TestUnderCIAReferenceTestMayNotSkip(t *testing.T) {
	const child = "TESTENV_SKIPPING_CHILD"
	if os.Getenv(child) != "" {
		sharedRoot = t.TempDir()
		Shared(t)
		t.Skip("a tool is missing")
	}
	for ci, fails := range map[string]bool{"": false, "true": true} {
		command := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		command.Env = append(os.Environ(), child+"=1", "CI="+ci)
		output, err := command.CombinedOutput()
		if (err != nil) != fails || strings.Contains(string(output), "may not skip") != fails {
			t.Errorf("with CI=%q: %v\n%s", ci, err, output)
		}
	}
}
