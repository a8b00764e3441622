package report

import (
	"math"
	"slices"

	"deepcbridge/internal/base/num"

	"gonum.org/v1/gonum/stat"
)

// Response is how an output followed one step of its setpoint. Where a
// controller takes over, at the start or from manual, From is the reading.
type Response struct {
	Time float64 `json:"time"`
	From float64 `json:"from"`
	To   float64 `json:"to"`
	// Overshoot is in percent of the step, and unknown if noise drowns the step.
	Overshoot Figure `json:"overshoot_percent"`
	// Settling is the time until the reading stays within Band of To. It is
	// unknown if that never happens.
	Settling Figure `json:"settling_time"`
	Band     Figure `json:"band"`
	// FinalError is the mean error over the last tenth of the step.
	FinalError Figure `json:"final_error"`
}

const (
	// settlingBand is the share of a step within which a reading has settled.
	settlingBand = 0.05
	// minHold is the number of samples for which a setpoint must stand, for its
	// change to be a step and not part of a ramp or a sine.
	minHold = 5
	// minStay is the least number of samples in the band that count as settled,
	// unless the step ends sooner.
	minStay = 10
)

// responses finds the steps of the setpoint r, and measures y against them. r is
// NaN while no controller is in charge. y has no gaps.
func responses(t, y, r []float64) []Response {
	found := []Response{}
	for end := 0; end < len(r); {
		start := end
		for end++; end < len(r) && r[end] == r[start]; {
			end++
		}
		if end-start < minHold {
			continue
		}
		takeover := start == 0 || math.IsNaN(r[start-1])
		from, next := y[start], math.NaN()
		if !takeover {
			if from = r[start-1]; start > 1 && !math.IsNaN(r[start-2]) && r[start-2] != from {
				continue // the end of a ramp
			}
		}
		if end < len(r) {
			next = r[end]
		}
		step := measure(t[start:end], y[start:end], from, r[start], next)
		if !takeover || num.Finite(step.Overshoot) { // A takeover at the setpoint is no step.
			found = append(found, step)
		}
	}
	return found
}

// measure judges the readings y while the setpoint stood at to, between the
// setpoints from and next.
func measure(t, y []float64, from, to, next float64) Response {
	size := to - from
	band := max(settlingBand*math.Abs(size), noiseBand(y[len(y)/2:]))
	outside := func(v float64) bool { return math.Abs(v-to) > band }

	// A controller with preview leaves early for the next setpoint. That is no
	// part of this step.
	n := len(y)
	towardsNext := func(from, v float64) bool { return (v-from)*(next-to) > 0 }
	for n > 1 && towardsNext(to, y[n-1]) && (outside(y[n-1]) || towardsNext(y[n-2], y[n-1])) {
		n--
	}
	if n >= minHold {
		y = y[:n]
	}
	step := Response{
		Time: t[0], From: from, To: to, Band: Figure(band), Overshoot: unknown, Settling: unknown,
		FinalError: Figure(stat.Mean(y[len(y)*9/10:], nil) - to),
	}
	if !(band < math.Abs(size)/2) {
		return step
	}

	// The reading has settled once it has stayed in the band for as long as it
	// took to get there. A later load, or a step of another output, is then not
	// held against this one.
	entered := 0
	for k, v := range y {
		stay := k + 1 - entered
		if outside(v) {
			entered = k + 1
		} else if stay >= max(entered, minStay) || (k == len(y)-1 && stay >= minHold) {
			step.Settling, y = Figure(t[entered]-t[0]), y[:k+1]
			break
		}
	}
	step.Overshoot = Figure(100 * max(0, (slices.Max(y)-to)/size, (slices.Min(y)-to)/size))
	return step
}

// noiseBand returns how far noise alone takes a reading: four standard
// deviations, or one step of a coarse sensor. The second difference of white
// noise has six times its variance, and that of a smooth signal next to none.
func noiseBand(y []float64) float64 {
	var squares, resolution float64
	for k := 2; k < len(y); k++ {
		d := y[k] - 2*y[k-1] + y[k-2]
		squares += d * d
		// A coarse sensor rests on one value, and then jumps.
		if jump := math.Abs(y[k] - y[k-1]); y[k-1] == y[k-2] && jump > 0 && (resolution == 0 || jump < resolution) {
			resolution = jump
		}
	}
	return max(4*math.Sqrt(squares/6/float64(len(y)-2)), resolution)
}

func (r Response) span() string {
	return beside(r.From, r.To-r.From) + " → " + beside(r.To, r.To-r.From)
}

func (r Response) overshoot() string { return quantity(math.Round(10*float64(r.Overshoot))/10, "%") }

func (r Response) settling() string {
	if num.Finite(r.Overshoot) && !num.Finite(r.Settling) {
		return "not reached"
	}
	return duration(r.Settling)
}
