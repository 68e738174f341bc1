package workflows

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// maxHalvings starts every configuration with at least an eighth of its epochs.
const maxHalvings = 3

// entrant is one configuration, as far as it has been trained.
type entrant struct {
	activities.Trained
	kind             network.Kind
	number, halvings int
}

// keys lists the networks of the entrants that have one.
func keys(entrants []*entrant) []string {
	var keys []string
	for _, e := range entrants {
		if e.Key != "" {
			keys = append(keys, e.Key)
		}
	}
	return keys
}

// search is the model selection of one kind.
type search struct {
	// alive holds those of all that are still in the search, best first.
	all, alive []*entrant
	halvings   int
}

func (l *learning) newSearch(kind network.Kind, inRounds bool) *search {
	s, recipe := &search{}, l.Recipe.Search
	switch {
	case kind == network.NNP && recipe.Own && inRounds:
		s.all = l.guides()
	case kind == network.Linear || recipe.Own:
		s.all = []*entrant{{kind: kind, number: -1}}
	}
	if kind != network.Linear && recipe.Configurations > 0 {
		for i := range recipe.Configurations {
			s.all = append(s.all, &entrant{kind: kind, number: i})
		}
		if recipe.Halving {
			s.halvings = min(bits.Len(uint(len(s.all)-1)), maxHalvings)
		}
	}
	s.alive = slices.Clone(s.all)
	return s
}

// rank drops diverged entrants, and the worse half if more training follows.
func (s *search) rank(halvings int) {
	s.alive = slices.DeleteFunc(s.alive, func(e *entrant) bool { return e.Key == "" })
	slices.SortStableFunc(s.alive, func(a, b *entrant) int { return cmp.Compare(a.ValidationMAE, b.ValidationMAE) })
	if halvings > 0 {
		s.alive = s.alive[:(len(s.alive)+1)/2]
	}
}

func (s *search) trials() []experiment.Trial {
	trials := make([]experiment.Trial, len(s.all))
	for i, e := range s.all {
		trials[i] = e.Trial
	}
	return trials
}

// search runs the searches side by side, by successive halving where they ask for it.
func (l *learning) search(ctx workflow.Context, searches []*search) error {
	for halvings := maxHalvings; halvings >= 0; halvings-- {
		running := slices.DeleteFunc(slices.Clone(searches), func(s *search) bool { return s.halvings < halvings })
		var entrants []*entrant
		for _, s := range running {
			for _, e := range s.alive {
				e.halvings = halvings
				entrants = append(entrants, e)
			}
		}
		name := "models"
		if halvings > 0 {
			name = fmt.Sprintf("search, 1/%d of the epochs", 1<<halvings)
		}
		if err := l.train(ctx, name, entrants); err != nil {
			return err
		}
		for _, s := range running {
			s.rank(halvings)
		}
	}
	return nil
}

// train trains the entrants in parallel, each from where it last stopped.
func (l *learning) train(ctx workflow.Context, name string, entrants []*entrant) error {
	if len(entrants) == 0 {
		return nil
	}
	l.begin(ctx, experiment.Training, name, len(entrants), "networks")
	common, err := l.training(ctx)
	if err != nil {
		return err
	}
	return each(ctx, len(entrants), l.Routing.FanOut, func(ctx workflow.Context, i int) (err error) {
		e, training := entrants[i], common
		training.Kind, training.Entrant, training.Halvings, training.From = e.kind, e.number, e.halvings, e.Key
		summary := fmt.Sprintf("Train %s: %s, %d of %d", e.kind, name, i+1, len(entrants))
		e.Trained, err = call[activities.Trained](ctx, l.Routing, config.Train, summary, do.Train, training)
		if err != nil {
			return err
		}
		done := activities.Done{Size: 1}
		if e.Reused {
			done.Reused = 1
		}
		l.advance(ctx, done)
		return nil
	})
}

// training returns what the trainings on the study so far have in common.
func (l *learning) training(ctx workflow.Context) (activities.Training, error) {
	if !changed(ctx, "study by key") {
		return activities.Training{Study: &l.study}, nil
	}
	key, err := call[string](ctx, l.Routing, config.Solve, "Store the study", do.KeepStudy, l.study)
	return activities.Training{StudyKey: key}, err
}
