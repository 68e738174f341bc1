package smps

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// readList reads a .smps file: three lines that name the files, which are told
// apart by their endings, or else stand in the order core, time, stoch.
func readList(path string, roles []role) (instance, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return instance{}, err
	}
	in := instance{name: classify(filepath.Base(path)).stem}
	src := source{path: path}
	count := 0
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
		count++
		if count > len(in.paths) || in.paths[r] != "" {
			return instance{}, src.errorAt(src.line, "a .smps file lists one core, one time and one stoch file, "+
				"and %.80q is one too many", name)
		}
		in.paths[r] = findListed(filepath.Dir(path), name)
		if in.paths[r] == "" {
			return instance{}, src.errorAt(src.line, "a .smps file lists three files, and there is no file %.80q", name)
		}
	}
	for _, r := range roles {
		if in.paths[r] == "" {
			return instance{}, src.errorAt(src.line, "the list names no %s file", roleNames[r])
		}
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
