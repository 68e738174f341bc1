package store

import "context"

// File is an object as its owner wrote it, which need not be a value of a store.
type File struct {
	Name string
	Size int64
}

// Files lists the objects whose names start with prefix.
func (s *Store) Files(ctx context.Context, prefix string) ([]File, error) {
	objects, err := s.objects(ctx, prefix)
	files := make([]File, len(objects))
	for i, o := range objects {
		files[i] = File{Name: o.Key, Size: o.Size}
	}
	return files, err
}

// ReadFile returns an object's bytes.
func (s *Store) ReadFile(ctx context.Context, name string) (content []byte, err error) {
	err = s.retry(ctx, "reading "+name, func(ctx context.Context) (err error) {
		content, err = s.bucket.ReadAll(ctx, name)
		return err
	})
	return content, err
}
