package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// sharedRoot is found before any test can change the working folder.
var sharedRoot = filepath.Join(moduleRoot(), "..", "shared")

// moduleRoot is the nearest folder with a go.mod, from that of the package under test.
func moduleRoot() string {
	folder, _ := os.Getwd()
	for folder != filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
		folder = filepath.Dir(folder)
	}
	return folder
}

// Shared joins parts to the folder ../shared, and skips the test if that is absent.
// The reference data is other people's work, so it lives beside the repository.
// With CI set, a test that has the data fails if it skips for any other reason.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	if _, err := os.Stat(sharedRoot); err != nil {
		t.Skip("the public reference data is not in ../shared")
	}
	if os.Getenv("CI") != "" {
		t.Cleanup(func() {
			if t.Skipped() {
				t.Error("with CI set and ../shared present, a reference test may not skip")
			}
		})
	}
	return filepath.Join(append([]string{sharedRoot}, parts...)...)
}
