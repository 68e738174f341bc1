package highs

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unsafe"

	"github.com/neur2sp/neur2sp/internal/testenv"
)

func TestBindingSuitsAppleSilicon(t *testing.T) {
	for _, parameter := range testenv.UnportableParameters(reflect.TypeFor[capi]()) {
		t.Error(parameter)
	}
}

// release compiles a library that has nothing but a HiGHS version.
func release(t *testing.T, major, minor int) (path string) {
	t.Helper()
	if _, err := exec.LookPath("cc"); err != nil && os.Getenv("CI") == "" {
		t.Skip("there is no C compiler")
	}
	path = filepath.Join(t.TempDir(), fileName(""))
	compile := exec.Command("cc", "-shared", "-fPIC", "-x", "c", "-o", path, "-")
	compile.Stdin = strings.NewReader(fmt.Sprintf(
		"int Highs_versionMajor(void) { return %d; } int Highs_versionMinor(void) { return %d; }", major, minor))
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return path
}

func TestOnlyReleasesBefore18AreTooOld(t *testing.T) {
	for version, old := range map[[2]int]bool{{1, 7}: true, {1, 8}: false, {2, 0}: false} {
		_, err := bind(release(t, version[0], version[1]))
		if err == nil || strings.Contains(err.Error(), "1.8 or later") != old {
			t.Errorf("%v: got %v", version, err)
		}
	}
}

func TestAnOldCopyIsPassedOver(t *testing.T) {
	old := release(t, 1, 7)
	current, err := Ensure(t.Context(), os.Stderr)
	must(t, err)
	freshMachine(t, "")
	c, err := find(t.Context(), io.Discard, []string{old, current.Path})
	if err != nil || c.Library != current {
		t.Errorf("beside a current copy: got %v", err)
	}
	_, err = find(t.Context(), io.Discard, []string{"/no/such/file", old})
	if err == nil || !strings.Contains(err.Error(), old+" is HiGHS 1.7") {
		t.Errorf("alone: got %v", err)
	}
	t.Setenv(libraryVariable, old)
	_, err = find(t.Context(), io.Discard, []string{current.Path})
	if err == nil || !strings.Contains(err.Error(), "is HiGHS 1.7") {
		t.Errorf("asked for by name: got %v", err)
	}
}

func TestCheckPassesAndMakesHiGHSCallBack(t *testing.T) {
	must(t, Check(t.Context()))
	c := loaded.Load()
	item := c.callbackItem
	defer func() { c.callbackItem = item }()
	counted := false
	c.callbackItem = func(data uintptr, name string) unsafe.Pointer {
		counted = counted || strings.HasPrefix(name, "mip_total_lp_iterations")
		return item(data, name)
	}
	must(t, Check(t.Context()))
	if !counted {
		t.Error("the check never reaches the callback that counts iterations")
	}
}
