package smps

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// nonantsEnding follows a scenario's name in the file where mpi-sppy gives its
// probability and its nonanticipative, that is first-stage, variables.
const nonantsEnding = "_nonants.json"

type nonantsFile struct {
	ScenarioData struct {
		// ScenProb is a number or "uniform".
		ScenProb any `json:"scenProb"`
	} `json:"scenarioData"`
	TreeData struct {
		Nodes map[string]struct {
			NonAnts []string `json:"nonAnts"`
		} `json:"nodes"`
	} `json:"treeData"`
}

// scenarioTree is what a folder's nonants files say together.
type scenarioTree struct {
	// path is that of the first file.
	path          string
	firstStage    []string
	probabilities []float64
}

// readNonants returns nil if no scenario has such a file.
func readNonants(files []scenarioFile) (*scenarioTree, error) {
	k := slices.IndexFunc(files, func(f scenarioFile) bool { return f.nonants != "" })
	if k < 0 {
		return nil, nil
	}
	tree := &scenarioTree{path: files[k].nonants}
	for _, file := range files {
		if file.nonants == "" {
			return nil, fault.Inputf("%s has no %s file to give its probability, though %s exists",
				file.model, nonantsEnding, tree.path)
		}
		if err := tree.add(file.nonants, len(files)); err != nil {
			return nil, err
		}
	}
	return tree, nil
}

func (t *scenarioTree) add(path string, scenarios int) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	var file nonantsFile
	if err := json.Unmarshal([]byte(text), &file); err != nil {
		return fault.Inputf("%s is not in mpi-sppy's form: %w", path, err)
	}
	probability, isNumber := file.ScenarioData.ScenProb.(float64)
	if file.ScenarioData.ScenProb == "uniform" {
		probability, isNumber = 1/float64(scenarios), true
	}
	nodes := file.TreeData.Nodes
	firstStage := slices.Sorted(slices.Values(nodes["ROOT"].NonAnts))
	switch {
	case !isNumber || probability < 0:
		return fault.Inputf("%s needs a probability in scenarioData.scenProb", path)
	case len(firstStage) == 0:
		return fault.Inputf("%s needs the first stage's columns in treeData.nodes.ROOT.nonAnts", path)
	case len(nodes) > 1:
		return fault.Inputf("%s has the nodes %s, so this is a multistage problem, "+
			"and only two-stage problems are supported",
			path, names.List(slices.Sorted(maps.Keys(nodes))))
	case t.firstStage != nil && !slices.Equal(firstStage, t.firstStage):
		return fault.Inputf("%s names another first stage than %s", path, t.path)
	}
	t.firstStage = firstStage
	t.probabilities = append(t.probabilities, probability)
	return nil
}

// split gives c the tree's stages.
func (t *scenarioTree) split(c *core) error {
	index := names.NewIndex(c.columnNames())
	var first []int
	for _, name := range t.firstStage {
		j, ok := index.Find(name)
		if !ok {
			return fault.Inputf("%s: the model has no column %q: name the first stage with --first-stage", t.path, name)
		}
		first = append(first, j)
	}
	if err := c.splitAt(first); err != nil {
		return fault.Inputf("%s: %w", t.path, err)
	}
	return nil
}
