package report

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/ui/chart"
)

// stretches is the number into which a long log is cut for drawing: a few to each pixel.
const stretches = 3000

// curve is one column of a log, thinned as it is read. Of each stretch it keeps the
// first, the lowest, the highest and the last sample, so that no spike is lost.
type curve struct {
	kept []sample
	open [4]sample // those four of the present stretch
}

type sample struct{ t, y float64 }

func (c *curve) add(s sample, begins, ends bool) {
	first, lowest, highest, last := &c.open[0], &c.open[1], &c.open[2], &c.open[3]
	if begins {
		*first = s
	}
	if begins || s.y < lowest.y || math.IsNaN(lowest.y) {
		*lowest = s
	}
	if begins || s.y > highest.y || math.IsNaN(highest.y) {
		*highest = s
	}
	if *last = s; ends {
		slices.SortStableFunc(c.open[:], func(a, b sample) int { return cmp.Compare(a.t, b.t) })
		c.kept = append(c.kept, slices.CompactFunc(c.open[:], func(a, b sample) bool { return a.t == b.t })...)
	}
}

// at returns the last value that was kept up to time t.
func (c *curve) at(t float64) float64 {
	after := sort.Search(len(c.kept), func(i int) bool { return c.kept[i].t > t })
	return c.kept[max(after-1, 0)].y
}

// points returns the curve, with its times in units of that many seconds.
func (c *curve) points(unit float64) (t, y []float64) {
	for _, s := range c.kept {
		t, y = append(t, s.t/unit), append(y, s.y)
	}
	return t, y
}

// curves are all columns of a log, and the stretches of it that are shaded.
type curves struct {
	log                                                           *Log
	inputs, proposed, outputs, estimates, setpoints, disturbances []curve
	timing                                                        [2]curve // computing, and waking late

	rows int // so far
	// shades are in seconds. Those in open are to end at the next row.
	shades    []chart.Span
	open      []int
	lastShade map[string]int
	alarm     bool
}

func newCurves(log *Log) *curves {
	m, p := len(log.names.Inputs), len(log.names.Outputs)
	return &curves{
		log: log, inputs: make([]curve, m), proposed: make([]curve, m),
		outputs: make([]curve, p), estimates: make([]curve, p), setpoints: make([]curve, p),
		disturbances: make([]curve, len(log.names.Disturbances)), lastShade: map[string]int{},
	}
}

func (c *curves) add(r row, events rowEvents) {
	stretch := 1 + c.log.length/stretches
	begins := c.rows%stretch == 0
	c.rows++
	ends := c.rows%stretch == 0 || c.rows == c.log.length
	add := func(curves []curve, values ...float64) {
		for i, y := range values {
			curves[i].add(sample{r.Time, y}, begins, ends)
		}
	}
	add(c.inputs, r.Inputs...)
	add(c.proposed, r.Proposed...)
	add(c.outputs, r.Outputs...)
	add(c.estimates, r.Estimates...)
	add(c.setpoints, r.Setpoints...)
	add(c.disturbances, r.Disturbances...)
	add(c.timing[:], r.StepMicros, r.LateMicros)

	for _, i := range c.open {
		c.shades[i].To = r.Time
	}
	c.open = c.open[:0]
	for _, e := range events {
		if e.Kind == "health" {
			c.alarm = panel.ParseHealth(e.Text).State.Alarming()
		}
	}
	switch {
	case r.Mode == modeGap || events.has("read") || events.has("write") || events.has("solve") || events.has("trip"):
		c.shade(r.Time, "fault", chart.Red)
	case r.Mode == modeManual:
		c.shade(r.Time, "manual", chart.Orange)
	case r.Mode == modeDisabled:
		c.shade(r.Time, "device in charge", chart.Purple)
	}
	if c.alarm {
		c.shade(r.Time, "health alarm", chart.Gray)
	}
}

// shade marks the row at time t. It joins the last shade of that name, if the gap would not show.
func (c *curves) shade(t float64, name string, color chart.Color) {
	i, ok := c.lastShade[name]
	if !ok || t-c.shades[i].To > (c.log.last-c.log.first)/stretches {
		i, c.shades = len(c.shades), append(c.shades, chart.Span{Name: name, From: t, Color: color})
		c.lastShade[name] = i
	}
	c.shades[i].To, c.open = t, append(c.open, i)
}

// timeAxis is the unit in which a page's trends count time.
type timeAxis struct {
	name string
	unit float64
}

func newTimeAxis(end float64) timeAxis {
	name, unit := timeUnit(end)
	return timeAxis{name, unit}
}

// trend returns a chart to fill.
func (a timeAxis) trend(title string, shades []chart.Span) chart.Chart {
	c := chart.Chart{Title: title, X: chart.Axis{Label: "time (" + a.name + ")"}}
	for _, shade := range shades {
		shade.From, shade.To = shade.From/a.unit, shade.To/a.unit
		c.Spans = append(c.Spans, shade)
	}
	return c
}

func (a timeAxis) line(name string, c *curve, color chart.Color) chart.Series {
	t, y := c.points(a.unit)
	return chart.Series{Name: name, X: t, Y: y, Color: color}
}

func (a timeAxis) steps(name string, c *curve, color chart.Color) chart.Series {
	s := a.line(name, c, color)
	s.Shape = chart.Steps
	return s
}
