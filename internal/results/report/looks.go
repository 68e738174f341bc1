package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/suite"
)

// look is a colour with a shape of its own, so that series differ in grey print too.
type look struct {
	color color.NRGBA
	shape draw.GlyphDrawer
}

func rgb(v uint32) color.NRGBA {
	return color.NRGBA{R: uint8(v >> 16), G: uint8(v >> 8), B: uint8(v), A: 255}
}

var (
	ink     = look{rgb(0x1b2430), draw.CircleGlyph{}}
	neutral = look{rgb(0x566170), draw.CircleGlyph{}}
	pale    = look{rgb(0xa3acb8), draw.CircleGlyph{}}
	accent  = look{rgb(0x0b5c97), draw.CircleGlyph{}}
	amber   = look{rgb(0xb45309), draw.CircleGlyph{}}
	faint   = rgb(0xe6eaee)
)

// lookOf gives a method the same look in every chart. All colours but the
// dual model's are from Okabe and Ito's palette, which most colour-blind readers can tell apart.
func lookOf(method string) look {
	switch method {
	case string(network.NNE):
		return look{rgb(0x0072b2), draw.CircleGlyph{}}
	case string(network.NNP):
		return look{rgb(0xd55e00), draw.BoxGlyph{}}
	case string(network.ICNN):
		return look{rgb(0x009e73), draw.PyramidGlyph{}}
	case string(network.Linear):
		return look{rgb(0xcc79a7), polygon{4, 0}}
	case string(network.Dual):
		return look{rgb(0x5b3a9e), polygon{6, 0}}
	case experiment.MeanValue, suite.Learning:
		return look{rgb(0xe69f00), polygon{3, 0.5}}
	case experiment.SampleAverage:
		return look{rgb(0x56b4e9), polygon{3, 0.25}}
	}
	return look{ink.color, polygon{5, 0}}
}

// polygon is a filled regular glyph whose first corner is that many turns from the top.
type polygon struct {
	corners int
	turns   float64
}

// DrawGlyph implements draw.GlyphDrawer.
func (g polygon) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, centre vg.Point) {
	// A polygon within a circle looks smaller than the circle.
	radius, corners := 1.2*style.Radius, make([]vg.Point, g.corners)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (g.turns + float64(i)/float64(g.corners)))
		corners[i] = centre.Add(vg.Point{X: radius * vg.Length(sin), Y: radius * vg.Length(cos)})
	}
	c.FillPolygon(style.Color, corners)
}
