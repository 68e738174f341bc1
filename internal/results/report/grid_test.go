package report

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

func matrix(format string, rows, columns int, value func(i, j int) float64) experiment.Decision {
	var d experiment.Decision
	for i := range rows {
		for j := range columns {
			d = append(d, experiment.Value{Name: fmt.Sprintf(format, i, j), Value: value(i, j)})
		}
	}
	return d
}

func shown(d experiment.Decision) section {
	var s section
	s.show(d)
	return s
}

func TestNamesSplitIntoAStemAndIndices(t *testing.T) {
	for name, want := range map[string]string{
		"on_3_10": "on|3|10", "x[3,10]": "x|3|10", "x(3,10)": "x|3|10", "x_12": "x|12", "X0012": "X|0012",
		"x[3][10]": "x|3|10", "x(3_10)": "x|3|10", "x_(3,_10)": "x|3|10", "x.3.10": "x|3|10", "y2_1_2_3": "y|2|1|2|3",
		"ship[New York, 4]": "ship|New York|4", "ship_('a',_'b')": "ship|a|b", "co2_cap_7": "co2_cap|7",
		"trucks": "trucks", "node_A": "node_A", "12": "12", "x[]": "x[]", "": "",
	} {
		stem, indices := splitName(name)
		if got := strings.Join(append([]string{stem}, indices...), "|"); got != want {
			t.Errorf("%q splits into %q, want %q", name, got, want)
		}
	}
}

func TestAMatrixKeepsNumericOrderAndItsHoles(t *testing.T) {
	s := shown(experiment.Decision{
		{Name: "on_10_2", Value: 1}, {Name: "trucks", Value: 4}, {Name: "on_9_10", Value: 2.5},
		{Name: "on_9_2", Value: 0}, {Name: "on_10_1", Value: 3}, {Name: "on[9,2]", Value: 7},
	})
	want := []band{{Columns: []string{"1", "2", "10"}, Rows: []gridRow{
		{"9", []gridCell{{}, {"on_9_2", "2", ""}, {"on_9_10", "10", "2.5"}}},
		{"10", []gridCell{{"on_10_1", "1", "3"}, {"on_10_2", "2", "1"}, {}}},
	}}}
	if len(s.Grids) != 1 || !reflect.DeepEqual(s.Grids[0].Bands, want) || s.Grids[0].Binary {
		t.Errorf("got %+v", s.Grids)
	}
	if want := []setting{{"trucks", "4"}, {"on[9,2]", "7"}}; !slices.Equal(s.Settings, want) {
		t.Errorf("by name there are %v, want %v", s.Settings, want)
	}
}

func TestRoundingNoiseIsNoChoiceButSmallUnitsAre(t *testing.T) {
	for want, values := range map[string][2][2]float64{
		"2 of 4 at 1":    {{1, 9e-15}, {-3e-16, 1 - 2e-15}},
		"3 of 4 nonzero": {{4e-14, 9e-15}, {0, 2e-14}},
		"2 of 4 nonzero": {{1e13, 0.25}, {0, 9e-15}},
	} {
		s := shown(matrix("up_%d_%d", 2, 2, func(i, j int) float64 { return values[i][j] }))
		if !strings.HasPrefix(s.Grids[0].Caption, want) {
			t.Errorf("%v gives %q, want %q", values, s.Grids[0].Caption, want)
		}
	}
}

func TestWordsInANameBecomeRows(t *testing.T) {
	var d experiment.Decision
	for hour := range 3 {
		for _, plant := range []string{"gas", "coal"} {
			d = append(d, experiment.Value{Name: fmt.Sprintf("on_%s_%d", plant, hour), Value: 1})
		}
	}
	grids := shown(d).Grids
	if len(grids) != 1 || grids[0].Title != "on" || grids[0].Bands[0].Rows[1].Label != "coal" {
		t.Errorf("got %+v", grids)
	}
}

func TestASparseFamilyShowsOnlyWhatIsChosen(t *testing.T) {
	g := shown(matrix("x_%d_%d", 300, 300, func(i, j int) float64 {
		if i == 7 && j%200 == 5 {
			return 1
		}
		return 0
	})).Grids[0]
	want := []gridRow{{"7", []gridCell{{"x_7_5", "5", "1"}, {"x_7_205", "205", "1"}}}}
	if !reflect.DeepEqual(g.Strips, want) || !strings.HasPrefix(g.Caption, "2 of 90000 at 1, and the zeros are left out") {
		t.Errorf("got %+v", g)
	}
}

func TestEveryNonzeroIsShownOnceOrCounted(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	formats := []string{"a_%d_%d", "a[%d,%d]", "b%d%03d", "c_u%dx_%d", "d(%d,1,%d)", "e%d_%dz", "f%dg_%d"}
	for range 20 {
		var d experiment.Decision
		for _, k := range rng.Perm(len(formats))[:3] {
			density := rng.Float64() * rng.Float64()
			d = append(d, matrix(formats[k], 1+rng.IntN(90), 1+rng.IntN(90), func(int, int) float64 {
				if rng.Float64() > density {
					return 0
				}
				return float64(1 + rng.IntN(9))
			})...)
		}
		missing := map[string]string{}
		for _, v := range d {
			if v.Value != 0 {
				missing[v.Name] = strconv.Itoa(int(v.Value))
			}
		}
		s := shown(d)
		tick := func(name, text string) {
			if missing[name] != text {
				t.Fatalf("%s shows as %q, want %q", name, text, missing[name])
			}
			delete(missing, name)
		}
		for _, setting := range s.Settings {
			tick(setting.Name, setting.Value)
		}
		for _, g := range s.Grids {
			rows, cells := g.Strips, 0
			for _, b := range g.Bands {
				rows = append(rows, b.Rows...)
			}
			for _, row := range rows {
				cells += len(row.Cells)
				for _, c := range row.Cells {
					tick(c.Name, c.Text)
				}
			}
			if cells > maxCells {
				t.Errorf("%s has %d cells", g.Title, cells)
			}
		}
		notes := strings.Join(s.Notes, " ")
		if len(missing) > 0 && !strings.Contains(notes, "For "+count(len(missing), "more variable")) {
			t.Errorf("%d are not shown, and the notes are %q", len(missing), notes)
		}
	}
}
