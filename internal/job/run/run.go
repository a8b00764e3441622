package run

import (
	"context"
	"errors"
	stdio "io"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/launch"
	"deepcbridge/io"
	"deepcbridge/storage"
)

// Options shape a run. The zero value runs until it is stopped.
type Options struct {
	// The run ends after Steps cycles or Duration of plant time, whichever is
	// first. Zero means never.
	Steps    int
	Duration time.Duration
	// Shadow reads, computes and logs, and never writes.
	Shadow bool
	// Panel, if not nil, is the operator's. Run closes its snapshots.
	Panel *panel.Panel

	// These are as in [launch.Setup].
	Speed    float64
	Priority int
	Messages stdio.Writer
	Device   io.Device
	portable bool
}

// Run controls the rig with its stored model. The summary is nil if the loop
// never started, and else describes the run even if that failed.
func Run(ctx context.Context, rig *config.Rig, o Options) (summary *Summary, err error) {
	if o.Panel != nil {
		defer func() { o.Panel.End(notStarted(rig, err)) }()
	}
	if o.Steps < 0 || o.Duration < 0 {
		return nil, exit.Usagef("--steps and --duration cannot be negative")
	}
	folder := storage.Open(rig)
	model, doubts, err := folder.OpenModel()
	if err != nil {
		return nil, exit.Usage(err)
	}
	p, err := assemble(ctx, rig, model)
	if err != nil {
		return nil, exit.UnlessStopped(ctx, exit.Usage(err))
	}
	p.warnings = append(doubts, p.warnings...)
	var logPath string
	if !o.Shadow { // A shadow may watch another of our processes, so it stores no model.
		unlock, err := launch.Lock(folder)
		if err != nil {
			return nil, err
		}
		defer unlock()
		p.keepModel = func(learned *control.Model) (string, error) {
			_, path, err := folder.AddModel(learned, []string{logPath})
			return path, err
		}
	}
	p.createLog = func() (logFile, string, error) {
		log, err := folder.CreateLog(time.Now())
		if err != nil {
			return nil, "", err
		}
		logPath = log.Path()
		return log, logPath, nil
	}
	return run(ctx, rig, o, p)
}

func run(ctx context.Context, rig *config.Rig, o Options, p parts) (*Summary, error) {
	setpoints, notices, err := loadSetpoints(rig)
	if err != nil {
		return nil, err
	}
	forecasts, more, err := loadForecasts(rig)
	if err != nil {
		return nil, err
	}
	if o.Panel != nil {
		var detach func() bool
		ctx, detach = o.Panel.Attach(ctx)
		defer detach()
	}
	endless := o.Steps == 0 && o.Duration == 0
	s, err := launch.Connect(ctx, rig, launch.Setup{
		Speed: o.Speed, Priority: o.Priority, Messages: o.Messages, Device: o.Device,
		Guard: guard.Options{Shadow: o.Shadow, UseSetpoints: true, CarryRounding: p.tuned}, Endless: endless, Portable: o.portable,
	})
	if err != nil {
		return nil, exit.UnlessStopped(ctx, err)
	}
	defer s.Close()
	for _, notice := range append(notices, more...) {
		s.Console.Printf("%s", notice)
	}
	for _, warning := range p.warnings {
		s.Console.Printf("warning: %s", warning)
	}
	if s.Clock.Interval() > 0 {
		s.CheckPeriod(solveTime(p.controller, s, setpoints))
	}

	file, path, err := p.createLog()
	if err != nil {
		return nil, err
	}
	r := &regulator{
		rig: rig, session: s, controller: p.controller, setpoints: setpoints, forecasts: forecasts, panel: o.Panel,
		log: newRecorder(rig, s, file), score: newScore(rig, s.Held()), herald: newHerald(rig, p.warnings), wanted: num.Gaps(len(rig.Inputs)),
		steps: o.Steps, duration: o.Duration, mode: panel.Automatic, manual: num.Gaps(len(rig.Inputs)), logged: -1,
	}
	r.learner = newLearner(ctx, p, s.Clock.Interval() == 0)
	defer r.learner.close()
	r.now.Tuning, r.now.Margin = p.controller.Tuning(), p.controller.Margin()
	if o.Panel != nil {
		o.Panel.Begin(panel.Run{Log: path, Prepare: r.prepare(p.rebuild)})
	}
	verb := "Controlling"
	if o.Shadow {
		r.mode, verb = panel.Shadow, "Shadowing, without ever writing,"
	}
	s.Console.Printf("%s at a period of %s%s, logging to %s. Ctrl-C stops.", verb, spell.Duration(rig.Period), s.Clock.Remark(), path)

	ending, err := s.Drive(r)
	err = exit.Also(err, r.finish(ending, exit.Code(err) == exit.CodeTripped))
	summary := r.score.summary(rig)
	summary.Ending, summary.Log, summary.DroppedRows = ending, path, r.log.dropped
	summary.Models = r.learner.stored
	summary.Margin, summary.Report = r.now.Margin, warn.NewReport(r.herald.warnings...)
	if r.now.Health.State != "" {
		summary.Health = &r.now.Health
	}
	return summary, err
}

// solveTime returns the time of a hard step: a cold start, from the present
// readings, towards the first setpoints. The best of a few discounts a busy machine.
func solveTime(c controller, s *launch.Session, sp *setpoints) time.Duration {
	r := make([]float64, len(sp.courses))
	for i := range r {
		r[i] = sp.courses[i].goalAt(0)
		if math.IsNaN(r[i]) {
			r[i] = s.Guard().Reading().Setpoints[i]
		}
	}
	first := situation{
		outputs: s.Guard().Reading().Outputs, setpoints: r,
		disturbances: num.Gaps(len(s.Guard().Cycle().Disturbances)), hold: num.Gaps(len(s.Held())),
	}
	const tries = 3
	best := time.Duration(math.MaxInt64)
	for range tries {
		c.Reset(s.Held())
		start := time.Now()
		c.Step(&first)
		best = min(best, time.Since(start))
		c.Applied(s.Held(), s.Held())
	}
	return best
}

// notStarted is the only snapshot of a run that ended before its first cycle.
func notStarted(rig *config.Rig, err error) *panel.Snapshot {
	s := panel.Blank(rig, panel.Stopped)
	s.Event = "stop: " + session.Reason(errors.Join(err, exit.ErrStopped))
	return s
}
