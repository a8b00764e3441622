package chart

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	gutter     = 46 // from a chart's left edge to its data, so that stacked charts line up
	lineHeight = 18 // of the title and the legend
	swatch     = 16 // the width of a sample in the legend
)

// levelReach is how far beyond the data a level is still shown, as a share of their range.
const levelReach = 0.4

var (
	muted    = color.NRGBA{0x5a, 0x66, 0x73, 0xff}
	gridLine = draw.LineStyle{Color: color.NRGBA{0xe7, 0xea, 0xee, 0xff}, Width: 1}
)

func lettering(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// draw fills the canvas with the chart.
func (ch Chart) draw(c draw.Canvas) {
	x, y := ch.extents()
	ch.Levels = slices.DeleteFunc(slices.Clone(ch.Levels), func(l Level) bool { return !(y.lo <= l.Y && l.Y <= y.hi) })
	c.Max.Y = ch.drawHeading(c)

	p := plot.New()
	p.BackgroundColor = nil
	ch.X.apply(&p.X, x, max(3, int(c.Size().X/90)))
	ch.Y.apply(&p.Y, y, max(3, int(c.Size().Y/42)))
	p.Add(contents(ch))
	c.Min.X += max(0, gutter-(p.DataCanvas(c).Min.X-c.Min.X))
	c.Max.X -= max(0, 14-(c.Max.X-p.DataCanvas(c).Max.X))
	p.Draw(c)
}

// extents returns the ranges of both axes.
func (ch Chart) extents() (x, y extent) {
	var xs, ys [][]float64
	margin := 0.0
	for _, s := range ch.Series {
		xs, ys = append(xs, s.X), append(ys, s.Y, s.Low, s.High)
		if s.Shape == Dots || s.Shape == Markers {
			margin = 0.03
		}
	}
	near := ch.Y.padded(ch.Y.extent(ys...), levelReach)
	for _, l := range ch.Levels {
		if near.lo <= l.Y && l.Y <= near.hi {
			ys = append(ys, []float64{l.Y})
		}
	}
	return ch.X.padded(ch.X.extent(xs...), margin), ch.Y.padded(ch.Y.extent(ys...), 0.06)
}

func (a Axis) apply(dst *plot.Axis, e extent, ticks int) {
	dst.Min, dst.Max = e.lo, e.hi
	if a.Log {
		dst.Scale = plot.LogScale{}
	}
	dst.Padding = 4
	dst.Width = 0
	dst.Tick.Length = 0
	dst.Tick.Marker = a.ticks(e, ticks)
	dst.Label.Text, dst.Label.Padding = a.Label, 4
	for _, s := range []*text.Style{&dst.Tick.Label, &dst.Label.TextStyle} {
		s.Font, s.Color = lettering(11, muted).Font, muted
	}
}

// contents is a Chart as a plot.Plotter.
type contents Chart

// Plot draws all that lies within the axes.
func (ch contents) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	for _, t := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		c.StrokeLine2(gridLine, toX(t.Value), c.Min.Y, toX(t.Value), c.Max.Y)
	}
	for _, t := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		c.StrokeLine2(gridLine, c.Min.X, toY(t.Value), c.Max.X, toY(t.Value))
	}
	c.StrokeLine2(draw.LineStyle{Color: Gray.tint(0.7), Width: 1}, c.Min.X, c.Min.Y, c.Max.X, c.Min.Y)

	// A span is at least a unit wide, and shades nothing twice.
	shaded := map[Color]vg.Length{}
	for _, s := range ch.Spans {
		if from, to := max(s.From, p.X.Min), min(s.To, p.X.Max); from <= to {
			left := max(toX(from), shaded[s.Color])
			if right := toX(to); right >= left {
				shaded[s.Color] = max(right, left+1.5)
				shade(c, s.Color, vg.Rectangle{Min: point{X: left, Y: c.Min.Y}, Max: point{X: shaded[s.Color], Y: c.Max.Y}})
			}
		}
	}
	for _, l := range ch.Levels {
		c.StrokeLine2(l.style(), c.Min.X, toY(l.Y), c.Max.X, toY(l.Y))
	}

	// Tenths of a unit are finer than the eye, and keep an SVG short.
	round := func(v vg.Length) vg.Length { return vg.Length(math.Round(10*float64(v)) / 10) }
	gap := vg.Length(math.NaN())
	for _, s := range ch.Series {
		s.draw(c, func(y []float64) []point {
			return thin(min(len(s.X), len(y)), func(i int) point {
				switch {
				case !ch.X.shows(s.X[i]):
					return point{X: gap, Y: gap}
				case !ch.Y.shows(y[i]):
					return point{X: round(toX(s.X[i])), Y: gap}
				}
				return point{X: round(toX(s.X[i])), Y: round(toY(y[i]))}
			})
		})
	}
}

// draw draws the series, given the function that places values on the canvas.
func (s Series) draw(c draw.Canvas, place func(y []float64) []point) {
	if low, high := pieces(place(s.Low)), pieces(place(s.High)); len(low) == len(high) {
		for i := range low {
			slices.Reverse(high[i])
			c.FillPolygon(s.Color.tint(bandOpacity), slices.Concat(low[i], high[i]))
		}
	}
	points := place(s.Y)
	line := points
	if s.Shape == Steps {
		line = staircase(points)
	}
	if s.Shape != Dots {
		var path vg.Path
		for _, piece := range pieces(line) {
			path.Move(piece[0])
			for _, p := range piece[1:] {
				path.Line(p)
			}
			if len(piece) == 1 { // a reading between two gaps
				path.Line(piece[0].Add(point{X: 1.5}))
			}
		}
		if len(path) > 0 {
			c.SetLineStyle(s.style())
			c.Stroke(path)
		}
	}
	for _, p := range points {
		if !missing(p) {
			s.drawDot(c, p)
		}
	}
}

func (s Series) drawDot(c draw.Canvas, at point) {
	if s.Shape == Dots || s.Shape == Markers {
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.style().Color, Radius: 2.4, Shape: draw.CircleGlyph{}}, at)
	}
}

func (s Series) style() draw.LineStyle {
	style := draw.LineStyle{Color: s.Color.tint(1), Width: 1.5}
	if s.Faint {
		style = draw.LineStyle{Color: s.Color.tint(0.5), Width: 1}
	}
	if s.Dashed {
		style.Width, style.Dashes = min(style.Width, 1.25), []vg.Length{5, 3}
	}
	return style
}

func (l Level) style() draw.LineStyle {
	return draw.LineStyle{Color: l.Color.tint(0.85), Width: 1, Dashes: []vg.Length{2, 3}}
}

const bandOpacity = 0.16

func shade(c draw.Canvas, ink Color, r vg.Rectangle) {
	c.SetColor(ink.tint(bandOpacity))
	c.Fill(r.Path())
}
