package region

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// A binary decision first draws its density from this range, as in the Neur2SP paper.
	leastDensity, mostDensity = 0.1, 0.9
	// maxVertices caps the LPs that find the corners between which samples are mixed.
	maxVertices = 64
	// boxDimensions is the most columns for which a point of the box, projected,
	// is spread as well as a mix of vertices.
	boxDimensions = 8
	// maxMixed is the most points in one mix: more would all land near the centre.
	maxMixed = 4
)

// Sample draws n feasible decisions, spread over the region. In a plain box with
// known bounds, binary columns share a random density and the others are
// uniform. Elsewhere it also mixes vertices, and half the draws lean towards the
// anchors. Decisions may repeat.
func (r Region) Sample(ctx context.Context, p *problems.Problem, rng *rand.Rand, n int) ([][]float64, error) {
	var drawn [][]float64
	err := r.project(ctx, p, func(pr *projector) error {
		vertices, err := pr.vertices(ctx, rng, min(maxVertices, 2*n+maxMixed))
		if err != nil {
			return err
		}
		anchored := len(r.Anchors) > 0 && (len(pr.model.Rows) > 0 || len(r.Guessed) > 0)
		order := indices(len(pr.model.Columns))
		for range n {
			target := pr.draw(rng, vertices)
			if anchored && rng.IntN(2) == 0 {
				target = pr.blend(rng, mix(rng, r.Anchors), target, math.Pow(rng.Float64(), 2)/2)
			}
			rng.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
			x, err := pr.repair(ctx, target, nil, order)
			if err != nil {
				return err
			}
			if x != nil {
				drawn = append(drawn, x)
			}
		}
		if len(drawn) == 0 {
			drawn = slices.DeleteFunc(slices.Clone(r.Anchors),
				func(x []float64) bool { return pr.model.Violation(x) > mip.Tolerance })
		}
		return pr.fill(ctx, rng, &drawn, n)
	})
	if err != nil {
		return nil, err
	}
	return drawn[:n], nil
}

// fill brings drawn up to n by a random walk from its members. It serves rows so
// tight that fresh points are too costly to repair.
func (pr *projector) fill(ctx context.Context, rng *rand.Rand, drawn *[][]float64, n int) error {
	const stride = 0.3
	for len(*drawn) < n {
		if len(*drawn) == 0 {
			return fault.Inputf("found no decision that satisfies the first stage and has a feasible second stage: " +
				"check the constraints, or give the second stage a way out at a penalty")
		}
		from := (*drawn)[rng.IntN(len(*drawn))]
		x, err := pr.step(ctx, rng, from, stride)
		if err != nil {
			return err
		}
		if x == nil {
			x = slices.Clone(from)
		}
		*drawn = append(*drawn, x)
	}
	return nil
}

// vertices minimises random objectives. A box, or a stage of binaries, needs none.
func (pr *projector) vertices(ctx context.Context, rng *rand.Rand, count int) ([][]float64, error) {
	if len(pr.model.Rows) == 0 || allBinary(pr.model.Columns) {
		return nil, nil
	}
	var found [][]float64
	costs := make([]float64, len(pr.model.Columns))
	for range count {
		// A common tilt reaches both the nearly empty and the nearly full corners.
		tilt := rng.NormFloat64()
		for j := range costs {
			costs[j] = (tilt + rng.NormFloat64()) * pr.weight(j)
		}
		x, err := pr.vertex(ctx, costs)
		if x == nil {
			return found, err
		}
		found = append(found, x)
	}
	return found, nil
}

func isBinary(c mip.Column) bool { return c.Type() == "binary" }

func allBinary(columns []mip.Column) bool {
	return !slices.ContainsFunc(columns, func(c mip.Column) bool { return !isBinary(c) })
}

// draw is a point of the box, which may break rows.
func (pr *projector) draw(rng *rand.Rand, vertices [][]float64) []float64 {
	var mixed []float64
	if len(vertices) > 0 && (len(vertices[0]) > boxDimensions || rng.IntN(2) == 0) {
		mixed = mix(rng, vertices)
	}
	density := leastDensity + (mostDensity-leastDensity)*rng.Float64()
	x := make([]float64, len(pr.model.Columns))
	for j, c := range pr.model.Columns {
		u := rng.Float64()
		switch {
		case isBinary(c):
			x[j] = math.Floor(u + density)
		case mixed != nil && c.Integer:
			x[j] = math.Floor(u + mixed[j])
		case mixed != nil:
			x[j] = mixed[j]
		case c.Integer:
			x[j] = c.Lower + math.Floor(u*(c.Upper-c.Lower+1))
		default:
			x[j] = c.Lower + u*(c.Upper-c.Lower)
		}
	}
	return x
}

// mix is a random convex combination of a few of the points.
func mix(rng *rand.Rand, points [][]float64) []float64 {
	x, total := make([]float64, len(points[0])), 0.0
	for range 2 + rng.IntN(maxMixed-1) {
		point, weight := points[rng.IntN(len(points))], rng.ExpFloat64()
		total += weight
		for j := range x {
			x[j] += weight / total * (point[j] - x[j])
		}
	}
	return x
}

// blend goes the given share of the way from a to b, and rounds integers at random.
func (pr *projector) blend(rng *rand.Rand, a, b []float64, share float64) []float64 {
	for j, c := range pr.model.Columns {
		a[j] += share * (b[j] - a[j])
		if c.Integer {
			a[j] = math.Floor(a[j] + rng.Float64())
		}
	}
	return a
}
