package store

import (
	"context"
	"os"
	"strings"
)

// markPrefix is such that Clean takes a mark for a stranger's file, and leaves it.
const markPrefix = "marks/at-"

// endpointVariables choose the server that a bucket's name is looked up on.
var endpointVariables = []string{
	"AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "STORAGE_EMULATOR_HOST",
	"AZURE_STORAGE_ACCOUNT", "AZURE_STORAGE_DOMAIN", "AZURE_STORAGE_CONNECTION_STRING",
}

// Mark leaves a mark in the store, and returns its name. A process that finds
// another's mark with HasMark shares its store, which addresses cannot tell: one
// path is two folders on two machines, and one folder may be mounted at two paths.
//
// The name is a digest of how this process reaches the store, so a store that was
// emptied gets the same mark again.
func (s *Store) Mark(ctx context.Context) (string, error) {
	_, mark, _ := strings.Cut(Key("mark", s.where.route()), "/")
	has, err := s.HasMark(ctx, mark)
	if has || err != nil {
		return mark, err
	}
	return mark, s.Scope("").Put(ctx, markPrefix+mark, s.String())
}

// HasMark reports whether the mark was left in this store.
func (s *Store) HasMark(ctx context.Context, mark string) (bool, error) {
	return s.Scope("").Has(ctx, markPrefix+mark)
}

// route lists what decides which store the location leads to.
func (l location) route() string {
	host, _ := os.Hostname()
	if l.url == nil {
		return host + "\n" + l.folder
	}
	route := l.url.String()
	for _, name := range endpointVariables {
		route += "\n" + os.Getenv(name)
	}
	if strings.Contains(route, "localhost") || strings.Contains(route, "127.0.0.1") {
		return host + "\n" + route
	}
	return route
}
