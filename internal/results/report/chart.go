package report

import (
	"bytes"
	"errors"
	"html/template"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart's size in points. It is scaled to its column, and a phone's is about this wide.
const (
	chartWidth  = 350
	chartHeight = 220
	fontSize    = 10.5
)

// form is how a series is drawn.
type form int

const (
	marks      form = iota // a large glyph at each point
	dots                   // a cloud of small glyphs
	solid                  // a line
	dashed                 // a dashed line
	markedLine             // a line with glyphs
	broadLine              // a broad line with glyphs, which shows from under the others
	rings                  // a ring around each point
	horizontal             // a dashed line across the chart at the point's y
	vertical               // a dashed line up the chart at the point's x
)

// series is a set of points with one look. One with no name has no legend entry.
type series struct {
	Name   string
	look   look
	form   form
	points plotter.XYs
}

type chart struct {
	Title, Caption string
	x, y           axis
	series         []series
	// diagonal gives both axes one range, and draws y = x.
	diagonal bool
}

// add adds the points that the axes can show.
func (c *chart) add(name string, l look, f form, points ...plotter.XY) {
	var placed plotter.XYs
	for _, p := range points {
		x, okX := c.x.place(p.X)
		y, okY := c.y.place(p.Y)
		if (okX || f == horizontal) && (okY || f == vertical) {
			placed = append(placed, plotter.XY{X: x, Y: y})
		}
	}
	if placed != nil {
		c.series = append(c.series, series{name, l, f, placed})
	}
}

func (c *chart) empty() bool {
	return !slices.ContainsFunc(c.series, func(s series) bool { return s.form != horizontal && s.form != vertical })
}

// Legend lists the series that have names.
func (c *chart) Legend() []series {
	return slices.DeleteFunc(slices.Clone(c.series), func(s series) bool { return s.Name == "" })
}

// SVG draws the chart.
func (c *chart) SVG() (template.HTML, error) {
	var xs, ys []float64
	for _, s := range c.series {
		for _, p := range s.points {
			if s.form != horizontal {
				xs = append(xs, p.X)
			}
			if s.form != vertical {
				ys = append(ys, p.Y)
			}
		}
	}
	if c.diagonal {
		xs = append(xs, ys...)
		ys = xs
	}
	p := plot.New()
	p.BackgroundColor = nil
	c.x.apply(&p.X, xs)
	c.y.apply(&p.Y, ys)
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, faint
	grid.Horizontal.Width, grid.Vertical.Width = 0.6, 0.6
	p.Add(grid, drawing{c})
	// The margins keep the outermost labels and glyphs whole.
	return inline(chartWidth, chartHeight, func(area draw.Canvas) { p.Draw(draw.Crop(area, 1, -5, 1, -3)) })
}

// drawing plots a chart's series without widening its axes.
type drawing struct{ *chart }

// Plot implements plot.Plotter.
func (d drawing) Plot(area draw.Canvas, p *plot.Plot) {
	if d.diagonal {
		corners := plotter.XYs{{X: p.X.Min, Y: p.Y.Min}, {X: p.X.Max, Y: p.Y.Max}}
		series{look: neutral, form: dashed, points: corners}.plot(area, p)
	}
	for _, s := range d.series {
		at := s.points[0]
		switch s.form {
		case horizontal:
			s.points = plotter.XYs{{X: p.X.Min, Y: at.Y}, {X: p.X.Max, Y: at.Y}}
		case vertical:
			s.points = plotter.XYs{{X: at.X, Y: p.Y.Min}, {X: at.X, Y: p.Y.Max}}
		}
		s.plot(area, p)
	}
}

func (s series) plot(area draw.Canvas, p *plot.Plot) {
	line, glyph := s.styles()
	if line.Width > 0 {
		(&plotter.Line{XYs: s.points, LineStyle: line}).Plot(area, p)
	}
	if glyph.Radius > 0 {
		(&plotter.Scatter{XYs: s.points, GlyphStyle: glyph}).Plot(area, p)
	}
}

func (s series) styles() (draw.LineStyle, draw.GlyphStyle) {
	line, glyph := draw.LineStyle{Color: s.look.color}, draw.GlyphStyle{Color: s.look.color, Shape: s.look.shape}
	switch s.form {
	case marks:
		glyph.Radius = 4.5
	case dots:
		c := s.look.color
		glyph.Radius, glyph.Color = 1.8, color.NRGBA{R: c.R, G: c.G, B: c.B, A: 160}
	case solid:
		line.Width = 1.6
	case markedLine:
		line.Width, glyph.Radius = 1.3, 2.6
	case broadLine:
		line.Width, glyph.Radius = 5, 4.8
	case rings:
		glyph.Radius, glyph.Shape = 6.5, draw.RingGlyph{}
	case dashed, horizontal, vertical:
		line.Width, line.Dashes = 1, []vg.Length{4, 3}
	}
	return line, glyph
}

// Swatch draws the series' sample for a legend.
func (s series) Swatch() (template.HTML, error) {
	const width, height = 18, 14
	return inline(width, height, func(area draw.Canvas) {
		line, glyph := s.styles()
		if line.Width > 0 {
			area.StrokeLine2(line, 0, height/2, width, height/2)
		}
		if glyph.Radius > 0 {
			area.DrawGlyph(glyph, area.Center())
		}
	})
}

// inline returns a drawing as an svg element, without the XML prolog.
func inline(width, height vg.Length, paint func(draw.Canvas)) (template.HTML, error) {
	canvas := vgsvg.New(width, height)
	paint(draw.New(canvas))
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return "", err
	}
	start := bytes.Index(out.Bytes(), []byte("<svg"))
	if start < 0 {
		return "", errors.New("the plot is not SVG")
	}
	return template.HTML(out.Bytes()[start:]), nil
}
