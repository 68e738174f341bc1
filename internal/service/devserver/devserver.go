// Package devserver runs a real Temporal server and its web UI inside this
// process, with its state in SQLite under a home folder.
//
// Any number of processes may join one home. The one that holds the owner's
// file lock serves, and the others are its clients. The system frees the lock
// however its holder ends, and another process then serves on the same address.
package devserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

const (
	// lockPoll is how soon a process notices that a lock has become free.
	lockPoll = 50 * time.Millisecond
	// takeoverRetry is the wait after a takeover that failed.
	takeoverRetry = 2 * time.Second
)

// Options say how to join a home.
type Options struct {
	// Lasting declares that this process means to serve until it is stopped.
	Lasting bool
	// Notices receives warnings for the user.
	Notices io.Writer
}

// Server is this process's share in a home's Temporal.
type Server struct {
	config  config.Config
	notices io.Writer
	dir     string
	// gate is held while ownership changes hands, so that whoever finds the
	// owner's lock taken also finds that owner's record.
	gate, owner, lasting *flock.Flock
	// hasLasting is whether a lasting process was there on joining.
	hasLasting bool

	stopWatching func()
	// served is written by Join or by the watcher, and read after both have ended.
	served *instance
}

// Join serves the Temporal of c.Home, or stands by if another process does.
func Join(ctx context.Context, c config.Config, o Options) (*Server, error) {
	s := newServer(c, o.Notices)
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, fault.Inputf("cannot keep Temporal's state: %w; set NEUR2SP_HOME to a folder that you can write to",
			err)
	}
	err := s.gated(ctx, func() error { return s.noteLasting(o.Lasting) })
	if err == nil {
		err = s.serveIfFree(ctx, Record{})
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if s.served == nil {
		watching, cancel := context.WithCancel(context.WithoutCancel(ctx))
		var watcher sync.WaitGroup
		s.stopWatching = func() { cancel(); watcher.Wait() }
		watcher.Go(func() { s.standBy(watching) })
	}
	return s, nil
}

func newServer(c config.Config, notices io.Writer) *Server {
	dir := filepath.Join(c.Home, "temporal")
	lock := func(name string) *flock.Flock { return flock.New(filepath.Join(dir, name+".lock")) }
	return &Server{
		config: c, notices: notices, dir: dir,
		gate: lock("gate"), owner: lock("owner"), lasting: lock("lasting"), stopWatching: func() {},
	}
}

// Record returns where the home's Temporal is now, and who serves it.
func (s *Server) Record() Record { return readRecord(s.dir) }

// Lasting reports whether the Temporal will outlive the commands that use it.
func (s *Server) Lasting() bool { return s.hasLasting }

// Dial connects to the home's Temporal, wherever a takeover has put it.
func (s *Server) Dial(ctx context.Context, _ string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", s.Record().Address)
}

// Close stops serving or standing by.
func (s *Server) Close() error {
	s.stopWatching()
	var err error
	if s.served != nil {
		err = s.served.stop()
		s.served = nil
	}
	return errors.Join(err, s.owner.Unlock(), s.lasting.Unlock())
}

func (s *Server) gated(ctx context.Context, f func() error) error {
	if _, err := s.gate.TryLockContext(ctx, lockPoll); err != nil {
		return fmt.Errorf("locking %s: %w", s.dir, err)
	}
	return errors.Join(f(), s.gate.Unlock())
}

func (s *Server) noteLasting(claim bool) error {
	free, err := s.lasting.TryLock()
	s.hasLasting = claim || !free
	switch {
	case err != nil:
		return err
	case claim && !free:
		return fmt.Errorf("`neur2sp server` is already running on %s, at %s: use that one, "+
			"or set NEUR2SP_HOME to another folder", s.config.Home, s.Record().Address)
	case claim:
		return nil
	}
	return s.lasting.Unlock()
}

// serveIfFree starts the server unless another process owns it. It prefers the
// ports of the earlier owner, if it is given one.
func (s *Server) serveIfFree(ctx context.Context, earlier Record) error {
	var next *instance
	err := s.gated(ctx, func() error {
		free, err := s.owner.TryLock()
		if err != nil || !free {
			return err
		}
		if next, err = listen(s.config.Server, earlier); err != nil {
			return err
		}
		return writeRecord(s.dir, next.record())
	})
	if err == nil && next != nil {
		ip := next.api.ip()
		if !ip.IsLoopback() {
			s.notice("warning: Temporal and its UI listen on %s with no authentication: "+
				"whoever can reach them can run and cancel workflows", ip)
		}
		err = next.start(s.dir, s.config.Namespace, s.notice)
	}
	if err != nil {
		if next != nil {
			err = errors.Join(err, next.stop())
		}
		return errors.Join(err, s.owner.Unlock())
	}
	s.served = next
	return nil
}

func (s *Server) standBy(ctx context.Context) {
	for wait := lockPoll; s.served == nil; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if err := s.serveIfFree(ctx, s.Record()); err != nil && ctx.Err() == nil && wait != takeoverRetry {
			s.notice("warning: the process that served Temporal has ended, and this one cannot yet take over: %v", err)
			wait = takeoverRetry
		}
	}
}

func (s *Server) notice(format string, args ...any) {
	_, _ = fmt.Fprintf(s.notices, format+"\n", args...)
}

// Probe says where the Temporal of c.Home is served, or else where it would be,
// without starting it. The record's PID is 0 when no process serves it.
func Probe(ctx context.Context, c config.Config) (Record, error) {
	s := newServer(c, io.Discard)
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return Record{}, err
	}
	var r Record
	err := s.gated(ctx, func() error {
		free, err := s.owner.TryLock()
		if err != nil || !free {
			r = s.Record()
			return err
		}
		trial, err := listen(c.Server, Record{})
		if err == nil {
			r = trial.record()
			r.PID, err = 0, trial.stop()
		}
		return errors.Join(err, s.owner.Unlock())
	})
	return r, err
}
