package yardstick

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Batch returns 133 processes with one input and one output, after the test
// batch of Åström and Hägglund (Journal of Process Control 14, 2004).
func Batch() []Plant {
	var batch []Plant
	add := func(g Transfer, responseTime float64, name string, values ...any) {
		batch = append(batch, Process(fmt.Sprintf(name, values...), g, responseTime))
	}
	lags := []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500, 1000}
	delays := []float64{0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1}
	for _, t := range lags[1:] {
		add(lagged(1, 1, t), 1+t, "P1 T=%g", t)
	}
	for _, t := range lags[:len(lags)-1] {
		add(lagged(1, 1, t, t), 1+2*t, "P2 T=%g", t)
	}
	for _, t := range []float64{0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 2, 5, 10} {
		add(lagged(1, 0, 1, t, t), 1+2*t, "P3 T=%g", t)
	}
	for n := 3; n <= 8; n++ {
		add(lagged(1, 0, slices.Repeat([]float64{1}, n)...), float64(n), "P4 n=%d", n)
	}
	for _, a := range tenths(9) {
		add(lagged(1, 0, 1, a, a*a, a*a*a), 1+a+a*a+a*a*a, "P5 a=%g", a)
	}
	for _, l := range delays {
		add(lagged(0.1, l, 1-l).over(1, 0), 10, "P6 L=%g", l)
	}
	for _, t := range []float64{1, 2, 5, 10} {
		for _, l := range delays {
			add(lagged(1, l, t, 1-l), t+1, "P7 T=%g L=%g", t, l)
		}
	}
	for _, a := range tenths(11) {
		g := lagged(1, 0, 1, 1, 1)
		g.Num = []float64{-a, 1}
		add(g, 3+a, "P8 a=%g", a)
	}
	for _, t := range tenths(10) {
		add(lagged(1, 0, 1).over(t*t, 1.4*t, 1), 1+1.4*t, "P9 T=%g", t)
	}
	return batch
}

// tenths returns 0.1, 0.2, … n/10.
func tenths(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(i+1) / 10
	}
	return x
}

// Process returns g, of positive gain, under the conditions of the batch. The
// period is what one would give a PID: a fifth of the apparent delay, but at
// least 1 % of the response time. It is a whole number of microseconds.
func Process(name string, g Transfer, responseTime float64) Plant {
	period := max(g.apparentDelay(2*(responseTime-g.Delay))/5, responseTime/100)
	return Plant{
		Name: name, Period: math.Round(period*1e6) / 1e6, ResponseTime: responseTime,
		Inputs:  []Input{{Min: 0, Max: 100, Center: 50, Amplitude: 20}},
		Outputs: []Output{{Rest: 50, Noise: 0.1}},
		G:       [][]Transfer{{g}},
		Load:    []float64{10},
	}
}

// Sample returns n of the plants, in their order: one drawn from each of n
// equal stretches, so that a sample of the batch covers its families.
func Sample(plants []Plant, n int, seed uint64) []Plant {
	n = min(n, len(plants))
	random := rand.New(rand.NewPCG(seed, 0))
	sample := make([]Plant, n)
	for i := range sample {
		from, to := i*len(plants)/n, (i+1)*len(plants)/n
		sample[i] = plants[from+random.IntN(to-from)]
	}
	return sample
}
