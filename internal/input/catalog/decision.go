package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
)

// namesShown is how many wrong names an error lists.
const namesShown = 8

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
	} else if members == nil {
		return nil, fmt.Errorf("a decision is a JSON object of name to value, such as {%q: 1}", p.First.Variables[0].Name)
	}
	switch inner := members["decision"]; {
	case bytes.HasPrefix(inner, []byte("{")):
		return parseDecision(p, inner)
	case string(inner) == "null":
		return nil, errors.New("this result holds no decision")
	}
	if name, ok := repeated(text); ok {
		return nil, fmt.Errorf("%q is given twice", name)
	}
	x := make([]float64, len(p.First.Variables))
	var absent []string
	for j, v := range p.First.Variables {
		value, ok := members[v.Name]
		if !ok {
			absent = append(absent, v.Name)
		} else if string(value) == "null" || json.Unmarshal(value, &x[j]) != nil {
			return nil, fmt.Errorf("the value of %q must be a finite number, not %.40s", v.Name, value)
		}
		delete(members, v.Name)
	}
	var faults []string
	if len(members) > 0 {
		faults = append(faults, fmt.Sprintf("%s has no first-stage variable %s", p.Name, some(slices.Sorted(maps.Keys(members)))))
	}
	if len(absent) > 0 {
		faults = append(faults, "there is no value for "+some(absent))
	}
	if faults != nil {
		return nil, fmt.Errorf("%s; the command inspect lists the variables", strings.Join(faults, "; "))
	}
	return x, nil
}

// repeated finds a name that a valid JSON object has twice, which decoding hides.
func repeated(object []byte) (name string, found bool) {
	decoder, seen := json.NewDecoder(bytes.NewReader(object)), map[string]bool{}
	for _, err := decoder.Token(); err == nil && decoder.More(); err = decoder.Decode(new(json.RawMessage)) {
		token, _ := decoder.Token()
		name, _ = token.(string)
		if seen[name] {
			return name, true
		}
		seen[name] = true
	}
	return "", false
}

func some(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), namesShown)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	list := strings.Join(quoted, ", ")
	if more := len(names) - namesShown; more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}
