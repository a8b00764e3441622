package experiment

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/console"
)

// runner is the policy of Collect: wait at the centre, play the excitation,
// hand the run over, and again.
type runner struct {
	rig        *config.Rig
	session    *launch.Session
	holder     *holder
	excitation [][]float64
	// finished has room for every run, so the disk cannot hold up the loop.
	finished chan<- control.Run

	// done counts the finished runs, those of an earlier session included.
	done int
	// The next run starts at the first cycle from start on. While run is set,
	// start is the index of its first sample.
	start int64
	run   *control.Run
}

func (r *runner) Decide(c *guard.Cycle) ([]float64, error) {
	if !c.InCharge {
		if r.run != nil {
			r.session.Console.Printf("Run %d is broken off, and starts again when the device hands control back.", r.done+1)
		}
		r.run, r.start = nil, c.Index+1+int64(r.holder.settling(c.Asked))
	}
	if r.run == nil && c.Index >= r.start {
		r.run, r.start = blankRun(r.rig), c.Index
	}
	if k := c.Index - r.start; r.run != nil && k < int64(len(r.excitation)) {
		return r.holder.inputs(c, r.excitation[k]), nil
	}
	return r.holder.inputs(c, r.holder.center), nil
}

func (r *runner) Record(c *guard.Cycle) (done bool) {
	if r.run != nil {
		k, last := c.Index-r.start, int64(len(r.excitation)-1)
		if k <= last {
			copy(r.run.U[k], c.Inputs)
			copy(r.run.Y[k], c.Outputs)
			if r.run.D != nil {
				copy(r.run.D[k], c.Disturbances)
			}
		}
		if k >= last {
			r.finished <- *r.run
			r.done++
			r.run, r.start = nil, c.Index+1+int64(r.rest())
		}
	}
	left := r.left(c.Index + 1)
	r.session.Console.Progress(float64(c.Index)/float64(c.Index+1+int64(left)), func() string {
		phase := fmt.Sprintf("run %d/%d", r.done+1, r.rig.Collect.Runs)
		if r.run == nil {
			phase = "waiting for " + phase
		}
		if wait := r.session.Clock.RealTime(left); wait > 0 {
			phase += ", " + spell.Duration(wait.Round(time.Second)) + " left"
		}
		return phase + ": " + console.Readings(r.rig.Outputs, c.Outputs)
	})
	return r.done == r.rig.Collect.Runs
}

func (r *runner) rest() int { return samplesIn(r.rig.Collect.Rest, r.rig.Period) }

// left returns the number of periods from the cycle at index to the end.
func (r *runner) left(index int64) int {
	runs := int64(r.rig.Collect.Runs - r.done)
	return int(min(r.start-index+runs*int64(len(r.excitation))+(runs-1)*int64(r.rest()), math.MaxInt32))
}

// blankRun is all gaps, so that a skipped deadline needs no further care.
func blankRun(rig *config.Rig) *control.Run {
	blank := func(width int) [][]float64 {
		return slices.Collect(slices.Chunk(slices.Repeat([]float64{math.NaN()}, width*rig.Collect.Samples), width))
	}
	run := &control.Run{U: blank(len(rig.Inputs)), Y: blank(len(rig.Outputs))}
	if len(rig.Disturbances) > 0 {
		run.D = blank(len(rig.Disturbances))
	}
	return run
}

// gapsIn counts the samples of which something is missing.
func gapsIn(run control.Run) (n int) {
	for k := range run.U {
		if slices.ContainsFunc(run.U[k], math.IsNaN) || slices.ContainsFunc(run.Y[k], math.IsNaN) {
			n++
		}
	}
	return n
}
