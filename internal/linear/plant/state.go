package plant

import "math/cmplx"

// Chain is an equation as a recursion in a few states. They are combinations of
// the last outputs and the inputs that have acted, and the first is the output:
//
//	x_i⁺ = x_i + Link_i·x_{i+1} − Back_i·x_0 + Σ_j Drive_{j,i}·u_{j,k−d_j}
//
// The last state also gains Push times whatever is added to the equation.
type Chain struct {
	Link, Back []float64
	Drive      [][]float64
	Push       float64
}

// slowestLink keeps the scale of a state from vanishing behind an integrator.
const slowestLink = 1e-3

// Chain returns the equation's recursion. It has one state more than the
// order. Each is scaled by the speeds of the modes before it, so all are of like size.
func (e Equation) Chain() Chain {
	link := make([]float64, len(e.A))
	for i, root := range e.A.Roots() {
		link[i] = max(cmplx.Abs(root), slowestLink)
	}
	return e.ChainLike(Chain{Link: link})
}

// ChainLike returns the recursion in the states of another of the same order.
func (e Equation) ChainLike(other Chain) Chain {
	denominator := e.A.Times(Poly{1, 1}) // y_{k+1} = (δ + 1)·y_k
	n := denominator.Degree()
	c := Chain{Link: other.Link, Back: make([]float64, n), Drive: make([][]float64, len(e.Paths))}
	for j := range c.Drive {
		c.Drive[j] = make([]float64, n)
	}
	scale := 1.0
	for i := range n {
		c.Back[i], c.Push = denominator[n-1-i]/scale, 1/scale
		for j, path := range e.Paths {
			if path.Acts() {
				c.Drive[j][i] = path.B[n-1-i] / scale
			}
		}
		scale *= c.Link[i]
	}
	return c
}

// Len returns the number of states.
func (c Chain) Len() int { return len(c.Back) }

// Coast moves the states on by one sample, with nothing driving them.
func (c Chain) Coast(x []float64) {
	y, last := x[0], len(c.Back)-1
	for i, link := range c.Link[:last] {
		x[i] += link*x[i+1] - c.Back[i]*y
	}
	x[last] -= c.Back[last] * y
}

// Rest sets the states to those of a plant that stands at y under the channels'
// values u. It returns what must be added to the equation to keep it there.
func (c Chain) Rest(x []float64, y float64, u []float64) (push float64) {
	x[0] = y
	for i, back := range c.Back {
		lack := back * y
		for j, v := range u {
			lack -= c.Drive[j][i] * v
		}
		if i == c.Len()-1 {
			return lack / c.Push
		}
		x[i+1] = lack / c.Link[i]
	}
	return 0
}

// Simulator runs a plant in deviations from rest.
type Simulator struct {
	// Y holds the present outputs.
	Y []float64
	// Push has one value per output, which is added to its equation.
	Push []float64

	plant  Plant
	chains []Chain
	x      [][]float64
	// past is a ring of the channels' values, a row per sample.
	past [][]float64
	now  int
}

// NewSimulator returns the plant at rest, with all values zero.
func NewSimulator(p Plant) *Simulator {
	s := &Simulator{plant: p, Y: make([]float64, len(p)), Push: make([]float64, len(p))}
	for _, e := range p {
		c := e.Chain()
		s.chains, s.x = append(s.chains, c), append(s.x, make([]float64, c.Len()))
	}
	for range p.LongestDelay() + 1 {
		s.past = append(s.past, make([]float64, p.Channels()))
	}
	return s
}

// Reset brings the plant to rest at zero.
func (s *Simulator) Reset() {
	clear(s.Y)
	clear(s.Push)
	for _, x := range s.x {
		clear(x)
	}
	for _, u := range s.past {
		clear(u)
	}
}

// Step holds the channels at u for one period. Those beyond the end of u stay zero.
func (s *Simulator) Step(u []float64) {
	if s.now++; s.now == len(s.past) {
		s.now = 0
	}
	copy(s.past[s.now], u)
	for i := range s.chains {
		c, x := &s.chains[i], s.x[i]
		c.Coast(x)
		for j, path := range s.plant[i].Paths[:len(u)] {
			if !path.Acts() {
				continue
			}
			then := s.now - path.Delay
			if then < 0 {
				then += len(s.past)
			}
			v := s.past[then][j]
			for k, drive := range c.Drive[j] {
				x[k] += drive * v
			}
		}
		x[len(x)-1] += c.Push * s.Push[i]
		s.Y[i] = x[0]
	}
}

// StepResponse returns an output's change after a channel rises by one in sample 0.
func (e Equation) StepResponse(channel, samples int) []float64 {
	s := NewSimulator(Plant{{A: e.A, Paths: e.Paths[channel : channel+1]}})
	y, one := make([]float64, samples), []float64{1}
	for k := range y {
		y[k] = s.Y[0]
		s.Step(one)
	}
	return y
}
