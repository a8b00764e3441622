package chart

import "image/color"

// Chart is one pair of axes. Whatever has a name appears in its legend, once.
type Chart struct {
	Title string
	X, Y  Axis
	// Series are drawn in order, over the Spans and Levels.
	Series []Series
	Levels []Level
	Spans  []Span
}

// Axis is the label and the scale of one direction.
type Axis struct {
	Label string
	Log   bool
	// Include holds values that must be in view, besides the data.
	Include []float64
	// Ticks, if set, replaces the round numbers that are chosen otherwise.
	Ticks []Tick
}

// Tick is a labelled place on an axis. An empty label shows the value.
type Tick struct {
	Value float64
	Label string
}

// Series is a curve through the points (X[i], Y[i]), with X ascending.
type Series struct {
	Name string
	X, Y []float64
	// Low and High, if set, bound a shaded band. Y may then be nil.
	Low, High []float64
	Shape     Shape
	Color     Color
	Dashed    bool
	// Faint makes the curve thin and pale: a background for another.
	Faint bool
}

// Shape says how the points of a series are shown.
type Shape int

// The shapes.
const (
	Line    Shape = iota // joined by straight lines
	Steps                // each value held until the next
	Dots                 // not joined
	Markers              // dots joined by straight lines
)

// Level is a dashed horizontal line, such as a limit. It is left out if it is
// so far from the data that showing it would flatten them.
type Level struct {
	Name  string
	Y     float64
	Color Color
}

// Span shades the stretch From..To of the x axis.
type Span struct {
	Name     string
	From, To float64
	Color    Color
}

// Color is a colour of the palette. Counting up from zero gives colours that
// stay distinct to the colour-blind, and starts again after the last.
type Color int

// The palette.
const (
	Blue Color = iota
	Orange
	Teal
	Purple
	Red
	Gray
	Ink
)

var palette = [...]color.NRGBA{
	Blue:   {0x1f, 0x6f, 0xc5, 0xff},
	Orange: {0xd9, 0x7b, 0x12, 0xff},
	Teal:   {0x0f, 0x8f, 0x7e, 0xff},
	Purple: {0x8a, 0x5c, 0xc2, 0xff},
	Red:    {0xc8, 0x3c, 0x3c, 0xff},
	Gray:   {0x85, 0x8f, 0x9b, 0xff},
	Ink:    {0x1d, 0x26, 0x30, 0xff},
}

// tint returns the colour with an opacity from 0 to 1.
func (c Color) tint(opacity float64) color.Color {
	rgb := palette[uint(c)%uint(len(palette))]
	rgb.A = uint8(255 * opacity)
	return rgb
}
