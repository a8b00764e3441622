package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/margin"
	"deepcbridge/internal/base/num"
)

// Residuals follows a running plant with a filter for each output, and says
// what the filter's surprises would be under each of a few causes. It never allocates.
type Residuals struct {
	// Rows has one for each output, in standard deviations of its noise. A row holds
	// what the surprise would be if an input's gain had doubled, for each input; then
	// if the input had got a unit load at the last Mark; and at last the surprise
	// itself, which is NaN if the reading was missed.
	Rows [][]float64

	model   *Model
	outputs []residual
	// past is a ring of the linear inputs and disturbances, and first holds those at the start.
	past        [][]float64
	first       []float64
	now, marked int
}

// residual is one output's filter, with a state for each value of its row.
type residual struct {
	forecaster *forecaster
	gain       []float64
	// unit is the inverse of the surprise that the sensor's noise gives.
	unit   float64
	states [][]float64
	drive  []float64
}

// NewResiduals returns filters that catch up with a load within about that many samples,
// or sooner if the plant was found to wander more than that allows.
func (m *Model) NewResiduals(samples int) (*Residuals, error) {
	const leastDrift, leastNoise = 0.5, 2e-4
	whole := m.Plant()
	r := &Residuals{
		Rows: num.Table(len(whole), 2*m.Inputs+1, 0), model: m,
		past: num.Table(whole.LongestDelay()+1, m.Driving(), 0), first: make([]float64, m.Driving()),
	}
	for i, e := range whole {
		o := m.Outputs[i]
		f := m.newForecaster(i, e, samples)
		process := mat.NewSymDense(len(f.initial), nil)
		fitted := m.newForecaster(i, e, max(len(o.Errors), 1))
		variances, load := fitted.process(o.Drift, o.Jitter), len(f.push)
		units := fitted.push[load-1] / f.push[load-1] // Each filter has its own for the load.
		variances[load] = max(variances[load]*units*units, f.process(leastDrift, 0)[load])
		for k, variance := range variances {
			process.SetSym(k, k, variance+1e-14)
		}
		_, gain, err := margin.Settle(f.jacobian, []int{0}, process, []float64{1})
		if err != nil {
			return nil, err
		}
		one := residual{forecaster: f, gain: mat.Col(nil, 0, gain), states: num.Table(len(r.Rows[i]), len(f.initial), 0), drive: make([]float64, f.chain.Len())}
		one.unit = 1 / (max(o.Noise, leastNoise) * one.noiseGain(4*samples))
		r.outputs = append(r.outputs, one)
	}
	return r, nil
}

// noiseGain returns the standard deviation of the surprises under a unit white noise.
func (o *residual) noiseGain(samples int) float64 {
	x, reading, squares := make([]float64, len(o.gain)), 1.0, 0.0
	for range samples {
		surprise := reading - x[0]
		floats.AddScaled(x, surprise, o.gain)
		o.forecaster.coast(x)
		reading, squares = 0, squares+surprise*surprise
	}
	return math.Sqrt(squares)
}

// linear returns a channel's value in the units in which the plant is linear.
func (m *Model) linear(channel int, value float64) float64 {
	return m.Curve(channel).At(m.Units().In(channel, value))
}

// Start takes the plant to be at rest at the readings y, under the inputs and disturbances in driving.
func (r *Residuals) Start(driving, y []float64) {
	m := r.model
	for j, value := range driving {
		if r.first[j] = m.linear(j, value); !num.Finite(r.first[j]) {
			r.first[j] = 0
		}
	}
	for _, row := range r.past {
		copy(row, r.first)
	}
	for i := range r.outputs {
		o, w := &r.outputs[i], m.linear(m.Driving()+i, y[i])
		for _, x := range o.states {
			clear(x)
		}
		f, x := o.forecaster, o.states[len(o.states)-1]
		lack := f.chain.Rest(x, w, r.first) - f.equation.Offset
		if f.restoring != nil {
			lack += m.Restoring(i).At(w)
		}
		x[len(x)-1] = lack * f.chain.Push / f.push[len(f.push)-1]
	}
}

// Mark lets the loads begin anew, with the next inputs.
func (r *Residuals) Mark() {
	r.marked = 0
	for _, o := range r.outputs {
		for _, x := range o.states[r.model.Inputs : 2*r.model.Inputs] {
			clear(x)
		}
	}
}

// Read sets Rows from the readings y. It reports whether the filters are still finite.
func (r *Residuals) Read(y []float64) bool {
	m := r.model
	for i := range r.outputs {
		o, row, channel := &r.outputs[i], r.Rows[i], m.Driving()+i
		last := len(row) - 1
		if !num.Finite(o.states[last][0]) {
			return false
		}
		if !num.Finite(y[i]) {
			row[last] = math.NaN()
			continue
		}
		// Where a curve is steep, so is the noise that passes through it.
		scaled, curve := m.Units().In(channel, y[i]), m.Curve(channel)
		unit := o.unit / curve.Slope(scaled)
		for k, x := range o.states {
			surprise := -x[0]
			if row[k] = x[0] * unit; k == last {
				surprise += curve.At(scaled)
				row[k] = surprise * unit
			}
			for n, gain := range o.gain {
				x[n] += gain * surprise
			}
		}
	}
	return true
}

// Advance moves on by one sample. A value in driving that is NaN has stayed as it was.
func (r *Residuals) Advance(driving []float64) {
	m, before := r.model, r.past[r.now]
	if r.now++; r.now == len(r.past) {
		r.now = 0
	}
	for j, value := range driving {
		if value = m.linear(j, value); !num.Finite(value) {
			value = before[j]
		}
		r.past[r.now][j] = value
	}
	for i := range r.outputs {
		r.advance(&r.outputs[i])
	}
	r.marked = min(r.marked+1, len(r.past))
}

func (r *Residuals) advance(o *residual) {
	f, inputs := o.forecaster, r.model.Inputs
	clear(o.drive)
	o.drive[len(o.drive)-1] = f.chain.Push * f.equation.Offset
	for j, path := range f.equation.Paths {
		if !path.Acts() {
			continue
		}
		v, drive := r.past[(r.now+len(r.past)-path.Delay)%len(r.past)][j], f.chain.Drive[j]
		for n, d := range drive {
			o.drive[n] += v * d
		}
		if j >= inputs {
			continue
		}
		gained, loaded := o.states[j], o.states[inputs+j]
		f.coast(gained)
		f.coast(loaded)
		for n, d := range drive {
			if gained[n] += (v - r.first[j]) * d; r.marked >= path.Delay {
				loaded[n] += d
			}
		}
	}
	f.advance(o.states[2*inputs], o.drive)
}

// Signature returns the surprises that follow a unit load, by sample, output and
// input. The filters must be started anew after it.
func (r *Residuals) Signature(samples int) (signature [][][]float64) {
	m := r.model
	driving, y := m.Center[:m.Driving()], m.Center[m.Driving():]
	r.Start(driving, y)
	r.Mark()
	for range samples {
		r.Read(y)
		var rows [][]float64
		for _, row := range r.Rows {
			rows = append(rows, slices.Clone(row[m.Inputs:2*m.Inputs]))
		}
		signature = append(signature, rows)
		r.Advance(driving)
	}
	return signature
}
