package experiment

import (
	"cmp"
	"fmt"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// ReadRecipe lays an experiment file over the recipe of an effort: the one given,
// or else the file's, or else the standard one. With no path it is that recipe.
func ReadRecipe(path, effort string) (Recipe, error) {
	if path == "" {
		return NewRecipe(cmp.Or(effort, Standard))
	}
	text, err := textfile.Read(path)
	if err != nil {
		return Recipe{}, fmt.Errorf("cannot read the experiment file: %w", err)
	}
	var r Recipe
	if err := textfile.DecodeYAML([]byte(text), &r); err != nil {
		return Recipe{}, fmt.Errorf("%s: %w", path, err)
	}
	effort = cmp.Or(effort, r.Effort, Standard)
	if r, err = NewRecipe(effort); err != nil {
		return Recipe{}, err
	}
	err = textfile.DecodeYAML([]byte(text), &r)
	r.Effort = effort
	return r, err
}
