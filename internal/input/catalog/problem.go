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
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/input/tablefile"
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
	// FirstStage is [smps.Options.FirstStage].
	FirstStage string
	// Table is the scenario table that stands in for a stoch file, if the problem lacks one.
	Table string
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
	case o.FirstStage != "" && (BuiltIn(arg) || problemFile(arg) != ""):
		err = fmt.Errorf("%s has its stages by definition: --first-stage is for MPS and LP files", arg)
	case BuiltIn(arg):
		p, err = build(builtInName.FindStringSubmatch(strings.ToLower(arg)), o)
	case !onDisk(arg):
		err = fmt.Errorf("%q is not a file, a folder, an SMPS stem or a built-in problem; "+
			"the built-ins are %s, and cflp_N_M and sslp_N_M at other sizes", arg, strings.Join(Names(), ", "))
	case problemFile(arg) != "":
		p, err = problems.ReadFile(problemFile(arg))
	default:
		p, warnings, err = readSMPS(arg, o)
	}
	if err != nil {
		return nil, warnings, fault.Input(err)
	}
	if err := p.Validate(); err != nil {
		return nil, warnings, fault.Inputf("%s: %w", arg, err)
	}
	if o.Maximize && p.Sense != problems.Maximize {
		return nil, warnings, fault.Inputf("%s is a minimisation by definition: "+
			"--maximize is for SMPS files that do not give their sense", arg)
	}
	if o.SIPLIB != "" && !UsesSIPLIB(arg) {
		warnings = append(warnings, "--siplib has no effect: only the built-in sslp_N_M reads it")
	}
	return p, warnings, nil
}

// readSMPS lets a table stand in for a missing stoch file: its columns say which
// numbers are random, and its rows are the distribution. The table's warnings are
// left to [Scenarios].
func readSMPS(arg string, o Options) (*problems.Problem, []string, error) {
	options := smps.Options{Maximize: o.Maximize, FirstStage: o.FirstStage}
	p, warnings, err := smps.Read(arg, options)
	if !errors.Is(err, smps.ErrNoStoch) || !isTable(o.Table) {
		return p, warnings, err
	}
	sheets, _, err := tablefile.Read(o.Table)
	if err != nil {
		return nil, nil, err
	}
	p, warnings, err = smps.ReadCore(arg, options, func(inCore func(string) bool) ([]string, error) {
		return table.Parameters(sheets, inCore)
	})
	if err != nil {
		return nil, nil, err
	}
	set, _, err := table.Scenarios(sheets, p)
	if err != nil {
		return nil, warnings, err
	}
	p.Distribution = set.Joint()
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
	hasStem := func(e os.DirEntry) bool { return strings.HasPrefix(strings.ToLower(e.Name()), stem) }
	return arg != "" && slices.ContainsFunc(siblings, hasStem)
}

// problemFile is the problem file that arg names, or empty when arg is for the
// SMPS reader. A folder names one when that and tables are all that it holds.
func problemFile(arg string) string {
	entries, err := os.ReadDir(arg)
	if err == nil {
		entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool {
			return hasEnding(e.Name(), ".csv", ".xlsx", ".parquet") || strings.HasPrefix(e.Name(), ".")
		})
		if len(entries) != 1 {
			return ""
		}
		arg = filepath.Join(arg, entries[0].Name())
	}
	if hasEnding(arg, ".json", ".json.gz") || startsAsJSON(arg) {
		return arg
	}
	return ""
}

func hasEnding(path string, endings ...string) bool {
	return slices.ContainsFunc(endings, func(ending string) bool {
		return strings.HasSuffix(strings.ToLower(path), ending)
	})
}

func startsAsJSON(path string) bool {
	// Reading from a pipe would take the byte from its reader.
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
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
