// Package inputs fetches the files that a workflow's caller names, from the places
// that the worker's operator allows. The caller is not trusted with the worker's
// files or credentials, so the readers are given a private copy and never a path of theirs.
package inputs

import (
	"context"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

// Places are folders and bucket URLs. Each allows what lies below it.
type Places []string

// address is a parsed folder or URL. A folder has no scheme.
type address struct {
	scheme, bucket, path, query string
}

func parse(text string) (address, error) {
	if !strings.Contains(text, "://") {
		return address{path: text}, nil
	}
	u, err := url.Parse(text)
	if err != nil || u.User != nil {
		// Neither the text nor the parser's message is quoted, since they may hold a secret.
		return address{}, fault.Inputf("a URL is malformed or holds credentials: write it as s3://BUCKET/PATH")
	}
	if u.Scheme == "file" {
		return address{path: strings.TrimPrefix(u.Host, "localhost") + u.Path}, nil
	}
	return address{u.Scheme, u.Host, "/" + strings.TrimPrefix(u.Path, "/"), u.RawQuery}, nil
}

// String leaves out the query, which may hold a secret.
func (a address) String() string {
	if a.scheme == "" {
		return a.path
	}
	return a.scheme + "://" + a.bucket + a.path
}

// below returns a's name within place, if it lies there.
func (a address) below(place address) (name string, ok bool) {
	if a.scheme != place.scheme || a.bucket != place.bucket {
		return "", false
	}
	root := strings.TrimSuffix(path.Clean(place.path), "/") + "/"
	name, ok = strings.CutPrefix(path.Clean(a.path)+"/", root)
	return path.Clean(name), ok
}

// find returns the place that allows wanted, and wanted's name within it.
func (p Places) find(wanted address) (place address, name string, err error) {
	if slices.Contains(strings.Split(wanted.path, "/"), "..") {
		return place, "", fault.Inputf("%s has .. in its path: name the file directly", wanted)
	}
	var shown []string
	for _, text := range p {
		if place, err = parse(text); err != nil {
			return place, "", err
		}
		name, ok := wanted.below(place)
		if ok && wanted.query != "" && wanted.query != place.query {
			// An option such as endpoint would send the worker's credentials elsewhere.
			return place, "", fault.Inputf("%s takes its options from the worker's settings: leave out the part from ?",
				wanted)
		}
		if ok {
			return place, name, nil
		}
		shown = append(shown, place.String())
	}
	if len(shown) == 0 {
		return place, "", fault.Inputf("%s cannot be read: this worker was started with no --inputs, "+
			"and so reads no files", wanted)
	}
	return place, "", fault.Inputf("%s is not within this worker's --inputs, which are %s", wanted,
		strings.Join(shown, ", "))
}

// source reads files by their slash-separated names within a place.
type source interface {
	// list returns at least the files of the folder dir whose names start with prefix.
	list(ctx context.Context, dir, prefix string) ([]store.File, error)
	ReadFile(ctx context.Context, name string) ([]byte, error)
	Close() error
}

func (a address) open(ctx context.Context) (source, error) {
	if a.scheme == "" {
		root, err := os.OpenRoot(a.path)
		return folder{root}, fault.Input(err)
	}
	s, err := store.Open(ctx, (&url.URL{Scheme: a.scheme, Host: a.bucket, Path: a.path, RawQuery: a.query}).String())
	return bucket{s}, err
}

type bucket struct{ *store.Store }

func (b bucket) list(ctx context.Context, dir, prefix string) ([]store.File, error) {
	if dir != "." {
		prefix = dir + "/" + prefix
	}
	return b.Files(ctx, prefix)
}

// folder follows no link that leads out of it.
type folder struct{ root *os.Root }

func (f folder) list(_ context.Context, dir, _ string) ([]store.File, error) {
	// What is not a folder, or cannot be read, holds no files.
	info, err := f.root.Stat(dir)
	if err != nil || !info.IsDir() {
		return nil, nil
	}
	entries, err := fs.ReadDir(f.root.FS(), dir)
	var files []store.File
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		info, err := f.root.Stat(name)
		if err == nil && info.Mode().IsRegular() {
			files = append(files, store.File{Name: name, Size: info.Size()})
		}
	}
	return files, fault.Input(err)
}

func (f folder) ReadFile(_ context.Context, name string) ([]byte, error) {
	content, err := f.root.ReadFile(filepath.FromSlash(name))
	return content, fault.Input(err)
}

func (f folder) Close() error { return f.root.Close() }
