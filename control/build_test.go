package control

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"deepcbridge/internal/base/num"
)

// stepError returns how far the model's step response is from the plant's, relative to its size.
func stepError(p *truePlant, m *Model) float64 {
	quiet := *p
	want := slices.Concat(quiet.noisy(0, 0).play(slices.Repeat([][]float64{{1}}, 30)).Y...)
	return distance(slices.Concat(m.StepResponse(0, 30)...), want) / math.Abs(want[len(want)-1])
}

func TestAveragingImprovesTheModel(t *testing.T) {
	var one, many float64
	for seed := range uint64(5) {
		p := paperPlant(seed).noisy(0.7, 0.7)
		runs := p.collect(40, 100)
		single, few := mustBuild(t, runs[:1], Options{Past: 3, Horizon: 5})
		averaged, d := mustBuild(t, runs, Options{Past: 3, Horizon: 5})
		one, many = one+stepError(p, single), many+stepError(p, averaged)
		if !few.MoreRunsHelp || d.MoreRunsHelp || d.Columns != 92 || d.Samples != 4000 {
			t.Errorf("more runs help: %v after 1, %v after 40; %d columns, %d samples", few.MoreRunsHelp, d.MoreRunsHelp, d.Columns, d.Samples)
		}
	}
	if many > one/3 {
		t.Errorf("the step response is off by %g from 40 runs, and by %g from one", many/5, one/5)
	}
}

// Without noise, only an average that is still a trajectory gives the exact response.
func TestRunsOfAnyKindCountTowardsOneModel(t *testing.T) {
	p := randomPlant(4, 1, 1, 3)
	u := p.excitation(20)
	var runs []Run
	for i, inputs := range [][][]float64{u, u, u[:15], p.excitation(17), p.excitation(19)} {
		p.x.SetVec(0, float64(i))
		runs = append(runs, p.play(inputs))
	}
	runs[1].Y[17][0], runs[4].U[1][0] = math.NaN(), math.NaN()
	o := Options{Past: 3, Horizon: 6}
	if _, _, err := Build(runs[:3], o); err == nil {
		t.Fatal("one experiment is enough, so the test shows nothing")
	}
	m, d := mustBuild(t, runs, o)
	if got := fmt.Sprint(d.Experiments); got != "[[0 1 2] [3] [4]]" || stepError(p, m) > 1e-5 {
		t.Errorf("experiments %s; the step response is off by %g", got, stepError(p, m))
	}
}

func TestDataTakenUnderFeedbackGiveThePlant(t *testing.T) {
	p := paperPlant(3).noisy(0.5, 0.1)
	var r Run
	for _, u := range p.excitation(6000) {
		y := p.read()
		u[0] -= 0.5 * y[0]
		r.U, r.Y = append(r.U, u), append(r.Y, y)
		p.write(u)
	}
	p.x.Zero()
	m, _ := mustBuild(t, []Run{r}, Options{Past: 4, Horizon: 15})
	unchained := *m
	unchained.Chained = false
	if got, naive := stepError(p, m), stepError(p, &unchained); got > 0.15 || naive < 2*got {
		t.Errorf("the step response is off by %g, and by %g if feedback is ignored", got, naive)
	}
}

func TestPastCoversTheDeadTime(t *testing.T) {
	const delay = 7
	p := randomPlant(1, 1, 1, 1).noisy(0, 0.01)
	u := p.excitation(400 + delay)
	r := p.play(u[:400])
	r.U = u[delay:]
	for _, horizon := range []int{12, 60} {
		m, d := mustBuild(t, []Run{r}, Options{Horizon: horizon})
		if m.Past <= delay || m.Past > 16 || d.HeldOut.RMSE[0] > d.HeldOut.HoldRMSE[0]/4 {
			t.Errorf("horizon %d: past %d, held-out error %v against %v", horizon, m.Past, d.HeldOut.RMSE, d.HeldOut.HoldRMSE)
		}
	}
}

func TestFindsTheNoiseOfEachOutput(t *testing.T) {
	for _, count := range []int{1, 6} {
		p := randomPlant(6, 1, 2, 2)
		runs, sigma := p.collect(count, 1000), []float64{0.01, 0.08}
		for _, r := range runs {
			for _, y := range r.Y {
				y[0], y[1] = y[0]+sigma[0]*p.random.NormFloat64(), y[1]+sigma[1]*p.random.NormFloat64()
			}
		}
		m, d := mustBuild(t, runs, Options{Horizon: 10})
		for i, want := range sigma {
			found := []float64{d.Noise[i], math.Sqrt(m.SensorNoise[i] + m.ProcessNoise[i])}
			if count > 1 {
				found = append(found, d.Scatter[i], math.Sqrt(m.SensorNoise[i]))
			}
			if distance(slices.Repeat([]float64{want}, 4), found) > 0.2*want {
				t.Errorf("%d runs, output %d: found %.3g, want %g", count, i, found, want)
			}
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	var want []float64
	for _, unit := range []float64{1, 1e4, 1e-4} {
		p := randomPlant(8, 2, 2, 3).noisy(0.01, 0.05*unit)
		p.c.Scale(unit, p.c)
		m, _ := mustBuild(t, p.collect(2, 200), Options{Horizon: 8})
		got := slices.Concat(p.follow(mustStart(t, m, m.Settings()), []float64{unit, -unit}, 0.3, 50).U...)
		if want == nil {
			want = got
		} else if d := distance(got, want); d > 1e-5 {
			t.Errorf("with outputs × %g the inputs differ by %g", unit, d)
		}
	}
}

func TestChosenLambdasControlAsWellAsSearchedOnes(t *testing.T) {
	settings := func(m *Model) Settings {
		s := weighted(m, 1, 0)
		s.OffsetFree = false
		return s
	}
	cost := func(m *Model) float64 {
		r := slices.Repeat([][]float64{{5}}, 300)
		return settings(m).cost(paperPlant(99).noisy(0.3, 0.7).follow(mustStart(t, m, settings(m)), r[0], 0, len(r)), r)
	}
	m, _ := mustBuild(t, paperPlant(1).noisy(0.3, 0.7).collect(10, 100), Options{Past: 3, Horizon: 5, Regularizer: Ridge, Settings: settings})
	best := math.Inf(1)
	for y := -1.0; y <= 5; y++ {
		for g := -2.0; g <= 4; g += 0.5 {
			best = min(best, cost(m.WithRidge(math.Pow(10, y), math.Pow(10, g))))
		}
	}
	if got := cost(m); got > 1.15*best {
		t.Errorf("λy = %g and λg = %g cost %g; the best cost %g", m.LambdaY, m.LambdaG, got, best)
	}
}

func TestValidateMeasuresTheErrorAHorizonAhead(t *testing.T) {
	p := randomPlant(9, 1, 1, 2)
	m, _ := mustBuild(t, p.collect(1, 100), Options{Past: 2, Horizon: 5})
	r := p.collect(1, 57)[0]
	r.Y[56][0] += 10 // the last of 50 forecasts, and no later one starts from it
	v, err := m.Validate(r, m.Settings())
	if err != nil {
		t.Fatal(err)
	}
	var hold float64
	for k := 7; k < 57; k++ {
		change := r.Y[k][0] - r.Y[k-5][0]
		hold += change * change / 50
	}
	got, want := []float64{v.RMSE[0], v.HoldRMSE[0], v.Predicted[7][0]}, []float64{10 / math.Sqrt(50), math.Sqrt(hold), r.Y[7][0]}
	if distance(got, want) > 1e-6 || !math.IsNaN(v.Predicted[6][0]) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := m.Validate(Run{Name: "short.csv", U: r.U[:7], Y: r.Y[:7]}, m.Settings()); !strings.Contains(fmt.Sprint(err), "short.csv: nothing to validate on") {
		t.Errorf("a short run gives %v", err)
	}
}

func TestAnyDataGiveAnErrorOrAUsableModel(t *testing.T) {
	built := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 7))
		p := randomPlant(seed, 1+random.IntN(2), 1+random.IntN(2), 2).noisy(0, float64(random.IntN(2)))
		p.a.Scale([]float64{0, 1, 1.2}[random.IntN(3)], p.a)
		var runs []Run
		for range 1 + random.IntN(3) {
			runs = append(runs, p.collect(1+random.IntN(2), []int{0, 1, 8, 30, 120}[random.IntN(5)])...)
		}
		spoilt, rate := []float64{math.NaN(), math.Inf(1), 0, 1e9}[random.IntN(4)], []float64{0, 0.02, 0.9}[random.IntN(3)]
		eachRow(runs, func(_ int, u, y []float64) {
			if random.Float64() < rate {
				[][]float64{u, y}[random.IntN(2)][0] = spoilt
			}
		})
		m, d, err := Build(runs, Options{Past: random.IntN(3), Horizon: 1 + random.IntN(8), Regularizer: Regularizer(random.IntN(2))})
		if err != nil {
			continue
		}
		built++
		if _, err := New(m, m.Settings()); err != nil || !num.AllFinite(slices.Concat(d.Noise, d.Scatter, d.Excitation.Singular)) {
			t.Errorf("seed %d: %v, %+v", seed, err, d)
		}
	}
	if built < 50 {
		t.Errorf("only %d builds succeeded", built)
	}
}
