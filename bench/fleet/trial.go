package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
)

// recipe labels in one batch, and does as little else as a run can.
const recipe = `
effort: paper
models: [lr]
paper: {samples: %d}
labels: {shard_size: %d, accuracy: {gap: 0.005, nodes: 50}}
decide: {baselines: false, verify: false, polish: false}
`

// trial is one run on a fleet of its own.
type trial struct {
	problem           string
	labels, shardSize int
	workers, slots    int
}

// throughput covers the span from the first shard's start to the last one's end.
type throughput struct {
	labels, shards int
	// busy is the time spent inside shards, over all workers.
	seconds, busy float64
}

func (t trial) measure(ctx context.Context, dir string) (throughput, error) {
	home, err := product.NewHome(ctx, *binary, dir)
	if err != nil {
		return throughput{}, err
	}
	experiment := filepath.Join(home.Dir, "recipe.yaml")
	if err := os.WriteFile(experiment, fmt.Appendf(nil, recipe, t.labels, t.shardSize), 0o600); err != nil {
		return throughput{}, err
	}
	var result struct{ Labels int }
	address, fleet, err := t.start(ctx, home)
	if err == nil {
		_, err = home.Run(ctx, &result, "run", t.problem, "--address", address,
			"--scenarios", "4", "--experiment", experiment)
	}
	for _, p := range slices.Backward(fleet) {
		_, stopped := p.Stop()
		err = errors.Join(err, stopped)
	}
	if err != nil {
		return throughput{}, err
	}
	return tally(result.Labels, fleet)
}

// start starts a server and then its workers. The caller stops the processes, after an error too.
func (t trial) start(ctx context.Context, home product.Home) (address string, fleet []*product.Process, err error) {
	var server struct{ Address string }
	add := func(h product.Home, answer any, args ...string) {
		if err != nil {
			return
		}
		var p *product.Process
		if p, err = h.Start(ctx, answer, args...); err == nil {
			fleet = append(fleet, p)
		}
	}
	add(home, &server, "server")
	add(home, new(any), "worker", "--address", server.Address, "--roles", "train,solve")
	oneCore := home
	oneCore.Env = []string{"GOMAXPROCS=1"}
	for range t.workers {
		add(oneCore, new(any), "worker", "--address", server.Address,
			"--roles", "label", "--slots", strconv.Itoa(t.slots))
	}
	return server.Address, fleet, err
}

// tally reads the shards from the processes' logs.
func tally(labels int, fleet []*product.Process) (throughput, error) {
	sum := throughput{labels: labels}
	var times []time.Time
	for _, p := range fleet {
		for line := range bytes.Lines(p.Log()) {
			var entry struct {
				Time          time.Time
				Msg, Activity string
				Seconds       float64
			}
			if json.Unmarshal(line, &entry) != nil || entry.Activity != "LabelShard" {
				continue
			}
			times = append(times, entry.Time)
			if entry.Msg == "activity finished" {
				sum.shards, sum.busy = sum.shards+1, sum.busy+entry.Seconds
			}
		}
	}
	if sum.shards == 0 {
		return sum, errors.New("the workers logged no shard")
	}
	sum.seconds = slices.MaxFunc(times, time.Time.Compare).Sub(slices.MinFunc(times, time.Time.Compare)).Seconds()
	return sum, nil
}
