package control

import (
	"fmt"
	"math"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
)

// Validation sets readings beside what a model predicted for them Horizon
// samples earlier, given the inputs that were really applied.
type Validation struct {
	// Name is that of the run shown in Measured and Predicted, which have one
	// row per sample. NaN stands where no prediction could be made.
	Name                string
	Measured, Predicted [][]float64
	// First is the sample of their first row. Of a very long run, a build shows only a stretch.
	First int
	// RMSE is the error per output, and HoldRMSE that of holding the last reading.
	RMSE, HoldRMSE []float64
	// Ahead has each output's error 1, 2, … Horizon samples ahead.
	Ahead [][]float64
}

// Validate tries the model on a whole run: the raw matrices with the filter of the
// settings, or for a Robust controller the smoothed ones.
func (m *Model) Validate(r Run, s Settings) (*Validation, error) {
	m, err := m.fitFor(s)
	if err != nil {
		return nil, err
	}
	if err := r.check(m.Inputs, m.disturbances(), m.Outputs); err != nil {
		return nil, err
	}
	v, errors := newValidation(r), tune.NewScore(m.shape())
	if s.Robust != nil {
		m.Smoothed.Score(errors, r.trace(m.disturbances(), m.Smoothed.Units()), v.Predicted)
	} else {
		e, err := s.estimator(m)
		if err != nil {
			return nil, err
		}
		t := r.trace(0, e.Map.Units)
		errors.Add(e, t, hankel.Span{From: 0, To: t.Len()}, v.Predicted)
	}
	if !v.setErrors(errors, m) {
		return nil, fmt.Errorf("%s: nothing to validate on; it takes %d samples in a row without a gap", r.Name, m.Past+m.Horizon+1)
	}
	return v, nil
}

func newValidation(r Run) *Validation {
	v := &Validation{Name: r.Name, Measured: r.Y}
	if len(r.Y) > 0 {
		v.Predicted = num.Table(len(r.Y), len(r.Y[0]), math.NaN())
	}
	return v
}

// setErrors reports false if the score is empty.
func (v *Validation) setErrors(s tune.Score, m *Model) bool {
	for i, scale := range m.Scale[m.Inputs:] {
		errors := make([]float64, m.Horizon)
		for k := range errors {
			errors[k] = scale * math.Sqrt(s.Ahead[i][k].Value())
		}
		v.Ahead, v.RMSE = append(v.Ahead, errors), append(v.RMSE, errors[m.Horizon-1])
		v.HoldRMSE = append(v.HoldRMSE, scale*math.Sqrt(s.Hold[i].Value()))
	}
	return num.AllFinite(v.RMSE) && num.AllFinite(v.HoldRMSE)
}

// crossValidate is Validate for data that the folds left out. It shows the last
// run of the first experiment, and returns nil if nothing could be scored.
func (d *dataset) crossValidate(m *Model, s Settings, folds []tune.Fold) *Validation {
	shown := 0
	for i, member := range d.member {
		if member == 0 {
			shown = i
		}
	}
	v, errors := newValidation(d.runs[shown]), tune.NewScore(m.shape())
	for _, f := range folds {
		e, err := s.estimator(m.withData(f.Data))
		if err != nil {
			return nil
		}
		for _, part := range tune.Stretches(d.tuning, f.Scored) {
			var predicted [][]float64
			if first, ok := part.Trace.Within(d.traces[shown]); ok {
				predicted = v.Predicted[first:]
			}
			errors.Add(e, part.Trace.Rescaled(d.units, e.Map.Units), part.Within, predicted)
		}
	}
	if !v.setErrors(errors, m) {
		return nil
	}
	return v
}
