package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/cpu"
	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

// shares prints the CPU time that Temporal and the store take of one run.
//
// The server is a process of its own, so its time is exact. The command's part is
// estimated by a rerun, which goes through the same workflow and activities but
// finds their outputs in the store, and by writing all that the run stored again.
func (s settings) shares(ctx context.Context) error {
	unused, err := product.NewHome(ctx, s.binary, s.dir)
	if err != nil {
		return err
	}
	startUp, err := serve(ctx, unused, func() error { return nil })
	if err != nil {
		return err
	}
	home, err := product.NewHome(ctx, s.binary, s.dir)
	if err != nil {
		return err
	}
	var r result
	var command product.Usage
	run := func() (err error) {
		command, err = home.Run(ctx, &r, "run", s.problem, "--effort", s.shareEffort,
			"--scenarios", strconv.Itoa(s.shareScenarios))
		return err
	}
	server, err := serve(ctx, home, run)
	if err != nil {
		return err
	}
	total, wall := server+command.CPU, command.Wall
	if _, err := serve(ctx, home, run); err != nil {
		return err
	}
	if !r.Reused {
		return errors.New("the rerun did not reuse the run's work")
	}
	writes, err := rewrite(ctx, home.Store(), filepath.Join(s.dir, "copy"))
	if err != nil {
		return err
	}

	fmt.Printf("### Temporal and the store in `run %s --effort %s --scenarios %d`\n\n",
		s.problem, s.shareEffort, s.shareScenarios)
	fmt.Print("| Part | CPU time | Share |\n| --- | --- | --- |\n")
	row := func(part string, cpu time.Duration) {
		fmt.Printf("| %s | %.2f s | %.1f%% |\n", part, cpu.Seconds(), 100*cpu.Seconds()/total.Seconds())
	}
	row("The server, starting and stopping", startUp)
	row("The server, during the run", server-startUp)
	row("The SDK and the store's reads (a rerun)", command.CPU)
	row("The store's writes (a copy)", writes)
	row("Temporal and the store together", server+command.CPU+writes)
	row("The whole run, server included", total)
	fmt.Printf("\nThe run took %.1f s, and kept the cores %.0f%% busy.\n\n", wall.Seconds(), busy(total-startUp, wall))
	return nil
}

// serve keeps a server on the home during a call, and returns the server's CPU time.
// A command in that home finds the server by itself, and brings its own worker.
func serve(ctx context.Context, home product.Home, during func() error) (time.Duration, error) {
	server, err := home.Start(ctx, new(any), "server")
	if err != nil {
		return 0, err
	}
	err = during()
	used, stopped := server.Stop()
	return used.CPU, errors.Join(err, stopped)
}

// rewrite returns the CPU time of putting every value of one store into another.
func rewrite(ctx context.Context, fromURL, toURL string) (time.Duration, error) {
	from, err := store.Open(ctx, fromURL)
	if err != nil {
		return 0, err
	}
	defer func() { _ = from.Close() }()
	to, err := store.Open(ctx, toURL)
	if err != nil {
		return 0, err
	}
	defer func() { _ = to.Close() }()
	keys, err := from.List(ctx, "")
	if err != nil {
		return 0, err
	}
	values := map[string]any{}
	for _, key := range keys {
		// A scope's notes are not values, and the scope below writes its own.
		if strings.HasPrefix(key, "uses/") {
			continue
		}
		var v any
		if err := from.Get(ctx, key, &v); err != nil {
			return 0, err
		}
		values[key] = v
	}
	scope, before := to.Scope("copy"), cpu.Time()
	for key, v := range values {
		if err := scope.Put(ctx, key, v); err != nil {
			return 0, err
		}
	}
	return cpu.Time() - before, nil
}
