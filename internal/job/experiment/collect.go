package experiment

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"strings"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/console"
	"deepcbridge/storage"
)

// Options shape an experiment.
type Options struct {
	Setup
	// Resume keeps the finished runs of the last experiment, and adds the rest.
	Resume bool
}

// Summary is the result of Collect.
type Summary struct {
	// Runs counts the experiment's stored runs, of Planned. Kept of them were
	// there before, and Files are the others.
	Runs    int      `json:"runs"`
	Planned int      `json:"planned"`
	Kept    int      `json:"kept"`
	Files   []string `json:"files"`
	// Samples is the length of a run, and Gaps the number of incomplete samples in Files.
	Samples int `json:"samples"`
	Gaps    int `json:"gaps"`
	// Steered counts the samples in which a limit of an output overruled the excitation.
	Steered int `json:"steered"`
	warn.Report
	session.Ending
}

func (s *Summary) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d of %s stored, %d samples each", s.Runs, spell.Count(s.Planned, "run"), s.Samples)
	if s.Gaps > 0 {
		fmt.Fprintf(&b, ", %s in all", spell.Count(s.Gaps, "gap"))
	}
	fmt.Fprintf(&b, ": %s", s.Ending)
	return b.String()
}

// Collect runs the rig's experiment and stores each run as it ends. The summary
// is nil if the plant was never touched for a failure, and else says what is stored.
func Collect(ctx context.Context, rig *config.Rig, o Options) (summary *Summary, err error) {
	ctx, detach := o.Attach(ctx)
	defer detach()
	var ending session.Ending
	defer func() { o.Panel.Finish(ending, err) }()
	if err := CheckAmplitudes(rig); err != nil {
		return nil, exit.Usage(err)
	}
	excitation := Excitation(rig.Collect, rig.Inputs)
	if err := checkExcitation(rig, excitation); err != nil {
		return nil, exit.Usage(err)
	}
	folder := storage.Open(rig)
	unlock, err := launch.Lock(folder)
	if err != nil {
		return nil, err
	}
	defer unlock()
	series, err := folder.Begin(fingerprint(rig), rig.Collect.Runs, o.Resume)
	if err != nil {
		return nil, exit.Usage(err)
	}
	summary = &Summary{
		Runs: series.Done(), Kept: series.Done(), Planned: rig.Collect.Runs, Samples: rig.Collect.Samples, Files: []string{},
		Report: warn.NewReport(),
	}
	if summary.Runs >= summary.Planned {
		summary.Reason = "nothing to resume"
		return summary, nil
	}

	flight, err := TakeOff(ctx, WithFreshNoise(rig), o.Setup, pilot.New(rig, pilot.Options{Reluctant: true}))
	if err != nil {
		return nil, exit.UnlessStopped(ctx, err)
	}
	session := flight.Session
	defer session.Close()
	finished := make(chan control.Run, rig.Collect.Runs)
	r := newRunner(flight, excitation, finished, summary.Kept)
	announce(r)

	stored := session.Go(func() error { return summary.store(series, finished, session.Console) })
	ending, err = session.Drive(r)
	close(finished)
	storeErr := stored()
	summary.Ending, summary.Steered = ending, flight.steered
	summary.Warn(flight.overruled("the runs may differ")...)
	for _, warning := range summary.Warnings {
		session.Console.Printf("warning: %s", warning)
	}
	if storeErr != nil && ending.Done() {
		summary.Reason = "not all runs could be stored"
	}
	return summary, exit.Also(err, storeErr)
}

// store saves runs as they arrive.
func (s *Summary) store(series *storage.Series, runs <-chan control.Run, console *console.Console) error {
	for run := range runs {
		path, err := series.Add(run)
		if err != nil {
			return fmt.Errorf("store run %d: %w", s.Runs+1, err)
		}
		gaps, remark := GapsIn(run), ""
		if gaps > 0 {
			remark = ", with " + spell.Count(gaps, "gap")
		}
		s.Runs, s.Gaps, s.Files = s.Runs+1, s.Gaps+gaps, append(s.Files, path)
		console.Printf("Run %d of %d: %s%s", s.Runs, s.Planned, path, remark)
	}
	return nil
}

// announce says what is about to happen, and how long it will take.
func announce(r *runner) {
	c, periods := r.rig.Collect, r.left(0)
	if r.done > 0 {
		r.flight.Session.Console.Printf("Resuming: keeping %s.", spell.Count(r.done, "finished run"))
	}
	r.flight.Session.Console.Printf("Collecting %s of %d samples (%s, persistently exciting). This takes %s. Ctrl-C stops.",
		spell.Count(c.Runs-r.done, "run"), c.Samples, c.Signal, r.flight.Session.Clock.Takes(periods))
	r.flight.Session.CheckPeriod(0)
}

// fingerprint identifies an experiment by all that shapes a run, so that
// --resume can refuse to mix two. The number of runs and the waits may change.
func fingerprint(rig *config.Rig) string {
	h, c := sha256.New(), rig.Collect
	fmt.Fprintf(h, "%d %d %s %d %d %q", rig.Period, c.Samples, c.Signal, c.Hold, c.Seed, rig.OutputNames())
	DescribeInputs(h, rig)
	return fmt.Sprintf("%x", h.Sum(nil)[:8])
}

// DescribeInputs writes all that the inputs' keys say of an experiment, for its fingerprint.
func DescribeInputs(w io.Writer, rig *config.Rig) {
	for _, in := range rig.Inputs {
		fmt.Fprintf(w, " %q %g %g %g", in.Name, in.Center, in.Amplitude, in.MaxMove)
		if pid := in.PID; pid != nil {
			fmt.Fprintf(w, " %d %g %g %g %g", pid.Output, pid.Setpoint, pid.Kp, pid.Ki, pid.Kd)
		}
	}
}
