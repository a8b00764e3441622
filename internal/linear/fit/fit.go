package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/parallel"
	"deepcbridge/internal/linear/plant"
)

// Options say what to look for.
type Options struct {
	// MaxOrder, if above zero, bounds the order.
	MaxOrder int
	// Searched is the number of leading segments on which order and dead times are
	// chosen. Zero means all.
	Searched int
	// Like, if not nil, is an earlier result for data of the same kind. Its orders
	// are kept, and the search starts from it, which is far quicker.
	Like plant.Plant
	// Done, if not nil, is called whenever an output is finished, from any goroutine.
	Done func()
}

// Result is the fit of one output.
type Result struct {
	Equation plant.Equation
	// Factor is the triangle L, by rows, of the smoothed Hankel matrix H = L·Q. Its
	// rows are the differences of each channel that acts, and then those of the output.
	Factor []float64
	// HeldOut are the equations that the data give without each fold.
	HeldOut [Folds]plant.Equation
	// Noise is the standard deviation of what cannot be predicted a sample earlier, in one run.
	Noise float64
	// White says that the equation leaves nothing but that noise.
	White bool
	// Evidence says for each channel how clearly it acts: what it explains, over
	// what luck would. Below 1 the data do not show that it does.
	Evidence []float64
}

// ErrTooShort is the error for data from which not even a lag can be fitted.
var ErrTooShort = errors.New("the stretches without a gap are too short to fit a response")

// Plant returns the equations of the results.
func Plant(results []Result) (p plant.Plant) {
	for _, r := range results {
		p = append(p, r.Equation)
	}
	return p
}

// Outputs fits every output of the segments, whose values should be of unit size.
func Outputs(ctx context.Context, segments []Segment, o Options) ([]Result, error) {
	if len(segments) == 0 {
		return nil, ErrTooShort
	}
	results := make([]Result, len(segments[0].Y))
	return results, parallel.Each(ctx, len(results), func(i int) (err error) {
		results[i], err = output(segments, i, o)
		if o.Done != nil {
			o.Done()
		}
		return err
	})
}

func output(segments []Segment, i int, o Options) (Result, error) {
	searched, channels := segments[:cmp.Or(o.Searched, len(segments))], len(segments[0].U)
	s := newSearch(searched, i)
	var best candidate
	if o.Like != nil {
		best = s.candidate(s.moveDelays(s.recolour(s.settle(s.guessFrom(o.Like[i]), 0)), near))
	} else {
		best = s.orders(channels, min(cmp.Or(o.MaxOrder, highestOrder), highestOrder))
	}
	if len(searched) < len(segments) {
		s = newSearch(segments, i)
	}
	s.setColour(best.colour)
	g := s.bleach(s.recolour(s.recolour(s.settle(best.guess, 0))))
	if !num.Finite(g.variance) {
		return Result{}, ErrTooShort
	}
	evidence := s.evidence(s.try(g))
	g = s.withoutIdle(g, evidence)
	r := s.result(s.try(g))
	r.Evidence = evidence
	return r, nil
}

func (s *search) guessFrom(e plant.Equation) guess {
	g := guess{a: e.A}
	for _, path := range e.Paths {
		g.delays = append(g.delays, min(path.Delay, s.reach))
	}
	return g
}

// evidence returns what each channel explains that the others cannot, over the price of its parameters.
func (s *search) evidence(t *trial) []float64 {
	n, size := t.order()+1, len(t.inputs)
	evidence := make([]float64, len(t.delays))
	for i, j := range t.acting() {
		// With the channel's rows last, the factor's last columns hold what only they add.
		order := slices.Concat(indices(0, i*n), indices((i+1)*n, size), indices(i*n, (i+1)*n))
		products := newGram(size)
		for a, row := range order {
			for b, column := range order[:a+1] {
				products[a][b] = t.inputs[max(row, column)][min(row, column)]
			}
		}
		l, explained := products.factor(), make([]float64, n)
		for k, b := range t.b[i*n:][:n] {
			floats.AddScaled(explained[:k+1], b, l[size-n+k][size-n:])
		}
		evidence[j] = floats.Dot(explained, explained) / (t.variance * float64(n+2) * math.Log(s.samples))
	}
	return evidence
}

func indices(from, to int) (list []int) {
	for i := from; i < to; i++ {
		list = append(list, i)
	}
	return list
}

// withoutIdle drops the paths that the data do not show. The clearest stays, and
// so do all if they only stand in for each other.
func (s *search) withoutIdle(g guess, evidence []float64) guess {
	delays, dropped := slices.Clone(g.delays), 0
	for j, e := range evidence {
		if e < 1 && j != floats.MaxIdx(evidence) {
			delays[j] = absent
			dropped++
		}
	}
	if dropped == 0 {
		return g
	}
	fewer := s.settle(guess{a: g.a, delays: delays}, 0)
	if fewer.variance < g.variance*(1+2*float64(dropped*(g.order()+3))*s.price()) {
		return fewer
	}
	return g
}

func (s *search) result(t *trial) Result {
	products := s.complete(t, smoothed)
	last := len(products) - 1
	r := Result{Equation: s.equation(t, make([]float64, last)), Factor: smoothedFactor(products[:last], t), Noise: math.Sqrt(t.variance / t.toll), White: s.colour == colour{}}
	for f := range Folds {
		// One step of least squares from the fit to all data is as good as a new fit. A
		// trace of the fold stays, in case it alone shows some part of the response.
		const heldOut = 0.98
		rest := products.clone()
		for k := range last {
			rest[last][k] = 0 // the fit has settled
		}
		// A pole that a zero all but cancels could go anywhere, and be taken for unstable.
		for k, coefficient := range t.filter[:t.order()] {
			const astray = 0.2 // of a coefficient
			rest[len(t.b)+k][len(t.b)+k] += t.variance / (astray * astray * coefficient * coefficient)
		}
		for _, b := range t.blocks {
			if from, to := max(b.Cuts[f]-t.start, 0), b.Cuts[f+1]-t.start; from < to {
				rest.add(b.all(), 0, from, to, -heldOut)
			}
		}
		r.HeldOut[f] = r.Equation.Beyond(s.equation(t, rest.factor().explain(last, last)), 1)
	}
	return r
}

// Factor returns that of an output's smoothed Hankel matrix, for an equation that was fitted elsewhere.
func Factor(segments []Segment, output int, e plant.Equation) []float64 {
	s, g := newSearch(segments, output), guess{a: e.A}
	s.reach = max(s.reach, e.LongestDelay())
	var b []float64
	for _, path := range e.Paths {
		if g.delays, b = append(g.delays, path.Delay), append(b, path.B...); !path.Acts() {
			g.delays[len(g.delays)-1] = absent
		}
	}
	t := s.try(g)
	t.b = b
	products := s.complete(t, smoothed)
	return smoothedFactor(products[:len(products)-1], t)
}

// smoothedFactor returns the factor of all rows, from the products of all but the
// output's last. Smoothing has left that one no part of its own.
func smoothedFactor(products gram, t *trial) []float64 {
	l, last := products.factor(), make([]float64, len(products)+1)
	for i, row := range l {
		if i < len(t.b) {
			floats.AddScaled(last[:i+1], t.b[i], row)
		} else {
			floats.AddScaled(last[:i+1], -t.a[i-len(t.b)], row)
		}
	}
	return slices.Concat(append(l, last)...)
}

// equation returns that of a trial, after a step of least squares.
func (s *search) equation(t *trial, step []float64) plant.Equation {
	n := t.order() + 1
	e := plant.Equation{A: t.moved(step[len(t.b):], -1).a, Paths: make([]plant.Path, len(t.delays))}
	for i, j := range t.acting() {
		b := slices.Clone(t.b[i*n:][:n])
		floats.Add(b, step[i*n:][:n])
		e.Paths[j] = plant.Path{Delay: t.delays[j], B: b}
	}
	e.Offset = offset(e, t.blocks, t.start)
	return e
}

// offset returns the constant that balances an equation on average. A smooth
// window weighs the samples, so that the differences fall on the window and not
// on the noise at its ends.
func offset(e plant.Equation, blocks []block, start int) float64 {
	var offsets, lengths []float64
	for _, b := range blocks {
		length, n := b.Len()-start, e.A.Degree()
		window := make([]float64, length)
		for k := range length - n {
			window[k] = math.Pow(math.Sin(math.Pi*float64(k+1)/float64(length-n+1)), 4)
		}
		floats.Scale(1/floats.Sum(window), window)
		var sum float64
		for power := range n + 1 {
			sum += e.A[power] * floats.Dot(window, b.y[start:])
			for j, path := range e.Paths {
				if path.Acts() {
					sum -= path.B[power] * floats.Dot(window, b.U[j][start-path.Delay:][:length])
				}
			}
			// Σ w_k·δx_k = Σ (w_{k−1} − w_k)·x_k
			before := 0.0
			for k, w := range window {
				window[k], before = before-w, w
			}
		}
		offsets, lengths = append(offsets, sum), append(lengths, float64(length))
	}
	return stat.Mean(offsets, lengths)
}
