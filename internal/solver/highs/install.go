package highs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

const (
	pinnedVersion = "1.15.1"
	// wheel carries HiGHS as a plain shared library, and needs no Python to run.
	wheel = "highsbox==" + pinnedVersion

	lockPoll = 100 * time.Millisecond
)

func cacheFolder() (string, error) {
	root, err := os.UserCacheDir()
	return filepath.Join(root, "neur2sp", fmt.Sprintf("highs-%s-%s-%s", pinnedVersion, runtime.GOOS, runtime.GOARCH)), err
}

// bindWheel loads the library from the wheel that is unpacked in folder.
func bindWheel(folder string) (*capi, error) {
	for _, lib := range []string{"lib", "lib64"} {
		for _, abi := range []string{"", ".1"} {
			path := filepath.Join(folder, "highsbox", "highs_dist", lib, fileName(abi))
			if _, err := os.Stat(path); err == nil {
				return bind(path)
			}
		}
	}
	return nil, fmt.Errorf("%s holds no %s", folder, fileName(""))
}

// install unpacks the wheel beside folder and renames it into place, so that no
// process sees half of it. Of several processes, one installs and the rest wait.
func install(ctx context.Context, notices io.Writer, folder, reason string) (c *capi, err error) {
	if err := os.MkdirAll(filepath.Dir(folder), 0o755); err != nil {
		return nil, err
	}
	lock := flock.New(folder + ".lock")
	if _, err := lock.TryLockContext(ctx, lockPoll); err != nil {
		return nil, fmt.Errorf("locking %s: %w", lock.Path(), err)
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()
	if c, err := bindWheel(folder); err == nil {
		return c, nil
	}
	if notices != nil {
		_, _ = fmt.Fprintf(notices, "Installing the PyPI wheel %s in %s, since %s. %s=off forbids this.\n",
			wheel, folder, reason, installVariable)
	}
	partial := folder + ".partial"
	if err := os.RemoveAll(partial); err != nil {
		return nil, err
	}
	if err := pipInstall(ctx, partial); err != nil {
		return nil, errors.Join(err, os.RemoveAll(partial))
	}
	// Anything in the way is a damaged copy.
	if err := errors.Join(os.RemoveAll(folder), os.Rename(partial, folder)); err != nil {
		return nil, err
	}
	return bindWheel(folder)
}

func pipInstall(ctx context.Context, target string) error {
	for _, pip := range [][]string{{"python3", "-m", "pip"}, {"python", "-m", "pip"}, {"pip3"}, {"pip"}} {
		command := func(args ...string) *exec.Cmd {
			cmd := exec.CommandContext(ctx, pip[0], append(pip[1:], args...)...)
			// "python -m" imports from the working directory, so it must be ours.
			cmd.Dir = filepath.Dir(target)
			// With --target nothing reaches the Python installation that these two guard.
			cmd.Env = append(os.Environ(), "PIP_REQUIRE_VIRTUALENV=false", "PIP_USER=false")
			cmd.WaitDelay = time.Second
			return cmd
		}
		if command("--version").Run() != nil {
			continue
		}
		output, err := command("install", "--quiet", "--no-input", "--disable-pip-version-check",
			"--no-deps", "--no-compile", "--only-binary=:all:", "--target", target, wheel).CombinedOutput()
		if err != nil {
			return fmt.Errorf("pip install %s: %w\n%s", wheel, err, strings.TrimSpace(string(output)))
		}
		return nil
	}
	return errors.New("there is no pip on the PATH (Debian and Ubuntu have it in python3-pip)")
}
