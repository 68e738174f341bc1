package suite

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	missing = "-"
	// notComparable marks a figure of the paper that is a mean over other sets than ours.
	notComparable = "†"
	// paperRounding is the most that the paper's two decimals hide.
	paperRounding = 0.005
)

// Table is one of a record's tables as plain text, not escaped for any format.
type Table struct {
	Title  string
	Header []string
	// Rows start with Names cells that may hold a user's text. Any other cell may
	// end with the paper's figure, in brackets.
	Rows  [][]string
	Names int
	Notes []string
}

// Tables sets the record's figures beside the paper's and the known optima.
func (r *Record) Tables() []Table {
	columns := slices.Concat(rowColumns(), finalColumns(), bestModelColumns(), methodColumns(), []column{behindColumn})
	objectives := r.objectives("True objectives", columns, aboutFinal+" "+aboutMethods)
	return withRows(r.withRemarks(objectives), r.times(), r.learning())
}

// PageTables is Tables for a page of fixed width: the objectives are divided into
// those of the recommended decisions, which come first, and those of the methods.
func (r *Record) PageTables() []Table {
	columns := slices.Concat(rowColumns(), finalColumns(), bestModelColumns(), []column{bestColumn, behindColumn})
	recommended := r.objectives("The recommended decisions", columns, aboutFinal)
	methods := r.objectives("Each method's true objective", slices.Concat(rowColumns(), methodColumns()), aboutMethods)
	return withRows(r.withRemarks(recommended), methods, r.times(), r.learning())
}

func withRows(tables ...Table) []Table {
	return slices.DeleteFunc(tables, func(t Table) bool { return len(t.Rows) == 0 })
}

// Summary says what ran, where, and for how long.
func (r *Record) Summary() string {
	took := time.Duration(r.Seconds * float64(time.Second)).Round(time.Second)
	return fmt.Sprintf("Started %s and took %s. Hardware: %s. Build: %s. HiGHS %s.",
		r.Started.UTC().Format("2006-01-02 15:04 MST"), took, r.Hardware, r.Build, r.HiGHS)
}

// column is a heading and the way to its cells. A column with no cell is left out.
type column struct {
	heading string
	cell    func(Measured, Row) string
}

func (r *Record) tabulate(title string, names int, columns []column, notes ...string) Table {
	t := Table{Title: title, Names: names, Notes: notes}
	for j, c := range columns {
		var cells []string
		for _, m := range r.Settings {
			for _, row := range m.Rows {
				cells = append(cells, c.cell(m, row))
			}
		}
		if j >= names && !slices.ContainsFunc(cells, func(cell string) bool { return cell != missing }) {
			continue
		}
		t.Header = append(t.Header, c.heading)
		if t.Rows == nil {
			t.Rows = make([][]string, len(cells))
		}
		for i, cell := range cells {
			t.Rows[i] = append(t.Rows[i], cell)
		}
	}
	return t
}

// explain adds the note if a figure or a heading holds the mark.
func (t *Table) explain(mark, note string) {
	texts := slices.Clone(t.Header)
	for _, row := range t.Rows {
		texts = append(texts, row[t.Names:]...)
	}
	if strings.Contains(strings.Join(texts, "\n"), mark) {
		t.Notes = append(t.Notes, note)
	}
}

func (t *Table) explainPaper() {
	t.explain(" (", "The paper's figure is in brackets. Its extensive form was a plain model given to Gurobi for "+
		"three hours, on other hardware. Ours uses HiGHS, and also branches on the first stage where that has very "+
		"few variables.")
	t.explain(notComparable, notComparable+" The paper's figure is a mean over another number of scenario sets, "+
		"given under Sets, so it is not comparable with ours.")
}

// rowNames is how many of rowColumns may hold a user's text.
const rowNames = 2

func rowColumns() []column {
	return []column{
		{"Setting", func(m Measured, _ Row) string { return m.Name }},
		{"Scenarios", func(_ Measured, row Row) string {
			count := strconv.Itoa(row.Scenarios)
			if row.Name != count && row.Name != own {
				return count + " in " + row.Name
			}
			return strconv.Itoa(row.Scenarios)
		}},
		{"Sets", func(_ Measured, row Row) string {
			if row.Paper != nil && !row.Comparable() {
				return fmt.Sprintf("%d (%d%s)", len(row.Sets), row.Paper.Sets, notComparable)
			}
			return strconv.Itoa(len(row.Sets))
		}},
	}
}

func publishedObjective(p *Published) map[string]float64  { return p.Objective }
func publishedSeconds(p *Published) map[string]float64    { return p.Seconds }
func publishedDifference(p *Published) map[string]float64 { return p.Difference }
func publishedTimeTo(p *Published) map[string]float64     { return p.TimeTo }

// pairedColumn is a column of one method's figure, with the paper's in brackets.
func pairedColumn(heading, method string, ours func(Figure) string, theirs func(*Published) map[string]float64) column {
	return column{heading, func(_ Measured, row Row) string {
		f, ok := row.Figure(method)
		if !ok {
			return missing
		}
		cell := ours(f)
		if row.Paper == nil {
			return cell
		}
		published, ok := theirs(row.Paper)[method]
		switch {
		case !ok:
			return cell
		case row.Comparable():
			return fmt.Sprintf("%s (%.2f)", cell, published)
		default:
			return fmt.Sprintf("%s (%.2f%s)", cell, published, notComparable)
		}
	}}
}

const (
	aboutFinal   = "Final is the recommended decision."
	aboutMethods = "Each method shows its own, unpolished decision. EF is the extensive form."
)

var (
	behindColumn = column{"Behind the paper", behind}
	bestColumn   = column{"Best method", func(m Measured, row Row) string {
		var headings []string
		for _, method := range bestMethods(m, row) {
			headings = append(headings, heading(method))
		}
		return cmp.Or(strings.Join(headings, ", "), missing)
	}}
)

func objectiveColumn(method string) column {
	return pairedColumn(heading(method), method, objectiveRange, publishedObjective)
}

func finalColumns() []column {
	return []column{
		{"Optimum", func(_ Measured, row Row) string { return decimals(row.Optimum) }},
		objectiveColumn(Final),
		{"Gap %", func(m Measured, row Row) string { return decimals(finalGap(m, row)) }},
		{"Proven %", func(_ Measured, row Row) string { return roundedUp(orNone(row.ProvenGap)) }},
	}
}

func bestModelColumns() []column {
	return []column{
		{"best.model", func(m Measured, _ Row) string { return cmp.Or(heading(string(m.BestModel)), missing) }},
		{"Its gap %", func(m Measured, row Row) string {
			f, ran := row.Figure(string(m.BestModel))
			if ran && !f.Objective.Known() {
				return noDecision
			}
			return decimals(orNone(row.BestModelGap))
		}},
	}
}

func methodColumns() []column {
	var columns []column
	for _, kind := range network.Models() {
		columns = append(columns, objectiveColumn(string(kind)))
	}
	return append(columns, objectiveColumn(experiment.MeanValue), objectiveColumn(experiment.SampleAverage),
		objectiveColumn(experiment.Extensive))
}

func (r *Record) objectives(title string, columns []column, about string) Table {
	t := r.tabulate(title, rowNames, columns, about)
	t.explain("Gap %", "Gap % is how far Final is from the known optimum.")
	t.explain("Proven %", "Proven % is the most that Final can be from the optimum, by the run's own bound.")
	t.explain("Its gap %", "best.model is the kind that did best on held-back sets. Its gap % is how far its own, "+
		"unpolished decision is from the known optimum, or else from the row's best objective.")
	t.explain(bestColumn.heading,
		"Best method names those whose own, unpolished decision no other method's beat. EF is the extensive form.")
	t.explain("SAA", "SAA is sample average approximation: the extensive form of a few of the scenarios.")
	t.explainPaper()
	t.explain(behindColumn.heading, "Behind the paper names the methods that did worse than the paper's same method "+
		"on the same sets, and Final if it did worse than any of the paper's.")
	t.explain(rangeMark, "In a"+rangeMark+"b, second stages hit a limit during evaluation: a is reached, "+
		"and b is the best that their bounds allow.")
	t.explain(noDecision, `"`+noDecision+`" means that the method had no feasible decision for at least one set.`)
	return t
}

// withRemarks adds what the settings' problems say about themselves.
func (r *Record) withRemarks(t Table) Table {
	for _, m := range r.Settings {
		if m.Note != "" && m.Failure == "" {
			t.Notes = append(t.Notes, m.Name+": "+m.Note+".")
		}
	}
	return t
}

const (
	rangeMark  = " … "
	noDecision = "none"
)

func objectiveRange(f Figure) string {
	reached, atBest := decimals(f.Objective), decimals(f.ObjectiveAtBest)
	switch {
	case !f.Objective.Known():
		return noDecision
	case f.Limited > 0 && atBest != reached:
		return reached + rangeMark + atBest
	default:
		return reached
	}
}

func behind(m Measured, row Row) string {
	if !row.Comparable() {
		return missing
	}
	var methods []string
	for _, f := range row.Figures {
		for method, published := range row.Paper.Objective {
			slack := paperRounding + tiePercent/100*math.Abs(published)
			worse := !f.Objective.Known() || m.Sense.Sign()*(float64(f.Objective)-published) > slack
			if worse && (f.Method == method || f.Method == Final) {
				methods = append(methods, heading(f.Method))
				break
			}
		}
	}
	if methods == nil {
		return "no"
	}
	return strings.Join(methods, ", ")
}

// times has the columns of the paper's result tables.
func (r *Record) times() Table {
	networks := []string{string(network.NNE), string(network.NNP)}
	columns := rowColumns()
	difference := func(f Figure) string { return decimals(f.Difference) }
	for _, method := range networks {
		c := pairedColumn("EF-"+heading(method)+" %", method, difference, publishedDifference)
		columns = append(columns, needsExtensive(c))
	}
	for _, method := range append(slices.Clone(networks), experiment.Extensive) {
		columns = append(columns, pairedColumn(heading(method)+" s", method, solveTime, publishedSeconds))
	}
	columns = append(columns, needsExtensive(column{"EF limit s", func(m Measured, _ Row) string {
		return strconv.FormatFloat(m.ExtensiveLimit, 'f', -1, 64)
	}}))
	for _, method := range networks {
		c := pairedColumn("EF time to "+heading(method), method, timeToMatch, publishedTimeTo)
		columns = append(columns, needsExtensive(c))
	}
	t := r.tabulate("Differences and solving times", rowNames, columns)
	t.explain("EF-", "EF-NN-E % and EF-NN-P % are how much worse the network's decision is than the extensive form's: "+
		"negative is better. They depend on the EF limit.")
	t.explain("EF time to", "EF time to is the seconds that the extensive form took to do as well as the network, "+
		`over the sets where it did; "missed" counts the others.`)
	t.explain("*", "* The solve stopped at a limit on at least one set, so its answer is not proven optimal.")
	t.explainPaper()
	return t
}

// needsExtensive empties a column for the settings that left the extensive form out.
func needsExtensive(c column) column {
	return column{c.heading, func(m Measured, row Row) string {
		if m.ExtensiveLimit == 0 {
			return missing
		}
		return c.cell(m, row)
	}}
}

func solveTime(f Figure) string {
	if f.Unproven > 0 {
		return seconds(f.Seconds) + "*"
	}
	return seconds(f.Seconds)
}

func timeToMatch(f Figure) string {
	switch {
	case f.Missed == 0:
		return seconds(f.TimeTo)
	case f.TimeTo.Known():
		return fmt.Sprintf("%s, missed %d", seconds(f.TimeTo), f.Missed)
	default:
		return fmt.Sprintf("missed %d", f.Missed)
	}
}

// learning has a line for each setting, which is what a dataset-size study compares.
func (r *Record) learning() Table {
	columns := []column{
		rowColumns()[0],
		{"Effort", func(m Measured, _ Row) string { return m.Effort }},
		{"Labels", func(m Measured, _ Row) string { return strconv.Itoa(m.Labels) }},
		{"Dual solves", func(m Measured, _ Row) string {
			if m.DualSolves == 0 {
				return missing
			}
			return strconv.Itoa(m.DualSolves)
		}},
		{"Learning s", func(m Measured, _ Row) string {
			if m.Reused {
				return seconds(experiment.Number(m.LearningSeconds)) + ", reused"
			}
			return seconds(experiment.Number(m.LearningSeconds))
		}},
	}
	for _, kind := range network.Models() {
		columns = append(columns, column{heading(string(kind)) + " MAE", func(m Measured, _ Row) string {
			mae, ok := m.ValidationMAE[kind]
			if ok {
				return decimals(mae)
			}
			return missing
		}})
	}
	t := r.tabulate("Learning", 1, columns, "Labels counts second-stage solves. "+
		"MAE is the mean absolute error on validation labels, which all efforts but paper cap and weight.")
	t.Rows = slices.CompactFunc(t.Rows, slices.Equal)
	t.explain("Dual solves", "Dual solves counts those that the dual model took besides, most of them relaxed.")
	t.explain(", reused",
		`"reused" means that labels or models came from the store, so the time is too low; --fresh measures it.`)
	return t
}

func heading(method string) string {
	switch method {
	case Final:
		return "Final"
	case string(network.Dual):
		return "Dual"
	case experiment.MeanValue:
		return "Mean value"
	case experiment.SampleAverage:
		return "SAA"
	case experiment.Extensive:
		return "EF"
	default:
		return strings.ToUpper(method)
	}
}

func decimals(n experiment.Number) string {
	if !n.Known() {
		return missing
	}
	text := fmt.Sprintf("%.2f", n)
	if text != "-0.00" {
		return text
	}
	return "0.00"
}

// roundedUp shows a proven percentage without the sign, and never as less than it is.
func roundedUp(percent experiment.Number) string {
	if !percent.Known() {
		return missing
	}
	return strings.TrimSuffix(experiment.Percent(percent/100), "%")
}

// seconds gives short times more decimals.
func seconds(n experiment.Number) string {
	switch {
	case n < 0.01:
		return fmt.Sprintf("%.4f", n)
	case n < 0.1:
		return fmt.Sprintf("%.3f", n)
	}
	return decimals(n)
}
