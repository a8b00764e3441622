package pilot

import (
	"math"
	"slices"
)

// This file holds what a probe can tell from the readings alone.

// heardEnough reports whether every output rests or drifts steadily, or one cannot wait.
func (b *Probe) heardEnough() bool {
	const fewest = 5
	settling := false
	for i := range b.level {
		y, heard := b.pilot.Readings(i), b.listened
		if b.pilot.alarm != nil && !b.echo { // The inputs have stood still from the start.
			heard = max(heard, briefListening)
		}
		y = y[max(len(y)-heard, 0):]
		b.noise[i] = max(Roughness(y), Resolution(y)/math.Sqrt(12))
		half := max(len(y)/2, min(len(y), briefListening))
		all, late := trendOf(y, len(y)), trendOf(y, len(y)/2)
		recent := trendOf(y, half)
		b.level[i], b.drift[i] = recent.level, recent.clearSlope(b.noise[i], driftSigmas)
		// A course that is slowing down will come to rest.
		lag := trend{slope: all.slope - late.slope, chance: late.chance}.clearSlope(b.noise[i], driftSigmas)
		settling = settling || lag*all.slope > 0 && math.Abs(late.clearSlope(b.noise[i], driftSigmas)) > settlingShare*math.Abs(all.slope)
	}
	switch {
	case b.listened < fewest:
		return false
	case b.timeToLimit() < hurry && !b.echo:
		return true
	}
	return b.listened >= longListening || b.listened >= briefListening && !settling
}

// timeToLimit returns the periods until the drift takes some output to a limit that it is now within.
func (b *Probe) timeToLimit() float64 {
	soonest := math.Inf(1)
	for i, out := range b.pilot.rig.Outputs {
		limits, y := limitsOf(out, b.pilot.options.Trips), trendOf(b.pilot.Readings(i), firstPulse/2).level
		switch drift := b.drift[i]; {
		case math.IsNaN(y):
		case drift > 0 && b.level[i] < limits.high:
			soonest = min(soonest, (limits.high-y)/drift)
		case drift < 0 && b.level[i] > limits.low:
			soonest = min(soonest, (limits.low-y)/drift)
		}
	}
	return max(soonest, 0)
}

// room returns the distance from an output's first level to the nearest limit that it was within.
func (b *Probe) room(output int) float64 {
	limits, room := limitsOf(b.pilot.rig.Outputs[output], b.pilot.options.Trips), math.Inf(1)
	for _, distance := range []float64{limits.high - b.level[output], b.level[output] - limits.low} {
		if distance > 0 {
			room = min(room, distance)
		}
	}
	return room
}

// watch notes whether an output has moved by other causes than its drift. It
// returns the largest share of its room that one has gone.
func (b *Probe) watch() (straying float64) {
	for i, level := range b.level {
		y := b.pilot.Readings(i)
		if away := math.Abs(y[len(y)-1] - level - b.drift[i]*float64(b.elapsed)); away > stirredSigmas*b.noise[i] {
			b.stirred, straying = true, max(straying, away/b.room(i))
		}
	}
	return straying
}

// noteDrift looks for outputs that have kept their direction, whichever way the pulses went.
func (b *Probe) noteDrift() {
	const parts = 3
	span := max(b.elapsed/parts, firstPulse)
	for i := range b.drift {
		y := b.pilot.Readings(i)
		if len(y) < parts*span {
			continue
		}
		var slopes [parts]float64
		for k := range slopes {
			slopes[k] = trendOf(y[:len(y)-k*span], span).clearSlope(b.noise[i], driftSigmas/2)
		}
		if common := max(slices.Min(slopes[:]), 0) + min(slices.Max(slopes[:]), 0); math.Abs(common) > math.Abs(b.drift[i]) {
			b.drift[i] = common
		}
	}
}

func (b *Probe) drifts() bool {
	return slices.ContainsFunc(b.drift, func(d float64) bool { return d != 0 })
}
