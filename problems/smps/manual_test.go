package smps

import (
	"os"
	"regexp"
	"testing"

	"github.com/neur2sp/neur2sp/problems"
)

func TestTheManualsExampleReadsAsDescribed(t *testing.T) {
	page, err := os.ReadFile("../../docs/formats.md")
	if err != nil {
		t.Fatal(err)
	}
	files := regexp.MustCompile("(?s)```text\r?\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	together := []problems.Block{{Parameters: []int{0, 1}, Law: problems.Discrete, Values: [][]float64{{20, 7}, {45, 9}}, Probabilities: []float64{0.6, 0.4}}}
	distributions := [][]problems.Block{
		{
			{Parameters: []int{0}, Law: problems.Discrete, Values: [][]float64{{20}, {45}}, Probabilities: []float64{0.6, 0.4}},
			{Parameters: []int{1}, Law: problems.Uniform, A: 5, B: 9},
		},
		together,
		together,
	}
	if len(files) != 2+len(distributions) {
		t.Fatalf("the page shows %d files, want a core, a time file and %d stoch files", len(files), len(distributions))
	}
	for k, blocks := range distributions {
		stoch := files[2+k][1]
		p, warnings, err := parseTexts([3]string{files[0][1], files[1][1], stoch}, Options{})
		if err != nil || warnings != "" {
			t.Fatal(stoch, warnings, err)
		}
		expect(t, stoch, p, &problems.Problem{
			Name: "shop", Sense: problems.Minimize,
			First: problems.Stage{
				Variables:   []problems.Variable{{Name: "VANS", Upper: 4, Cost: 40, Integer: true}},
				Constraints: []problems.Constraint{{Name: "YARD", Lower: -inf, Upper: 60, Terms: []problems.Term{{Col: 0, Coef: 12}}}},
			},
			Second: problems.Stage{
				Variables:   []problems.Variable{{Name: "COURIER", Upper: inf, Cost: 7}},
				Constraints: []problems.Constraint{{Name: "LOAD", Lower: 30, Upper: inf, Terms: []problems.Term{{Col: 0, Coef: 10}, {Col: 1, Coef: 1}}}},
			},
			Random: []problems.Parameter{
				{Name: "LOAD", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}},
				{Name: "COURIER:cost", Entries: []problems.Entry{{Target: problems.Cost, Col: 1, Scale: 1}}},
			},
			Distribution: problems.Distribution{Blocks: blocks},
		})
	}
}
