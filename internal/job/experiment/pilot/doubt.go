package pilot

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/linear/fit"
	"deepcbridge/internal/linear/plant"
)

const (
	// faintSigmas is the gain, in units of the noise per amplitude, below which a
	// loop hardly acts, so that the model's error there does no harm.
	faintSigmas = 5
	// faintShare takes its place on a plant whose largest gain is not far above that.
	faintShare = 0.3
	// frequencyStep is the ratio of one frequency to the next.
	frequencyStep = 1.25
)

// findDoubt estimates by how much the model's error can change a loop's return
// difference, and so its margin:
//
//	doubt = max over ω of ‖ΔG·W·G⁺‖,    G⁺ = Gᴴ·(G·Gᴴ + ε²)⁻¹.
//
// G has the controlled outputs in units of their noise. G⁺·W stands for the loop's
// inputs per setpoint: it inverts the plant, but neither beyond each input's beat,
// where W rolls off, nor in directions whose gain is below ε. ΔG is the jackknife
// estimate from the held-out fits. So an error counts by the gain of the direction
// in which it lies, which is what makes an ill-conditioned plant hard.
func (s *Survey) findDoubt() {
	var outputs []int
	for i, r := range s.Outputs {
		if r.Answers && r.Controlled {
			outputs = append(outputs, i)
		}
	}
	if s.DoubtBeat = s.Beat(); outputs == nil {
		return
	}
	slowest := 1 / float64(s.Rise)
	if s.Integrates() { // Far below the crossover, the loop's gain swamps any error.
		slowest = max(slowest, 0.5/float64(s.Beat()))
	}
	faint := min(faintSigmas, faintShare*mat.Norm(s.gains(outputs, slowest, s.equation), 2)/math.Sqrt2)
	for omega := slowest; omega < math.Pi; omega *= frequencyStep {
		if doubt := s.doubtAt(outputs, omega, faint); !(doubt <= s.Doubt) {
			s.Doubt, s.DoubtBeat = doubt, min(int(math.Round(math.Pi/omega)), 2*s.Rise)
		}
	}
}

func (s *Survey) equation(output int) plant.Equation { return s.model[output] }

func (s *Survey) doubtAt(outputs []int, omega, faint float64) float64 {
	g := s.gains(outputs, omega, s.equation)
	var square, inverse mat.Dense // the latter transposed
	square.Mul(g, g.T())
	for i := range 2 * len(outputs) {
		square.Set(i, i, square.At(i, i)+faint*faint)
	}
	if inverse.Solve(&square, g) != nil {
		return math.Inf(1)
	}
	inverse.Apply(func(_, column int, v float64) float64 {
		x := omega * float64(s.Beats[column/2]) / math.Pi
		return v / math.Sqrt(1+x*x*x*x)
	}, &inverse)

	folds := make([]*mat.Dense, fit.Folds)
	mean := mat.NewDense(2*len(outputs), 2*len(s.Acts), nil)
	for f := range folds {
		folds[f] = s.gains(outputs, omega, func(i int) plant.Equation { return s.Outputs[i].heldOut[f] })
		mean.Add(mean, folds[f])
	}
	mean.Scale(1.0/fit.Folds, mean)
	var squares float64
	for _, fold := range folds {
		var felt mat.Dense
		fold.Sub(fold, mean)
		felt.Mul(fold, inverse.T())
		squares += math.Pow(mat.Norm(&felt, 2), 2) / 2 // Each complex entry stands there twice.
	}
	return math.Sqrt(squares * (fit.Folds - 1) / fit.Folds)
}

// gains returns the frequency response as a real matrix, in which a + ib is the block [a −b; b a].
func (s *Survey) gains(outputs []int, omega float64, equation func(output int) plant.Equation) *mat.Dense {
	g := mat.NewDense(2*len(outputs), 2*len(s.Acts), nil)
	for row, i := range outputs {
		for j := range s.Acts {
			v := equation(i).Response(j, complex(0, omega)) / complex(s.Outputs[i].Noise, 0)
			g.Set(2*row, 2*j, real(v))
			g.Set(2*row, 2*j+1, -imag(v))
			g.Set(2*row+1, 2*j, imag(v))
			g.Set(2*row+1, 2*j+1, real(v))
		}
	}
	return g
}
