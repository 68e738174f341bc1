package activities

import (
	"context"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Request asks for one experiment: learn once, then decide for each scenario set.
type Request struct {
	Name  string
	Sense problems.Sense
	// Problem is a key. So is Training: the same problem with the distribution to learn from.
	Problem, Training string
	// TrainedOn describes that distribution, unless it is the problem's own.
	TrainedOn string `json:",omitempty"`
	Sets      []Set
	Recipe    experiment.Recipe
	Seed      uint64
	Risk      risk.Measure
	Certify   bool
	// Gap, a fraction, and TimeLimit end the search for a better decision and bound; 0 is none.
	// A run's ID is a digest of its request, so fields added since the first release are omitted when empty.
	Gap       float64       `json:",omitempty"`
	TimeLimit time.Duration `json:",omitempty"`
	// Spent is the part of TimeLimit that went before the workflow began. The limit itself stays
	// as it was given, since it shapes the recipe and so the keys of work that can be reused.
	Spent time.Duration `json:",omitempty"`
	// Huge is as [extensive.Huge] gives it for the problem. A run confirms it by a solve.
	Huge float64 `json:",omitempty"`
	// Extensive, if set, also solves the full extensive form under that time limit.
	Extensive time.Duration
	// Fresh, if set, salts every key, so that nothing from other runs is reused.
	Fresh string
	// Suite names the benchmark that the experiment is part of.
	Suite   string
	Routing Routing
	// Repairs counts how often the experiment began again to rebuild a lost blob.
	Repairs int
}

// Spend counts time against the limit, but leaves the workflow a quarter of it to find some answer.
func (r *Request) Spend(d time.Duration) { r.Spent = min(r.Spent+d, r.TimeLimit-r.TimeLimit/4) }

// Set is a stored scenario set.
type Set struct {
	Key   string
	Label string
	Count int
	// Whole says that the set is the entire distribution.
	Whole bool
}

// Routing says where activities run and how they are retried.
type Routing struct {
	Queues config.Queues
	Retry  config.Retry
	// FanOut is the most activities that one step has under way.
	FanOut int
	// SearchAttributes says that the server knows ours.
	SearchAttributes bool
	// Store, if set, is a mark in the run's store. A worker whose store lacks it refuses the work.
	Store string `json:",omitempty"`
}

// NewRequest stores a problem and its scenario sets, and returns a request for them.
func NewRequest(ctx context.Context, s *store.Store, p *problems.Problem, sets ...catalog.Set) (Request, error) {
	key, err := keep(ctx, s, "problem", p)
	if err != nil {
		return Request{}, err
	}
	r := Request{Name: experiment.Printable(p.Name), Sense: p.Sense, Problem: key, Training: key, Huge: extensive.Huge(p)}
	for _, set := range sets {
		if key, err = keep(ctx, s, "scenarios", set.Scenarios); err != nil {
			return Request{}, err
		}
		label := experiment.Printable(set.Label)
		r.Sets = append(r.Sets, Set{Key: key, Label: label, Count: set.Len(), Whole: set.Whole})
	}
	return r, nil
}

// TrainOn makes the request learn from d in place of the problem's own distribution.
func (r *Request) TrainOn(ctx context.Context, s *store.Store, p *problems.Problem, d problems.Distribution) error {
	training := *p
	training.Distribution = d
	key, err := keep(ctx, s, "problem", &training)
	r.Training = key
	return err
}
