// Package catalog turns what a user types into a problem and a scenario set. It
// is the one place that knows the built-in problems by name. Problems keep their
// own sense, and every error is a fault.Input.
package catalog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/pooling"
	"github.com/neur2sp/neur2sp/problems/smps"
	"github.com/neur2sp/neur2sp/problems/sslp"
)

// Options say how to read a problem.
type Options struct {
	// SIPLIB is the folder from which sslp_N_M takes its data.
	SIPLIB string
	// Maximize is for SMPS files that do not give their sense.
	Maximize bool
}

// Names lists the paper's eleven settings. CFLP and SSLP come in other sizes too.
func Names() []string {
	return []string{
		"cflp_10_10", "cflp_25_25", "cflp_50_50", "sslp_5_25", "sslp_10_50", "sslp_15_45",
		"invp_b_e", "invp_b_h", "invp_i_e", "invp_i_h", "pp",
	}
}

var builtInName = regexp.MustCompile(`^(?:(cflp|sslp)_(\d+)_(\d+)|invp_([bi])_([eh])|pp)$`)

// BuiltIn reports whether arg is a built-in name. Such a name wins over a file's.
func BuiltIn(arg string) bool { return builtInName.MatchString(strings.ToLower(arg)) }

// UsesSIPLIB reports whether Options.SIPLIB bears on the problem arg.
func UsesSIPLIB(arg string) bool {
	return BuiltIn(arg) && strings.HasPrefix(strings.ToLower(arg), "sslp_")
}

// Problem returns the validated problem that arg names: a built-in, a problem
// file, or an SMPS instance in any way that [smps.Read] accepts.
func Problem(arg string, o Options) (p *problems.Problem, warnings []string, err error) {
	switch {
	case BuiltIn(arg):
		p, err = build(builtInName.FindStringSubmatch(strings.ToLower(arg)), o)
	case !onDisk(arg):
		err = fmt.Errorf("%q is not a file, a folder, an SMPS stem or a built-in problem; the built-ins are %s, and cflp_N_M and sslp_N_M at other sizes",
			arg, strings.Join(Names(), ", "))
	case problemFile(arg) != "":
		p, err = problems.ReadFile(problemFile(arg))
	default:
		p, warnings, err = smps.Read(arg, smps.Options{Maximize: o.Maximize})
	}
	if err != nil {
		return nil, warnings, fault.Input(err)
	}
	if err := p.Validate(); err != nil {
		return nil, warnings, fault.Inputf("%s: %w", arg, err)
	}
	if o.Maximize && p.Sense != problems.Maximize {
		return nil, warnings, fault.Inputf("%s is a minimisation by definition: --maximize is for SMPS files that do not give their sense", arg)
	}
	if o.SIPLIB != "" && !UsesSIPLIB(arg) {
		warnings = append(warnings, "--siplib has no effect: only the built-in sslp_N_M reads it")
	}
	return p, warnings, nil
}

// build makes a built-in from the groups that builtInName matched.
func build(match []string, o Options) (*problems.Problem, error) {
	family, domain, matrix := match[1], match[4], match[5]
	switch {
	case domain != "":
		return invp.New(invp.Variant{Integer: domain == "i", Coupled: matrix == "h"}), nil
	case family == "":
		return pooling.New(), nil
	}
	n, errN := strconv.Atoi(match[2])
	m, errM := strconv.Atoi(match[3])
	switch {
	case errN != nil || errM != nil:
		return nil, fmt.Errorf("there is no %s: it is far too large", match[0])
	case family == "cflp":
		return cflp.New(n, m)
	case o.SIPLIB != "":
		return sslp.FromSIPLIB(o.SIPLIB, n, m)
	default:
		return sslp.New(n, m)
	}
}

// onDisk reports whether arg is a path, or the stem of one. A path that cannot be
// examined counts, so that its reader reports why.
func onDisk(arg string) bool {
	if _, err := os.Stat(arg); !errors.Is(err, os.ErrNotExist) {
		return true
	}
	siblings, _ := os.ReadDir(filepath.Dir(arg))
	stem := strings.ToLower(filepath.Base(arg)) + "."
	return arg != "" && slices.ContainsFunc(siblings, func(e os.DirEntry) bool { return strings.HasPrefix(strings.ToLower(e.Name()), stem) })
}

// problemFile is the problem file that arg names, or empty when arg is for the
// SMPS reader. A folder names one when that and tables are all that it holds.
func problemFile(arg string) string {
	if entries, err := os.ReadDir(arg); err == nil {
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return hasEnding(e.Name(), ".csv") || strings.HasPrefix(e.Name(), ".") })
		if len(entries) != 1 {
			return ""
		}
		arg = filepath.Join(arg, entries[0].Name())
	}
	if hasEnding(arg, ".json") || hasEnding(arg, ".json.gz") || startsAsJSON(arg) {
		return arg
	}
	return ""
}

func hasEnding(path, ending string) bool { return strings.HasSuffix(strings.ToLower(path), ending) }

func startsAsJSON(path string) bool {
	// Reading from a pipe would take the byte from its reader.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	var first [1]byte
	_, err = f.Read(first[:])
	return err == nil && first[0] == '{'
}
