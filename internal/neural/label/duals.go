package label

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// A first stage of fullColumns gets all of a recipe's work on trials, a smaller one that share to the power 1.5,
	// and any at least leastShare.
	fullColumns, leastShare = 200, 0.015
	// Within half of the recipe's work, the trials get at least solvesPerColumn LPs for each column.
	solvesPerColumn = 600
	// Each round has mainTrials on large samples, whose decisions become the anchors. As many
	// shards run trials on small samples and under CVaR, which spread the duals over other optima.
	mainTrials, spreadShare = 2, 0.2
	// A main trial's sample is sized for so many passes: with a continuous first stage, and with integers.
	continuousPasses, integerPasses = 14, 40
	// The sample's limits. Past the largest, the error of a sample is far below a model's.
	leastSample, mostContinuous, mostInteger = 4, 3000, 500
	// rankingSample is how many scenarios the duals are ranked on.
	rankingSample = 500
)

// roundShares divides the trials' work among the rounds.
var roundShares = [...]float64{0.15, 0.35, 0.5}

// spreadSizes are the sizes of the small samples, and spreadRisk the measure of every third.
var (
	spreadSizes = [...]int{12, 4, 32, 24, 8, 48}
	spreadRisk  = risk.Measure{Alpha: 0.8, Weight: 0.7}
)

// DualStudy is the state of learning a dual model. It is plain data, and its methods
// return the next state. Rounds of trials gather duals. Rounds of exact labels around the
// model's decisions follow, and after each the residual network is trained again.
type DualStudy struct {
	Recipe   experiment.Duals    `json:"recipe"`
	Accuracy experiment.Accuracy `json:"accuracy"`
	Seed     uint64              `json:"seed"`
	// Model is nil if the problem can have none, and Refusal says why.
	Model   *dualmodel.Model `json:"model"`
	Refusal string           `json:"refusal,omitempty"`
	Region  region.Region    `json:"region"`
	// Trials, Labels and Train say what comes next. With none set, the study has ended.
	Trials []TrialShard `json:"trials,omitempty"`
	Labels *Plan        `json:"labels,omitempty"`
	Train  bool         `json:"train,omitempty"`
	// Round counts the rounds of trials, and Batches those of labels, which gave Residuals.
	Round     int                 `json:"round"`
	Batches   int                 `json:"batches"`
	Residuals dualmodel.Residuals `json:"residuals"`
	// LabelWork is what a label cost in the last of those.
	LabelWork float64 `json:"label_work"`
	// Closed says that the whole distribution has been solved to optimality.
	Closed bool `json:"closed,omitempty"`
	// Probes are the small samples' decisions.
	Probes [][]float64 `json:"probes,omitempty"`
	// Solves counts all second stages, and Low and High are the range of their scenarios.
	Solves int       `json:"solves"`
	Low    []float64 `json:"low"`
	High   []float64 `json:"high"`
}

// TrialShard is one main trial on Draw, or else small trials for as long as its work lasts.
type TrialShard struct {
	Draw   Draw    `json:"draw"`
	Spread bool    `json:"spread,omitempty"`
	Work   float64 `json:"work"`
}

// trialWork is the work of all trials. It grows with the first stage, and with the cost of an LP.
func (s *DualStudy) trialWork(p *problems.Problem) float64 {
	columns, most := float64(len(p.First.Variables)), s.Recipe.Work*work.Second
	bySize := most * min(1, max(leastShare, math.Pow(columns/fullColumns, 1.5)))
	byCost := min(most/2, solvesPerColumn*columns*s.Model.RelaxedWork)
	return max(bySize, byCost)
}

// NewDualStudy measures what a second stage costs, and plans the first trials.
func NewDualStudy(ctx context.Context, p *problems.Problem, recipe experiment.Recipe, seed uint64) (*DualStudy, error) {
	s := &DualStudy{Recipe: recipe.Duals, Accuracy: recipe.Labels.Accuracy, Seed: seed}
	if mip.BilinearRecourse(p) {
		s.Refusal = "its second stage multiplies variables, so duals give no bound"
		return s, nil
	}
	var err error
	s.Region, err = region.Find(ctx, p, random(seed, stream(forRegion, 0, 0)))
	if err != nil {
		return nil, err
	}
	s.Model = dualmodel.New(p)
	pilot := p.Sample(random(seed, stream(forTrials, 0, 0)), leastSample)
	err = s.Model.Measure(ctx, p, s.Region, pilot)
	if fault.IsInput(err) {
		s.Model, s.Refusal = nil, err.Error()
		return s, nil
	}
	if err != nil {
		return nil, err
	}
	s.planTrials(p)
	return s, nil
}

func (s *DualStudy) draw(p *problems.Problem, stream uint64, count int) Draw {
	return (&Study{Problem: p}).draw(stream, count)
}

func (s *DualStudy) planTrials(p *problems.Problem) {
	total := roundShares[s.Round] * s.trialWork(p)
	main, spread := (1-spreadShare)*total/mainTrials, spreadShare*total/mainTrials
	passes, most := float64(continuousPasses), float64(mostContinuous)
	if mip.Integers(p.First.Variables) > 0 {
		passes, most = integerPasses, mostInteger
	}
	count := int(max(leastSample, min(most, main/(passes*s.Model.RelaxedWork))))
	s.Round++
	s.Trials = nil
	for i := range mainTrials {
		draw := s.draw(p, stream(forTrials, s.Round, i), count)
		// Without integers, a second search of the same scenarios would repeat the first.
		if !s.Closed && (i == 0 || !draw.Whole || mip.Integers(p.First.Variables) > 0) {
			s.Trials = append(s.Trials, TrialShard{Draw: draw, Work: main})
		}
	}
	small := max(1, int(spread/(passes*s.Model.RelaxedWork)))
	for i := range mainTrials {
		draw := Draw{Stream: stream(forTrials, s.Round, (1+i)<<20), Count: small}
		s.Trials = append(s.Trials, TrialShard{Draw: draw, Spread: true, Work: spread})
	}
}

// Try runs shard i of the trials.
func (s *DualStudy) Try(ctx context.Context, p *problems.Problem, i int) (dualmodel.Findings, error) {
	shard := s.Trials[i]
	trial := dualmodel.Trial{Work: shard.Work, Seed: s.Seed ^ shard.Draw.Stream}
	if len(s.Model.Anchors) == 0 {
		trial.Starts = s.Region.Anchors[:min(len(s.Region.Anchors), 2)]
	}
	if !shard.Spread {
		trial.Set = shard.Draw.scenarios(p, s.Seed)
		return s.try(ctx, p, trial)
	}
	var all dualmodel.Findings
	for k := 0; all.Work < shard.Work && k < 2*len(spreadSizes); k++ {
		count := min(shard.Draw.Count, spreadSizes[(i+k)%len(spreadSizes)])
		draw := Draw{Stream: shard.Draw.Stream + uint64(k), Count: count}
		trial.Set, trial.Risk, trial.Work = draw.scenarios(p, s.Seed), risk.Measure{}, shard.Work/2
		if (i+k)%3 == 2 {
			trial.Risk = spreadRisk
		}
		found, err := s.try(ctx, p, trial)
		if err != nil {
			return all, err
		}
		found.Decisions = found.Decisions[:min(len(found.Decisions), 1)]
		all.Add(found)
	}
	return all, nil
}

// try gives no findings for scenarios whose numbers a solver refuses.
func (s *DualStudy) try(ctx context.Context, p *problems.Problem, t dualmodel.Trial) (dualmodel.Findings, error) {
	found, err := s.Model.Try(ctx, p, s.Region, t)
	if fault.IsInput(err) {
		return dualmodel.Findings{Work: t.Work}, nil
	}
	return found, err
}

// AfterTrials takes in each shard's findings.
func (s DualStudy) AfterTrials(
	ctx context.Context, p *problems.Problem, shards []dualmodel.Findings,
) (*DualStudy, error) {
	var all dualmodel.Findings
	var bests, others, probes [][]float64
	settled := s.Round > 1
	for i, found := range shards {
		all.Add(found)
		shard := s.Trials[i]
		if shard.Spread {
			probes = append(probes, found.Decisions...)
			continue
		}
		settled = settled && found.Settled
		s.Closed = s.Closed || shard.Draw.Whole && found.Closed
		s.Low, s.High = widenRange(s.Low, s.High, possible(shard.Draw.scenarios(p, s.Seed)))
		if len(found.Decisions) > 0 {
			bests, others = append(bests, found.Decisions[0]), append(others, found.Decisions[1:]...)
		}
	}
	all.Decisions = append(bests, others...)
	if mip.Integers(p.First.Variables) == 0 {
		// The mean of several samples' optima is nearer to the distribution's than each.
		all.Decisions = append(mean(bests), bests...)
	}
	s.Probes = slices.Concat(probes, s.Probes)
	s.Solves += all.Relaxed + all.Exact
	sample := s.draw(p, stream(forTrials, s.Round, mainTrials), rankingSample).scenarios(p, s.Seed)
	s.Low, s.High = widenRange(s.Low, s.High, possible(sample))
	var err error
	s.Model, err = s.Model.Absorb(p, all, s.Probes, sample)
	if err != nil {
		return nil, err
	}
	if s.Round < len(roundShares) && !settled {
		s.planTrials(p)
		return &s, nil
	}
	s.Trials = nil
	if len(s.Model.Anchors) == 0 {
		s.Model.Anchors = s.Probes[:min(len(s.Probes), centres)]
	}
	if len(s.Model.Anchors) == 0 {
		s.Model, s.Refusal = nil, "no trial found a decision with a finite cost"
		return &s, nil
	}
	for _, x := range s.Model.Anchors {
		s.Region, _ = s.Region.Widen(p, x)
	}
	return &s, s.planLabels(ctx, p)
}

// mean is the mean of two or more decisions, as a list.
func mean(decisions [][]float64) [][]float64 {
	if len(decisions) < 2 {
		return nil
	}
	sum := make([]float64, len(decisions[0]))
	for _, x := range decisions {
		for j, v := range x {
			sum[j] += v
		}
	}
	for j := range sum {
		sum[j] /= float64(len(decisions))
	}
	return [][]float64{sum}
}
