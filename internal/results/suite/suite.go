package suite

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	formatVersion = 1
	// own asks for a problem's own scenarios.
	own = "own"
	// These keep workflow histories within bounds.
	maxSettings    = 100
	maxSettingSets = 200
	maxSuiteSets   = 2000
)

//go:embed builtin/*.yaml
var builtIns embed.FS

// Suite is a list of settings to measure.
type Suite struct {
	// Name is also that of the suite's history.
	Name string
	// Parallel is how many settings run at once.
	Parallel int
	Settings []Setting
}

// Setting is one problem, learnt once, and the scenarios to decide for.
type Setting struct {
	Name     string
	Problem  string
	Maximize bool
	// FirstStage is [catalog.Options.FirstStage].
	FirstStage string
	// Scenarios has a count, a file or "own" for each row.
	Scenarios []string
	// Optima has, for some of Scenarios, the optimum of each of the first sets.
	Optima map[string][]float64
	// TestSets is the number of sets for each count.
	TestSets int
	// ExtensiveLimit is 0 to leave the extensive form out.
	ExtensiveLimit time.Duration
	Seed           uint64
	Recipe         experiment.Recipe
	// folder is where the setting's relative paths start.
	folder string
}

// file is the YAML form of a suite, with R as the form of a recipe.
type file[R any] struct {
	Version  int         `yaml:"version"`
	Name     string      `yaml:"name"`
	Parallel *int        `yaml:"parallel"`
	Defaults defaults[R] `yaml:",inline"`
	Settings []entry[R]  `yaml:"settings"`
}

type entry[R any] struct {
	Name       string               `yaml:"name"`
	Problem    string               `yaml:"problem"`
	Maximize   bool                 `yaml:"maximize"`
	FirstStage patterns             `yaml:"first_stage"`
	Scenarios  []string             `yaml:"scenarios"`
	Optima     map[string][]float64 `yaml:"optima"`
	Own        defaults[R]          `yaml:",inline"`
}

// patterns is a list with commas. YAML may also give it as a sequence.
type patterns string

// UnmarshalYAML implements yaml.Unmarshaler.
func (p *patterns) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		return node.Decode((*string)(p))
	}
	var list []string
	err := node.Decode(&list)
	*p = patterns(strings.Join(list, ","))
	return err
}

// defaults are the keys that a setting inherits from its suite.
type defaults[R any] struct {
	Effort         string  `yaml:"effort"`
	Recipe         R       `yaml:"recipe"`
	TestSets       *int    `yaml:"test_sets"`
	ExtensiveLimit string  `yaml:"extensive_limit"`
	Seed           *uint64 `yaml:"seed"`
}

// Names lists the built-in suites.
func Names() []string {
	files, _ := builtIns.ReadDir("builtin")
	var names []string
	for _, f := range files {
		names = append(names, strings.TrimSuffix(f.Name(), ".yaml"))
	}
	return names
}

// BuiltIn reports whether arg names a built-in suite. Such a name wins over a file's.
func BuiltIn(arg string) bool { return slices.Contains(Names(), arg) }

// Read returns the built-in suite of that name, or else the one in that file.
// Every error is a fault.Input.
func Read(arg string) (*Suite, error) {
	text, err := builtIns.ReadFile("builtin/" + arg + ".yaml")
	if err != nil {
		text, err = os.ReadFile(arg)
	}
	if errors.Is(err, os.ErrNotExist) {
		return nil, fault.Inputf("%q is neither a file nor a built-in suite; those are %s", arg,
			strings.Join(Names(), ", "))
	}
	if err != nil {
		return nil, fault.Inputf("reading the suite: %w", err)
	}
	s, err := parse(text, arg)
	if err != nil {
		return nil, fault.Inputf("%s: %w", arg, err)
	}
	return s, nil
}

// Keep drops all settings but the named ones.
func (s *Suite) Keep(names []string) error {
	var known []string
	for _, setting := range s.Settings {
		known = append(known, setting.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fault.Inputf("the suite %s has no setting %q: it has %s", s.Name, name, strings.Join(known, ", "))
		}
	}
	s.Settings = slices.DeleteFunc(s.Settings, func(setting Setting) bool {
		return !slices.Contains(names, setting.Name)
	})
	return nil
}

// A suite's name becomes part of store keys and workflow IDs.
var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

func parse(text []byte, path string) (*Suite, error) {
	// Recipes are kept as nodes, to be laid over an effort's. Nodes take any key, so
	// a second reading, into typed recipes, finds the unknown ones.
	var f file[yaml.Node]
	_ = yaml.Unmarshal(text, &f)
	if f.Version > formatVersion {
		return nil, fmt.Errorf("the suite has format version %d, and this neur2sp reads up to %d: upgrade it",
			f.Version, formatVersion)
	}
	if err := textfile.DecodeYAML(text, new(file[experiment.Recipe])); err != nil {
		return nil, err
	}
	s := &Suite{
		Name:     cmp.Or(f.Name, unsafeInName.ReplaceAllString(stem(path), "-")),
		Parallel: *cmp.Or(f.Parallel, new(1)),
	}
	switch {
	case s.Name == "" || unsafeInName.MatchString(s.Name):
		return nil, fmt.Errorf("the suite's name must be letters, digits, - and _, not %q", s.Name)
	case s.Parallel < 1:
		return nil, fmt.Errorf("parallel must be at least 1, not %d", s.Parallel)
	case len(f.Settings) == 0 || len(f.Settings) > maxSettings:
		return nil, fmt.Errorf("a suite lists from 1 to %d settings, not %d", maxSettings, len(f.Settings))
	}
	sets := 0
	for i, e := range f.Settings {
		setting, err := resolve(e, f.Defaults, filepath.Dir(path))
		sameName := func(other Setting) bool { return other.Name == setting.Name }
		if err == nil && slices.ContainsFunc(s.Settings, sameName) {
			err = errors.New("an earlier setting has the same name: give each its own with the key name")
		}
		if err != nil {
			return nil, fmt.Errorf("setting %d (%s): %w", i+1, setting.Name, err)
		}
		s.Settings = append(s.Settings, setting)
		sets += setting.TestSets * len(setting.Scenarios)
	}
	if sets > maxSuiteSets {
		return nil, fmt.Errorf("the suite has %d scenario sets, and the limit is %d: split it", sets, maxSuiteSets)
	}
	return s, nil
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// resolve applies the suite's defaults to an entry. The setting has its name even on an error.
func resolve(e entry[yaml.Node], d defaults[yaml.Node], folder string) (Setting, error) {
	s := Setting{
		Name:       cmp.Or(e.Name, stem(e.Problem)),
		Problem:    e.Problem,
		Maximize:   e.Maximize,
		FirstStage: string(e.FirstStage),
		Scenarios:  e.Scenarios,
		Optima:     e.Optima,
		TestSets:   *cmp.Or(e.Own.TestSets, d.TestSets, new(1)),
		Seed:       *cmp.Or(e.Own.Seed, d.Seed, new(uint64)),
		folder:     folder,
	}
	if len(s.Scenarios) == 0 {
		s.Scenarios = []string{own}
	}
	var err error
	limit := cmp.Or(e.Own.ExtensiveLimit, d.ExtensiveLimit, "0")
	s.ExtensiveLimit, err = time.ParseDuration(limit)
	if err != nil || s.ExtensiveLimit < 0 {
		return s, fmt.Errorf("extensive_limit must be a time such as 30s or 3h, or 0 for no extensive form, not %q",
			limit)
	}
	if s.Recipe, err = experiment.NewRecipe(cmp.Or(e.Own.Effort, d.Effort, experiment.Standard)); err != nil {
		return s, err
	}
	effort := s.Recipe.Effort
	for _, changes := range []yaml.Node{d.Recipe, e.Own.Recipe} {
		if changes.IsZero() {
			continue
		}
		if err := changes.Decode(&s.Recipe); err != nil {
			return s, err
		}
		if s.Recipe.Effort != effort {
			return s, fmt.Errorf("line %d: effort goes beside recipe, not inside it", changes.Line)
		}
	}
	return s, cmp.Or(s.validate(), s.Recipe.Validate())
}

func (s Setting) validate() error {
	switch {
	case s.Problem == "":
		return errors.New("the key problem is missing")
	case s.TestSets < 1 || s.TestSets > maxSettingSets/len(s.Scenarios):
		return fmt.Errorf("test_sets must be at least 1, and a setting has at most %d sets in all its rows",
			maxSettingSets)
	}
	for i, spec := range s.Scenarios {
		if slices.Contains(s.Scenarios[:i], spec) {
			return fmt.Errorf("scenarios lists %q twice", spec)
		}
	}
	for _, spec := range slices.Sorted(maps.Keys(s.Optima)) {
		if !slices.Contains(s.Scenarios, spec) {
			return fmt.Errorf("optima has the key %q, which is not among the scenarios %q", spec, s.Scenarios)
		}
		if !numeric.Finite(s.Optima[spec]...) {
			return fmt.Errorf("the optima of %q must be finite", spec)
		}
	}
	return nil
}

// locate resolves a path of the suite file. Built-in names and counts stay as they are.
func (s Setting) locate(arg string) string {
	if _, err := strconv.Atoi(arg); err == nil || catalog.BuiltIn(arg) || filepath.IsAbs(arg) {
		return arg
	}
	// Join would shorten ./pp to a built-in's name.
	return s.folder + string(filepath.Separator) + arg
}
