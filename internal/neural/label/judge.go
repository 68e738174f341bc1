package label

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	// judgingShare is the most of the label limit that judging one network may take.
	judgingShare = 0.01
	// leastJudging scenarios judge a network even when solves are expensive, as long as
	// a round's judging stays within one of judgingParts of the label limit.
	leastJudging, judgingParts = 32, 10
	// minGain is the least gain, as a share of the good labels' range, that counts
	// as progress; anything less is a tie, which the network with more data wins.
	minGain = 0.002
)

// heldBackSizes mixes a large set, which tests the mean, with small ones, which
// test whether a network follows the scenarios.
var heldBackSizes = [...]int{64, 16, 16, 8, 8, 4, 4, 4, 4}

// heldBack names the sets that judge every network. Their streams are never trained on.
func (s *Study) heldBack() []Draw {
	total := 0
	for _, size := range heldBackSizes {
		total += size
	}
	// The pilot's cost fixes the sizes, so that every round is judged alike.
	pilot := Study{Problem: s.Problem, Recipe: s.Recipe, Batches: s.Batches[:1]}
	least := min(leastJudging, s.Recipe.Rounds.Solves/(judgingParts*s.Recipe.Rounds.Networks))
	allowed := max(judgingShare*pilot.affordable(), float64(least))
	shrink := min(1, allowed/float64(total))
	var draws []Draw
	for i, size := range heldBackSizes {
		count := int(shrink * float64(size))
		if count == 0 && i > 0 {
			break
		}
		draws = append(draws, s.draw(stream(forJudging, 0, i), max(1, count)))
		if draws[i].Whole {
			return draws[i:]
		}
	}
	return draws
}

// judgingCost is the most solves that judging a round's networks can take.
func (s *Study) judgingCost() int {
	cost := 0
	for _, draw := range s.heldBack() {
		cost += draw.Count
	}
	return cost * s.Recipe.Rounds.Networks
}

// judge adds the solves that give the true objective of each network's decisions.
func (d *draft) judge(ctx context.Context, networks []*network.Network) error {
	s := d.study
	for _, n := range networks {
		var judged Judged
		for _, draw := range s.heldBack() {
			decisions, err := d.bestDecisions(ctx, n, draw.scenarios(s.Problem, s.Seed), 1, s.Seed)
			if err != nil {
				return err
			}
			var x []float64
			if len(decisions) > 0 {
				x = decisions[0].X
				d.add(Group{X: x, Draw: draw, Use: ForJudging})
			}
			judged.Decisions = append(judged.Decisions, x)
		}
		d.Judged = append(d.Judged, judged)
	}
	for _, judged := range d.Judged {
		x := judged.Decisions[0]
		if x != nil {
			d.Region, _ = d.Region.Widen(s.Problem, x)
		}
	}
	return nil
}

// Judgement is one batch's verdict on the networks trained before it.
type Judgement struct {
	// Score is the best network's mean true objective on the held-back sets. It is
	// not known when the batch judged none, or when each had a decision that failed.
	Score experiment.Number
	// Networks counts those judged, and Solves those spent before the batch.
	Networks, Solves int
}

// Verdict is what the batches so far say.
type Verdict struct {
	Batches []Judgement
	// Batch and Network index the best score. Batch is -1 while there is none.
	Batch, Network int
	// Stop says that further rounds are not worth their cost.
	Stop bool
	// Trainable says that there are labels to train on.
	Trainable bool
	// Solves counts all so far, and TimedOut and Refused are as in a Shard.
	Solves, TimedOut, Refused int
	// WorkPerSolve is what a recent solve cost.
	WorkPerSolve float64
}

// Review scores the judged networks and decides whether to go on.
func (s *Study) Review() Verdict {
	costs := s.scale()
	v := Verdict{Batch: -1, WorkPerSolve: s.workPerSolve(), Trainable: len(costs.best(1)) > 0}
	objectives := s.judgedObjectives()
	best := math.Inf(1)
	roundsWithoutGain := 0
	for b, batch := range s.Batches {
		v.TimedOut += batch.TimedOut
		v.Refused += batch.Refused
		roundBest, at := math.Inf(1), 0
		for i, judged := range batch.Plan.Judged {
			score := s.score(judged, objectives)
			if score < roundBest {
				roundBest, at = score, i
			}
		}
		v.Batches = append(v.Batches, Judgement{experiment.Number(roundBest), len(batch.Plan.Judged), v.Solves})
		v.Solves += batch.Plan.Solves()
		if math.IsInf(roundBest, 1) {
			continue
		}
		margin := minGain * costs.spread
		roundsWithoutGain++
		if roundBest < best-margin {
			roundsWithoutGain = 0
		}
		if roundBest <= best+margin {
			v.Batch, v.Network = b, at
		}
		best = min(best, roundBest)
	}
	rounds := s.Recipe.Rounds
	lastRound := len(s.Batches) > rounds.Count+1 || len(s.Batches) > 1 && s.underdetermined()
	stalled := rounds.Patience > 0 && roundsWithoutGain >= rounds.Patience
	// Another round needs two judgements: of the networks that guide it, and of those trained after it.
	v.Stop = lastRound || stalled || s.affordable() < float64(2*s.judgingCost()+rounds.Scenarios)
	return v
}

// judgedObjectives maps each judging group to its true objective.
func (s *Study) judgedObjectives() map[groupKey]float64 {
	objectives := map[groupKey]float64{}
	for _, batch := range s.Batches {
		for i, g := range batch.Plan.Groups {
			if g.Use != ForJudging {
				continue
			}
			total := s.Problem.FirstStageCost(g.X)
			for k, p := range g.Draw.scenarios(s.Problem, s.Seed).Probabilities {
				label := batch.Labels[i][k]
				if p > 0 && (label.AtLeast || math.IsInf(label.Value, 0)) {
					total = math.Inf(1)
				} else if p > 0 {
					total += p * label.Value
				}
			}
			objectives[g.key()] = total
		}
	}
	return objectives
}

// score weights each held-back set by its size.
func (s *Study) score(judged Judged, objectives map[groupKey]float64) float64 {
	sum, weight := 0.0, 0.0
	for i, draw := range s.heldBack() {
		if judged.Decisions[i] == nil {
			return math.Inf(1)
		}
		g := Group{X: judged.Decisions[i], Draw: draw, Use: ForJudging}
		sum += float64(draw.Count) * objectives[g.key()]
		weight += float64(draw.Count)
	}
	return sum / weight
}
