package highs

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// freshMachine empties the cache, and leaves on the PATH only a stand-in for pip
// that runs script with the target folder in $target and the real library in $real.
func freshMachine(t *testing.T, script string) (home string) {
	t.Helper()
	library, err := Ensure(t.Context(), os.Stderr)
	must(t, err)
	home, bin := t.TempDir(), t.TempDir()
	if script != "" {
		must(t, os.WriteFile(filepath.Join(bin, "pip"), []byte(`#!/bin/sh
PATH=/usr/bin:/bin
[ "$1" = --version ] && exit
while [ "$1" != --target ]; do shift; done
target=$2
`+script), 0o755))
	}
	for name, value := range map[string]string{
		"HOME": home, "XDG_CACHE_HOME": home, "PATH": bin, libraryVariable: "", installVariable: "", "real": library.Path,
	} {
		t.Setenv(name, value)
	}
	return home
}

func TestRacingInstallsRunPipOnce(t *testing.T) {
	if library, err := Ensure(t.Context(), os.Stderr); err == nil && !filepath.IsAbs(library.Path) {
		t.Skip("the dynamic loader found HiGHS, so its file is not known")
	}
	home := freshMachine(t, `echo ran >> "$HOME/runs"
lib=$target/highsbox/highs_dist/lib
mkdir -p "$lib" && ln -s "$real" "$lib/`+fileName("")+`"`)
	// A damaged copy, and the remains of an install that was killed.
	cache, err := cacheFolder()
	must(t, err)
	for _, folder := range []string{cache, cache + ".partial"} {
		lib := filepath.Join(folder, "highsbox", "highs_dist", "lib")
		must(t, os.MkdirAll(lib, 0o755))
		must(t, os.WriteFile(filepath.Join(lib, fileName("")), []byte("damaged"), 0o644))
	}
	var group sync.WaitGroup
	notices := make([]bytes.Buffer, 4)
	for i := range notices {
		group.Go(func() {
			if c, err := find(t.Context(), &notices[i], nil); err != nil || !strings.HasPrefix(c.Path, cache) {
				t.Errorf("got %v", err)
			}
		})
	}
	group.Wait()
	said := ""
	for _, n := range notices {
		said += n.String()
	}
	if runs, _ := os.ReadFile(filepath.Join(home, "runs")); string(runs) != "ran\n" || strings.Count(said, wheel) != 1 {
		t.Errorf("pip %q, and the notices were %q", runs, said)
	}
}

func TestFailuresNameCauseAndCure(t *testing.T) {
	for name, c := range map[string]struct{ script, variable, value, cause string }{
		"no pip":     {cause: "no pip"},
		"no network": {script: `mkdir "$target"; echo no route >&2; exit 1`, cause: "no route"},
		"forbidden":  {script: "exit 1", variable: installVariable, value: "off", cause: "forbids"},
		"wrong path": {script: "exit 1", variable: libraryVariable, value: "/no/such/file", cause: "/no/such/file"},
	} {
		t.Run(name, func(t *testing.T) {
			freshMachine(t, c.script)
			if c.variable != "" {
				t.Setenv(c.variable, c.value)
			}
			if _, err := find(t.Context(), io.Discard, nil); err == nil || !strings.Contains(err.Error(), c.cause) || !strings.Contains(err.Error(), libraryVariable) {
				t.Errorf("got %v", err)
			}
			cache, err := cacheFolder()
			must(t, err)
			for _, folder := range []string{cache, cache + ".partial"} {
				if _, err := os.Stat(folder); err == nil {
					t.Errorf("%s was left behind", folder)
				}
			}
		})
	}
}
