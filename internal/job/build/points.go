package build

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/plant"
)

// Points returns the plant of a smoothed model at each of its operating points.
// A linear model has one, near the mean of its data.
func Points(m *control.Model) (points []describe.Point) {
	sm := m.Smoothed
	for _, at := range sm.Points() {
		p := describe.Point{Plant: sm.Linearised(sm.Plant(), at)}
		for _, other := range sm.HeldOut() {
			p.HeldOut = append(p.HeldOut, sm.Linearised(other, at))
		}
		for _, other := range sm.Doubts() {
			p.Doubts = append(p.Doubts, sm.Linearised(other, at))
		}
		values := slices.Clone(at)
		if sm.Schedule == nil {
			values = nearestRest(sm.Plant(), sm.Inputs)
		}
		for channel, v := range values {
			values[channel] = sm.Units().Out(channel, v)
		}
		p.U, p.D, p.Y = values[:sm.Inputs], values[sm.Inputs:sm.Driving()], values[sm.Driving():]
		points = append(points, p)
	}
	return points
}

// nearestRest returns the scaled channels at which the plant rests nearest to zero,
// which is the mean of the data. The mean itself is no rest if the runs warm up or
// drift. With the disturbances at zero, each equation asks for
//
//	A(0)·y − Σ B_j(0)·u_j = Offset,
//
// and the solution of least norm also serves an integrator, whose A(0) is zero.
func nearestRest(p plant.Plant, inputs int) []float64 {
	channels := p.Channels() + len(p)
	equations, offsets := mat.NewDense(len(p), channels, nil), mat.NewVecDense(len(p), nil)
	for i, e := range p {
		row := equations.RawRowView(i)
		for j, path := range e.Paths[:inputs] {
			row[j] = -path.Steady()
		}
		row[p.Channels()+i] = e.A[0]
		size := floats.Norm(row, 2)
		floats.Scale(1/size, row)
		offsets.SetVec(i, e.Offset/size)
	}
	var rest mat.VecDense
	if err := rest.SolveVec(equations, offsets); err != nil || !num.AllFinite(rest.RawVector().Data) {
		return make([]float64, channels) // The plant never rests.
	}
	return rest.RawVector().Data
}
