package ekf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/ekf"
)

func newFilter(t *testing.T, m ekf.Model) *ekf.Filter {
	t.Helper()
	f, err := ekf.New(m)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// The textbook filter corrects with all present readings at once, through an inverse.
func TestMatchesTheTextbookFilter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	model := ekf.Model{Measured: []int{2, 0}, Process: []float64{0.1, 0, 0.3}, Sensor: []float64{0.5, 2}}
	f := newFilter(t, model)
	f.Reset([]float64{1, 2, 3}, []float64{4, 5, 6})
	x, p := mat.NewVecDense(3, []float64{1, 2, 3}), mat.DenseCopyOf(mat.NewDiagDense(3, []float64{4, 5, 6}))

	for step := range 200 {
		a := mat.NewDense(3, 3, nil)
		a.Apply(func(_, _ int, _ float64) float64 { return float64(random.IntN(3)-1) * random.Float64() }, a)
		x.MulVec(a, x)
		p.Product(a, p, a.T())
		p.Add(p, mat.NewDiagDense(3, model.Process))
		f.Predict(x.RawVector().Data, a)

		y := []float64{random.NormFloat64(), random.NormFloat64()}
		present := 2
		if step%3 == 0 {
			y[1], present = math.NaN(), 1
		}
		f.Correct(y)
		c := mat.NewDense(2, 3, []float64{0, 0, 1, 1, 0, 0}).Slice(0, present, 0, 3)
		var s, gain, loss mat.Dense
		s.Product(c, p, c.T())
		s.Add(&s, mat.NewDiagDense(present, model.Sensor[:present]))
		if err := s.Inverse(&s); err != nil {
			t.Fatal(err)
		}
		gain.Product(p, c.T(), &s)
		var innovation, change mat.VecDense
		innovation.MulVec(c, x)
		innovation.SubVec(mat.NewVecDense(present, y[:present]), &innovation)
		change.MulVec(&gain, &innovation)
		x.AddVec(x, &change)
		loss.Product(&gain, c, p)
		p.Sub(p, &loss)

		for i := range 3 {
			if got := f.State()[i]; math.Abs(got-x.AtVec(i)) > 1e-10 {
				t.Fatalf("step %d: x[%d] = %v, want %v", step, i, got, x.AtVec(i))
			}
			for j := range 3 {
				if got := f.Covariance(i, j); math.Abs(got-p.At(i, j)) > 1e-10 {
					t.Fatalf("step %d: P[%d,%d] = %v, want %v", step, i, j, got, p.At(i, j))
				}
			}
		}
	}
}

// For a random walk the Riccati equation is P² + q·P − q·r = 0.
func TestSettlesOnTheRiccatiSolution(t *testing.T) {
	for _, c := range []struct{ q, r float64 }{{1, 1}, {1e-3, 1}, {1, 1e-18}, {1, 0}} {
		f := newFilter(t, ekf.Model{Measured: []int{0}, Process: []float64{c.q}, Sensor: []float64{c.r}})
		for range 2000 {
			f.Predict([]float64{0}, mat.NewDense(1, 1, []float64{1}))
			f.Correct([]float64{0})
		}
		want := 2 * c.q * c.r / (c.q + math.Sqrt(c.q*c.q+4*c.q*c.r))
		if got := f.Covariance(0, 0); math.Abs(got-want) > 1e-9*want {
			t.Errorf("q = %g, r = %g: P = %g, want %g", c.q, c.r, got, want)
		}
	}
}

func TestRefusesBadModels(t *testing.T) {
	for name, m := range map[string]ekf.Model{
		"no such state":     {Measured: []int{1}, Process: []float64{1}, Sensor: []float64{1}},
		"a variance short":  {Measured: []int{0}, Process: []float64{1}},
		"negative variance": {Measured: []int{0}, Process: []float64{-1}, Sensor: []float64{1}},
		"NaN variance":      {Measured: []int{0}, Process: []float64{1}, Sensor: []float64{math.NaN()}},
	} {
		if _, err := ekf.New(m); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

// A constant, read three times with a gap, is estimated as the mean of its readings.
func Example() {
	f, err := ekf.New(ekf.Model{Measured: []int{0}, Process: []float64{0}, Sensor: []float64{1}})
	if err != nil {
		panic(err)
	}
	f.Reset([]float64{0}, []float64{1e9})
	for _, y := range []float64{9, math.NaN(), 10, 14} {
		f.Predict(f.State(), mat.NewDense(1, 1, []float64{1}))
		f.Correct([]float64{y})
	}
	fmt.Printf("%.3f with variance %.3f\n", f.State()[0], f.Covariance(0, 0))
	// Output: 11.000 with variance 0.333
}
