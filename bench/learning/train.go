package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/bench/internal/families"
	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// familySeed fixes the instances of our own families. It is the default of bench/families.
const familySeed = 1

var defaultNames = []string{
	"20term", "ssn", "storm", "4node_32768", "commitment", "lots", "theatres", "cflp_25_25", "roster", "supply",
}

// inShared says where the problems of these names are, under -shared.
var inShared = map[string]string{
	"20term":      "smps/20term/20term",
	"ssn":         "smps/ssn/ssn",
	"storm":       "smps/storm/storm",
	"4node_32768": "smps/4node/4node_32768",
	"commitment":  "hard/commitment",
	"lots":        "hard/lots",
	"theatres":    "hard/theatres",
}

// subject is a problem to measure.
type subject struct {
	// problem is as `neur2sp run` takes it, unless family is set.
	name, problem string
	family        families.Family
}

func subjectOf(arg, shared string) subject {
	path, ok := inShared[arg]
	if ok {
		return subject{name: arg, problem: filepath.Join(shared, path)}
	}
	name, _, _ := strings.Cut(filepath.Base(arg), ".")
	return subject{name: name, problem: arg, family: families.All[arg]}
}

// days is where a problem with listed scenarios keeps further ones, if it has any.
func (c subject) days() string {
	return filepath.Join(filepath.Dir(c.problem), "days", c.name+".sto.gz")
}

// trained gives the folder of c's run, which it makes from an empty home if there is none.
func (c subject) trained(ctx context.Context, s settings, scratch string) (string, error) {
	dir := filepath.Join(cmp.Or(s.runs, scratch), c.name)
	_, err := os.Stat(filepath.Join(dir, "result.json"))
	if !errors.Is(err, fs.ErrNotExist) {
		return dir, err
	}
	home, err := product.NewHome(ctx, s.binary, scratch)
	if err != nil {
		return "", err
	}
	if c.family != nil {
		p, err := c.family(familySeed)
		if err != nil {
			return "", err
		}
		c.problem = filepath.Join(home.Dir, c.name+".json")
		if err := problems.WriteFile(c.problem, p); err != nil {
			return "", err
		}
	}
	log.Printf("%s: training in %s", c.name, dir)
	seed := strconv.FormatUint(s.seed, 10)
	_, err = home.Run(ctx, new(any), "run", c.problem, "--effort", s.effort, "--seed", seed, "--out", dir)
	return dir, err
}

// learning is what a run spent on its models.
type learning struct {
	Effort  string  `json:"effort"`
	Seconds float64 `json:"seconds"`
	// Reused says that the run found labels or models in its store, so that Seconds is too low.
	Reused bool `json:"reused"`
}

func readLearning(dir string) (learning, error) {
	path := filepath.Join(dir, "result.json")
	text, err := os.ReadFile(path)
	if err != nil {
		return learning{}, err
	}
	var r experiment.Result
	if err := json.Unmarshal(text, &r); err != nil {
		return learning{}, fmt.Errorf("%s: %w", path, err)
	}
	seconds := r.Seconds[experiment.Labelling] + r.Seconds[experiment.Training] + r.Seconds[experiment.Assessing]
	return learning{Effort: r.Effort, Seconds: seconds, Reused: r.Reused}, nil
}
