package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// A table may have rows of totals or averages among its scenarios. A label alone does
// not prove one, since the farmer's three harvests include "average", and nor do the
// numbers, since 10 + 20 = 30. So a row is left out only when two signs agree, of its
// label, its numbers and its probability. One sign gives a warning, or an error for a total.

type labelKind int

const (
	plainLabel labelKind = iota
	// noLabel is an empty one, in a table whose other rows have labels.
	noLabel
	// suspectLabel may name a summary or a scenario.
	suspectLabel
	// totalLabel names a summary, and hardly ever a scenario.
	totalLabel
)

// These match a label in the form of [names.Words].
var (
	totalWords = regexp.MustCompile(`^((grand_?|sub_?)?totals?|sum|summe|gesamt(ergebnis)?|somme|totale|totaal|suma|` +
		`итого|合计|总计|合計|count|std|std?_?dev|standard_deviation|variance)$`)
	suspectWords = regexp.MustCompile(`^(all|overall|(weighted_)?(average|avg|mean)|median|min(imum)?|max(imum)?|` +
		`expected(_value)?|mittelwert|durchschnitt|moyenne|promedio)$|(^|_)(sub)?totals?(_|$)`)
)

func kindOfLabel(label string) labelKind {
	// Most labels are numbers or dates, and need not go through the patterns.
	if strings.ContainsAny(label, "0123456789") && !strings.Contains(strings.ToLower(label), "total") {
		return plainLabel
	}
	words := names.Words(label)
	switch {
	case totalWords.MatchString(words):
		return totalLabel
	case suspectWords.MatchString(words):
		return suspectLabel
	}
	return plainLabel
}

const (
	// exactly is the relative error of adding floats.
	exactly = 1e-9
	// roughly is the relative error allowed to a summary that was rounded.
	roughly = 0.01
	// manyAdditions is how many it takes for a sum to be no coincidence.
	manyAdditions = 4
	// manyRows is how many it takes for their mean to be no natural scenario.
	manyRows = 3
)

// dropSummaries judges the rows at either end against those between them.
func (s *scenarioReader) dropSummaries() error {
	rows := s.scenarios
	kinds := s.labelKinds()
	end := len(rows) - 1
	for end > 1 && kinds[end-1] != plainLabel {
		end--
	}
	start := 0
	if kinds[0] != plainLabel && end > 0 {
		start = 1
	}
	all := probabilitySum(rows)
	kept := slices.Clone(rows[start:end])
	if err := s.checkMiddle(kept, kinds[start:end], all); err != nil {
		return err
	}
	for k := end; k < len(rows); k++ {
		drop, err := s.isSummary(rows[k], kinds[k], kept, all)
		if err != nil {
			return err
		}
		if !drop {
			kept = append(kept, rows[k])
		}
	}
	if start == 1 {
		drop, err := s.isSummary(rows[0], kinds[0], kept, all)
		if err != nil {
			return err
		}
		if !drop {
			kept = slices.Insert(kept, 0, rows[0])
		}
	}
	s.scenarios = kept
	return nil
}

func (s *scenarioReader) labelKinds() []labelKind {
	kinds := make([]labelKind, len(s.scenarios))
	var unlabelled []int
	for k, row := range s.scenarios {
		if row.label == "" {
			unlabelled = append(unlabelled, k)
		} else {
			kinds[k] = kindOfLabel(row.label)
		}
	}
	if len(unlabelled) <= manyRows && 2*len(unlabelled) <= len(kinds) {
		for _, k := range unlabelled {
			kinds[k] = noLabel
		}
	}
	return kinds
}

func probabilitySum(rows []scenario) (sum float64) {
	for _, row := range rows {
		if row.probability() >= 0 {
			sum += row.probability()
		}
	}
	return sum
}

// needed reports whether the probabilities, which sum to all, come nearer their total with the row's.
func (s *scenarioReader) needed(row scenario, all float64) bool {
	total := 1.0
	if all > 10 {
		total = 100
	}
	return s.weighted() && math.Abs(all-total) <= math.Abs(all-row.probability()-total)+exactly
}

// checkMiddle looks for subtotals, which cannot be checked against the whole table.
func (s *scenarioReader) checkMiddle(rows []scenario, kinds []labelKind, all float64) error {
	for k, row := range rows {
		switch {
		case kinds[k] <= noLabel || s.needed(row, all):
		case kinds[k] == totalLabel:
			return s.refuseSummary(row)
		case len(rows) > 2*manyRows || strings.Contains(names.Words(row.label), "total"):
			s.keepSuspect(row)
			return nil
		}
	}
	return nil
}

func (s *scenarioReader) refuseSummary(row scenario) error {
	return s.errorAt(row.line, "%s looks like a summary and not a scenario: delete it, or give it another label",
		row.describe())
}

func (s *scenarioReader) keepSuspect(row scenario) {
	s.warnAt(row.line, "%s is read as a scenario: delete it if it is a total or an average of others", row.describe())
}

func (s scenario) describe() string {
	if s.label == "" {
		return "the row on line " + strconv.Itoa(s.line)
	}
	return "the row labelled " + strconv.Quote(s.label)
}

// isSummary reports whether a row is to be left out, and warns of any doubt.
func (s *scenarioReader) isSummary(row scenario, kind labelKind, others []scenario, all float64) (bool, error) {
	e := s.compare(row, others, kind != plainLabel)
	var drop, doubt bool
	switch {
	case s.needed(row, all):
		// Probabilities may have been added after the summary was.
		if e.sum && kind >= suspectLabel && e.additions >= manyAdditions {
			return false, s.refuseSummary(row)
		}
		labelled := kind >= suspectLabel && (e.sum || e.mean && e.finer)
		doubt = labelled || e.sum && e.additions >= manyAdditions
	case kind == totalLabel:
		drop = len(others) > 0 && (e.sum || e.mean || s.weighted() || row.fault != nil)
		if !drop {
			return false, s.refuseSummary(row)
		}
	case s.weighted():
		drop = e.sum || e.mean || kind > noLabel && len(others) > 0
	case kind != plainLabel:
		drop = e.sum || (e.mean || e.order) && len(others) >= manyRows
		doubt = e.mean || row.index > 0 && len(others) > 1
	default:
		drop = len(others) >= manyRows && (e.sum && e.additions >= manyAdditions || e.mean && e.finer)
		doubt = e.sum && e.additions > 1 || e.mean && len(others) >= manyRows && e.varying >= manyRows
	}
	switch {
	case drop && s.weighted():
		s.warnAt(row.line, "%s is a summary of the others, and is not read", row.describe())
	case drop:
		s.warnAt(row.line, "%s is a summary of the others, and is not read: to keep it, add a column of probabilities",
			row.describe())
	case doubt:
		s.keepSuspect(row)
	}
	return drop, nil
}

// evidence says which statistic of the other rows a row is, in every column.
type evidence struct {
	// order stands for the least, the greatest and the median.
	sum, mean, order bool
	// additions counts those that the sums took, in the columns that have one sign.
	additions int
	varying   int
	// finer says that some number has more decimals than any above it, as a mean has.
	finer bool
}

// compare is lenient with a row whose label is a sign already.
func (s *scenarioReader) compare(row scenario, others []scenario, lenient bool) evidence {
	others = slices.DeleteFunc(slices.Clone(others), func(other scenario) bool { return other.fault != nil })
	if len(others) < 2 {
		return evidence{}
	}
	var e evidence
	weights := make([]float64, len(others))
	column := make([]float64, len(others))
	for k, other := range others {
		weights[k] = other.probability()
	}
	// These are the sum, the plain and the weighted mean, the least, the greatest and the median.
	holds := []bool{true, true, s.weighted(), lenient, lenient, lenient}
	for i, v := range row.values[:s.width] {
		if !slices.Contains(holds, true) {
			return evidence{}
		}
		for k, other := range others {
			column[k] = other.values[i]
		}
		if math.IsNaN(v) {
			continue
		}
		weightedMean := stat.Mean(column, weights)
		slices.Sort(column)
		least, greatest := column[0], column[len(column)-1]
		median := (column[len(column)/2] + column[(len(column)-1)/2]) / 2
		statistics := []float64{floats.Sum(column), stat.Mean(column, nil), weightedMean, least, greatest, median}
		for n, want := range statistics {
			holds[n] = holds[n] && roundsTo(want, v, lenient)
		}
		if least < greatest {
			e.varying++
		}
		if least >= 0 || greatest <= 0 {
			e.additions += max(0, floats.Count(func(x float64) bool { return x != 0 }, column)-1)
		}
		places := decimals(v)
		e.finer = e.finer || !slices.ContainsFunc(column, func(x float64) bool { return decimals(x) >= places })
	}
	if e.varying == 0 && e.additions == 0 {
		return evidence{}
	}
	e.sum = holds[0] && (e.additions > 0 || lenient)
	e.mean = (holds[1] || holds[2]) && e.varying > 0
	e.order = slices.Contains(holds[3:], true) && e.varying > 0
	return e
}

// roundsTo reports whether shown may be exact, rounded to the decimals that it shows.
func roundsTo(exact, shown float64, lenient bool) bool {
	lastPlace := math.Pow10(-decimals(shown))
	tolerance := min(lastPlace, roughly*math.Abs(exact))
	if lenient {
		tolerance = max(lastPlace/2, roughly*math.Abs(exact))
	}
	return math.Abs(shown-exact) <= max(tolerance, exactly*math.Abs(exact))
}

func decimals(v float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	return len(fraction)
}
