package label

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// pilotRandom is how many random decisions the pilot labels beside the seeds.
	pilotRandom = 8
	// With expensive solves it keeps to pilotShare of the labels' work, but has at least leastPilot decisions.
	pilotShare, leastPilot = 0.5, 6
	// seedEffort keeps the sample average approximations (SAA) that give seeds well under a second.
	seedEffort = 0.05
	// proposalEffort is enough for a surrogate solve that only guides labelling.
	proposalEffort = 0.1
	// firstShare is how many later rounds' labels the first round gets.
	firstShare = 1.5
	// minDecisions keeps a round large enough to train on, whatever a solve costs.
	minDecisions = 16
	// Moves around a good decision span these shares of the region, log-uniformly.
	minRadius, maxRadius = 0.02, 0.4
	// A network of more than usualInputs gets fewer labels.
	usualInputs = 120
	// centres is how many of the best decisions so far those moves start from.
	centres = 8
)

// seedSizes and proposalSizes are the sizes of the scenario sets that seeds and
// proposals are made for. The optima of small sets lie far apart, and so map the region
// in which the optima of a user's future sets lie.
var (
	seedSizes     = [...]int{1, 4, 16}
	proposalSizes = [...]int{2, 4, 4, 8, 16, 64}
)

// Plan makes the next batch. It judges the networks on the held-back sets, and
// unless judgeOnly it labels further decisions, guided by those networks. The
// first batch is the paper's whole protocol, or else a pilot that measures what a
// solve costs and what a good label is.
func (s *Study) Plan(ctx context.Context, networks []*network.Network, judgeOnly bool) (*Plan, error) {
	if len(s.Batches) == 0 {
		r, err := region.Find(ctx, s.Problem, s.random(forRegion, 0))
		if err != nil {
			return nil, err
		}
		if s.Recipe.Labels.Protocol == experiment.Paper {
			r.Anchors = nil
			return s.planPaper(ctx, r)
		}
		return s.planPilot(ctx, r)
	}
	r, err := s.Region(ctx)
	if err != nil {
		return nil, err
	}
	d := s.draft(r)
	if err := d.judge(ctx, networks); err != nil {
		return nil, err
	}
	if !judgeOnly {
		if err := d.extend(ctx, networks); err != nil {
			return nil, err
		}
	}
	return d.finish(s.workPerSolve()), nil
}

func (s *Study) planPilot(ctx context.Context, r region.Region) (*Plan, error) {
	rng := s.random(forDecisions, 0)
	decisions, err := r.Sample(ctx, s.Problem, rng, pilotRandom)
	if err != nil {
		return nil, err
	}
	if s.Recipe.Rounds.Seeds {
		seeds, err := s.seeds(ctx)
		if err != nil {
			return nil, err
		}
		for _, x := range seeds {
			r, _ = r.Widen(s.Problem, x)
		}
		anchors := r.Anchors[:min(len(r.Anchors), centres)]
		decisions = slices.Concat(seeds, anchors, decisions)
	}
	d := s.draft(r)
	// All share one draw, since the pilot's purpose is to compare them.
	draw := s.draw(stream(forLabels, 0, 0), s.Recipe.Rounds.Scenarios)
	each, err := s.probe(ctx, decisions[0], draw)
	if err != nil {
		return nil, err
	}
	affordable := max(leastPilot*draw.Count, int(pilotShare*s.Recipe.Rounds.Work*work.Second/each))
	for _, x := range decisions {
		if len(d.Groups) == 0 || d.Solves()+draw.Count <= min(affordable, s.Recipe.Rounds.Solves/4) {
			d.add(Group{X: x, Draw: draw})
		}
	}
	return d.finish(0), nil
}

// probe is the work of one label. A solve that is refused is left for its shard to report.
func (s *Study) probe(ctx context.Context, x []float64, draw Draw) (float64, error) {
	scenario := draw.scenarios(s.Problem, s.Seed).Values[:1]
	outcomes, err := evaluate.Range(ctx, s.Problem, x, scenario, s.Recipe.Labels.Accuracy.Options())
	if err != nil {
		return 1, ctx.Err()
	}
	return float64(outcomes[0].Work), nil
}

// seeds returns the SAA decisions for samples of training scenarios.
func (s *Study) seeds(ctx context.Context) ([][]float64, error) {
	var seeds [][]float64
	for i, size := range seedSizes {
		set := s.draw(stream(forProposals, 0, i), size).scenarios(s.Problem, s.Seed)
		x, _, err := baseline.SampleAverage(ctx, s.Problem, set, risk.Measure{}, s.Seed, seedEffort)
		if err != nil && !fault.IsInput(err) {
			return nil, err
		}
		if x != nil {
			seeds = append(seeds, x)
		}
	}
	return seeds, nil
}

// limit is the most labels. It is the recipe's, but less where there are few decisions to tell apart, and
// where a network has so many inputs that labels, which cannot pin it down, would only slow its training.
func (s *Study) limit() int {
	const labelsPerDecision, leastLimit = 200, 4000
	p := s.Problem
	limit := float64(s.Recipe.Rounds.Solves)
	limit = min(limit, max(experiment.MinSolves*10, limit*usualInputs/float64(s.inputs())))
	decisions := 1.0
	for _, v := range p.First.Variables {
		if !v.Integer && v.Lower < v.Upper {
			return int(limit)
		}
		decisions *= v.Upper - v.Lower + 1
	}
	return int(min(limit, max(leastLimit, labelsPerDecision*decisions)))
}

func (s *Study) inputs() int { return len(s.Problem.First.Variables) + len(s.Problem.Random) }

// underdetermined reports whether a network has so many inputs for its labels that it could not guide a round.
func (s *Study) underdetermined() bool {
	const labelsPerInput = 10
	return s.inputs() > usualInputs && s.limit() < labelsPerInput*s.inputs()
}

// affordable is how many more solves the recipe's two limits allow.
func (s *Study) affordable() float64 {
	solvesLeft := s.limit() - s.Solves()
	workLeft := s.Recipe.Rounds.Work*work.Second - s.work()
	return min(float64(solvesLeft), workLeft/s.workPerSolve())
}

// quota is the number of decisions that this round may label.
func (d *draft) quota() int {
	s := d.study
	perDecision := s.draw(0, s.Recipe.Rounds.Scenarios).Count
	share := 1.0
	later := float64(max(0, s.Recipe.Rounds.Count+1-len(s.Batches)))
	if len(s.Batches) == 1 {
		share = firstShare
	}
	// The networks of this round, and the last ones, have yet to be judged.
	reserved := d.Solves() + s.judgingCost()
	quota := int((s.affordable()-float64(reserved))*share/(share+later)) / perDecision
	most := (s.limit() - s.Solves() - reserved) / perDecision
	return max(0, min(max(quota, minDecisions), most))
}

// extend labels the networks' best decisions, moves around the best known, and
// random decisions. With no network yet, half are random.
func (d *draft) extend(ctx context.Context, networks []*network.Network) error {
	s := d.study
	quota := d.quota()
	rng := s.random(forDecisions, 0)
	costs := s.scale()
	d.Cutoff = costs.cutoff()

	explore := s.Recipe.Rounds.Explore
	if len(networks) == 0 {
		explore = max(explore, 0.5)
	}
	best := costs.best(centres)
	if len(best) == 0 || len(networks) == 0 && !s.Recipe.Rounds.Seeds {
		explore = 1
	}
	exploit := quota - int(explore*float64(quota))
	proposed, leaders, err := d.propose(ctx, networks, exploit/2)
	if err != nil {
		return err
	}
	moves, err := d.around(ctx, rng, append(best, leaders...), exploit-len(proposed))
	if err != nil {
		return err
	}
	decisions := append(proposed, moves...)
	missing := quota - len(decisions)
	if missing > 0 {
		spread, err := d.Region.Sample(ctx, s.Problem, rng, missing)
		if err != nil {
			return err
		}
		decisions = append(decisions, spread...)
	}
	d.label(decisions[:min(quota, len(decisions))]...)
	return nil
}

// propose returns up to count of the networks' best decisions for fresh scenario
// sets, and the very best for each set.
func (d *draft) propose(
	ctx context.Context, networks []*network.Network, count int,
) (all, leaders [][]float64, err error) {
	s := d.study
	solves := len(networks) * len(proposalSizes)
	for i := range min(solves, count) {
		draw := s.draw(stream(forProposals, len(s.Batches), i), proposalSizes[i/len(networks)])
		set := draw.scenarios(s.Problem, s.Seed)
		decisions, err := d.bestDecisions(ctx, networks[i%len(networks)], set, max(1, count/solves), s.Seed+uint64(i))
		if err != nil {
			return nil, nil, err
		}
		for rank, decision := range decisions {
			all = append(all, decision.X)
			if rank == 0 {
				leaders = append(leaders, decision.X)
			}
		}
	}
	return all, leaders, nil
}

// bestDecisions returns a network's best decisions for a set. One that the solver refuses has none.
func (d *draft) bestDecisions(
	ctx context.Context, n *network.Network, set *problems.Scenarios, best int, seed uint64,
) ([]decide.Decision, error) {
	options := decide.Options{Best: best, Effort: proposalEffort, Starts: d.Region.Anchors, Seed: seed}
	result, err := decide.Solve(ctx, d.Region.Model(d.study.Problem), n, set, options)
	if fault.IsInput(err) {
		return nil, nil
	}
	return result.Decisions, err
}

// around returns up to count decisions: each centre, and moves from it.
func (d *draft) around(ctx context.Context, rng *rand.Rand, centres [][]float64, count int) ([][]float64, error) {
	const movesPerRadius = 3
	var moves [][]float64
	for i := 0; len(centres) > 0 && len(moves) < count && i < count; i++ {
		centre := centres[i%len(centres)]
		radius := minRadius * math.Pow(maxRadius/minRadius, rng.Float64())
		near, err := d.Region.Near(ctx, d.study.Problem, rng, centre, movesPerRadius, radius)
		if err != nil {
			return nil, err
		}
		if i < len(centres) {
			moves = append(moves, centre)
		}
		moves = append(moves, near...)
	}
	return moves[:min(len(moves), count)], nil
}
