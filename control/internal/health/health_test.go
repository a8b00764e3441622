package health

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSwings(t *testing.T) {
	const period = 40
	random := rand.New(rand.NewPCG(1, 1))
	sine := func(size, keptPerPeriod float64) func(float64) float64 {
		return func(k float64) float64 {
			return size * math.Pow(keptPerPeriod, k/period) * math.Sin(2*math.Pi*k/period)
		}
	}
	var walk float64
	for name, c := range map[string]struct {
		signal     func(k float64) float64
		wary, want bool
	}{
		"steady":                 {signal: sine(20, 1), want: true},
		"growing":                {signal: sine(20, 1.5), want: true},
		"dying down":             {signal: sine(1000, 0.6)},
		"dying down, to a wary":  {signal: sine(1000, 0.6), wary: true, want: true},
		"within the noise":       {signal: sine(0.5, 1)},
		"slower than the plant":  {signal: func(k float64) float64 { return sine(20, 1)(k / 4) }},
		"a random walk":          {signal: func(float64) float64 { walk = 0.98*walk + 2*random.NormFloat64(); return walk }},
		"with readings left out": {signal: func(k float64) float64 { return sine(20, 1)(k) * math.Mod(k, 7) / math.Mod(k, 7) }, want: true},
	} {
		s, found := Swings{Least: 8, Slowest: 60, Wary: c.wary}, -1
		for k := 0; k < 50*period && found < 0; k++ {
			if s.Add(c.signal(float64(k)) + 0.5*math.Sin(float64(k*k))) {
				found = k
			}
		}
		if c.want != (found >= 0) || found > 6*period {
			t.Errorf("%s: found to last in sample %d", name, found)
		}
	}
}

// pulse is what a unit load does to the surprises, k samples later.
func pulse(k int) float64 {
	t := float64(max(k, 0)) / 5
	return t * math.Exp(-t)
}

func TestAGainIsToldFromALoad(t *testing.T) {
	const samples = 200
	// The input steps at 20, and swings back at 60.
	input := func(k int) float64 { return 50*pulse(k-20) - 30*pulse(k-60) }
	for name, c := range map[string]struct {
		gain, load float64
		at         int
		isGain     bool
	}{
		"stronger":                {gain: 3, isGain: true},
		"weaker":                  {gain: 0.3, isGain: true},
		"a load with the step":    {gain: 1, load: 60, at: 20},
		"a load after it":         {gain: 1, load: -40, at: 23},
		"a load before the start": {gain: 1, load: 200, at: -7},
	} {
		var signature [][][]float64
		for k := range 60 {
			signature = append(signature, [][]float64{{pulse(k)}})
		}
		tally, loads, random := NewTally(1, 1), NewLoads(signature, samples), rand.New(rand.NewPCG(1, 1))
		var loaded float64
		for k := range samples {
			load := c.load * pulse(k-c.at)
			rows := [][]float64{{input(k), pulse(k), (c.gain-1)*input(k) + load + random.NormFloat64()}}
			tally.Add(rows)
			loads.Add(rows)
			loaded += load * load
		}
		f, rival := tally.Judge(), loads.Explained()
		switch {
		case !f.Stirred || !f.Surprised:
			t.Errorf("%s: %+v", name, f)
		case c.isGain && (!f.Explained || math.Abs(tally.Gains[0]-c.gain) > 0.05 || f.Accounted < rival):
			t.Errorf("%s: a gain of %.2f, with %+v; a load explains %.0f", name, tally.Gains[0], f, rival)
		case !c.isGain && (math.Abs(rival/loaded-1) > 0.1 || f.Accounted > rival):
			t.Errorf("%s: a load explains %.0f of %.0f, and a gain %.0f", name, rival, loaded, f.Accounted)
		}
	}
}

func TestTrips(t *testing.T) {
	const half = 1000
	for _, off := range []bool{false, true} {
		var trips Trips
		found := -1
		for k := 0; k < 20*half && found < 0; k++ {
			if trips.Add([]int{1, 0, -1, 0}[2*k/half%4], off) {
				found = k
			}
		}
		if off && (found != tripsProven*half || trips.Period() != 2*half) || !off && found >= 0 {
			t.Errorf("with an output off %v: found to last in sample %d, with a period of %d", off, found, trips.Period())
		}
	}
}
