package formulate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
)

// CheckShapes reports why n is not a network over decisions and scenarios of the given widths.
func CheckShapes(n *network.Network, variables, parameters int) error {
	switch {
	case n == nil || len(n.Head) == 0:
		return errors.New("the network has no layers")
	case !slices.Contains(network.Kinds(), n.Kind):
		return fmt.Errorf("there is no kind of network named %q", n.Kind)
	case !n.Kind.ReadsSets() && len(n.Encoder)+len(n.Mixer) > 0:
		return fmt.Errorf("an %s network has no encoder", n.Kind)
	}
	context, err := checkLayers(slices.Concat(n.Encoder, n.Mixer), parameters, false)
	if err != nil {
		return fmt.Errorf("the network's encoder: %w", err)
	}
	outputs, err := checkLayers(n.Head, variables+context, true)
	if err != nil {
		return fmt.Errorf("the network's head: %w", err)
	}
	if outputs != 1 {
		return fmt.Errorf("the network has %d outputs, not 1", outputs)
	}
	return nil
}

// checkLayers returns the width of the last layer.
func checkLayers(layers []network.Layer, inputs int, skips bool) (int, error) {
	width := inputs
	for l, layer := range layers {
		units := len(layer.B)
		switch {
		case units == 0 || !isMatrix([][]float64{layer.B}, 1, units):
			return 0, fmt.Errorf("layer %d needs at least one unit, and finite biases", l+1)
		case !isMatrix(layer.W, units, width):
			return 0, fmt.Errorf("layer %d needs %d × %d finite weights", l+1, units, width)
		case layer.Skip != nil && (!skips || l == 0):
			return 0, fmt.Errorf("layer %d cannot have a skip connection", l+1)
		case layer.Skip != nil && !isMatrix(layer.Skip, units, inputs):
			return 0, fmt.Errorf("layer %d needs %d × %d finite skip weights", l+1, units, inputs)
		}
		width = units
	}
	return width, nil
}

func isMatrix(m [][]float64, rows, columns int) bool {
	return len(m) == rows && !slices.ContainsFunc(m, func(row []float64) bool {
		return len(row) != columns || !numeric.Finite(row...)
	})
}
