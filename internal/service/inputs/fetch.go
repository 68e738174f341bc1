package inputs

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

// The most that one address may make a worker copy.
const (
	maxFiles = 100_000
	maxBytes = 2 << 30
)

// Copy is a private copy of what an address names. One with only a Path has no files, and changes no message.
type Copy struct {
	// Path stands for the address.
	Path string
	// dir is a temporary folder, which stands for origin.
	dir, origin string
}

// Remove deletes the copy.
func (c *Copy) Remove() { _ = os.RemoveAll(c.dir) }

// Restore rewrites the copy's paths in a message as those that the caller gave.
func (c *Copy) Restore(message string) string { return strings.ReplaceAll(message, c.dir, c.origin) }

// Fetch copies a folder's files, or else a file with those that share its stem and
// those that an SMPS list among them names. The caller must Remove the copy.
func (p Places) Fetch(ctx context.Context, text string) (*Copy, error) {
	wanted, err := parse(text)
	if err != nil {
		return nil, err
	}
	place, name, err := p.find(wanted)
	if err != nil {
		return nil, err
	}
	from, err := place.open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { _ = from.Close() }()
	files, err := named(ctx, from, name)
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, fault.Inputf("there is no file or folder %s", wanted)
	}

	c := &Copy{origin: strings.TrimSuffix(place.String(), "/")}
	if c.dir, err = os.MkdirTemp("", "neur2sp-inputs-"); err != nil {
		return nil, err
	}
	c.Path = filepath.Join(c.dir, name)
	if err := c.fill(ctx, from, files); err != nil {
		c.Remove()
		return nil, err
	}
	return c, nil
}

// named lists the files of the folder name, or else those with its stem.
func named(ctx context.Context, from source, name string) ([]store.File, error) {
	files, err := filesIn(ctx, from, name, "")
	if len(files) > 0 || err != nil || name == "." {
		return files, err
	}
	stem, _, _ := strings.Cut(path.Base(name), ".")
	files, err = filesIn(ctx, from, path.Dir(name), stem)
	return slices.DeleteFunc(files, func(f store.File) bool {
		return f.Name != name && !strings.HasPrefix(path.Base(f.Name), stem+".")
	}), err
}

// filesIn lists the files directly in dir whose names start with prefix.
func filesIn(ctx context.Context, from source, dir, prefix string) ([]store.File, error) {
	files, err := from.list(ctx, dir, prefix)
	return slices.DeleteFunc(files, func(f store.File) bool {
		// An object's name may be anything, such as a/../../b.
		return !filepath.IsLocal(f.Name) || f.Name != path.Join(dir, path.Base(f.Name)) ||
			!strings.HasPrefix(path.Base(f.Name), prefix)
	}), err
}

// fill copies the files, and then those that lists among them name.
func (c *Copy) fill(ctx context.Context, from source, files []store.File) error {
	copied := map[string]bool{}
	var bytes int64
	for i := 0; i < len(files); i++ {
		file := files[i]
		if copied[file.Name] {
			continue
		}
		copied[file.Name] = true
		bytes += file.Size
		if len(files) > maxFiles || bytes > maxBytes {
			return fault.Inputf("%s holds over %d files or %d GiB", c.Restore(c.Path), maxFiles, maxBytes>>30)
		}
		if err := c.copyFile(ctx, from, file.Name); err != nil {
			return err
		}
		listed, err := c.listedIn(ctx, from, file.Name)
		if err != nil {
			return err
		}
		files = append(files, listed...)
	}
	return nil
}

func (c *Copy) copyFile(ctx context.Context, from source, name string) error {
	content, err := from.ReadFile(ctx, name)
	if err != nil {
		return err
	}
	target := filepath.Join(c.dir, name)
	if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
		return err
	}
	return os.WriteFile(target, content, 0o600)
}

// listedIn returns the files that a copied SMPS list names, and none for any other
// file. The reader would follow a list to any path, so one that leads out is refused.
func (c *Copy) listedIn(ctx context.Context, from source, name string) ([]store.File, error) {
	if !strings.HasSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".smps") {
		return nil, nil
	}
	text, err := textfile.Read(filepath.Join(c.dir, name))
	if err != nil {
		return nil, fault.Inputf("%s", c.Restore(err.Error()))
	}
	var listed []store.File
	for line := range strings.Lines(text) {
		entry := strings.ReplaceAll(strings.Trim(strings.TrimSpace(line), `"`), `\`, "/")
		if entry == "" || entry[0] == '*' || entry[0] == '#' {
			continue
		}
		target := path.Join(path.Dir(name), entry)
		if path.IsAbs(entry) || !filepath.IsLocal(target) {
			return nil, fault.Inputf("%s/%s lists a file outside this worker's --inputs", c.origin, name)
		}
		files, err := filesIn(ctx, from, path.Dir(target), path.Base(target))
		if err != nil {
			return nil, err
		}
		listed = append(listed, files...)
	}
	return listed, nil
}
