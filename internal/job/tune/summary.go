package tune

import (
	"fmt"
	"time"

	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/build"
)

// Summary is the result of a tuning.
type Summary struct {
	// The build's summary is nil unless a model was stored.
	*build.Summary
	Experiment Experiment `json:"experiment"`
	// Cause is why the experiment could not succeed, if that is known.
	Cause *warn.Warning `json:"cause,omitempty"`
	session.Ending
}

// Experiment says what was done to the plant.
type Experiment struct {
	// Duration is the plant's time since the command began, all waiting included.
	Duration float64 `json:"duration_s"`
	// Files are its runs. They have Samples in all, of which Gaps are incomplete.
	Files   []string `json:"files"`
	Samples int      `json:"samples"`
	Gaps    int      `json:"gaps"`
	// Kept counts the samples of the sessions that it resumes.
	Kept int `json:"kept_samples"`
	// Response is the time in which the slowest output gets 70 % of its way, and
	// Uncertainty the relative error of the last fit. Both are zero if nothing answered.
	Response    float64        `json:"response_s"`
	Uncertainty nullable.Float `json:"uncertainty"`
}

func (e *Experiment) describe(t *tuner) {
	e.Duration, e.Samples, e.Gaps = t.elapsed.Seconds(), t.recorder.samples, t.recorder.gaps
	if s := t.pilot.Survey(); s.Answers() {
		e.Response, e.Uncertainty = (time.Duration(s.Rise) * t.rig.Period).Seconds(), nullable.Float(s.Doubt)
	}
}

// Built reports whether a model was stored.
func (s *Summary) Built() bool { return s.Summary != nil }

// Resumable reports whether going on could help.
func (s *Summary) Resumable() bool { return !s.Built() && s.Cause == nil }

func (s *Summary) String() string {
	text := fmt.Sprintf("Experiment of %s: %s.\n", spell.Seconds(s.Experiment.Duration), s.Ending)
	if !s.Built() {
		return text + fmt.Sprintf("%s kept; the model is unchanged.", spell.Count(len(s.Experiment.Files), "new run"))
	}
	return text + s.Summary.String()
}
