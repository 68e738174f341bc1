package smps

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// role is the part that a file plays in an instance.
type role int

const (
	coreFile role = iota
	timeFile
	stochFile
	listFile
	otherFile
)

const lpEnding = ".lp"

var (
	roleNames = [...]string{"core", "time", "stoch"}
	// endings are in order of preference.
	endings = [...][]string{
		{".cor", ".core", ".mps", lpEnding}, {".tim", ".time"}, {".sto", ".stoch", ".stoc"}, {".smps"},
	}
)

// member is a file's name, taken apart.
type member struct {
	name, stem string
	role       role
	rank       int
}

func classify(name string) member {
	plain := name
	ext := filepath.Ext(name)
	if strings.EqualFold(ext, ".gz") {
		plain = strings.TrimSuffix(name, ext)
	}
	ext = filepath.Ext(plain)
	for r, list := range endings {
		rank := slices.Index(list, strings.ToLower(ext))
		if rank >= 0 {
			return member{name, strings.TrimSuffix(plain, ext), role(r), rank}
		}
	}
	return member{name: name, stem: name, role: otherFile}
}

// instance is the name of a problem and the paths of its files.
type instance struct {
	name  string
	paths [3]string
	// scenarios are the files in folder, if it has a model for each scenario.
	scenarios []scenarioFile
	folder    string
	warnings  []string
}

// folder is the SMPS files of a directory, by role.
type folder struct {
	path  string
	files [otherFile][]member
	// nonants has the paths of mpi-sppy's files, by their scenario's stem.
	nonants map[string]string
}

func readFolder(path string) (*folder, error) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fault.Input(err)
	}
	f := &folder{path: path, nonants: map[string]string{}}
	for _, e := range entries {
		// Names that start with a dot are what editors and macOS leave behind.
		if e.IsDir() || strings.HasPrefix(e.Name(), ".") {
			continue
		}
		m := classify(e.Name())
		stem, isNonants := strings.CutSuffix(strings.TrimSuffix(m.name, ".gz"), nonantsEnding)
		if isNonants {
			f.nonants[stem] = filepath.Join(path, m.name)
		} else if m.role != otherFile {
			f.files[m.role] = append(f.files[m.role], m)
		}
	}
	for _, files := range f.files {
		slices.SortStableFunc(files, func(a, b member) int { return cmp.Compare(a.rank, b.rank) })
	}
	return f, nil
}

// withStem prefers files whose stem has the same letter case.
func (f *folder) withStem(r role, stem string) []member {
	found := slices.DeleteFunc(slices.Clone(f.files[r]), func(m member) bool {
		return !strings.EqualFold(m.stem, stem)
	})
	if slices.ContainsFunc(found, func(m member) bool { return m.stem == stem }) {
		return slices.DeleteFunc(found, func(m member) bool { return m.stem != stem })
	}
	return found
}

// stems lists the folder's instances: each has a list or a stoch file of its own.
func (f *folder) stems() []string {
	roles := []role{listFile, stochFile}
	lists := len(f.files[listFile])
	if lists > 0 && lists >= len(f.files[stochFile]) {
		roles = roles[:1]
	} else if len(f.files[stochFile]) == 0 {
		roles = []role{coreFile}
	}
	var stems []string
	for _, r := range roles {
		for _, m := range f.files[r] {
			stems = append(stems, m.stem)
		}
	}
	slices.Sort(stems)
	return slices.Compact(stems)
}

// locate finds the instance that a stem, a file, a list or a folder stands for.
// It has a file of each of the roles, unless it is a folder of scenarios.
func locate(path string, roles []role) (instance, error) {
	info, statErr := os.Stat(path)
	if statErr == nil && info.IsDir() {
		return locateInFolder(path, roles)
	}
	given := classify(filepath.Base(path))
	switch {
	case statErr == nil && given.role == listFile:
		return readList(path, roles)
	case statErr != nil:
		// A stem may itself end in something like an ending.
		given = member{stem: filepath.Base(path), role: otherFile}
	}
	f, err := readFolder(filepath.Dir(path))
	if err != nil {
		return instance{}, err
	}
	return f.complete(given, roles)
}

func locateInFolder(path string, roles []role) (instance, error) {
	f, err := readFolder(path)
	if err != nil {
		return instance{}, err
	}
	stems := f.stems()
	onlyModels := len(f.files[stochFile])+len(f.files[listFile]) == 0 && len(f.files[timeFile]) <= 1
	switch {
	case len(stems) == 0:
		return instance{}, fault.Inputf("%s holds no SMPS instance: that is files which end in .cor, .tim and .sto, "+
			"or a .mps or .lp file for each scenario", path)
	case onlyModels && (len(stems) > 1 || len(f.nonants) > 0):
		return f.scenarioFiles(stems)
	case len(stems) == 1:
		return f.complete(member{stem: stems[0], role: otherFile}, roles)
	}
	return instance{}, fault.Inputf("%s holds %d instances (%s): name one, such as %s",
		path, len(stems), strings.Join(stems, ", "), filepath.Join(path, stems[0]))
}

// scenarioFiles takes each stem for a scenario, with day2 before day10.
func (f *folder) scenarioFiles(stems []string) (instance, error) {
	absolute, err := filepath.Abs(f.path)
	if err != nil {
		return instance{}, fault.Input(err)
	}
	in := instance{name: filepath.Base(absolute), folder: f.path}
	if len(f.files[timeFile]) > 0 {
		in.paths[timeFile] = filepath.Join(f.path, f.files[timeFile][0].name)
	}
	models := map[string]string{}
	for _, m := range slices.Backward(f.files[coreFile]) {
		models[m.stem] = m.name
	}
	slices.SortStableFunc(stems, func(a, b string) int {
		const digits = "0123456789"
		byPrefix := cmp.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits))
		return cmp.Or(byPrefix, cmp.Compare(len(a), len(b)))
	})
	for _, stem := range stems {
		in.scenarios = append(in.scenarios, scenarioFile{filepath.Join(f.path, models[stem]), f.nonants[stem]})
	}
	// mpi-sppy writes each scenario in both formats.
	if len(f.files[coreFile]) > len(stems) && len(f.nonants) == 0 {
		in.warnings = append(in.warnings, f.path+": of files that differ only in their ending, one is read, "+
			"and MPS before LP")
	}
	for _, stem := range slices.Sorted(maps.Keys(f.nonants)) {
		if models[stem] == "" {
			return instance{}, fault.Inputf("%s describes a scenario that has no .mps or .lp file", f.nonants[stem])
		}
	}
	return in, nil
}

// complete finds the files that go with the given file or stem.
func (f *folder) complete(given member, roles []role) (instance, error) {
	stem := filepath.Join(f.path, given.stem)
	lists := f.withStem(listFile, given.stem)
	if len(lists) > 0 && given.role == otherFile {
		return readList(filepath.Join(f.path, lists[0].name), roles)
	}
	var found [3][]member
	for r := range found {
		found[r] = f.withStem(role(r), given.stem)
		if role(r) == given.role {
			found[r] = []member{given}
		}
	}
	if len(found[coreFile])+len(found[timeFile])+len(found[stochFile]) == 0 {
		hint := ""
		stems := f.stems()
		if len(stems) > 0 {
			hint = "; that folder holds " + strings.Join(stems, ", ")
		}
		return instance{}, fault.Inputf("%s is not an SMPS instance: "+
			"no files with that stem end in .cor, .mps, .lp, .tim or .sto%s",
			stem, hint)
	}
	in := instance{name: given.stem}
	for _, r := range roles {
		files := found[r]
		switch {
		case len(files) > 1:
			in.warnings = append(in.warnings, fmt.Sprintf("%s: %s is read as the %s file, and %s is not",
				stem, files[0].name, roleNames[r], files[1].name))
		case len(files) == 0:
			files = f.borrow(found[coreFile], r)
			if files == nil {
				return instance{}, missingFile(stem, r)
			}
			in.warnings = append(in.warnings, fmt.Sprintf("%s: no %s file has that stem, so the folder's only one, "+
				"%s, is read",
				stem, roleNames[r], files[0].name))
		}
		in.paths[r] = filepath.Join(f.path, files[0].name)
	}
	return in, nil
}

func missingFile(stem string, r role) error {
	file := "a file with that stem that ends in " + strings.Join(endings[r], " or ")
	switch r {
	case timeFile:
		return fault.Inputf("%s has no time file: name the first stage's columns with --first-stage, or add %s",
			stem, file)
	case stochFile:
		return fault.Inputf("%s %w: give a table with --scenarios, "+
			"name a folder with a model for each scenario, or add %s",
			stem, ErrNoStoch, file)
	}
	return fault.Inputf("%s has no core file: add %s, or a .smps file that lists the files", stem, file)
}

// borrow returns the folder's only file of role r, if that belongs to no other core
// than the instance's own. An LP file beside a core in MPS does not count as one.
func (f *folder) borrow(own []member, r role) []member {
	cores := slices.DeleteFunc(slices.Clone(f.files[coreFile]), func(m member) bool {
		return endings[coreFile][m.rank] == lpEnding
	})
	if len(cores) == 0 || len(own) > 0 && !slices.Contains(cores, own[0]) {
		cores = f.files[coreFile]
	}
	files := f.files[r]
	if r == coreFile {
		files = cores
	}
	if len(files) == 1 && (len(cores) == 1 || len(own) > 0 && len(f.withStem(coreFile, files[0].stem)) == 0) {
		return files
	}
	return nil
}
