package tune

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/storage"
)

const (
	// shortestRun is the number of samples below which a run is not worth a file.
	shortestRun = 10
	// A run that is under way is stored again whenever it has aged by saveShare, but
	// within these times. So a power cut costs little, and so does the writing.
	saveShare               = 50
	soonestSave, latestSave = time.Second, time.Minute
)

// recorder keeps the cycles as runs. A run is as long as it can be, since each
// new one loses a dead time's worth of samples to its unknown past.
type recorder struct {
	rig *config.Rig
	run control.Run
	// number counts the runs that have ended. They have that many samples, and gaps among them.
	number, samples, gaps int
	began, saved          time.Time
	// drafts has room for more than the disk could fall behind, so it never holds up the loop.
	drafts chan draft
}

// draft is a run as far as it has come.
type draft struct {
	number int
	run    control.Run
}

func newRecorder(rig *config.Rig) *recorder {
	const room = 1024
	return &recorder{rig: rig, drafts: make(chan draft, room)}
}

// add takes a cycle. A run begins once the inputs are within the experiment's range.
func (r *recorder) add(c *guard.Cycle) {
	if !c.InCharge || c.Skipped > pilot.LongestGap {
		r.endRun()
	}
	if len(r.run.U) == 0 {
		if !c.InCharge || !r.withinRange(c.Inputs) {
			return
		}
		r.began, r.saved = time.Now(), time.Now()
	} else {
		for range c.Skipped {
			r.addRow(r.held(), num.Gaps(len(c.Outputs)), num.Gaps(len(c.Disturbances)))
		}
	}
	r.addRow(c.Inputs, c.Outputs, c.Disturbances)
	if wait := min(max(time.Since(r.began)/saveShare, soonestSave), latestSave); time.Since(r.saved) > wait && len(r.drafts) == 0 {
		r.save()
	}
}

// held returns the inputs of a period that was skipped: the last ones, but what a relay did is unknown.
func (r *recorder) held() []float64 {
	u := slices.Clone(r.run.U[len(r.run.U)-1])
	for j, in := range r.rig.Inputs {
		if in.Relay != nil {
			u[j] = math.NaN()
		}
	}
	return u
}

func (r *recorder) withinRange(u []float64) bool {
	const rounding = 1.02 // A register may round an input to just beyond it.
	for j, in := range r.rig.Inputs {
		reach := rounding * in.Amplitude
		if in.PID == nil && in.Relay == nil && !(in.Center-reach <= u[j] && u[j] <= in.Center+reach) {
			return false
		}
	}
	return true
}

func (r *recorder) addRow(u, y, d []float64) {
	r.run.U, r.run.Y = append(r.run.U, slices.Clone(u)), append(r.run.Y, slices.Clone(y))
	if len(d) > 0 {
		r.run.D = append(r.run.D, slices.Clone(d))
	}
}

// save hands the run over. Its rows never change, so they need no copy.
func (r *recorder) save() {
	if r.saved = time.Now(); len(r.run.U) >= shortestRun {
		select {
		case r.drafts <- draft{r.number, r.run}:
		default: // The disk has failed, which ends the session.
		}
	}
}

func (r *recorder) endRun() {
	if len(r.run.U) >= shortestRun {
		r.save()
		r.number, r.samples, r.gaps = r.number+1, r.samples+len(r.run.U), r.gaps+experiment.GapsIn(r.run)
	}
	r.run = control.Run{}
}

// close hands over the last run.
func (r *recorder) close() {
	r.endRun()
	close(r.drafts)
}

// store saves the drafts as they arrive, and returns the files.
func (r *recorder) store(series *storage.Series) (files []string, err error) {
	last := -1
	for d := range r.drafts {
		if d.number == last {
			err = series.Amend(d.run)
		} else {
			var path string
			if path, err = series.Add(d.run); err == nil {
				files, last = append(files, path), d.number
			}
		}
		if err != nil {
			return files, fmt.Errorf("store the run: %w", err)
		}
	}
	return files, nil
}
