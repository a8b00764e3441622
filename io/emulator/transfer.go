package emulator

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
)

// transferPlant is a matrix of transfer functions, without limits or noise. It
// has as many channels as the paths from inputs, or the operating point, imply.
func transferPlant(transfers []config.Transfer, restInputs, restOutputs []float64, period time.Duration) (*plant, error) {
	inputs, outputs := len(restInputs), len(restOutputs)
	var fromInputs []config.Transfer
	for _, t := range transfers {
		if !t.FromDisturbance {
			fromInputs, inputs, outputs = append(fromInputs, t), max(inputs, t.From+1), max(outputs, t.To+1)
		}
	}
	if len(fromInputs) == 0 || min(inputs, outputs) == 0 {
		return nil, errors.New("a transfer-function plant needs a path from an input to an output")
	}
	rest, errInputs := padded("rest_inputs", restInputs, inputs, "inputs")
	offset, errOutputs := padded("rest_outputs", restOutputs, outputs, "outputs")
	paths, errPaths := newNetwork(fromInputs, rest, outputs, period)
	if err := errors.Join(errInputs, errOutputs, errPaths); err != nil {
		return nil, err
	}
	p := atRest(paths, inputs, paths.c)
	p.rest, p.offset = rest, offset
	return p, nil
}

// network is the motion of paths side by side, each with its own dead time and
// its own stretch of the state. They are driven by the inputs' distance from rest.
type network struct {
	paths []path
	rest  []float64
	// c sums the paths into outputs.
	c *mat.Dense
	// noNoise is a zero for each state.
	noNoise []float64
}

type path struct {
	motion *delayed
	input  int
	// Its states are first..end−1.
	first, end int
}

func newNetwork(transfers []config.Transfer, rest []float64, outputs int, period time.Duration) (*network, error) {
	n := &network{rest: rest}
	var rows [][]float64
	for _, t := range transfers {
		r, err := realize(t, period)
		if t.From < 0 || t.From >= len(rest) || t.To < 0 || t.To >= outputs {
			err = errors.New("there is no such channel")
		}
		if err != nil {
			return nil, fmt.Errorf("the transfer function from channel %d to output %d: %w", t.From+1, t.To+1, err)
		}
		first := n.states()
		n.paths = append(n.paths, path{motion: newDelayed(r.over, period, t.Delay), input: t.From, first: first, end: first + len(r.c)})
		rows = append(rows, r.c)
	}
	n.c, n.noNoise = mat.NewDense(outputs, n.states(), nil), make([]float64, n.states())
	for i, t := range transfers {
		copy(n.c.RawRowView(t.To)[n.paths[i].first:], rows[i])
	}
	return n, nil
}

func (n *network) states() int {
	if len(n.paths) == 0 {
		return 0
	}
	return n.paths[len(n.paths)-1].end
}

func (n *network) step(x, u, w []float64) {
	for _, p := range n.paths {
		away := [1]float64{u[p.input] - n.rest[p.input]}
		p.motion.step(x[p.first:p.end], away[:], w[p.first:p.end])
	}
}

// linearize adds the inputs that are under way on each path in turn.
func (n *network) linearize(x, u []float64) (a, b *mat.Dense) {
	size := len(x)
	for _, p := range n.paths {
		size += p.motion.d + 1
	}
	a, b = mat.NewDense(size, size, nil), mat.NewDense(size, len(u), nil)
	added := len(x)
	for _, p := range n.paths {
		ownA, ownB := p.motion.linearize(x[p.first:p.end], nil)
		var places []int // of the path's states in the whole
		for i := p.first; i < p.end; i++ {
			places = append(places, i)
		}
		for range p.motion.d + 1 {
			places, added = append(places, added), added+1
		}
		for i, row := range places {
			b.Set(row, p.input, ownB.At(i, 0))
			for j, column := range places {
				a.Set(row, column, ownA.At(i, j))
			}
		}
	}
	return a, b
}

// realization is a transfer function without its dead time, as
//
//	dx/dt = a·x + b·u,    y = c·x.
//
// The last state is the input that arrived last, which a direct term passes on.
// An output is read before the next input is written, so it never shows that one.
type realization struct {
	a, b *mat.Dense
	c    []float64
}

// realize returns the controllable canonical form. With den = sⁿ + a₁·sⁿ⁻¹ + … + aₙ
// and num = b₀·sⁿ + … + bₙ, state i is sⁿ⁻ⁱ·u/den, and y = Σ (bᵢ − b₀·aᵢ)·xᵢ + b₀·u.
// Time counts in periods there, which keeps the powers of s of one size.
func realize(t config.Transfer, period time.Duration) (realization, error) {
	num, den := trimmed(t.Num), trimmed(t.Den)
	switch {
	case len(den) == 0 || !allFinite(num) || !allFinite(den):
		return realization{}, fmt.Errorf("%v/%v needs finite coefficients, and a denominator that is not zero", t.Num, t.Den)
	case len(num) > len(den):
		return realization{}, fmt.Errorf("%v/%v has more zeros than poles; add a short lag", t.Num, t.Den)
	case t.Delay < 0:
		return realization{}, fmt.Errorf("the delay is %v, and cannot be negative", t.Delay)
	}
	num = append(make([]float64, len(den)-len(num)), num...)
	n, h := len(den)-1, period.Seconds()
	r := realization{a: mat.NewDense(n+1, n+1, nil), b: mat.NewDense(n+1, 1, nil), c: make([]float64, n+1)}
	direct := num[0] / den[0]
	r.c[n] = direct
	r.b.Set(0, 0, 1/h)
	for i := range n {
		scale := math.Pow(h, float64(i+1)) / den[0]
		r.a.Set(0, i, -den[i+1]*scale/h)
		r.c[i] = (num[i+1] - direct*den[i+1]) * scale
		if i > 0 {
			r.a.Set(i, i-1, 1/h)
		}
	}
	if !canSample(r.a, r.b, period) || !allFinite(r.c) {
		return realization{}, fmt.Errorf("%v/%v is too fast to sample every %v; leave out its shortest lags", t.Num, t.Den, period)
	}
	return r, nil
}

// over is a sampler.
func (r realization) over(t time.Duration) (ad, bd *mat.Dense) {
	ad, bd = sample(r.a, r.b, t)
	last := len(r.c) - 1
	ad.Set(last, last, 0)
	bd.Set(last, 0, 1)
	return ad, bd
}

// trimmed returns a polynomial without its leading zeros.
func trimmed(polynomial []float64) []float64 {
	if first := slices.IndexFunc(polynomial, func(v float64) bool { return v != 0 }); first >= 0 {
		return polynomial[first:]
	}
	return nil
}
