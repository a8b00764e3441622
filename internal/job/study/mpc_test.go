package study

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// must unwraps a result whose error would leave nothing to test.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Without noise or limits, true-model MPC is finite-horizon LQ tracking. Dynamic
// programming gives that another way: the cost to go is xᵀPx − 2qᵀx.
func TestMPCIsDynamicProgramming(t *testing.T) {
	s := paperScenario(0, 0)
	a, b, c := mat.NewDense(2, 2, []float64{0.8, 1, 0, 0.8}), mat.NewVecDense(2, []float64{0, 1}), mat.NewVecDense(2, []float64{1, 1})
	x, want := mat.NewVecDense(2, nil), 0.0
	for k := range s.steps {
		p, q, u := mat.NewDense(2, 2, nil), mat.NewVecDense(2, nil), 0.0
		for j := k + s.horizon; j > k; j-- {
			p.RankOne(p, 1, c, c)
			q.AddScaledVec(q, s.setpoint(j)[0], c)
			var pb, apb, aq mat.VecDense
			pb.MulVec(p, b)
			apb.MulVec(a.T(), &pb)
			aq.MulVec(a.T(), q)
			curvature, pull := 1+mat.Dot(b, &pb), mat.Dot(b, q)
			u = (pull - mat.Dot(&apb, x)) / curvature
			p.Product(a.T(), mat.DenseCopyOf(p), a)
			p.RankOne(p, -1/curvature, &apb, &apb)
			q.AddScaledVec(&aq, -pull/curvature, &apb)
		}
		x.MulVec(a, mat.VecDenseCopyOf(x))
		x.AddScaledVec(x, u, b)
		want += square(mat.Dot(c, x)-s.setpoint(k + 1)[0]) + square(u)
	}
	if got := must(s.baseline(t.Context(), 1)).mean(); math.Abs(got-want) > 1e-8 {
		t.Errorf("MPC costs %v, want %v", got, want)
	}
}

// A filter is the best linear one exactly if its innovations are white.
func TestKalmanInnovationsAreWhite(t *testing.T) {
	s := paperScenario(0.1, 2)
	b := must(s.newBench(s.plant, 1))
	f := newKalman(b.device.Model(), disturbance{})
	var innovations []float64
	for k := range 20000 {
		c := f.c.RowView(0)
		innovations = append(innovations, (b.y[0]-mat.Dot(c, f.x))/math.Sqrt(mat.Inner(c, f.p, c)+f.r[0]))
		f.correct(b.y)
		u := []float64{math.Sin(float64(k))}
		f.predict(mat.NewVecDense(1, u))
		if err := b.hold(u, 1); err != nil {
			t.Fatal(err)
		}
	}
	for lag, want := range []float64{1, 0, 0, 0} {
		if got := stat.Covariance(innovations[lag:], innovations[:len(innovations)-lag], nil); math.Abs(got-want) > 0.03 {
			t.Errorf("the covariance at lag %d is %.3f, want %v", lag, got, want)
		}
	}
}

func TestRivalsRejectTheLoadWithinTheirLimits(t *testing.T) {
	s := tclabScenario()
	for name, who := range map[string]rival{methodMPC: s.tunedMPC(t.Context(), 1), methodPI: s.tunedPI(t.Context(), 1)} {
		var course trace
		must(s.play(who, 0, &course))
		if end := s.steps - 1; floats.Distance(course.y[end], course.r[end], math.Inf(1)) > 0.5 {
			t.Errorf("%s ends at %v, want %v", name, course.y[end], course.r[end])
		}
		for k, u := range course.u {
			if floats.Min(u) < -1e-6 || floats.Max(u) > 100+1e-6 {
				t.Fatalf("%s applies %v at step %d", name, u, k)
			}
		}
	}
}
