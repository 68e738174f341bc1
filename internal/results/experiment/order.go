package experiment

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

const orderExample = `{"problem": "NAME or URL", "scenarios": 100, "effort": "quick"}`

// noModels in place of the kinds asks for a run without learning.
const noModels = "none"

// Order is the input of the workflow that anyone can start. docs/fleet.md gives its JSON.
type Order struct {
	// Problem is a built-in's name or an address. Scenarios is empty, a count or an address.
	Problem, Scenarios string
	TestSet            int
	Effort             string
	Seed               uint64
	Gap                float64
	TimeLimit          time.Duration
	// Models has the kinds to train with commas between them, or "none". Empty leaves them to the effort.
	Models string `json:",omitempty"`
	// FirstStage, a list with commas, and Maximize say what an MPS or LP file does not.
	FirstStage string `json:",omitempty"`
	Maximize   bool   `json:",omitempty"`
}

// Recipe is that of the order's effort, with its models.
func (o Order) Recipe() (Recipe, error) {
	recipe, err := NewRecipe(o.Effort)
	if err != nil || o.Models == "" {
		return recipe, err
	}
	recipe.Models = ParseModels(o.Models)
	return recipe, recipe.Validate()
}

// ParseModels reads kinds with commas between them, or "none". [Recipe.Validate] checks them.
func ParseModels(list string) []network.Kind {
	var models []network.Kind
	for name := range strings.SplitSeq(list, ",") {
		models = append(models, network.Kind(strings.ToLower(strings.TrimSpace(name))))
	}
	if len(models) == 1 && models[0] == noModels {
		return nil
	}
	return models
}

// ParseOrder reads and checks an order's JSON, as far as that takes no file.
func ParseOrder(text []byte) (Order, error) {
	var given struct {
		Problem    string   `json:"problem"`
		Scenarios  loose    `json:"scenarios"`
		TestSet    int      `json:"test_set"`
		Effort     string   `json:"effort"`
		Seed       uint64   `json:"seed"`
		Gap        loose    `json:"gap"`
		TimeLimit  loose    `json:"time_limit"`
		Models     kinds    `json:"models"`
		FirstStage patterns `json:"first_stage"`
		Maximize   bool     `json:"maximize"`
	}
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return Order{}, errors.New("the input must be one JSON object, such as " + orderExample)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&given); err != nil {
		return Order{}, explainJSON(err)
	}
	o := Order{
		Problem: given.Problem, Scenarios: string(given.Scenarios), TestSet: given.TestSet,
		Effort: cmp.Or(given.Effort, Standard), Seed: given.Seed, Models: string(given.Models),
		FirstStage: string(given.FirstStage), Maximize: given.Maximize,
	}
	if o.Problem == "" {
		return o, errors.New("the input names no problem: write it as " + orderExample)
	}
	var badRecipe, badGap, badLimit error
	_, badRecipe = o.Recipe()
	o.Gap, badGap = given.Gap.fraction()
	o.TimeLimit, badLimit = given.TimeLimit.duration()
	return o, errors.Join(badRecipe, badGap, badLimit)
}

func explainJSON(err error) error {
	if errors.Is(err, errKinds) || errors.Is(err, errPatterns) {
		return err
	}
	var mistyped *json.UnmarshalTypeError
	if !errors.As(err, &mistyped) {
		const fields = "problem, first_stage, maximize, scenarios, test_set, effort, models, seed, gap and time_limit"
		return fmt.Errorf("the input has the fields %s: %.200s", fields, strings.TrimPrefix(err.Error(), "json: "))
	}
	want := "a whole number, 0 or more"
	switch mistyped.Type.Name() {
	case "string":
		want = "a string"
	case "bool":
		want = "true or false"
	}
	return fmt.Errorf("%s must be %s, not this %.80s", mistyped.Field, want, mistyped.Value)
}

// kinds and patterns are lists with commas, of models and of columns. JSON may also give them as arrays.
type (
	kinds    string
	patterns string
)

var (
	errKinds    = errors.New(`models must be a list such as ["nn-p", "dual"] or "nn-p,dual", or "none"`)
	errPatterns = errors.New(`first_stage must be a list such as ["open_*", "trucks"] or "open_*,trucks"`)
)

// UnmarshalJSON implements json.Unmarshaler.
func (k *kinds) UnmarshalJSON(b []byte) error {
	if !readList(b, (*string)(k), noModels) {
		return errKinds
	}
	return nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *patterns) UnmarshalJSON(b []byte) error {
	if !readList(b, (*string)(p), "") {
		return errPatterns
	}
	return nil
}

// readList takes a string as it is, and joins an array of strings with commas. An array of none gives empty.
func readList(b []byte, list *string, empty string) (ok bool) {
	if json.Unmarshal(b, list) == nil {
		return true
	}
	var names []string
	if json.Unmarshal(b, &names) != nil {
		return false
	}
	*list = cmp.Or(strings.Join(names, ","), empty)
	return true
}

// loose is a string's content, or any other JSON value's text.
type loose string

// UnmarshalJSON implements json.Unmarshaler.
func (l *loose) UnmarshalJSON(b []byte) error {
	if json.Unmarshal(b, (*string)(l)) != nil {
		*l = loose(b)
	}
	return nil
}

func (l loose) fraction() (float64, error) {
	if l == "" {
		return 0, nil
	}
	gap, ok := ParseGap(string(l))
	if !ok {
		return 0, fmt.Errorf(`gap must be a fraction below 1, such as 0.001 or "0.1%%", not %.80s`, l)
	}
	return gap, nil
}

func (l loose) duration() (time.Duration, error) {
	limit, err := time.ParseDuration(cmp.Or(string(l), "0"))
	if err != nil || limit < 0 {
		return 0, fmt.Errorf(`time_limit must be a time with its unit, such as "10m", not %.80s`, l)
	}
	return limit, nil
}
