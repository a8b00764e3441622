package emulator

import (
	"math"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
)

// This file has the benchmarks of process control. The sources of the three
// columns count time in minutes; here each minute is a second.

// lagged is gain·exp(−delay·s)/(1 + lag·s), in seconds.
type lagged struct{ gain, lag, delay float64 }

func (l lagged) between(from, to int) config.Transfer {
	return config.Transfer{
		From: from, To: to, Num: []float64{l.gain}, Den: []float64{l.lag, 1},
		Delay: time.Duration(math.Round(l.delay * float64(time.Second))),
	}
}

// column is a plant whose inputs lie within ±limit. It has a row of g for each
// output, and an entry of disturbed too if it has a measured disturbance.
type column struct {
	g            [][]lagged
	disturbed    []lagged
	limit, sigma float64
}

func (c column) plant(period time.Duration) (*plant, error) {
	var transfers []config.Transfer
	for i, row := range c.g {
		for j, l := range row {
			transfers = append(transfers, l.between(j, i))
		}
	}
	p, err := transferPlant(transfers, nil, nil, period)
	if err != nil {
		return nil, err
	}
	for i, l := range c.disturbed {
		p.disturbed = append(p.disturbed, l.between(0, i))
	}
	p.low, p.high, p.sensorNoise = -c.limit, c.limit, c.sigma*c.sigma
	return p, nil
}

// woodBerry is Wood and Berry's methanol and water column: from reflux and steam
// to the compositions at top and bottom. The disturbance is the feed.
func woodBerry(period time.Duration) (*plant, error) {
	return column{
		g: [][]lagged{
			{{12.8, 16.7, 1}, {-18.9, 21, 3}},
			{{6.6, 10.9, 7}, {-19.4, 14.4, 3}},
		},
		disturbed: []lagged{{3.8, 14.9, 8.1}, {4.9, 13.2, 3.4}},
		limit:     1, sigma: 0.01,
	}.plant(period)
}

// illConditioned is Skogestad's high-purity column.
func illConditioned(period time.Duration) (*plant, error) {
	return column{
		g: [][]lagged{
			{{87.8, 75, 1}, {-86.4, 75, 1}},
			{{108.2, 75, 1}, {-109.6, 75, 1}},
		},
		limit: 2, sigma: 0.01,
	}.plant(period)
}

// shell is the Shell heavy oil fractionator.
func shell(period time.Duration) (*plant, error) {
	return column{
		g: [][]lagged{
			{{4.05, 50, 27}, {1.77, 60, 28}, {5.88, 50, 27}},
			{{5.39, 50, 18}, {5.72, 60, 14}, {6.9, 40, 15}},
			{{4.38, 33, 20}, {4.42, 44, 22}, {7.2, 19, 0}},
		},
		disturbed: []lagged{{1.44, 40, 27}, {1.83, 20, 15}, {1.26, 32, 0}},
		limit:     0.5, sigma: 0.002,
	}.plant(period)
}

// bath is a heated bath with lags of 4, 10 and 6 s, at 50 °C under 50 %.
func bath(period time.Duration) (*plant, error) {
	lags := config.Transfer{Num: []float64{1}, Den: []float64{4 * 10 * 6, 4*10 + 10*6 + 4*6, 4 + 10 + 6, 1}}
	p, err := transferPlant([]config.Transfer{lags}, []float64{50}, []float64{50}, period)
	if err != nil {
		return nil, err
	}
	p.low, p.high, p.sensorNoise = 0, 100, 0.1*0.1
	return p, nil
}

// valve is an equal-percentage valve of rangeability 30, ahead of three lags.
func valve(period time.Duration) *plant {
	const opening = 55 // %
	flow := func(u float64) float64 { return 100 * math.Pow(30, u/100-1) }
	rate := func(dx, x, u []float64) {
		dx[0], dx[1], dx[2] = (flow(u[0])-x[0])/3, (x[0]-x[1])/12, (x[1]-x[2])/5
	}
	p := atRest(newNonlinear(3, rate, func([]float64) {}, period, 500*time.Millisecond), 1, mat.NewDense(1, 3, []float64{0, 0, 1}))
	p.start, p.rest = []float64{flow(opening), flow(opening), flow(opening)}, []float64{opening}
	p.low, p.high, p.sensorNoise = 0, 100, 0.1*0.1
	return p
}

// cone is a conical tank that drains freely. The states are inflow and level.
func cone(period time.Duration) *plant {
	rate := func(dx, x, u []float64) {
		inflow, level := max(x[0], 0), max(x[1], 0)
		dx[0] = (u[0] - x[0]) / 6
		dx[1] = (inflow - 10*math.Sqrt(level)) / (4 + 0.15*level*level)
	}
	confine := func(x []float64) { x[1] = max(x[1], 0) }
	p := atRest(newNonlinear(2, rate, confine, period, 250*time.Millisecond), 1, mat.NewDense(1, 2, []float64{0, 1}))
	p.start, p.rest = []float64{50, 25}, []float64{50}
	p.low, p.high, p.sensorNoise = 5, 100, 0.1*0.1
	return p
}

// neutralization is the stirred tank of Henson and Seborg (1994), into which an
// acid, a buffer and a base flow. The input is the base. The states are the level
// (cm) and two reaction invariants (mmol/l): the excess of acid, and all carbonate.
func neutralization(period time.Duration) *plant {
	const (
		area                   = 207                // cm²
		outlet, head, exponent = 4.586, 11.5, 0.607 // the outflow is outlet·(level + head)^exponent
		base                   = 15.6               // ml/s
	)
	excess, carbonate := []float64{3, -30, -3.05}, []float64{0, 30, 0.05}
	mixture := func(u float64) (flow, a, b float64) {
		flows := [3]float64{16.6, 0.55, max(u, 0)}
		flow = floats.Sum(flows[:])
		return flow, floats.Dot(flows[:], excess) / flow, floats.Dot(flows[:], carbonate) / flow
	}
	const shallowest = 0.5 // cm; the tank is never taken to be empty
	rate := func(dx, x, u []float64) {
		flow, a, b := mixture(u[0])
		level := max(x[0], shallowest)
		dx[0] = (flow - outlet*math.Pow(level+head, exponent)) / area
		dx[1], dx[2] = flow*(a-x[1])/(area*level), flow*(b-x[2])/(area*level)
	}
	confine := func(x []float64) { x[0] = max(x[0], shallowest) }
	flow, a, b := mixture(base)
	start := []float64{math.Pow(flow/outlet, 1/exponent) - head, a, b}
	tangent := fd.Gradient(nil, pH, start, &fd.Settings{Formula: fd.Central})

	p := atRest(newNonlinear(3, rate, confine, period, time.Second), 1, mat.NewDense(1, 3, tangent))
	p.start, p.rest, p.sense, p.offset = start, []float64{base}, pH, []float64{pH(start) - floats.Dot(tangent, start)}
	p.low, p.high, p.sensorNoise = 10, 22, 0.02*0.02
	return p
}

// pH finds, by bisection, where the charges in the neutralization tank balance.
func pH(x []float64) float64 {
	const pK1, pK2 = 6.35, 10.25 // of carbonic acid
	low, high := 0.0, 14.0
	for range 50 {
		p := (low + high) / 2
		acid, carbonate := math.Pow(10, pK1-p), math.Pow(10, p-pK2) // per bicarbonate
		if x[1]/1000+math.Pow(10, p-14)-math.Pow(10, -p)+x[2]/1000*(1+2*carbonate)/(1+acid+carbonate) < 0 {
			low = p
		} else {
			high = p
		}
	}
	return low
}
