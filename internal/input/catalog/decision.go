package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/input/tablefile"
	"github.com/neur2sp/neur2sp/problems"
)

// ReadDecision reads a file that gives each of p's first-stage variables a value:
// JSON as [Decision] takes it, or a table of names and values.
func ReadDecision(p *problems.Problem, path string) (x []float64, warnings []string, err error) {
	sheets, warnings, err := tablefile.Read(path)
	if err != nil {
		return nil, nil, err
	}
	text := sheets[0].Text
	if !sheets[0].Typed && (hasEnding(path, ".json") || strings.IndexAny(names.Trim(text), "{[") == 0) {
		x, err = Decision(p, text)
	} else {
		values, more, tableErr := table.Decision(sheets, variableNames(p))
		if tableErr != nil {
			return nil, nil, tableErr
		}
		warnings = append(warnings, more...)
		x, err = arrange(p, values)
	}
	if err != nil {
		return nil, nil, fault.Inputf("%s: %w", path, err)
	}
	return x, warnings, nil
}

// Decision reads a JSON object that gives each of p's first-stage variables a
// value. It also takes a command's whole JSON result, and uses its "decision".
func Decision(p *problems.Problem, text string) ([]float64, error) {
	x, err := parseDecision(p, []byte(text))
	return x, fault.Input(err)
}

func parseDecision(p *problems.Problem, text []byte) ([]float64, error) {
	var members map[string]json.RawMessage
	var syntax *json.SyntaxError
	if err := json.Unmarshal(text, &members); errors.As(err, &syntax) {
		return nil, fmt.Errorf("line %d is not valid JSON: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	inner := members["decision"]
	switch {
	case members == nil:
		return nil, fmt.Errorf("a decision is a JSON object of name to value, such as {%q: 1}",
			p.First.Variables[0].Name)
	case bytes.HasPrefix(inner, []byte("{")):
		return parseDecision(p, inner)
	case string(inner) == "null":
		return nil, errors.New("this result holds no decision")
	}
	values, err := membersOf(text)
	if err != nil {
		return nil, err
	}
	variables := variableNames(p)
	figure := func(v *table.Value) bool {
		return slices.Contains(InterimFigures[:], v.Name) && !slices.Contains(variables, v.Name)
	}
	return arrange(p, slices.DeleteFunc(values, figure))
}

// InterimFigures are the members that a run's interim decision has beside its variables.
var InterimFigures = [...]string{"objective", "bound", "gap"}

// membersOf lists a valid JSON object's numbers, with any name that it has twice, which a map would hide.
func membersOf(object []byte) ([]*table.Value, error) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if _, err := decoder.Token(); err != nil {
		return nil, err
	}
	var values []*table.Value
	for decoder.More() {
		name, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var raw json.RawMessage
		if err := decoder.Decode(&raw); err != nil {
			return nil, err
		}
		value := &table.Value{Name: fmt.Sprint(name)}
		if string(raw) == "null" || json.Unmarshal(raw, &value.Value) != nil {
			return nil, fmt.Errorf("the value of %q must be a finite number, not %.40s", name, raw)
		}
		values = append(values, value)
	}
	return values, nil
}

func variableNames(p *problems.Problem) []string {
	var list []string
	for _, v := range p.First.Variables {
		list = append(list, v.Name)
	}
	return list
}

// arrange puts values in the order of p's first stage, each of whose variables needs one.
func arrange(p *problems.Problem, values []*table.Value) ([]float64, error) {
	variables := variableNames(p)
	index := names.NewIndex(variables)
	x := make([]float64, len(variables))
	given := make([]bool, len(variables))
	var unknown, absent, faults []string
	for _, v := range values {
		j, ok := index.Find(v.Name)
		switch {
		case !ok:
			unknown = append(unknown, v.Name)
		case given[j]:
			return nil, fmt.Errorf("%q is given twice", v.Name)
		default:
			x[j], given[j] = v.Value, true
		}
	}
	for j, name := range variables {
		if !given[j] {
			absent = append(absent, name)
		}
	}
	if len(unknown) > 0 {
		faults = append(faults, fmt.Sprintf("%s has no first-stage variable %s", p.Name, names.List(unknown)))
	}
	if len(absent) > 0 {
		faults = append(faults, "there is no value for "+names.List(absent))
	}
	if faults != nil {
		return nil, fmt.Errorf("%s; the command inspect lists the variables", strings.Join(faults, "; "))
	}
	return x, nil
}
