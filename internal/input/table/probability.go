package table

import (
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/internal/numeric"
)

// sumSlack is how far from their total probabilities may sum, as in [numeric.NormalizeProbabilities].
const sumSlack = 0.02

// These match a name in the form of [names.Words].
var (
	percentName = regexp.MustCompile(`(%|pct|percent)$`)
	weightName  = regexp.MustCompile(`^(scen(ario)?_?)?(p|pr|w|wt|weights?|likelihood|chance|freq|frequency|count)$`)
)

func sumsTo(sum, total float64) bool { return math.Abs(sum/total-1) <= sumSlack }

func (s *scenarioReader) weighted() bool { return slices.Contains(s.roles, probabilityColumn) }

func (s *scenarioReader) probabilities() ([]float64, error) {
	count := len(s.scenarios)
	if !s.weighted() {
		return slices.Repeat([]float64{1 / float64(count)}, count), s.checkExtras()
	}
	var probabilities []float64
	for _, row := range s.scenarios {
		probabilities = append(probabilities, row.probability())
	}
	if sumsTo(floats.Sum(probabilities), 100) {
		for k := range probabilities {
			probabilities[k] /= 100
		}
		name := s.names[slices.Index(s.roles, probabilityColumn)]
		if !percentName.MatchString(names.Words(name)) {
			s.warnAt(s.number, "the probabilities are read as percentages")
		}
	}
	warning, err := numeric.NormalizeProbabilities(probabilities)
	if err != nil {
		return nil, s.errorAt(s.number, "%w", err)
	}
	if warning != "" {
		s.warnAt(s.number, "%s", warning)
	}
	return probabilities, nil
}

// readExtra keeps an unknown column's numbers for checkExtras. An empty cell may be a summary's.
func (s *scenarioReader) readExtra(cell string, column int) {
	values, kept := s.extras[column]
	if !kept {
		return
	}
	n, ok := parseNumber(cell)
	if s.weighted() || cell != "" && (!ok || n.value < 0) {
		delete(s.extras, column)
		return
	}
	s.extras[column] = append(values, n.value)
}

// checkExtras refuses to leave out a column that may say how likely the scenarios are.
func (s *scenarioReader) checkExtras() error {
	for column, name := range s.names {
		all, kept := s.extras[column]
		if !kept {
			continue
		}
		var weights []float64
		for _, row := range s.scenarios {
			weights = append(weights, all[row.index])
		}
		sum, largest := floats.Sum(weights), slices.Max(weights)
		// A flag that marks one row sums to one as well.
		addsUp := largest < sum && (sumsTo(sum, 1) || math.Abs(sum-100) < exactly)
		if slices.Min(weights) < largest && (addsUp || weightName.MatchString(names.Words(name))) {
			return s.errorAt(s.number, "column %q may say how likely the scenarios are: "+
				`if so, name it "probability" and make it sum to 1, and if not, delete it`, name)
		}
	}
	return nil
}
