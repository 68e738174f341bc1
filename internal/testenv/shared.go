package testenv

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Shared joins parts to the folder ../shared, and skips the test if that is absent.
// The reference data is other people's work, so it lives beside the repository.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	_, file, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(file), "..", "..", "..", "shared")
	if _, err := os.Stat(root); err != nil {
		t.Skip("the public reference data is not in ../shared")
	}
	return filepath.Join(append([]string{root}, parts...)...)
}
