package hankel

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
)

func TestCompressionKeepsTheGramMatrix(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	h := mat.NewDense(7, 3*blockColumns+5, nil)
	h.Apply(func(i, _ int, _ float64) float64 { return float64(i%3) * random.NormFloat64() }, h)
	l := Triangular(dense.Indices(0, 7), h)
	var got, want mat.Dense
	got.Mul(l, l.T())
	want.Mul(h, h.T())
	if !mat.EqualApprox(&got, &want, 1e-12) || l.At(1, 2) != 0 {
		t.Errorf("L =\n%.3g", mat.Formatted(l))
	}
}
