package chart

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// entry is a name in the legend, and the way to draw its sample from a point rightwards.
type entry struct {
	name   string
	sample func(at point)
}

func (ch Chart) legend(c draw.Canvas) []entry {
	var entries []entry
	add := func(name string, sample func(point)) {
		if name != "" && !slices.ContainsFunc(entries, func(e entry) bool { return e.name == name }) {
			entries = append(entries, entry{name, sample})
		}
	}
	patch := func(ink Color, at point) {
		shade(c, ink, vg.Rectangle{Min: at.Add(point{Y: -5}), Max: at.Add(point{X: swatch, Y: 5})})
	}
	for _, s := range ch.Series {
		add(s.Name, func(at point) {
			if s.Low != nil {
				patch(s.Color, at)
			}
			if s.Y != nil && s.Shape != Dots {
				c.StrokeLine2(s.style(), at.X, at.Y, at.X+swatch, at.Y)
			}
			s.drawDot(c, at.Add(point{X: swatch / 2}))
		})
	}
	for _, l := range ch.Levels {
		add(l.Name, func(at point) { c.StrokeLine2(l.style(), at.X, at.Y, at.X+swatch, at.Y) })
	}
	for _, s := range ch.Spans {
		add(s.Name, func(at point) { patch(s.Color, at) })
	}
	return entries
}

// drawHeading draws the title and the legend above the axes, where they hide
// no data: on one line if they fit, else wrapped. It returns their lower edge.
func (ch Chart) drawHeading(c draw.Canvas) vg.Length {
	const space, spacing = 5, 14
	title, label := lettering(13, Ink.tint(1)), lettering(11, muted)
	entries := ch.legend(c)
	if ch.Title == "" && len(entries) == 0 {
		return c.Max.Y
	}
	width := func(e entry) vg.Length { return swatch + space + label.Width(e.name) + spacing }
	var total vg.Length
	for _, e := range entries {
		total += width(e)
	}

	at := point{X: c.Min.X, Y: c.Max.Y - lineHeight + 2}
	c.FillText(title, at, ch.Title)
	if title.Width(ch.Title)+spacing+total <= c.Size().X {
		at.X = c.Max.X - total
	} else if ch.Title != "" && len(entries) > 0 {
		at.Y -= lineHeight
	}
	for _, e := range entries {
		if at.X > c.Min.X && at.X+width(e)-spacing > c.Max.X {
			at = point{X: c.Min.X, Y: at.Y - lineHeight}
		}
		e.sample(at.Add(point{Y: 6}))
		c.FillText(label, at.Add(point{X: swatch + space}), e.name)
		at.X += width(e)
	}
	return at.Y - 6
}
