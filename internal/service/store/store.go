// Package store keeps an experiment's artefacts in a folder or a cloud bucket.
//
// A value is filed under a digest of its inputs, so writing it twice is
// harmless and finding it means that the work is done. Values are checksummed
// and versioned, a write appears whole or not at all, and passing failures are
// retried. A Store is safe for concurrent use.
package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cenkalti/backoff/v5"
	"gocloud.dev/blob"
)

// The ways in which Get finds no usable value.
var (
	ErrNotFound = errors.New("not in the store")
	ErrDamaged  = errors.New("damaged in the store")
	ErrTooNew   = errors.New("written by a newer neur2sp")
)

// IsLost reports whether err says that a value must be computed again.
func IsLost(err error) bool { return errors.Is(err, ErrNotFound) || errors.Is(err, ErrDamaged) }

const (
	// Ten tries take some eight seconds, and outlast a store that fails every
	// fifth request all but once in ten million calls.
	tries     = 10
	firstWait = 25 * time.Millisecond
	lastWait  = 2 * time.Second
	// requestLimit ends a request that hangs, so that it can be tried again.
	requestLimit = 5 * time.Minute
	// A folder is walked anew for each page of a listing, so its pages are long.
	bucketPage = 1000
	folderPage = 250_000
)

// Store is a bucket of values.
type Store struct {
	bucket *blob.Bucket
	where  location
	notes  *recentNotes
	// run is set on the views that Scope returns.
	run string
}

// String says where the store is, without credentials.
func (s *Store) String() string { return s.where.shown }

// Close releases the bucket, for the views that Scope made too.
func (s *Store) Close() error { return s.bucket.Close() }

// Put writes v under key, replacing what was there.
func (s *Store) Put(ctx context.Context, key string, v any) error {
	sealed, err := seal(v)
	if err != nil {
		return fmt.Errorf("encoding %s: %w", key, err)
	}
	// A key that is being written is most likely new, so its note is not looked for first.
	if err := s.note(ctx, key, s.notes.has(s.run, key)); err != nil {
		return err
	}
	return s.write(ctx, key, sealed)
}

// Get reads the value under key into the pointer into. Its error wraps
// ErrNotFound, ErrDamaged or ErrTooNew when one of them is the cause.
func (s *Store) Get(ctx context.Context, key string, into any) error {
	payload, err := s.payload(ctx, key)
	if err != nil {
		return err
	}
	if err := decoding.Unmarshal(payload, into); err != nil {
		return fmt.Errorf("decoding %s: %w", key, err)
	}
	return nil
}

// Has reports whether key holds an intact value. It reads the whole of it.
func (s *Store) Has(ctx context.Context, key string) (bool, error) {
	_, err := s.payload(ctx, key)
	if IsLost(err) {
		return false, nil
	}
	return err == nil, err
}

// Delete removes key. A key that is not there is no error.
func (s *Store) Delete(ctx context.Context, key string) error {
	err := s.retry(ctx, "removing "+key, func(ctx context.Context) error { return s.bucket.Delete(ctx, key) })
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// List returns the keys that start with prefix, in order.
func (s *Store) List(ctx context.Context, prefix string) ([]string, error) {
	objects, err := s.objects(ctx, prefix)
	var keys []string
	for _, o := range objects {
		if !unfinished.MatchString(o.Key) {
			keys = append(keys, o.Key)
		}
	}
	return keys, err
}

func (s *Store) payload(ctx context.Context, key string) ([]byte, error) {
	sealed, err := s.ReadFile(ctx, key)
	if err != nil {
		return nil, err
	}
	payload, err := unseal(sealed)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	if s.notes.has(s.run, key) {
		return payload, nil
	}
	return payload, s.note(ctx, key, true)
}

func (s *Store) write(ctx context.Context, key string, content []byte) error {
	return s.retry(ctx, "writing "+key, func(ctx context.Context) error {
		return s.bucket.WriteAll(ctx, key, content, s.writerOptions())
	})
}

func (s *Store) objects(ctx context.Context, prefix string) ([]*blob.ListObject, error) {
	size := bucketPage
	if s.where.folder != "" {
		size = folderPage
	}
	var all []*blob.ListObject
	for token := blob.FirstPageToken; len(token) > 0; {
		err := s.retry(ctx, "listing", func(ctx context.Context) error {
			page, next, err := s.bucket.ListPage(ctx, token, size, &blob.ListOptions{Prefix: prefix})
			if err != nil {
				return err
			}
			all = append(all, page...)
			token = next
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// retry calls request until it succeeds or fails for good. The error that it
// returns says what was being done, and holds no credentials.
func (s *Store) retry(ctx context.Context, doing string, request func(context.Context) error) error {
	waits := &backoff.ExponentialBackOff{
		InitialInterval: firstWait, MaxInterval: lastWait, Multiplier: 2, RandomizationFactor: 0.5,
	}
	var last error
	_, err := backoff.Retry(ctx, func() (struct{}, error) {
		limited, cancel := context.WithTimeout(ctx, requestLimit)
		defer cancel()
		last = request(singleTry(limited))
		if s.isFinal(last) {
			return struct{}{}, backoff.Permanent(last)
		}
		return struct{}{}, last
	}, backoff.WithBackOff(waits), backoff.WithMaxTries(tries))
	switch {
	case err == nil:
		return nil
	case errors.Is(ctx.Err(), context.Canceled):
		return ctx.Err()
	case ctx.Err() != nil:
		return fmt.Errorf("%s: %w (%s)", doing, ctx.Err(), s.where.scrub(last))
	case s.isMissing(last):
		return fmt.Errorf("%s: %w %s", doing, ErrNotFound, s)
	}
	return fmt.Errorf("%s in the store %s: %s", doing, s, s.where.scrub(last))
}
