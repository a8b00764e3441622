package study

import (
	"context"

	"deepcbridge/control"
)

// Sweep is one of the paper's experiments: its example with one setting varied.
type Sweep struct {
	Name        string  `json:"name"`
	Repetitions int     `json:"repetitions"`
	Points      []Point `json:"points"`

	title, axis string
}

// Point holds every method's score at one value of a sweep's setting.
type Point struct {
	X        float64 `json:"x"`
	Baseline float64 `json:"limit"`
	Entries  []Entry `json:"methods"`
}

// Entry is a method's score, with the parameters that a search found for it.
type Entry struct {
	Method string `json:"method"`
	Score
	LambdaY float64 `json:"lambda_y,omitempty"`
	LambdaG float64 `json:"lambda_g,omitempty"`
	// NoiseRatio is the filter's process variance over its sensor variance.
	NoiseRatio float64 `json:"noise_ratio,omitempty"`
}

// The methods. The first five are the paper's, with searched parameters.
const (
	methodStandard = "standard DeePC"
	methodFilter   = "filter only"
	methodAveraged = "averaging only"
	methodBoth     = "averaging + filter"
	// methodPublished is methodBoth with the filter as the paper states it.
	methodPublished = "averaging + paper's filter"

	methodDefaults = "our defaults"
	methodNoOffset = "no offset state"
	methodOffset   = "with offset state"
	methodTuned    = "after bridge tune"
	methodPI       = "tuned PI"
	methodMPC      = "true-model MPC"
)

// The names of the sweeps.
const (
	sweepRunsQuiet = "runs-quiet"
	sweepRuns      = "runs"
	sweepSensor    = "sensor-noise"
	sweepProcess   = "process-noise"
	sweepPast      = "past"
)

// series is a sweep that is yet to be measured.
type series struct {
	name, title, axis string
	values            []float64
	at                func(x float64) scenario
	// alsoSingle adds the paper's methods without averaging.
	alsoSingle bool
}

func paperSeries() []series {
	runs := []float64{1, 2, 5, 10, 20, 40, 100}
	withRuns := func(quiet bool) func(float64) scenario {
		return func(n float64) scenario {
			s := paperScenario(0.5, 0.5)
			s.runs, s.quietTask = int(n), quiet
			return s
		}
	}
	withPast := func(past float64) scenario {
		s := paperScenario(0.5, 0.5)
		s.past = int(past)
		return s
	}
	return []series{
		{sweepRunsQuiet, "Noise in the data only", "runs averaged, N", runs, withRuns(true), false},
		{sweepRuns, "Noise in the loop too", "runs averaged, N", runs, withRuns(false), false},
		{
			sweepSensor, "σw² = 0.1", "sensor noise, σv²", []float64{0.05, 0.2, 0.5, 1, 2},
			func(v float64) scenario { return paperScenario(0.1, v) }, true,
		},
		{
			sweepProcess, "σv² = 0.2", "process noise, σw²", []float64{0.01, 0.05, 0.2, 0.5, 1},
			func(w float64) scenario { return paperScenario(w, 0.2) }, true,
		},
		{sweepPast, "σw² = σv² = 0.5", "past horizon, Np", []float64{2, 3, 5, 7, 10}, withPast, true},
	}
}

// point scores every method at one value of the setting.
func (e series) point(ctx context.Context, x float64, repetitions int) (Point, error) {
	s := e.at(x)
	base, err := s.baseline(ctx, repetitions)
	if err != nil {
		return Point{}, err
	}
	point := Point{X: x, Baseline: base.mean()}
	if e.alsoSingle {
		single := s
		single.runs = 1
		models, err := single.models(ctx, repetitions)
		if err != nil {
			return point, err
		}
		if point.Entries, err = base.searchRidge(ctx, models, methodStandard, methodFilter); err != nil {
			return point, err
		}
	}
	models, err := s.models(ctx, repetitions)
	if err != nil {
		return point, err
	}
	averaged, err := base.searchRidge(ctx, models, methodAveraged, methodBoth)
	if err != nil {
		return point, err
	}
	ours, err := base.score(ctx, s.defaults(models))
	point.Entries = append(append(point.Entries, averaged...), Entry{Method: methodDefaults, Score: ours})
	if err != nil || s.quietTask {
		return point, err
	}
	published, err := base.searchPublished(ctx, averaged[0], averaged[1])
	point.Entries = append(point.Entries, published)
	return point, err
}

// Where the searches for λy and λg start.
const startLambdaY, startLambdaG = 100, 10

// searchRidge scores the paper's problem without a filter, and then with ours
// unless the task has no noise to filter. As in the paper, λy and λg are those
// with the lowest mean cost. The paper leaves the filter's variances open, so
// their ratio is searched too.
func (b baseline) searchRidge(ctx context.Context, models []*control.Model, plain, filtered string) ([]Entry, error) {
	s := b.scenario
	family := func(p []float64) rival { return s.ridge(models, p[0], p[1], p[2:]) }
	best, _ := s.tune(ctx, family, []float64{startLambdaY, startLambdaG}, len(models))
	score, err := b.score(ctx, family(best))
	entries := []Entry{{Method: plain, Score: score, LambdaY: best[0], LambdaG: best[1]}}
	if err != nil || s.quietTask {
		return entries, err
	}
	// The cost is flat in a large λy, so that one starts afresh.
	best, _ = s.tune(ctx, family, []float64{startLambdaY, best[1], 1}, len(models))
	score, err = b.score(ctx, family(best))
	return append(entries, Entry{Method: filtered, Score: score, LambdaY: best[0], LambdaG: best[1], NoiseRatio: best[2]}), err
}

// ridge returns our controller on the paper's problem. Its filter has a process
// variance of ratio times the sensor's, and is off if there is no ratio.
func (s scenario) ridge(models []*control.Model, lambdaY, lambdaG float64, ratio []float64) rival {
	return func(i int) (policy, error) {
		model := models[i].WithRidge(lambdaY, lambdaG)
		settings := s.settings(model)
		settings.Filter = control.FilterOff
		if len(ratio) > 0 {
			settings.Filter, settings.ProcessNoise, settings.SensorNoise = control.FilterManual, ratio, []float64{1}
		}
		return s.deepc(model, settings)
	}
}
