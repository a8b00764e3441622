package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// absent is the dead time of a channel that has no effect.
const absent = -1

// guess is a point of the search. The numerators follow from it by least squares.
type guess struct {
	a      plant.Poly
	delays []int
	// variance is that of the whitened residual, per run, times the trial's toll.
	variance float64
}

func (g guess) order() int { return g.a.Degree() }

// acting returns the channels that have an effect.
func (g guess) acting() (channels []int) {
	for j, d := range g.delays {
		if d != absent {
			channels = append(channels, j)
		}
	}
	return channels
}

// trial is the Hankel matrix under the prefilter of a guess. It holds until the next one is made.
type trial struct {
	guess
	filter plant.Poly
	// start is the first sample of each piece for which all delayed inputs are known.
	start int
	// toll is the factor on the variance for the samples before it. Without one, a
	// dead time would grow until it had hidden whatever fits badly at the beginning.
	toll    float64
	blocks  []block
	samples int
	// inputs holds the products of the input rows, and b the numerators, channel after channel.
	inputs gram
	b      []float64
}

// block is the part of a trial that one piece gives.
type block struct {
	*piece
	// free is an orthonormal basis of what the piece's unknown start and offset can
	// do. It has been taken out of the other rows.
	free [][]float64
	// filtered holds, for each channel, its rows before they are shifted and freed.
	// They begin with a margin of zeros as long as the longest dead time.
	filtered [][][]float64
	// rows are the input rows, and outputs the measured output's, less the last.
	rows, outputs [][]float64
	residual      []float64
}

// try builds the Hankel matrix for a guess, and explains the output by the inputs.
func (s *search) try(g guess) *trial {
	s.arena.used = 0
	t := &trial{guess: g, start: max(slices.Max(g.delays), 0)}
	if t.variance = math.Inf(1); !num.AllFinite(g.a) {
		return t
	}
	t.filter = g.a.Calmed(s.leak)
	n := len(g.acting()) * (g.order() + 1)
	products := newGram(n + 1)
	for _, p := range s.pieces {
		if length := p.Len() - t.start; length > 2*(g.order()+2) {
			b := s.block(p, t)
			products.add(append(b.rows[:n:n], b.residual), 0, 0, length, 1)
			t.blocks, t.samples = append(t.blocks, b), t.samples+length-len(b.free)-len(p.gaps)
		}
	}
	t.inputs, t.b = products[:n], products.factor().explain(n, n)

	var squares float64
	for _, b := range t.blocks {
		for i, row := range b.rows {
			floats.AddScaled(b.residual, -t.b[i], row)
		}
		squares += floats.Dot(b.residual, b.residual)
	}
	if spare := t.samples - n - g.order(); spare > 0 && num.Finite(squares) {
		t.toll = math.Exp(skipping * min(float64(t.start*len(s.pieces))/s.samples, mostSkipped))
		t.variance = t.toll * (squares/float64(spare) + leastVariance)
	}
	return t
}

// block filters a piece. Its residual is as yet all of A·y/F.
func (s *search) block(p *piece, t *trial) block {
	rows, length := t.order()+1, p.Len()-t.start
	b := block{piece: p, free: s.free(t.filter, length), filtered: make([][][]float64, len(p.U))}
	for _, j := range t.acting() {
		b.filtered[j] = s.arena.rows(rows, s.reach+p.Len())
		t.filter.Filter(after(b.filtered[j], s.reach), p.whiteU[j])
		for k, row := range b.filtered[j] {
			clear(row[:s.reach])
			b.rows = append(b.rows, s.arena.copyOf(s.shifted(b, t, j, k, t.delays[j])))
			remove(b.rows[len(b.rows)-1], b.free)
		}
	}

	b.residual = s.arena.copyOf(p.whiteY[t.start:])
	if !slices.Equal(t.filter, t.a) { // A·y/F = y + (A − F)·y/F
		for k, row := range s.filtered(t.filter, b.residual)[:t.order()] {
			floats.AddScaled(b.residual, t.a[k]-t.filter[k], row)
		}
	}
	remove(b.residual, b.free)
	return b
}

// shifted returns row k of channel j as it is with that dead time.
func (s *search) shifted(b block, t *trial, j, k, delay int) []float64 {
	return b.filtered[j][k][s.reach+t.start-delay:][:b.Len()-t.start]
}

// free returns the basis of a block: the filter's response to a step, in all its
// differences, and the whitening filter's own decay.
func (s *search) free(filter plant.Poly, length int) [][]float64 {
	rows := s.filtered(filter, num.Fill(s.arena.row(length), 1))
	if s.colour.zero != 0 {
		decay, v := num.Fill(s.arena.row(length), 0), 1.0
		for k := 0; k < length && math.Abs(v) > tiny; k++ {
			decay[k], v = v, v*s.colour.zero
		}
		rows = append(rows, decay)
	}
	return orthonormal(rows)
}

func (s *search) filtered(filter plant.Poly, x []float64) [][]float64 {
	rows := s.arena.rows(len(filter), len(x))
	filter.Filter(rows, x)
	return rows
}

func after(rows [][]float64, skip int) [][]float64 {
	rest := make([][]float64, len(rows))
	for k, row := range rows {
		rest[k] = row[skip:]
	}
	return rest
}

// regressor says which output stands among the regressors.
type regressor int

const (
	// measured is biased by noise, but finds its way from afar (Steiglitz and McBride).
	measured regressor = iota
	// smoothed is the output less the residual. It gives the step of Gauss and Newton.
	smoothed
	// omitted leaves it all to the inputs. Behind several lags, an output follows
	// so well from its own past that a dead time would hardly show beside it.
	omitted
)

// complete gives the blocks their output rows, and returns the products of all rows:
// inputs, outputs, residual.
func (s *search) complete(t *trial, kind regressor) gram {
	n := len(t.inputs)
	products := newGram(n + t.order() + 1)
	for i, row := range t.inputs {
		copy(products[i], row)
	}
	for i := range t.blocks {
		b := &t.blocks[i]
		y := s.arena.copyOf(b.whiteY[t.start:])
		switch kind {
		case smoothed:
			floats.Sub(y, b.residual)
		case omitted:
			clear(y)
		case measured:
		}
		b.outputs = s.filtered(t.filter, y)[:t.order()]
		for _, row := range b.outputs {
			remove(row, b.free)
		}
		products.add(b.all(), n, 0, len(y), 1)
	}
	return products
}

func (b block) all() [][]float64 { return slices.Concat(b.rows, b.outputs, [][]float64{b.residual}) }

// step returns the change of the denominator that least squares asks for, and
// the share of the variance that it expects to remove.
func (s *search) step(t *trial, kind regressor) (change []float64, gain float64) {
	l := s.complete(t, kind).factor()
	last := len(l) - 1
	change = l.explain(last, last)[len(t.inputs):]
	floats.Scale(-1, change)
	explained := l[last][len(t.inputs):last]
	return change, floats.Dot(explained, explained) / (t.variance * float64(t.samples))
}

// moved returns the guess with that share of a change to its denominator.
func (g guess) moved(change []float64, share float64) guess {
	g.a = slices.Clone(g.a)
	floats.AddScaled(g.a[:len(change)], share, change)
	return g
}
