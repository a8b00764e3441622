package control

import (
	"errors"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/ekf"
	"deepcbridge/internal/base/num"
)

// observer is the filter of the robust controller. It keeps v = (z, δ, u_p, 1, u_k) up to date.
//
// Its covariance starts where it would settle, so the loop has its margin from the
// first sample. It then stands still until a reading is missed, and is only
// computed while it finds its way back.
type observer struct {
	model   *smooth.Model
	regions []*region
	filters []*ekf.Filter // one for each region
	index   int
	// unsettled counts the samples for which the covariance is still computed.
	unsettled int
	// corrected says that this sample has had its reading.
	corrected bool

	at       predictor.Layout
	measured []int
	restored []int
	v        []float64
	// driving is the part of v that holds the inputs, disturbances and restoring pushes of this sample.
	driving []float64
	// forecast holds the last two kinds at each knot.
	forecast []float64
	// bias is added to each disturbance, so that a sensor that comes back makes no jump. lost says that it is away.
	bias []float64
	lost []bool

	reading, estimate, innovation, state []float64
	// offsetsFor gives the offsets that add a given push to the equations.
	offsetsFor *mat.Dense
}

func newObserver(m *smooth.Model, regions []*region) (*observer, error) {
	w := regions[0].point.workshop
	at, outputs := w.Map.At, len(m.Outputs)
	o := &observer{
		model: m, regions: regions, at: at, measured: w.Design.Predictor.Measured(), restored: m.Restored(),
		v:        make([]float64, at.Uf+w.Map.Shape.Inputs),
		forecast: make([]float64, w.Map.Shape.Horizon*(w.Map.Shape.Inputs-m.Inputs)),
		bias:     make([]float64, m.Disturbances), lost: make([]bool, m.Disturbances),
		reading: make([]float64, outputs), estimate: make([]float64, outputs), innovation: make([]float64, outputs),
		state: make([]float64, at.States()),
	}
	o.v[at.One], o.driving = 1, o.v[at.Uf:]
	if o.offsetsFor = dense.Identity(outputs); !dense.Solve(mat.DenseCopyOf(w.Loads.Push), o.offsetsFor) {
		return nil, errors.New("the model has an output that nothing can move")
	}
	for _, r := range regions {
		f, err := ekf.New(ekf.Model{Measured: o.measured, Process: make([]float64, at.States()), Sensor: r.point.choice.Unrest.Sensor})
		if err != nil {
			return nil, err
		}
		o.filters = append(o.filters, f)
	}
	return o, nil
}

func (o *observer) region() *region { return o.regions[o.index] }

func (o *observer) enter(index int) {
	if index != o.index {
		o.index, o.unsettled = index, 0
	}
	o.restore()
}

// measure takes the disturbances, and then perhaps their forecast for the samples after.
func (o *observer) measure(d []float64, knots []int) {
	m := o.model
	n, width := m.Disturbances, len(o.driving)-m.Inputs
	for i := range n {
		channel := m.Inputs + i
		now := m.Units().In(channel, d[i])
		if o.lost[i] && num.Finite(now) {
			o.bias[i] = o.driving[channel] - now
		}
		if o.lost[i] = !num.Finite(now); !o.lost[i] {
			o.driving[channel] = now + o.bias[i]
		}
		for k, knot := range knots {
			var change float64
			if len(d) > n && knot > 0 {
				change = (d[min(knot, len(d)/n-1)*n+i] - d[i]) / m.Scale[channel]
			}
			if !num.Finite(change) {
				change = 0
			}
			o.forecast[k*width+i] = o.driving[channel] + change
		}
	}
}

// restore sets what the restoring curves add to the region's own straight lines.
func (o *observer) restore() {
	m := o.model
	width := len(o.driving) - m.Inputs
	for k, i := range o.restored {
		w := o.estimate[i]
		push := o.region().stiffness[i]*w - m.Restoring(i).At(w)
		o.driving[m.Driving()+k] = push
		for at := m.Disturbances + k; at < len(o.forecast); at += width {
			o.forecast[at] = push
		}
	}
}

// start takes the plant to be at rest at the reading, with offsets that keep it there.
func (o *observer) start() {
	w, at := o.region().point.workshop, o.at
	p, lack, offsets := w.Design.Predictor, o.innovation, o.v[at.Offset:at.Up]
	copy(o.estimate, o.reading)
	o.restore()
	for past := o.v[at.Up:at.One]; len(past) > 0; past = past[len(o.driving):] {
		copy(past, o.driving)
	}
	for i, c := range p.Chains {
		lack[i] = c.Rest(o.v[o.measured[i]:], o.reading[i], o.driving) - p.Plant[i].Offset
	}
	dense.Mul(offsets, o.offsetsFor, lack)
	// The loads act like inputs, so they move the states at rest as well.
	for j := range o.model.Inputs {
		o.driving[j] += floats.Dot(w.Loads.Directions.RawRowView(j), offsets)
	}
	for i, c := range p.Chains {
		c.Rest(o.v[o.measured[i]:], o.reading[i], o.driving)
	}
	o.unsettled, o.corrected = 0, true
}

// correct takes the reading, and reports whether the state is still finite.
func (o *observer) correct() bool {
	x, r, f := o.v[:o.at.States()], o.region(), o.filters[o.index]
	if !num.AllFinite(o.reading) {
		o.unsettle()
	}
	if o.unsettled > 0 {
		f.Correct(o.reading)
		copy(x, f.State())
	} else {
		for i, state := range o.measured {
			o.innovation[i] = o.reading[i] - x[state]
		}
		dense.MulAdd(x, r.filter.Gain, o.innovation)
	}
	for i, state := range o.measured {
		o.estimate[i] = x[state]
	}
	o.corrected = true
	o.restore()
	return num.AllFinite(x)
}

// unsettle makes the covariance be computed, from before this sample's reading.
func (o *observer) unsettle() {
	if r := o.region(); o.unsettled == 0 {
		o.filters[o.index].Resume(o.v[:o.at.States()], r.filter.Covariance)
	}
	o.unsettled = o.region().point.workshop.Design.Predictor.Grid.View()
}

// advance moves on by one sample, under the inputs in driving.
func (o *observer) advance() {
	if !o.corrected {
		o.unsettle()
	}
	o.corrected = false
	r := o.region()
	r.step.Mul(o.state, o.v)
	if o.unsettled > 0 {
		o.filters[o.index].Predict(o.state, r.jacobian)
		o.filters[o.index].Spread(r.filter.Process)
		o.unsettled--
	}
	r.point.workshop.Map.MoveOn(o.v, o.state)
}

// inherit takes the state of an observer on the same model.
func (o *observer) inherit(old *observer) {
	copy(o.v, old.v)
	copy(o.estimate, old.estimate)
	copy(o.bias, old.bias)
	copy(o.lost, old.lost)
	o.unsettled, o.corrected = 0, false
}
