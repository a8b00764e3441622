package pilot

import (
	"math"
	"slices"
)

const (
	// A plateau lasts at least shortestPlateau samples more than plateauHolds times
	// as long as the sensor usually holds a reading.
	shortestPlateau, plateauHolds = 8, 5
	// plateauShare is the part of the record that plateaus must fill.
	plateauShare = 0.03
	// A sensor is fine if its range has that many steps, and then a plateau that comes
	// with this misfit is no rest.
	fineSteps, plateauMisfit = 500, 0.05
	// A plant comes to rest by ever smaller steps. It meets the end of a sensor's range
	// at more than abruptSteps of its resolution, and abruptShare of the range, in one period.
	abruptSteps, abruptShare = 2, 1e-4
)

// Plateau is a reading that has stayed exactly the same when it should have moved.
type Plateau struct {
	Value   float64
	Samples int
	// Clipped reports that no reading lies beyond it. Otherwise it lasts to this moment.
	Clipped bool
}

// repeat is a reading that came some times in a row.
type repeat struct {
	value    float64
	from, to int
}

func (r repeat) len() int { return r.to - r.from }

func repeatsOf(y []float64) (repeats []repeat) {
	for k, v := range y {
		if last := len(repeats) - 1; last >= 0 && repeats[last].value == v {
			repeats[last].to++
		} else {
			repeats = append(repeats, repeat{v, k, k + 1})
		}
	}
	return repeats
}

// plateauOf returns the sign of a stuck or saturated sensor in readings without gaps, or nil.
// A coarse or quiet sensor repeats itself at rest. So a plateau counts only if the
// noise is alive everywhere else, or if it comes abruptly and spoils the model of a fine sensor.
func plateauOf(y []float64, r Response) *Plateau {
	repeats := repeatsOf(y)
	if len(repeats) < 2 {
		return nil
	}
	lengths := make([]int, len(repeats))
	for k, repeat := range repeats {
		lengths[k] = repeat.len()
	}
	slices.Sort(lengths)
	shortest, step := shortestPlateau+plateauHolds*lengths[len(lengths)/2], Resolution(y)
	spoils := r.Misfit > plateauMisfit && r.High-r.Low > fineSteps*step

	last := repeats[len(repeats)-1]
	for _, value := range []float64{r.High, r.Low, last.value} {
		p := &Plateau{Value: value, Clipped: value == r.High || value == r.Low}
		others, abrupt := slices.Clone(y), false
		for _, repeat := range repeats[1:] { // The first is where the plant was found.
			if repeat.value == value && repeat.len() >= shortest && (p.Clipped || repeat == last) {
				p.Samples += repeat.len()
				before := y[repeat.from-1]
				abrupt = abrupt || math.Abs(before-value) > max(abruptSteps*step, abruptShare*(r.High-r.Low)) && before != y[max(repeat.from-2, 0)]
				for k := repeat.from; k < repeat.to; k++ {
					others[k] = math.NaN()
				}
			}
		}
		if float64(p.Samples) >= plateauShare*float64(len(y)) && (spoils && abrupt || alive(known(others), step)) {
			return p
		}
	}
	return nil
}

// alive reports whether every part of the readings has a noise of half a step or more.
func alive(y []float64, step float64) bool {
	for part := range slices.Chunk(y, briefListening) {
		if len(part) == briefListening && Roughness(part) < step/2 {
			return false
		}
	}
	return len(y) >= briefListening
}
