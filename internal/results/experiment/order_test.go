package experiment

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestOrders(t *testing.T) {
	for text, want := range map[string]Order{
		`{"problem": "p", "scenarios": null, "gap": null}`: {Problem: "p", Effort: Standard},
		`{"problem": "p", "scenarios": 50, "test_set": 2, "effort": "quick", "seed": 7, "gap": 0.01}`: {
			Problem: "p", Scenarios: "50", TestSet: 2, Effort: Quick, Seed: 7, Gap: 0.01,
		},
		`{"problem": "p", "scenarios": "s3://b/today.csv", "gap": "50%", "time_limit": "10m"}`: {
			Problem: "p", Scenarios: "s3://b/today.csv", Effort: Standard, Gap: 0.5, TimeLimit: 10 * time.Minute,
		},
		`{"problem": "p", "first_stage": ["open_*", "trucks"], "maximize": true}`: {
			Problem: "p", Effort: Standard, FirstStage: "open_*,trucks", Maximize: true,
		},
	} {
		if got, err := ParseOrder([]byte(text)); got != want || err != nil {
			t.Errorf("%s gives %+v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		``:                                   "one JSON object",
		`"p"`:                                "one JSON object",
		`{}`:                                 "names no problem",
		`{"problem": 3}`:                     "problem must be a string",
		`{"problem": "p", "scenario": 5}`:    `unknown field "scenario"`,
		`{"problem": "p", "seed": -1}`:       "seed must be a whole number",
		`{"problem": "p", "effort": "best"}`: `no effort "best"`,
		`{"problem": "p", "models": "cnn"}`:  `no model "cnn"`,
		`{"problem": "p", "models": ["lr", "none"]}`: "cannot go with others",
		`{"problem": "p", "models": "lr,lr"}`:        "named twice",
		`{"problem": "p", "models": [2]}`:            "models must be a list",
		`{"problem": "p", "first_stage": 2}`:         "first_stage must be a list",
		`{"problem": "p", "maximize": "yes"}`:        "maximize must be true or false",
		`{"problem": "p", "gap": 5}`:                 "gap must be a fraction",
		`{"problem": "p", "gap": "NaN"}`:             "gap must be a fraction",
		`{"problem": "p", "time_limit": 600}`:        "with its unit",
	} {
		if _, err := ParseOrder([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}

func TestAnOrderChoosesItsModels(t *testing.T) {
	standard, _ := NewRecipe(Standard)
	for models, want := range map[string]string{
		`null`:             fmt.Sprint(standard.Models),
		`"NN-P, dual"`:     "[nn-p dual]",
		`["nn-p", "dual"]`: "[nn-p dual]",
		`"none"`:           "[]",
		`["none"]`:         "[]",
		`[]`:               "[]",
	} {
		order, err := ParseOrder([]byte(`{"problem": "p", "models": ` + models + `}`))
		if err != nil {
			t.Fatalf("%s: %v", models, err)
		}
		recipe, err := order.Recipe()
		got := fmt.Sprint(recipe.Models)
		if got != want || err != nil {
			t.Errorf("%s gives %s, %v, want %s", models, got, err, want)
		}
	}
}
