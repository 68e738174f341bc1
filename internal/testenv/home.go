package testenv

import (
	"os"
	"strings"
	"testing"
)

// Isolate gives the test an empty home and an empty working folder, and blanks the [Settings].
func Isolate(t *testing.T) (home string) {
	t.Helper()
	for _, name := range Settings() {
		t.Setenv(name, "")
	}
	home = t.TempDir()
	t.Setenv("NEUR2SP_HOME", home)
	t.Chdir(t.TempDir())
	return home
}

// Settings names the user's settings in the environment. It leaves out those that
// say where HiGHS is, since tests need it too.
func Settings() (names []string) {
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, "TEMPORAL_") || strings.HasPrefix(name, "NEUR2SP_") && !strings.HasPrefix(name, "NEUR2SP_HIGHS_") {
			names = append(names, name)
		}
	}
	return names
}
