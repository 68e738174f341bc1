package suite

import (
	_ "embed"
	"fmt"
	"sync"

	"go.yaml.in/yaml/v3"
)

//go:embed reference.yaml
var referenceFile []byte

// reference is what is known about a built-in problem's sets of one size.
type reference struct {
	Problem   string      `yaml:"problem"`
	Scenarios int         `yaml:"scenarios"`
	SIPLIB    bool        `yaml:"siplib"`
	Optima    []float64   `yaml:"optima"`
	Paper     []Published `yaml:"paper"`
}

var references = sync.OnceValue(func() []reference {
	var all []reference
	if err := yaml.Unmarshal(referenceFile, &all); err != nil {
		panic(fmt.Sprintf("the embedded reference figures are damaged: %v", err))
	}
	return all
})

// lookUp returns the zero reference when nothing is known.
func lookUp(problem string, scenarios int, siplib bool) reference {
	for _, r := range references() {
		if r.Problem == problem && r.Scenarios == scenarios && r.SIPLIB == siplib {
			return r
		}
	}
	return reference{}
}

// published prefers the paper's figures for just that many sets to its main ones.
func (r reference) published(sets int) *Published {
	if len(r.Paper) == 0 {
		return nil
	}
	for _, p := range r.Paper {
		if p.Sets == sets {
			return &p
		}
	}
	return &r.Paper[0]
}
