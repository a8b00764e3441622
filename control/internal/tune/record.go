package tune

import (
	"errors"
	"slices"

	"deepcbridge/internal/base/num"
)

// Record is what a build's search has chosen. With it a controller starts at once,
// and is the very one whose margins the build has printed.
type Record struct {
	// Asked lists the settings for which it holds.
	Asked []float64 `json:"asked"`
	// Outcomes has one for each operating point.
	Outcomes []Outcome `json:"outcomes"`
}

// Check reports whether the record fits a model of that size. A nil one does.
func (r *Record) Check(inputs, outputs, points int) error {
	fits := func(values []float64, count int) bool {
		return len(values) == count && num.AllFinite(values) && slices.Min(values) >= 0
	}
	misfit := func(o Outcome) bool {
		c := o.Choice
		return !fits(c.Move, inputs) || !fits(c.Unrest.Load, inputs+1) || !fits(c.Unrest.Jitter, inputs+1) || !fits(c.Unrest.Sensor, outputs)
	}
	if r != nil && (len(r.Outcomes) != points || slices.ContainsFunc(r.Outcomes, misfit)) {
		return errors.New("its tuning does not fit its channels")
	}
	return nil
}
