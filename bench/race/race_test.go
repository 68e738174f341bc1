package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

func TestExtensiveFormAtAFixedDecisionIsItsTrueObjective(t *testing.T) {
	for _, name := range []string{"cflp_5_5", "invp_i_h"} {
		p, _, err := catalog.Problem(name, catalog.Options{})
		if err != nil {
			t.Fatal(err)
		}
		set, err := p.TestSet(4, 0)
		if err != nil {
			t.Fatal(err)
		}
		m, x := extensiveForm(p, set.Values, set.Probabilities), make([]float64, len(p.First.Variables))
		for i := range x {
			x[i] = float64(1 - i%2)
			m.Columns[i].Lower, m.Columns[i].Upper = x[i], x[i]
		}
		got, err := highs.Solve(t.Context(), m, mip.Options{})
		if err != nil {
			t.Fatal(err)
		}
		want, err := evaluate.Decision(t.Context(), p, x, set, recourse.Options{}, risk.Measure{})
		if err != nil {
			t.Fatal(err)
		}
		if !(math.Abs(got.Objective-want.Objective) <= 1e-6*math.Abs(want.Objective)) {
			t.Errorf("%s: the extensive form gives %v, and evaluation %v", name, got.Objective, want.Objective)
		}
	}
}

// traced is an entry with a mark for each triple of seconds, objective and bound.
func traced(ending ending, ended time.Duration, marks ...[3]float64) entry {
	e := entry{name: "peer", ending: ending, ended: ended}
	for _, m := range marks {
		e.note(time.Duration(m[0])*time.Second, m[1], m[2])
	}
	return e
}

func TestOnlyAnArrivalIsReportedAsATime(t *testing.T) {
	none := math.NaN()
	ours := traced(finished, 4*time.Second, [3]float64{2, -200, none}, [3]float64{4, none, -200})
	ours.name = "ours"
	c := &instance{row: row{good: 0.01, gap: 0.02}, sense: problems.Minimize, best: -200, ours: []entry{ours}}
	far, near := [3]float64{1, -190, -209}, [3]float64{5, -199, none}
	for want, theirs := range map[string]entry{
		"5.0 s|2.50×|8.0 s|2.00×|0.500%|1.005%":                            traced(arrived, 0, far, near, [3]float64{8, none, -201}),
		"5.0 s|2.50×|**false bound**||0.500%|bound -199":                   traced(arrived, 0, near, [3]float64{8, none, -199}),
		"not within 60 s|≥ 30.00×|not within 60 s|≥ 15.00×|5.000%|10.000%": traced(capped, time.Minute, far),
		"5.0 s|2.50×|ended short after 6.0 s|≥ 1.50×|0.500%|none":          traced(finished, 6*time.Second, near),
		"failed after 1.0 s||failed after 1.0 s||no decision|none":         traced(failed, time.Second),
		"unavailable|||||": traced(unavailable, 0),
	} {
		got := strings.Join(c.cells(theirs)[1:7], "|")
		if got != want {
			t.Errorf("got %s, and want %s", got, want)
		}
	}
	against := ratio(ours, traced(finished, time.Second, far), c.decided)
	if against != "" {
		t.Errorf("a run of ours that missed the goal has the ratio %s", against)
	}
}

func TestPeersGetTenTimesOurTimeOnTheChosenRows(t *testing.T) {
	c := &instance{row: row{name: "plant_2", good: 0.01, gap: 0.01, limit: time.Minute}, best: 5}
	c.ours = []entry{traced(finished, 50*time.Second, [3]float64{20, 5, 5})}
	for want, s := range map[time.Duration]settings{
		200 * time.Second: {tenfold: []string{"plant_*"}, multiple: 2},
		40 * time.Second:  {tenfold: []string{"other"}, multiple: 2},
		time.Minute:       {},
	} {
		got := c.peerLimit(s)
		if got != want {
			t.Errorf("got %v for %+v, and want %v", got, s, want)
		}
	}
}

func TestTheDefaultRowsAreListed(t *testing.T) {
	rows, err := listedRows("shared")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range defaultRows {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.matches(name) }) {
			t.Errorf("rows.tsv lacks %s", name)
		}
	}
}
