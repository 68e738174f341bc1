// Fleet measures how labelling scales from one single-core worker to two, and how
// many shards a second the embedded Temporal sustains. It starts a server and
// workers as separate processes on loopback. From the repository's root:
//
//	go run ./bench/fleet
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// floodSlots is enough slots that the server, and not the worker, sets the shard rate.
const floodSlots = 16

var (
	binary  = flag.String("bin", "", "the neur2sp to measure (default: built from this checkout)")
	problem = flag.String("problem", "cflp_25_25", "the problem to label")
	labels  = flag.Int("labels", 12000, "labels in each run")
	size    = flag.Int("size", 100, "labels in each shard")
	shards  = flag.Int("shards", 10000, "shards of one trivial label, for the shard rate")
	limit   = flag.Duration("limit", 20*time.Minute, "give up after this long")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := report(); err != nil {
		log.Fatal(err)
	}
}

func report() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, *limit)
	defer cancel()
	dir, err := os.MkdirTemp("", "neur2sp-fleet-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if *binary == "" {
		*binary = filepath.Join(dir, "neur2sp")
		build := exec.CommandContext(ctx, "go", "build", "-o", *binary, "github.com/neur2sp/neur2sp/cmd/neur2sp")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, output)
		}
	}

	fmt.Printf("%d cores, %s/%s. The server and the workflow's worker share them with the labelling workers.\n",
		runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	var one throughput
	for workers := 1; workers <= 2; workers++ {
		got, err := trial{*problem, *labels, *size, workers, 1}.measure(ctx, dir)
		if err != nil {
			return err
		}
		if workers == 1 {
			one = got
		}
		fmt.Printf("%s, single-core workers: %d   %.0f labels/s   %.2f times one worker   "+
			"%.2f s a shard   workers busy %.0f%%\n",
			*problem, workers, float64(got.labels)/got.seconds, one.seconds/got.seconds,
			got.busy/float64(got.shards), 100*got.busy/got.seconds/float64(workers))
	}
	flood, err := trial{"invp_b_e", *shards, 1, 1, floodSlots}.measure(ctx, dir)
	if err != nil {
		return err
	}
	rate := float64(flood.shards) / flood.seconds
	fmt.Printf("server: %.0f shards/s over %d shards, which feeds %.0f cores on the shards above\n",
		rate, flood.shards, rate*one.busy/float64(one.shards))
	return nil
}
