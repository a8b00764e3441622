package experiment

import (
	"context"
	"fmt"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/console"
	"deepcbridge/storage"
)

// Setup says how to run any experiment.
type Setup struct {
	launch.Setup
	// Panel, if not nil, shows the experiment, and can stop it.
	Panel *panel.Panel
}

// Attach returns a context that also ends when the panel is stopped, and what releases it.
func (s Setup) Attach(ctx context.Context) (context.Context, func() bool) {
	if s.Panel == nil {
		return ctx, func() bool { return false }
	}
	return s.Panel.Attach(ctx)
}

// Flight is the session of an experiment, with its pilot and its audience.
type Flight struct {
	Session *launch.Session
	Pilot   *pilot.Pilot

	rig   *config.Rig
	panel *panel.Panel
	// fault is a failure of the pilot, which ends the next cycle.
	fault error
	// steered counts the cycles in which a limit overruled the inputs.
	steered int
}

// TakeOff connects to the rig. It writes nothing.
func TakeOff(ctx context.Context, rig *config.Rig, setup Setup, p *pilot.Pilot) (*Flight, error) {
	session, err := launch.Connect(ctx, rig, setup.Setup)
	if err != nil {
		return nil, err
	}
	if session.Clock.Interval() > 0 { // A clock that never waits has no cycle to hold up.
		p.Aside = func(survey func() error) { session.Go(survey) }
	}
	return &Flight{Session: session, Pilot: p, rig: rig, panel: setup.Panel}, nil
}

// WithFreshNoise moves an emulator's seed on by the runs already stored. Else a
// second session would repeat their noise, and a build would take it for signal.
func WithFreshNoise(rig *config.Rig) *config.Rig {
	if !backend.Emulated(rig) {
		return rig
	}
	stored, _, _ := storage.Open(rig).Runs() // Runs that cannot be read cannot be built from.
	fresh := *rig
	fresh.Device.Emulation.Seed += uint64(len(stored)) << 32
	return &fresh
}

// Steer is the first half of a cycle. It asks want for the inputs, unless the device is in charge.
func (f *Flight) Steer(c *guard.Cycle, want func() []float64) ([]float64, error) {
	if !f.Pilot.Read(c) {
		return c.Asked, f.fault
	}
	return f.Pilot.Steer(c, want()), f.fault
}

// Wrote is the second half.
func (f *Flight) Wrote(c *guard.Cycle) {
	if c.InCharge {
		if f.fault = f.Pilot.Wrote(c); f.Pilot.Steered() {
			f.steered++
		}
	}
}

const codeSteered warn.Code = "steered"

// overruled returns a warning if a limit has changed the experiment.
func (f *Flight) overruled(consequence string) []warn.Warning {
	if f.steered == 0 {
		return nil
	}
	return []warn.Warning{{
		Code: codeSteered, Text: fmt.Sprintf("an output headed for its limit, so the inputs were overruled in %s, and %s", spell.Count(f.steered, "sample"), consequence),
		Cure: "to avoid that, lower amplitude or move center",
	}}
}

// Show tells the console and the page of a cycle. left is the number of periods
// that are expected to follow, or negative if that is unknown.
func (f *Flight) Show(c *guard.Cycle, phase string, left int) {
	progress := panel.Progress{Phase: phase, Share: -1}
	if left >= 0 {
		progress.Share, progress.Left = float64(c.Index)/float64(c.Index+1+int64(left)), f.Session.Clock.RealTime(left)
	}
	f.panel.Observe(c, f.Session.Guard().Missed(), progress)
	f.Session.Console.Progress(progress.Share, func() string {
		if progress.Left > 0 {
			phase += ", " + spell.Duration(progress.Left.Round(time.Second)) + " left"
		}
		return phase + ": " + console.Readings(f.rig.Outputs, c.Outputs)
	})
}
