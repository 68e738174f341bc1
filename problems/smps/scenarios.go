package smps

import (
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
)

// ReadScenarios reads a stoch file as another distribution for p's parameters.
// Rows and columns go by the names that [Write] gives them, which are p's own
// wherever MPS allows. The file may repeat a number that p holds fixed, but not
// change it. A parameter that it leaves out keeps the template's value.
func ReadScenarios(path string, p *problems.Problem) (d problems.Distribution, warnings []string, err error) {
	if err := p.Validate(); err != nil {
		return d, nil, fault.Input(err)
	}
	src, err := open(path)
	if err != nil {
		return d, nil, err
	}
	d, err = parseScenarios(src, p)
	if err != nil {
		return d, nil, err
	}
	return d, src.warnings(), nil
}

func parseScenarios(src *source, p *problems.Problem) (problems.Distribution, error) {
	c := coreOf(p)
	blocks, err := readStoch(src, c)
	if err != nil {
		return problems.Distribution{}, err
	}
	d, missing, err := c.project(src, blocks, c.template.parameters)
	if err != nil {
		return d, err
	}
	if len(missing) == 0 {
		return d, nil
	}
	rest := problems.Block{Parameters: missing, Law: problems.Discrete, Values: make([][]float64, 1)}
	for _, k := range missing {
		q := c.template.parameters[k]
		l, ok := q.invertibleLink()
		if !ok {
			return d, src.errorAt(0, "parameter %q sets no number that a stoch file can name: "+
				"give the scenarios as a CSV table", q.name)
		}
		v := l.solve(max(-noBound, min(noBound, c.value(l.cell))))
		rest.Values[0] = append(rest.Values[0], v)
		src.warnAt(0, "the file does not set %q, which is %v in every scenario", q.name, v)
	}
	if len(d.Blocks) != 1 || d.Blocks[0].Law != problems.Discrete {
		d.Blocks = append(d.Blocks, rest)
		return d, nil
	}
	// A list of scenarios stays one block, which is what marks it as a list.
	list := &d.Blocks[0]
	if len(list.Values)*len(p.Random) > maxValues {
		return d, src.errorAt(0, "%w", errTooManyValues)
	}
	list.Parameters = append(list.Parameters, missing...)
	for k := range list.Values {
		list.Values[k] = append(list.Values[k], rest.Values[0]...)
	}
	return d, nil
}

// invertibleLink is the first link from which the parameter's value can be told.
func (q parameter) invertibleLink() (link, bool) {
	i := slices.IndexFunc(q.links, func(l link) bool { return l.scale != 0 })
	if i >= 0 {
		return q.links[i], true
	}
	return link{}, false
}
