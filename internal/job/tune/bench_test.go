package tune

import (
	"io"
	"testing"
	"time"

	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
)

// BenchmarkTune times a whole tuning in simulated time, beside the default collect
// and a build of the same plant: one for the margin, and one for the cost's optimum,
// which is all that the first release could do.
func BenchmarkTune(b *testing.B) {
	timed := func(sum *time.Duration, work func() error) {
		start := time.Now()
		if err := work(); err != nil {
			b.Fatal(err)
		}
		*sum += time.Since(start)
	}
	byHand := func(p process) func() error {
		rig := p.rig(b)
		return func() error {
			if _, err := experiment.Collect(b.Context(), rig, experiment.Options{}); err != nil {
				return err
			}
			_, err := build.Run(b.Context(), rig, build.Job{}, io.Discard)
			return err
		}
	}
	var tuned, margin, optimum time.Duration
	for b.Loop() {
		rig := process{transfer: lagged}.rig(b)
		timed(&tuned, func() error { _, err := Run(b.Context(), rig, Options{}); return err })
		timed(&margin, byHand(process{transfer: lagged}))
		timed(&optimum, byHand(process{transfer: lagged, rest: "control.max_sensitivity = inf"}))
	}
	b.ReportMetric(float64(tuned)/float64(margin), "÷collect+build")
	b.ReportMetric(float64(tuned)/float64(optimum), "÷the-same-for-the-optimum")
}
