package predictor

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/internal/linear/plant"
)

// Smoothed is the projection of Hankel matrices whose noise has been smoothed away.
//
// Such matrices have the plant's own rank, so a depth of one sample beyond the
// order holds every trajectory: longer ones are woven from it, sample by sample.
// That lets the plan look as far ahead as the plant needs, whatever the length of
// the runs. z is the outputs' windows, in the coordinates of a [plant.Chain].
//
// In its Map, the shape's inputs are all the channels that drive the plant, its
// horizon is the number of knots, and Future has the rows of the nodes.
type Smoothed struct {
	// Plant is the projection one sample ahead, and Chains its recursions.
	Plant  plant.Plant
	Chains []plant.Chain
	// Inputs is the number of the plant's channels that the controller moves.
	Inputs int
	Grid   Grid
}

// Measured returns the place of each output in z.
func (s Smoothed) Measured() []int {
	places := make([]int, len(s.Chains))
	for i := 1; i < len(places); i++ {
		places[i] = places[i-1] + s.Chains[i-1].Len()
	}
	return places
}

func (s Smoothed) layout() (hankel.Shape, Layout) {
	shape := hankel.Shape{Inputs: s.Plant.Channels(), Outputs: len(s.Plant), Past: max(s.Plant.LongestDelay(), 1), Horizon: len(s.Grid.Knots)}
	var at Layout
	for _, c := range s.Chains {
		at.Offset += c.Len()
	}
	at.Up = at.Offset + shape.Outputs
	at.One = at.Up + shape.Inputs*shape.Past
	at.Uf = at.One + 1
	at.E = at.Uf + shape.Inputs*shape.Horizon
	at.Size = at.E
	return shape, at
}

// Eliminate implements [Predictor]. The map has its offsets already.
func (s Smoothed) Eliminate() *Map {
	shape, at := s.layout()
	m := &Map{
		Shape: shape, At: at,
		Step:   mat.NewDense(at.States(), at.Uf+shape.Inputs, nil),
		Future: mat.NewDense(len(s.Grid.Nodes)*shape.Outputs, at.Size, nil),
	}
	loads := s.Loads()
	for i, first := range s.Measured() {
		s.setStep(m, i, first, loads)
		s.setFuture(m, i, first)
		m.Step.Set(at.Offset+i, at.Offset+i, 1)
	}
	return m
}

// setStep fills the rows of one output's states.
func (s Smoothed) setStep(m *Map, output, first int, loads Loads) {
	c, e, at := s.Chains[output], s.Plant[output], m.At
	for k := range c.Len() {
		row := m.Step.RawRowView(first + k)
		row[first+k]++
		row[first] -= c.Back[k]
		if k < c.Len()-1 {
			row[first+k+1] = c.Link[k]
		} else {
			row[at.One] = c.Push * e.Offset
			floats.AddScaled(row[at.Offset:at.Up], c.Push*loads.Own[output], loads.Directions.RawRowView(s.Inputs+output))
		}
		for j, path := range e.Paths {
			if !path.Acts() {
				continue
			}
			row[m.Lagged(j, path.Delay)] += c.Drive[j][k]
			if j < s.Inputs { // A load that has lasted is past the dead time.
				floats.AddScaled(row[at.Offset:at.Up], c.Drive[j][k], loads.Directions.RawRowView(j))
			}
		}
	}
}

// Lagged returns the place in v of a channel's value that many samples ago.
func (p *Map) Lagged(channel, lag int) int {
	if lag == 0 {
		return p.At.Uf + channel
	}
	return p.At.One - lag*p.Shape.Inputs + channel
}

// setFuture fills the rows of one output's nodes, from Step.
func (s Smoothed) setFuture(m *Map, output, first int) {
	c, at, view := s.Chains[output], m.At, s.Grid.View()
	own := dense.View(m.Step, first, first+c.Len(), 0, at.Uf)
	// reach is the effect of the states on the output t samples later, lasting that
	// of what stays constant, and impulse[j][t] that of channel j, t + 1 samples
	// after it has passed its dead time.
	reach, next, lasting := make([]float64, c.Len()), make([]float64, c.Len()), make([]float64, at.Uf)
	impulse := make([][]float64, len(c.Drive))
	reach[0] = 1
	for t, node := 1, 0; t <= view; t++ {
		clear(next)
		for k, r := range reach {
			row := own.RawRowView(k)
			floats.AddScaled(next, r, row[first:first+c.Len()])
			floats.AddScaled(lasting[at.Offset:at.Up], r, row[at.Offset:at.Up])
			lasting[at.One] += r * row[at.One]
		}
		for j, drive := range c.Drive {
			impulse[j] = append(impulse[j], floats.Dot(reach, drive))
		}
		if reach, next = next, reach; floats.Norm(reach, 1) < 1e-100 {
			clear(reach)
		}
		if t < s.Grid.Nodes[node] {
			continue
		}
		row := m.Future.RawRowView(node*len(s.Plant) + output)
		copy(row, lasting)
		copy(row[first:], reach)
		for j, path := range s.Plant[output].Paths {
			if path.Acts() {
				s.convolve(m, row, j, path.Delay, impulse[j])
			}
		}
		node++
	}
}

// convolve adds a channel's effect to the row of the sample that its impulse response ends with.
func (s Smoothed) convolve(m *Map, row []float64, channel, delay int, impulse []float64) {
	knots, knot := s.Grid.Knots, 0
	for passed := range impulse {
		effect, written := impulse[len(impulse)-1-passed], passed-delay
		if written < 0 {
			row[m.Lagged(channel, -written)] += effect
			continue
		}
		for knot+1 < len(knots) && knots[knot+1] <= written {
			knot++
		}
		at := m.At.Uf + knot*m.Shape.Inputs + channel
		row[at] += effect
		if knot+1 < len(knots) {
			later := effect * float64(written-knots[knot]) / float64(knots[knot+1]-knots[knot])
			row[at], row[at+m.Shape.Inputs] = row[at]-later, row[at+m.Shape.Inputs]+later
		}
	}
}

// Loads says what the offsets δ stand for: mostly loads on the inputs, and where
// those cannot explain an error, a push on an output's own equation.
type Loads struct {
	// Directions has a row for each input and then for each output, and a column for each offset.
	Directions *mat.Dense
	// Own is the push that a unit in an output's row gives its equation.
	Own []float64
	// Push is what the offsets add to the equations at rest. It is never singular.
	Push *mat.Dense
}

// Loads returns the directions that a steady plant would betray. So the offsets
// are always detectable, also when the plant integrates.
func (s Smoothed) Loads() Loads {
	outputs := len(s.Plant)
	l := Loads{Own: make([]float64, outputs), Push: new(mat.Dense)}
	push, betrayed := mat.NewDense(outputs, s.Inputs+outputs, nil), mat.NewDense(outputs, s.Inputs+outputs, nil)
	for i, e := range s.Plant {
		row := push.RawRowView(i)
		for j, path := range e.Paths[:s.Inputs] {
			row[j] = path.Steady()
		}
		size := max(floats.Norm(row, 2), 1e-3*math.Abs(e.A[0]), 1e-100)
		l.Own[i] = sensorShare * size
		row[s.Inputs+i] = l.Own[i]
		floats.ScaleTo(betrayed.RawRowView(i), 1/size, row)
	}
	l.Directions = mat.DenseCopyOf(dense.Columns(dense.RightVectors(betrayed), 0, outputs))
	l.Push.Mul(push, l.Directions)
	return l
}

// Unrest is the noise that a filter on a Smoothed map expects. Load and Jitter
// have a variance for each input, and a last one for the outputs' own pushes.
type Unrest struct {
	// Load is what a load gains per sample, and Jitter a white noise in the same place.
	Load   []float64 `json:"load"`
	Jitter []float64 `json:"jitter"`
	Sensor []float64 `json:"sensor"`
}

// Process returns the covariance that the state of the map gains per sample.
func (u Unrest) Process(m *Map, l Loads) *mat.SymDense {
	at := m.At
	rows, offsets := l.Directions.Dims()
	// Each column is an independent noise: those of the loads, then those of the jitter.
	sources := mat.NewDense(at.States(), 2*rows, nil)
	var entry mat.Dense
	entry.Mul(dense.View(m.Step, 0, at.Offset, at.Offset, at.Up), l.Directions.T())
	for j := range rows {
		which := min(j, len(u.Load)-1)
		for k := range offsets {
			sources.Set(at.Offset+k, j, math.Sqrt(u.Load[which])*l.Directions.At(j, k))
		}
		for k := range at.Offset {
			sources.Set(k, rows+j, math.Sqrt(u.Jitter[which])*entry.At(k, j))
		}
	}
	var q mat.SymDense
	q.SymOuterK(1, sources)
	// A trace of noise on every state lets the filter catch a mode that no input moves.
	for k := range at.Offset {
		q.SetSym(k, k, q.At(k, k)+1e-14*floats.Min(u.Sensor))
	}
	return &q
}
