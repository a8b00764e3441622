package study

import "context"

// Comparison sets our defaults beside their rivals on a rig-like plant.
type Comparison struct {
	Plant       string  `json:"plant"`
	Repetitions int     `json:"repetitions"`
	Baseline    float64 `json:"limit"`
	Entries     []Entry `json:"methods"`

	// traces holds the first repetition, by method.
	traces   map[string]*trace
	scenario scenario
}

func (s scenario) compareRivals(ctx context.Context, repetitions int) (Comparison, error) {
	base, err := s.baseline(ctx, repetitions)
	if err != nil {
		return Comparison{}, err
	}
	models, err := s.models(ctx, repetitions)
	if err != nil {
		return Comparison{}, err
	}
	tuned, err := s.tuned(ctx, repetitions)
	if err != nil {
		return Comparison{}, err
	}
	plain := s
	plain.offsetFree = false

	c := Comparison{Plant: s.name, Repetitions: repetitions, Baseline: base.mean(), traces: map[string]*trace{}, scenario: s}
	for _, r := range []struct {
		method string
		who    rival
	}{
		{methodMPC, base.mpc},
		{methodPI, s.tunedPI(ctx, repetitions)},
		{methodNoOffset, plain.defaults(models)},
		{methodDefaults, s.defaults(models)},
		{methodTuned, tuned},
	} {
		score, err := base.score(ctx, r.who)
		if err != nil {
			return c, err
		}
		c.Entries, c.traces[r.method] = append(c.Entries, Entry{Method: r.method, Score: score}), &trace{}
		if _, err := s.play(r.who, 0, c.traces[r.method]); err != nil {
			return c, err
		}
	}
	return c, nil
}
