package report

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strings"

	"deepcbridge/internal/ui/chart"
)

// page is what all reports are made of.
type page struct {
	Title, Subtitle string
	Facts           []fact
	// Verdict stands in for Warnings when there are none.
	Verdict  string
	Warnings []string
	Sections []section
}

// fact is a headline figure.
type fact struct{ Label, Value, Note string }

// section is a heading, a paragraph on how to read the rest, and the rest.
type section struct {
	Title, Text string
	Table       *table
	// Charts take the whole width, Tiles half of it.
	Charts, Tiles []chart.Chart
	Footnote      string
}

// table has words in its first Words columns, and numbers in the others.
type table struct {
	Words int
	Head  []string
	Rows  [][]string
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Has reports whether column i says anything. The page leaves the others out.
func (t *table) Has(i int) bool {
	return slices.ContainsFunc(t.Rows, func(row []string) bool { return row[i] != none })
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"style": func() template.CSS { return template.CSS(pageCSS) },
		"svg":   svg,
	}).Parse(pageHTML))
)

// svg draws a chart at one size. The page holds each at two, for a desk and for
// a phone, since one drawing that shrank would take its lettering with it.
func svg(c chart.Chart, width, height float64) (template.HTML, error) {
	var b strings.Builder
	err := chart.Figure{Charts: []chart.Chart{c}, Width: width, Height: height}.SVG(&b)
	return template.HTML(b.String()), err
}

func (p page) write(w io.Writer) error { return pageTemplate.Execute(w, p) }
