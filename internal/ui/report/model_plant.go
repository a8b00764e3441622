package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/ui/chart"
)

// plantView is the plant at its operating points, with the figures of every pair.
type plantView struct {
	rig    *config.Rig
	points []describe.Point
	// driving has the inputs, and then the disturbances.
	driving []config.Channel
	// pairs goes by point, output and driving channel.
	pairs  [][][]describe.Pair
	period float64
}

func newPlantView(rig *config.Rig, points []describe.Point) plantView {
	v := plantView{rig: rig, points: points, period: rig.Period.Seconds()}
	for _, in := range rig.Inputs {
		v.driving = append(v.driving, in.Channel)
	}
	for _, d := range rig.Disturbances[:len(points[0].D)] {
		v.driving = append(v.driving, d.Channel)
	}
	for _, p := range points {
		pairs := make([][]describe.Pair, len(p.Y))
		for i := range pairs {
			for j := range v.driving {
				pairs[i] = append(pairs[i], p.Pair(i, j))
			}
		}
		v.pairs = append(v.pairs, pairs)
	}
	return v
}

// middle is the operating point that stands for a scheduled model.
func (v plantView) middle() int { return len(v.points) / 2 }

func (v plantView) pairSection() section {
	s := section{
		Title: "Gain, dead time and time constant",
		Text: "Each pair as the lag with dead time whose step response passes 28 % and 63 % when the model’s does. " +
			"The dead time so includes any small lags.",
		Table: &table{Words: 2, Head: []string{"Pair", "Response", "Gain", "Dead time", "Time constant"}},
		Footnote: "± is the 95 % interval that follows from leaving out each fifth of the data in turn. " +
			"It covers the noise. Times are not known to better than about half a period.",
	}
	if len(v.points) > 1 {
		s.Text += " These are the figures at the middle operating point."
		s.Footnote += " The error of the curves comes on top."
	}
	for i, out := range v.rig.Outputs {
		for j, in := range v.driving {
			name, pair := in.Name+" → "+out.Name, v.pairs[v.middle()][i][j]
			if pair.Kind == describe.Idle {
				s.Table.add(name, "no effect shows", none, none, none)
				continue
			}
			gain, unit := v.gain(pair, in, out.Channel)
			s.Table.add(name, character(pair), estimate(gain, unit), v.time(pair.DeadTime), v.time(pair.Lag))
		}
	}
	return s
}

// character says how a pair's response differs from a lag's.
func character(p describe.Pair) string {
	const noticeable = 0.05
	var traits []string
	switch {
	case p.Kind == describe.Unstable:
		return "unstable: grows e-fold in the time constant"
	case p.Integrators == 2:
		traits = append(traits, "integrates twice, as far as the data show")
	case p.Kind == describe.Integrating:
		traits = append(traits, "integrates, as far as the data show")
	case math.IsNaN(p.Lag.Value):
		return "mostly passes, and leaves little"
	}
	if p.Undershoot > noticeable {
		traits = append(traits, "starts the wrong way")
	}
	if p.Overshoot > noticeable && p.Kind == describe.Settling {
		traits = append(traits, fmt.Sprintf("overshoots by %.0f %%", 100*p.Overshoot))
	}
	if traits == nil {
		return "settles"
	}
	return strings.Join(traits, "; ")
}

// gain returns a pair's gain with its unit. That of an integrator is per second.
func (v plantView) gain(p describe.Pair, in, out config.Channel) (describe.Estimate, string) {
	perTime := []string{"", "/s", "/s²"}[p.Integrators]
	return scaled(p.Gain, math.Pow(v.period, -float64(p.Integrators))), gainUnit(out.Unit+perTime, in.Unit)
}

func gainUnit(out, in string) string {
	if in == "" {
		return out
	}
	return strings.TrimSpace(out + " per " + in)
}

func scaled(e describe.Estimate, factor float64) describe.Estimate {
	return describe.Estimate{Value: factor * e.Value, Margin: factor * e.Margin}
}

// time writes a number of samples as a time, and none finer than a hundredth of the period.
func (v plantView) time(samples describe.Estimate) string {
	const finest = 0.01
	samples.Value, samples.Margin = finest*math.Round(samples.Value/finest), max(samples.Margin, finest)
	unit, length := timeUnit(max(samples.Value, 1) * v.period)
	return estimate(scaled(samples, v.period/length), unit)
}

// estimate writes a value and its margin to the margin's first digit, or its second
// if the first is 1 or 2. No margin is given as less than a thousandth of the value.
func estimate(e describe.Estimate, unit string) string {
	const mostPlaces = 7 // to either side of the point
	if !num.Finite(e.Value) || !num.Finite(e.Margin) {
		return quantity(e.Value, unit)
	}
	margin := max(e.Margin, math.Abs(e.Value)/1000)
	decimals := -math.Floor(math.Log10(margin / 3))
	if !(math.Abs(decimals) <= mostPlaces) {
		return withUnit(number(e.Value)+" ± "+number(margin), unit)
	}
	return withUnit(fmt.Sprintf("%.*f ± %.[1]*[3]f", int(max(decimals, 0)), e.Value, margin), unit)
}

// Beyond this many curves in a plot, their bands would hide each other.
const maxBands = 4

// band is a curve with its interval. Each value and bound is passed through shown.
func band(name string, color int, x []float64, y []describe.Estimate, shown func(float64) float64) chart.Series {
	s := chart.Series{Name: name, X: x, Color: chart.Color(color)}
	for _, e := range y {
		s.Y = append(s.Y, shown(e.Value))
		s.Low, s.High = append(s.Low, shown(e.Value-e.Margin)), append(s.High, shown(e.Value+e.Margin))
	}
	return s
}

// withoutCrowdedBands drops the bands of a plot that has too many.
func withoutCrowdedBands(c chart.Chart) chart.Chart {
	for i := range c.Series {
		if len(c.Series) > maxBands {
			c.Series[i].Low, c.Series[i].High = nil, nil
		}
	}
	return c
}

var frequencyAxis = chart.Axis{Label: "frequency (rad/s)", Log: true}

func (v plantView) bodeSection() section {
	const (
		frequencies = 160
		// The phase is drawn down to one and a half turns, and a band up to this wide to each side.
		lowestPhase, widestGain, widestPhase = -3 * math.Pi, math.Ln10, math.Pi / 2
	)
	s := section{
		Title: "Bode plot",
		Text: "How strongly, and how late, each output follows a sine on each input, up to half the sampling rate. " +
			"The bands are 95 % intervals: where one is wide, the experiment told little about that frequency.",
	}
	omegas := floats.LogSpan(make([]float64, frequencies), v.lowestFrequency(), 0.99*math.Pi)
	x := floats.ScaleTo(make([]float64, frequencies), 1/v.period, omegas)
	for i, out := range v.rig.Outputs[:min(len(v.rig.Outputs), maxOutputsShown)] {
		gains := chart.Chart{Title: "Gain to " + label(out.Channel), X: frequencyAxis, Y: chart.Axis{Log: true}}
		phases := chart.Chart{Title: "Phase of " + out.Name + " (°)", X: frequencyAxis, Y: chart.Axis{Include: []float64{0, -180}}}
		for degrees := 180.0; degrees >= -630; degrees -= 90 {
			phases.Y.Ticks = append(phases.Y.Ticks, chart.Tick{Value: degrees})
		}
		for j, in := range v.driving {
			if v.pairs[v.middle()][i][j].Kind == describe.Idle {
				continue
			}
			gain, phase := v.points[v.middle()].Bode(i, j, omegas)
			for k := range omegas {
				gain[k].Margin, phase[k].Margin = min(gain[k].Margin, widestGain), min(phase[k].Margin, widestPhase)
				if phase[k].Value < lowestPhase {
					phase[k].Value = math.NaN()
				}
			}
			gains.Series = append(gains.Series, band(label(in), j, x, gain, math.Exp))
			phases.Series = append(phases.Series, band(in.Name, j, x, phase, func(radians float64) float64 { return radians * 180 / math.Pi }))
		}
		if gains.Series != nil {
			s.Tiles = append(s.Tiles, withoutCrowdedBands(gains), withoutCrowdedBands(phases))
		}
	}
	s.Footnote = onlyFirstOutputs(v.rig)
	return s
}

// lowestFrequency lies well below the slowest response, in radians per sample.
func (v plantView) lowestFrequency() float64 {
	const below = 20
	slowest := 1.0
	for _, row := range v.pairs[v.middle()] {
		for _, pair := range row {
			if time := pair.DeadTime.Value + pair.Lag.Value; time > slowest {
				slowest = time
			}
		}
	}
	return 1 / (below * slowest)
}

// rangeSection is for a scheduled model. The channel counts inputs, disturbances and outputs in turn.
func (v plantView) rangeSection(channel int) section {
	var along config.Channel
	if channel < len(v.driving) {
		along = v.driving[channel]
	} else {
		along = v.rig.Outputs[channel-len(v.driving)].Channel
	}
	s := section{
		Title: "Over the range",
		Text: "One linear model does not fit the data, so the controller is scheduled on " + along.Name + ". " +
			"Each dot is an operating point for which it is tuned, with the gain and time constant of small moves there.",
		Footnote: strings.TrimSpace("The bands cover the noise in the dynamics, and not that in the curves. " + onlyFirstOutputs(v.rig)),
	}
	var x []float64
	for _, p := range v.points {
		x = append(x, slices.Concat(p.U, p.D, p.Y)[channel])
	}
	axis, same := chart.Axis{Label: label(along)}, func(y float64) float64 { return y }
	for i, out := range v.rig.Outputs[:min(len(v.rig.Outputs), maxOutputsShown)] {
		gains := chart.Chart{Title: "Gain to " + out.Name, X: axis, Y: chart.Axis{Include: []float64{0}}}
		lags := chart.Chart{Title: "Time constant of " + out.Name + " (s)", X: axis, Y: chart.Axis{Include: []float64{0}}}
		for j, in := range v.rig.Inputs {
			middle := v.pairs[v.middle()][i][j]
			if middle.Kind == describe.Idle {
				continue
			}
			_, unit := v.gain(middle, in.Channel, out.Channel)
			var gain, lag []describe.Estimate
			for _, pairs := range v.pairs {
				pair := pairs[i][j]
				if pair.Kind != middle.Kind || pair.Integrators != middle.Integrators { // Its figures would mean something else.
					pair.Gain.Value, pair.Lag.Value = math.NaN(), math.NaN()
				}
				g, _ := v.gain(pair, in.Channel, out.Channel)
				gain, lag = append(gain, g), append(lag, scaled(pair.Lag, v.period))
			}
			gains.Series = append(gains.Series, dotted(band(label(config.Channel{Name: in.Name, Unit: unit}), j, x, gain, same)))
			lags.Series = append(lags.Series, dotted(band(in.Name, j, x, lag, same)))
		}
		if gains.Series != nil {
			s.Tiles = append(s.Tiles, withoutCrowdedBands(gains), withoutCrowdedBands(lags))
		}
	}
	return s
}

func dotted(s chart.Series) chart.Series {
	s.Shape = chart.Markers
	return s
}

func onlyFirstOutputs(rig *config.Rig) string {
	if len(rig.Outputs) <= maxOutputsShown {
		return ""
	}
	return fmt.Sprintf("The first %d outputs are drawn.", maxOutputsShown)
}
