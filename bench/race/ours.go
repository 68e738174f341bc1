package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// grace is how long after its time limit a run of ours is killed.
const grace = 2 * time.Minute

// setup is a way to run neur2sp.
type setup struct {
	name  string
	flags []string
	// workers, if set, is the size of a fleet of one-core workers that does the run.
	workers int
}

var setups = map[string]setup{
	"learning":   {name: "neur2sp"},
	"nolearning": {name: "neur2sp, without learning", flags: []string{"--models", "none"}},
	"workers1":   {name: "neur2sp, one worker", workers: 1},
	"workers2":   {name: "neur2sp, two workers", workers: 2},
}

// verdict is the part of a result of run or evaluate that the race reads.
type verdict struct {
	Sense            problems.Sense
	Status           string
	Objective, Bound experiment.Number
	Decision         map[string]float64
}

func (v verdict) minimized() float64 {
	if v.Status != "feasible" {
		return math.Inf(1)
	}
	return v.Sense.Sign() * float64(v.Objective)
}

// interimFigure is the minimised objective or bound in an interim file of v's run, or NaN.
func (v verdict) interimFigure(members map[string]float64, name string) float64 {
	figure, given := members[name]
	_, variable := v.Decision[name]
	if !given || variable {
		return math.NaN()
	}
	return v.Sense.Sign() * figure
}

func (c *instance) runOurs(ctx context.Context, s settings, dir string, chosen []setup) error {
	for _, u := range chosen {
		log.Printf("%s: %s, for up to %.0f s", c.name, u.name, c.limit.Seconds())
		e, err := c.runOnce(ctx, s, dir, u)
		if err != nil {
			return err
		}
		log.Printf("  %.1f s: true objective %.6g, bound %.6g", e.ended.Seconds(), e.last().objective, e.last().bound)
		c.ours, c.best = append(c.ours, e), min(c.best, e.last().objective)
	}
	if !math.IsNaN(c.published) {
		c.best = min(c.best, c.sense.Sign()*c.published)
	}
	return nil
}

// runOnce runs neur2sp from an empty home. Its marks are what a user had in hand:
// each version of interim.json, and the result.
func (c *instance) runOnce(ctx context.Context, s settings, dir string, u setup) (entry, error) {
	home, err := product.NewHome(ctx, s.binary, dir)
	if err != nil {
		return entry{}, err
	}
	flags := slices.Concat(u.flags, []string{
		"--effort", s.effort, "--gap", fmt.Sprint(c.gap), "--time-limit", c.limit.String(), "--out", home.Dir,
	})
	if u.workers > 0 {
		address, stop, err := startFleet(ctx, home, u.workers)
		defer stop()
		if err != nil {
			return entry{}, err
		}
		flags = append(flags, "--address", address)
	}
	limited, cancel := context.WithTimeout(ctx, c.limit+grace)
	defer cancel()
	v := verdict{Bound: experiment.None()}
	began, stopWatching := time.Now(), watchFile(filepath.Join(home.Dir, "interim.json"))
	used, err := home.Run(limited, &v, c.command("run", flags...)...)
	e, versions := entry{name: u.name, ended: time.Since(began)}, stopWatching()
	if err != nil {
		log.Printf("%s: %s failed: %v", c.name, u.name, err)
		e.ending = failed
		return e, ctx.Err()
	}
	for _, version := range versions {
		var members map[string]float64
		if err := json.Unmarshal(version.content, &members); err != nil {
			return e, fmt.Errorf("interim.json: %w", err)
		}
		e.note(version.at, v.interimFigure(members, "objective"), v.interimFigure(members, "bound"))
	}
	c.sense = v.Sense
	e.note(e.ended, v.minimized(), v.Sense.Sign()*float64(v.Bound))
	// The command's memory says nothing of a fleet's.
	if u.workers == 0 {
		e.peakMB = used.PeakMB
	}
	return e, nil
}

// startFleet starts a server and its workers, each with every role. The caller stops them, after an error too.
func startFleet(ctx context.Context, home product.Home, workers int) (address string, stop func(), err error) {
	var fleet []*product.Process
	stop = func() {
		for _, p := range slices.Backward(fleet) {
			if _, err := p.Stop(); err != nil {
				log.Print(err)
			}
		}
	}
	var server struct{ Address string }
	p, err := home.Start(ctx, &server, "server")
	if err != nil {
		return "", stop, err
	}
	fleet = append(fleet, p)
	home.Env = []string{"GOMAXPROCS=1"}
	for range workers {
		if p, err = home.Start(ctx, new(any), "worker", "--address", server.Address, "--slots", "1"); err != nil {
			return "", stop, err
		}
		fleet = append(fleet, p)
	}
	return server.Address, stop, nil
}
