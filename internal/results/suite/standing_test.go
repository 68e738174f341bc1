package suite

import (
	"reflect"
	"testing"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

func TestStandingCountsOptimaAndWinsInEachSettingsOwnSense(t *testing.T) {
	row := func(optimum, final, nnE, nnP experiment.Number) Row {
		return Row{Optimum: optimum, Figures: []Figure{{Method: Final, Objective: final}, {Method: "nn-e", Objective: nnE}, {Method: "nn-p", Objective: nnP}}}
	}
	none := experiment.None()
	r := Record{Settings: []Measured{
		{Sense: problems.Minimize, Rows: []Row{row(100, 100.001, 120, 110), row(none, 50, 50, 50.001), row(100, none, none, none)}},
		{Sense: problems.Maximize, Rows: []Row{row(200, 190, 150, 180)}},
		{Failure: "no such file"},
	}}
	want := Standing{Rows: 4, Known: 3, Optimal: 1, WorstGap: 5, Leaders: []string{"NN-P"}, Led: 3}
	if got := r.Standing(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
