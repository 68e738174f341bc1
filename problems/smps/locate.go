package smps

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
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

var (
	roleNames = [...]string{"core", "time", "stoch"}
	// endings are in order of preference.
	endings = [...][]string{{".cor", ".core", ".mps"}, {".tim", ".time"}, {".sto", ".stoch", ".stoc"}, {".smps"}}
)

// member is a file's name, taken apart.
type member struct {
	name, stem string
	role       role
	rank       int
}

func classify(name string) member {
	plain := name
	if ext := filepath.Ext(name); strings.EqualFold(ext, ".gz") {
		plain = strings.TrimSuffix(name, ext)
	}
	ext := filepath.Ext(plain)
	for r, list := range endings {
		if rank := slices.Index(list, strings.ToLower(ext)); rank >= 0 {
			return member{name, strings.TrimSuffix(plain, ext), role(r), rank}
		}
	}
	return member{name: name, stem: name, role: otherFile}
}

// instance is the name of a problem and the paths of its three files.
type instance struct {
	name     string
	paths    [3]string
	warnings []string
}

// folder is the SMPS files of a directory, by role.
type folder struct {
	path  string
	files [otherFile][]member
}

func readFolder(path string) (*folder, error) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fault.Input(err)
	}
	f := &folder{path: path}
	for _, e := range entries {
		// Names that start with a dot are what editors and macOS leave behind.
		if m := classify(e.Name()); m.role != otherFile && !e.IsDir() && !strings.HasPrefix(m.name, ".") {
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
	found := slices.DeleteFunc(slices.Clone(f.files[r]), func(m member) bool { return !strings.EqualFold(m.stem, stem) })
	if slices.ContainsFunc(found, func(m member) bool { return m.stem == stem }) {
		return slices.DeleteFunc(found, func(m member) bool { return m.stem != stem })
	}
	return found
}

// stems lists the folder's instances: each has a list or a stoch file of its own.
func (f *folder) stems() []string {
	roles := []role{listFile, stochFile}
	if lists := len(f.files[listFile]); lists > 0 && lists >= len(f.files[stochFile]) {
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
func locate(path string) (instance, error) {
	info, statErr := os.Stat(path)
	if statErr == nil && info.IsDir() {
		return locateInFolder(path)
	}
	given := classify(filepath.Base(path))
	switch {
	case statErr == nil && given.role == listFile:
		return readList(path)
	case statErr != nil:
		// A stem may itself end in something like an ending.
		given = member{stem: filepath.Base(path), role: otherFile}
	}
	f, err := readFolder(filepath.Dir(path))
	if err != nil {
		return instance{}, err
	}
	return f.complete(given)
}

func locateInFolder(path string) (instance, error) {
	f, err := readFolder(path)
	if err != nil {
		return instance{}, err
	}
	switch stems := f.stems(); len(stems) {
	case 0:
		return instance{}, fault.Inputf("%s holds no SMPS instance: that is three files, which end in .cor, .tim and .sto", path)
	case 1:
		return f.complete(member{stem: stems[0], role: otherFile})
	default:
		return instance{}, fault.Inputf("%s holds %d instances (%s): name one, such as %s",
			path, len(stems), strings.Join(stems, ", "), filepath.Join(path, stems[0]))
	}
}

// complete finds the files that go with the given file or stem.
func (f *folder) complete(given member) (instance, error) {
	stem := filepath.Join(f.path, given.stem)
	if lists := f.withStem(listFile, given.stem); len(lists) > 0 && given.role == otherFile {
		return readList(filepath.Join(f.path, lists[0].name))
	}
	var found [3][]member
	for r := range found {
		if found[r] = f.withStem(role(r), given.stem); role(r) == given.role {
			found[r] = []member{given}
		}
	}
	if len(found[coreFile])+len(found[timeFile])+len(found[stochFile]) == 0 {
		hint := ""
		if stems := f.stems(); len(stems) > 0 {
			hint = "; that folder holds " + strings.Join(stems, ", ")
		}
		return instance{}, fault.Inputf("%s is not an SMPS instance: no files with that stem end in .cor, .tim and .sto%s", stem, hint)
	}
	in := instance{name: given.stem}
	for r, files := range found {
		switch {
		case len(files) > 1:
			in.warnings = append(in.warnings, fmt.Sprintf("%s: %s is read as the %s file, and %s is not", stem, files[0].name, roleNames[r], files[1].name))
		case len(files) == 0 && len(f.files[r]) == 1 && f.oneCore(found[coreFile], role(r)):
			files = f.files[r]
			in.warnings = append(in.warnings, fmt.Sprintf("%s: no %s file has that stem, so the folder's only one, %s, is read", stem, roleNames[r], files[0].name))
		case len(files) == 0:
			return instance{}, fault.Inputf("%s has no %s file: it needs one with that stem that ends in %s, or a .smps file that lists all three",
				stem, roleNames[r], strings.Join(endings[r], " or "))
		}
		in.paths[r] = filepath.Join(f.path, files[0].name)
	}
	return in, nil
}

// oneCore reports whether the folder's only file of role r can be borrowed: it
// belongs to no other core than the instance's own.
func (f *folder) oneCore(own []member, r role) bool {
	return len(f.files[coreFile]) == 1 || len(own) > 0 && len(f.withStem(coreFile, f.files[r][0].stem)) == 0
}

// readList reads a .smps file: three lines that name the files, which are told
// apart by their endings, or else stand in the order core, time, stoch.
func readList(path string) (instance, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return instance{}, err
	}
	in, src, count := instance{name: classify(filepath.Base(path)).stem}, source{path: path}, 0
	for line := range strings.Lines(text) {
		src.line++
		name := strings.Trim(strings.TrimSpace(line), `"`)
		if name == "" || name[0] == '*' || name[0] == '#' {
			continue
		}
		r := classify(name).role
		if r > stochFile {
			r = role(count)
		}
		if count++; count > len(in.paths) || in.paths[r] != "" {
			return instance{}, src.errorAt(src.line, "a .smps file lists one core, one time and one stoch file, and %.80q is one too many", name)
		}
		if in.paths[r] = findListed(filepath.Dir(path), name); in.paths[r] == "" {
			return instance{}, src.errorAt(src.line, "a .smps file lists three files, and there is no file %.80q", name)
		}
	}
	if r := slices.Index(in.paths[:], ""); r >= 0 {
		return instance{}, src.errorAt(src.line, "the list names no %s file", roleNames[r])
	}
	return in, nil
}

// findListed allows for a list written on Windows, and for files gzipped since.
func findListed(dir, name string) string {
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	if _, err := os.Stat(path); err == nil {
		return path
	}
	dir, name = filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // A folder that cannot be read has no such file.
	for _, e := range entries {
		if strings.EqualFold(e.Name(), name) || strings.EqualFold(e.Name(), name+".gz") {
			return filepath.Join(dir, e.Name())
		}
	}
	return ""
}
