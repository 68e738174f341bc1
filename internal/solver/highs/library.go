package highs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
)

const (
	libraryVariable = "NEUR2SP_HIGHS_LIB"
	installVariable = "NEUR2SP_HIGHS_INSTALL"

	cure = "install HiGHS (libhighs1 on Debian 13 and Ubuntu 25.04, highs on Homebrew and conda-forge, " +
		"or the PyPI wheel " + wheel + ") and, if it is still not found, set " + libraryVariable + " to its shared library"
)

// Library is the copy of HiGHS in use.
type Library struct {
	Path, Version string
}

var (
	loaded atomic.Pointer[capi]
	// loading is a mutex that a waiter can give up on.
	loading = make(chan struct{}, 1)
)

// Ensure loads HiGHS. It looks at NEUR2SP_HIGHS_LIB, then in the user's cache,
// then on the system, where it passes over releases that are too old. If there is
// none it says so on notices and installs one in the cache, unless
// NEUR2SP_HIGHS_INSTALL is "off". A failure is not remembered, so a worker recovers
// once its cause is cured.
func Ensure(ctx context.Context, notices io.Writer) (Library, error) {
	c, err := load(ctx, notices)
	if err != nil {
		return Library{}, err
	}
	return c.Library, nil
}

func load(ctx context.Context, notices io.Writer) (*capi, error) {
	if c := loaded.Load(); c != nil {
		return c, nil
	}
	select {
	case loading <- struct{}{}:
		defer func() { <-loading }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if c := loaded.Load(); c != nil {
		return c, nil
	}
	c, err := find(ctx, notices, systemPaths())
	loaded.Store(c)
	return c, err
}

func find(ctx context.Context, notices io.Writer, system []string) (*capi, error) {
	if path := os.Getenv(libraryVariable); path != "" {
		c, err := bind(path)
		if err != nil {
			return nil, fmt.Errorf("cannot load HiGHS from %s=%s: %w; point it at the file %s, or unset it",
				libraryVariable, path, err, fileName(""))
		}
		return c, nil
	}
	cache, cacheErr := cacheFolder()
	if cacheErr == nil {
		if c, err := bindWheel(cache); err == nil {
			return c, nil
		}
	}
	c, missing := bindSystem(system)
	if c != nil {
		return c, nil
	}
	setting := os.Getenv(installVariable)
	if slices.Contains([]string{"off", "no", "false", "0"}, strings.ToLower(setting)) {
		return nil, fmt.Errorf("%s, and %s=%s forbids installing it: unset that, or %s",
			missing, installVariable, setting, cure)
	}
	if cacheErr != nil {
		return nil, fmt.Errorf("%s, and there is no cache folder to install it in (%w): set HOME, or %s",
			missing, cacheErr, cure)
	}
	c, err := install(ctx, notices, cache, missing)
	if err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, fmt.Errorf("%s, and installing it failed: %w\nCure that and try again, or %s", missing, err, cure)
	}
	return c, nil
}

// bindSystem loads the first of paths that is usable. If none is, missing says
// so, and why the first copy that it met was passed over.
func bindSystem(paths []string) (c *capi, missing string) {
	var passedOver *unsuitableError
	for _, path := range paths {
		c, err := bind(path)
		if err == nil {
			return c, ""
		}
		if passedOver == nil {
			errors.As(err, &passedOver)
		}
	}
	if passedOver != nil {
		return nil, fmt.Sprintf("no usable HiGHS was found (%v)", passedOver)
	}
	return nil, "no usable HiGHS was found"
}

// fileName is the library's name on this system, with an ABI suffix such as ".1".
func fileName(abi string) string {
	if runtime.GOOS == "darwin" {
		return "libhighs" + abi + ".dylib"
	}
	return "libhighs.so" + abi
}

// systemPaths lists the names for the dynamic loader to search, then the folders
// of package managers that it does not know.
func systemPaths() []string {
	var paths []string
	if runtime.GOOS != "darwin" { // there a bare name would match the working directory
		paths = []string{fileName(".1"), fileName("")}
	}
	for _, prefix := range []string{os.Getenv("CONDA_PREFIX"), os.Getenv("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew"} {
		if prefix != "" {
			paths = append(paths, filepath.Join(prefix, "lib", fileName(".1")), filepath.Join(prefix, "lib", fileName("")))
		}
	}
	return paths
}
