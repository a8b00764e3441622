package pid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/linear/plant"
)

// judge closes all the loops, on each of the plants. A peak is infinite if they are unstable.
func (r Rig) judge(links []Link) Scheme {
	s := Scheme{Links: links, Sensitivity: math.Inf(1), Worst: math.Inf(1)}
	var stable bool
	if s.IAE, stable = r.play(r.Plants[0], links); !stable {
		return s
	}
	s.Sensitivity = r.peak(r.Plants[0], links)
	s.Worst = s.Sensitivity
	for _, p := range r.Plants[1:] {
		// A fit may have a spare mode that a zero all but cancels. In a plant near
		// it that mode may grow, whatever the loop does, so only the peak can count.
		if p.Growth() <= r.Plants[0].Growth() {
			if _, stable := r.play(p, links); !stable {
				s.Worst = math.Inf(1)
				break
			}
		}
		s.Worst = max(s.Worst, r.peak(p, links))
	}
	return s
}

func (r Rig) loops(links []Link) (loops []*Loop) {
	for _, l := range links {
		loops = append(loops, NewLoop(l.Gains, r.Period, 0, math.Inf(-1), math.Inf(1)))
	}
	return loops
}

// play returns each output's IAE after the load, and whether the loops' errors die away.
func (r Rig) play(p plant.Plant, links []Link) (iae []float64, stable bool) {
	const rounding = 1e-6 // of the whole error
	simulator, loops, u := plant.NewSimulator(p), r.loops(links), slices.Clone(r.Load)
	iae = make([]float64, len(p))
	var quarters [4]float64
	for k := range r.Samples {
		for i, y := range simulator.Y {
			iae[i] += math.Abs(y) * r.Period
		}
		for i, l := range links {
			y := simulator.Y[l.Output]
			u[l.Input] = r.Load[l.Input] + loops[i].Step(-y)
			quarters[4*k/r.Samples] += math.Abs(y) / r.OutputSwing[l.Output]
		}
		simulator.Step(u)
	}
	sum, last := floats.Sum(quarters[:]), quarters[3]
	return iae, last < sum/4 && (last < quarters[2] || last < rounding*sum)
}

// peak returns the largest singular value of (I + G·C)⁻¹ and of (I + C·G)⁻¹, over all frequencies.
func (r Rig) peak(p plant.Plant, links []Link) float64 {
	n, loops := len(links), r.loops(links)
	atOutputs, atInputs := make([]complex128, n*n), make([]complex128, n*n)
	peak := 1.0
	for _, at := range (Process{Delay: p.LongestDelay()}).grid(r.Samples) {
		for i, to := range links {
			for j, from := range links {
				g := p[to.Output].Response(from.Input, complex(0, at.omega))
				atOutputs[i*n+j] = g * loops[j].response(&at) * complex(r.OutputSwing[from.Output]/r.OutputSwing[to.Output], 0)
				atInputs[i*n+j] = loops[i].response(&at) * g * complex(r.InputSwing[from.Input]/r.InputSwing[to.Input], 0)
			}
		}
		peak = raisedPeak(raisedPeak(peak, atOutputs, n), atInputs, n)
	}
	return peak
}

// raisedPeak returns the larger of peak and ‖(I + L)⁻¹‖, for an n×n loop gain L by rows.
func raisedPeak(peak float64, l []complex128, n int) float64 {
	if n == 1 {
		return max(peak, 1/math.Sqrt(squared(1+l[0])))
	}
	var squares float64
	for _, v := range l {
		squares += squared(v)
	}
	if math.Sqrt(squares) <= 1-1/peak { // ‖(I + L)⁻¹‖ ≤ 1/(1 − ‖L‖)
		return peak
	}
	// X + iY has the singular values of the real matrix [X −Y; Y X].
	m := mat.NewDense(2*n, 2*n, nil)
	for at, v := range l {
		i, j := at/n, at%n
		if i == j {
			v++
		}
		m.Set(i, j, real(v))
		m.Set(i, n+j, -imag(v))
		m.Set(n+i, j, imag(v))
		m.Set(n+i, n+j, real(v))
	}
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		return math.Inf(1)
	}
	return max(peak, 1/slices.Min(svd.Values(nil)))
}
