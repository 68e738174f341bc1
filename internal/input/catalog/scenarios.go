package catalog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/input/tablefile"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

// Set is a scenario set with its origin.
type Set struct {
	*problems.Scenarios
	// Label says where the set came from, as in "test set 3" or "today.csv".
	Label string
	// Whole says that the set is the problem's entire distribution.
	Whole    bool
	Warnings []string
}

var (
	stochFile = regexp.MustCompile(`(?i)\.(sto|stoch)(\.gz)?$`)
	// pathLike wants a letter to start an ending, since 2.5 is a bad count and not a file.
	pathLike = regexp.MustCompile(`[/\\]|\.[A-Za-z]\w*($|#)`)
)

// Scenarios returns the set that spec names: a count, a table or a stoch file.
// The empty spec is the problem's own. testSet chooses among the samples of a size.
func Scenarios(p *problems.Problem, spec string, testSet int) (Set, error) {
	set, err := resolve(p, spec, testSet)
	return set, fault.Input(err)
}

func resolve(p *problems.Problem, spec string, testSet int) (Set, error) {
	count, err := strconv.Atoi(spec)
	switch {
	case spec == "":
		return own(p, testSet)
	case err == nil:
		return numbered(p, count, testSet)
	case errors.Is(err, strconv.ErrRange):
		return Set{}, fmt.Errorf("%s is not a possible number of scenarios", spec)
	}
	file, _ := tablefile.Split(spec)
	if _, err := os.Stat(file); errors.Is(err, os.ErrNotExist) {
		if pathLike.MatchString(spec) {
			return Set{}, fmt.Errorf("cannot read the scenarios: there is no file %q", spec)
		}
		return Set{}, fmt.Errorf("the scenarios %q are neither a whole number nor a file: "+
			"give a count, a table or a .sto file", spec)
	}
	if stochFile.MatchString(spec) {
		return fromStoch(p, spec, testSet)
	}
	if testSet != 0 {
		return Set{}, fmt.Errorf("%s is one scenario set, so it has no test set %d: "+
			"leave out --test-set, or give a count", spec, testSet)
	}
	return fromTable(p, spec)
}

// isTable reports whether a spec is neither empty, a count nor a stoch file.
func isTable(spec string) bool {
	return strings.Trim(spec, "+-0123456789") != "" && !stochFile.MatchString(spec)
}

func fromTable(p *problems.Problem, path string) (Set, error) {
	sheets, warnings, err := tablefile.Read(path)
	if err != nil {
		return Set{}, err
	}
	scenarios, more, err := table.Scenarios(sheets, p)
	if err != nil {
		return Set{}, err
	}
	whole := reflect.DeepEqual(scenarios.Joint(), p.Distribution)
	return Set{Scenarios: scenarios, Label: filepath.Base(path), Whole: whole, Warnings: append(warnings, more...)}, nil
}

func own(p *problems.Problem, testSet int) (Set, error) {
	scenarios, whole, err := p.DefaultScenarios()
	switch {
	case err != nil:
		return Set{}, err
	case whole && testSet != 0:
		return Set{}, fmt.Errorf("the scenarios of %s are listed in full, so test set %d needs a count: "+
			"add --scenarios K", p.Name, testSet)
	case whole:
		return Set{Scenarios: scenarios, Label: "the whole distribution", Whole: true}, nil
	}
	set, err := numbered(p, scenarios.Len(), testSet)
	if p.Distribution.DefaultCount == 0 {
		set.Warnings = append(set.Warnings, fmt.Sprintf("the distribution is too large to list, "+
			"so %d scenarios stand in for it; --scenarios K sets their number", scenarios.Len()))
	}
	return set, err
}

func numbered(p *problems.Problem, count, testSet int) (Set, error) {
	scenarios, err := p.TestSet(count, testSet)
	if p.Distribution.Grid {
		return Set{Scenarios: scenarios, Label: "grid"}, err
	}
	return Set{Scenarios: scenarios, Label: fmt.Sprintf("test set %d", testSet)}, err
}

func fromStoch(p *problems.Problem, path string, testSet int) (Set, error) {
	distribution, warnings, err := smps.ReadScenarios(path, p)
	if err != nil {
		return Set{}, err
	}
	other := *p
	other.Name, other.Distribution = filepath.Base(path), distribution
	set, err := own(&other, testSet)
	if set.Whole {
		set.Label = other.Name
	} else {
		set.Label += " of " + other.Name
	}
	set.Whole = set.Whole && reflect.DeepEqual(distribution, p.Distribution)
	set.Warnings = append(warnings, set.Warnings...)
	return set, err
}
