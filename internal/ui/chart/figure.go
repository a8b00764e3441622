package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"regexp"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Figure is a grid of charts on white, filled row by row.
type Figure struct {
	Charts []Chart
	// Columns is the number of charts in a row. Zero means one.
	Columns int
	// Width and Height are those of the whole figure, in CSS pixels.
	Width, Height float64
}

func (f Figure) draw(canvas vg.CanvasSizer) {
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	columns := max(1, f.Columns)
	tiles := draw.Tiles{
		Cols: columns, Rows: (len(f.Charts) + columns - 1) / columns,
		PadX: 16, PadY: 12, PadLeft: 2, PadRight: 2, PadTop: 2, PadBottom: 2,
	}
	for i, ch := range f.Charts {
		ch.draw(tiles.At(c, i%columns, i/columns))
	}
}

// textStyle matches the font that vgsvg names in every piece of text.
var textStyle = regexp.MustCompile(`\s+style="font-family:[^"]*?font-size`)

// SVG writes the figure as an svg element, which serves both as a file and
// inside an HTML page. All text in it is escaped.
func (f Figure) SVG(w io.Writer) error {
	canvas := vgsvg.New(vg.Length(f.Width), vg.Length(f.Height))
	f.draw(canvas)
	var buf bytes.Buffer
	if _, err := canvas.WriteTo(&buf); err != nil {
		return err
	}
	// Our own root names the font once, with stand-ins of the same metrics.
	_, body, _ := bytes.Cut(buf.Bytes(), []byte("<g "))
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" `+
		`font-family="'Liberation Sans',Arial,Helvetica,sans-serif" stroke-linejoin="round">`+"\n<g %s",
		f.Width, f.Height, textStyle.ReplaceAll(body, []byte(` style="font-size`)))
	return err
}
