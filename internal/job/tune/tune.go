package tune

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/launch"
	"deepcbridge/storage"
)

// Options shape a tuning.
type Options struct {
	experiment.Setup
	// Resume goes on with the last experiment, from the runs that it stored.
	Resume bool
	// MaxDuration, if above zero, is the most plant time that the session may take.
	MaxDuration time.Duration
}

// Run experiments on the rig, and builds and stores its model. The summary is nil
// if the plant was never touched for a failure. However the experiment ends, its
// runs are stored, and the stored model is replaced only by a whole new one.
func Run(ctx context.Context, rig *config.Rig, o Options) (summary *Summary, err error) {
	ctx, detach := o.Attach(ctx)
	defer detach()
	j := newJob(rig, o)
	defer func() { o.Panel.Finish(j.summary.Ending, err) }()
	if err := experiment.CheckAmplitudes(rig); err != nil {
		return nil, exit.Usage(err)
	}
	unlock, err := launch.Lock(j.folder)
	if err != nil {
		return nil, err
	}
	defer unlock()

	enough, err := j.prepare()
	if err != nil {
		return nil, err
	}
	if enough {
		j.summary.Reason = "nothing to resume"
		return j.summary, j.build(ctx)
	}
	switch err := j.fly(ctx); {
	case j.summary.Reason == "":
		return nil, exit.UnlessStopped(ctx, err)
	case err != nil || !j.summary.Done():
		return j.summary, err
	}
	return j.summary, j.build(ctx)
}

// job is one use of Run.
type job struct {
	rig     *config.Rig
	options Options
	folder  *storage.Folder
	series  *storage.Series
	tuner   *tuner
	summary *Summary
	// earlier are the runs of other experiments.
	earlier []control.Run
}

func newJob(rig *config.Rig, o Options) *job {
	if o.Messages == nil {
		o.Messages = io.Discard
	}
	return &job{rig: rig, options: o, folder: storage.Open(rig), summary: &Summary{Experiment: Experiment{Files: []string{}}}}
}

// prepare begins the experiment, or takes up the last. It reports whether that needs no more.
func (j *job) prepare() (enough bool, err error) {
	if j.series, err = j.folder.Begin(fingerprint(j.rig), 1, j.options.Resume); err != nil {
		return false, exit.Usage(err)
	}
	// Runs that cannot be read would stop the build, after all the work.
	stored, _, err := j.folder.Runs()
	if err != nil && !errors.Is(err, storage.ErrNoRuns) {
		return false, exit.Usage(err)
	}
	j.earlier = stored[:max(len(stored)-j.series.Done(), 0)]
	kept := stored[len(j.earlier):]
	// Each experiment gets a signal of its own, and a resumed one keeps it.
	j.tuner = newTuner(j.rig, j.rig.Collect.Seed+uint64(len(j.earlier)), j.options.MaxDuration)
	if enough, err = j.tuner.replay(kept); len(kept) > 0 {
		j.summary.Experiment.Kept = j.tuner.pilot.Samples()
		fmt.Fprintf(j.options.Messages, "Resuming: keeping %s.\n", spell.Count(j.summary.Experiment.Kept, "sample"))
	}
	return enough && j.tuner.examiner.conclude() == nil, err
}

// fly runs the experiment. It leaves the summary's ending empty if it never began.
func (j *job) fly(ctx context.Context) (err error) {
	t, summary := j.tuner, j.summary
	if t.flight, err = experiment.TakeOff(ctx, experiment.WithFreshNoise(j.rig), j.options.Setup, t.pilot); err != nil {
		return err
	}
	session := t.flight.Session
	defer session.Close()
	session.Console.Printf("Tuning%s. The inputs stay within center ± amplitude. Ctrl-C stops, and --resume goes on.", session.Clock.Remark())
	session.CheckPeriod(0)

	stored := session.Go(func() (err error) {
		files, err := t.recorder.store(j.series)
		summary.Experiment.Files = append(summary.Experiment.Files, files...)
		return err
	})
	summary.Ending, err = session.Drive(t)
	t.recorder.close()
	summary.Experiment.describe(t)

	if exit.Code(err) == exit.CodeTripped {
		t.failure = t.examiner.afterTrip(t.lastReadings())
	}
	if t.failure != nil {
		summary.Cause = &t.failure.cause
		if err = exit.Also(err, t.failure); summary.Done() {
			summary.Reason = "given up"
		}
	}
	storeErr := stored()
	if storeErr != nil && summary.Done() {
		summary.Reason = "the run could not be stored"
	}
	return exit.Also(err, storeErr)
}

func (j *job) build(ctx context.Context) error {
	j.options.Panel.Compute(panel.Progress{Phase: "building the model", Share: -1})
	j.summary.Experiment.describe(j.tuner)
	aside, err := setAside(j.rig, j.tuner.pilot.Survey(), j.earlier)
	if err != nil {
		return err
	}
	if aside != nil {
		fmt.Fprintln(j.options.Messages, "warning:", aside)
	}
	j.summary.Summary, err = build.Run(ctx, j.rig, build.Job{}, j.options.Messages)
	if aside != nil && j.summary.Built() {
		j.summary.Warn(*aside)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		j.summary.Reason = cmp.Or(context.Cause(ctx), exit.ErrStopped).Error()
		return exit.UnlessStopped(ctx, err)
	case err != nil:
		return errors.New(err.Error()) // It is no longer true that nothing was written to the device.
	}
	return nil
}

// fingerprint identifies an experiment by all that shapes its inputs, so that
// --resume can refuse to mix two. The outputs' limits may change.
func fingerprint(rig *config.Rig) string {
	h := sha256.New()
	fmt.Fprintf(h, "%d %q", rig.Period, rig.OutputNames())
	experiment.DescribeInputs(h, rig)
	return fmt.Sprintf("tune-%x", h.Sum(nil)[:8])
}
