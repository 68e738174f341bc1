package smps

import (
	"cmp"
	"errors"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

// Options adjust how an instance is read.
type Options struct {
	// Maximize is for a core that is meant to be maximised and does not say so.
	Maximize bool
	// FirstStage names the first stage's columns, in place of a time file. It is a
	// list with commas, in which * stands for any text and ? for one character. A row
	// is in the first stage if it has only such columns and no random number.
	FirstStage string
}

// ErrNoStoch is wrapped by [Read]'s error for a core that has no stoch file.
var ErrNoStoch = errors.New("has no stoch file")

// Read reads the two-stage instance that path stands for: the stem of its files,
// any one of them, a .smps file that lists them, a folder with no other instance,
// or a folder with one MPS or LP file for each scenario. The problem is named after
// the stem or the folder, and has passed Validate.
func Read(path string, o Options) (p *problems.Problem, warnings []string, err error) {
	roles := append(o.roles(), stochFile)
	in, err := locate(path, roles)
	if err != nil {
		return nil, nil, err
	}
	if in.scenarios != nil {
		p, warnings, err = readScenarioFiles(in, o)
		return p, append(in.warnings, warnings...), err
	}
	files, err := in.open(roles)
	if err != nil {
		return nil, nil, err
	}
	p, err = parse(in.name, files, o)
	if err != nil {
		return nil, nil, err
	}
	return p, in.allWarnings(files), nil
}

// roles lists the files that give the model and its stages.
func (o Options) roles() []role {
	if o.FirstStage != "" {
		return []role{coreFile}
	}
	return []role{coreFile, timeFile}
}

func (in instance) open(roles []role) (files [3]*source, err error) {
	for _, r := range roles {
		files[r], err = open(in.paths[r])
		if err != nil {
			break
		}
	}
	return files, err
}

func (in instance) allWarnings(files [3]*source) []string {
	return slices.Concat(in.warnings, files[coreFile].warnings(), files[timeFile].warnings(), files[stochFile].warnings())
}

func parse(name string, files [3]*source, o Options) (*problems.Problem, error) {
	c, err := parseModel(files, o)
	if err != nil {
		return nil, err
	}
	stoch := files[stochFile]
	stoch.fixed = files[coreFile].fixed
	blocks, err := readStoch(stoch, c)
	if err != nil {
		return nil, err
	}
	return c.problem(name, stoch, blocks)
}

// parseModel reads the core and gives its columns their stages.
func parseModel(files [3]*source, o Options) (*core, error) {
	c, err := readCore(files[coreFile])
	if err != nil {
		return nil, err
	}
	c.applySense(files[coreFile], o)
	return c, c.split(files[coreFile], files[timeFile], o)
}

func (c *core) applySense(src *source, o Options) {
	if !o.Maximize {
		return
	}
	if c.sense == problems.Minimize {
		src.warnAt(0, "the file says to minimise, but is maximised as asked")
	}
	c.sense = problems.Maximize
}

// split takes the stages from the options, or else from the time file.
func (c *core) split(src, time *source, o Options) error {
	if o.FirstStage == "" {
		time.fixed = src.fixed
		return readTime(time, c)
	}
	if err := c.splitByPatterns(o.FirstStage); err != nil {
		return src.errorAt(0, "%w", err)
	}
	return nil
}

// problem makes the Problem whose random numbers are the blocks, which come from src.
func (c *core) problem(name string, src *source, blocks []*block) (*problems.Problem, error) {
	c.placeRows(blocks)
	for _, b := range blocks {
		if err := c.confineToSecondStage(src, b); err != nil {
			return nil, err
		}
	}
	parameters, d := c.parametersOf(blocks)
	p := &problems.Problem{Name: cmp.Or(name, "problem"), Sense: cmp.Or(c.sense, problems.Minimize), Distribution: d}
	named, ok := c.applyRemarks(src, blocks, p)
	if ok {
		parameters = named
	}
	c.fill(p, parameters)
	if err := p.Validate(); err != nil {
		return nil, src.errorAt(0, "%w", err)
	}
	return p, nil
}
