package train

import (
	"math"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

// inBlocks is an engine with another size of block.
type inBlocks struct {
	engine
	rows int
}

func (e inBlocks) BlockRows() int { return e.rows }

func TestTheSizeOfABlockChangesNoBit(t *testing.T) {
	eachDevice(t, func(t *testing.T, setting string) {
		for name, c := range architectures() {
			if !c.Kind.ReadsSets() {
				continue
			}
			want, wantLoss := firstStep(t, inBlocks{openEngine(t, setting), math.MaxInt32}, c)
			for _, rows := range []int{1, 7, 33} {
				got, loss := firstStep(t, inBlocks{openEngine(t, setting), rows}, c)
				if got.step.distinct.rows <= rows {
					t.Fatalf("%s: %d scenarios fit in one block of %d", name, got.step.distinct.rows, rows)
				}
				if loss != wantLoss {
					t.Errorf("%s: blocks of %d give loss %g, want %g", name, rows, loss, wantLoss)
				}
				for i, p := range got.parameters {
					if !slices.Equal(p.gradient.data, want.parameters[i].gradient.data) {
						t.Errorf("%s: blocks of %d change the gradient in %s", name, rows, p.node.Name())
					}
				}
			}
		}
	})
}

func TestTheEncodersGradientsHoldOneBlock(t *testing.T) {
	const rows = 7
	c := smallConfig(network.NNE)
	r := newTestRun(t, inBlocks{openEngine(t, deviceCPU), rows}, synthetic(c.Kind, 70, 8), c)
	short := 0
	for _, s := range r.backward {
		for _, v := range s.values {
			if v.window != nil && len(v.data) == rows*v.stride {
				short++
			}
		}
	}
	if short != len(c.Encoder) {
		t.Errorf("%d values hold one block, want one for each of %d layers", short, len(c.Encoder))
	}
}
