package study

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/tune"
	"deepcbridge/internal/yardstick"
	"deepcbridge/storage"
)

// commissioning is a way to get from a rig file to a stored model.
type commissioning struct {
	name string
	// run leaves a model in the rig's data folder, and returns the plant time that it took.
	run func(ctx context.Context, p yardstick.Plant, rig *config.Rig) (time.Duration, error)
}

// commissionings are the ways that the study tries on each plant.
var commissionings = []commissioning{tuning, {"collect and build", collectAndBuild}}

var tuning = commissioning{"bridge tune", autotune}

// autotune is the way of a user who knows nothing of the plant.
func autotune(ctx context.Context, _ yardstick.Plant, rig *config.Rig) (time.Duration, error) {
	summary, err := tune.Run(ctx, rig, tune.Options{})
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return 0, err
	}
	return time.Duration(summary.Experiment.Duration * float64(time.Second)), nil
}

// collectAndBuild is the way of a user who knows the response time. The runs last
// 15 response times, unless the default is longer, and levels a fifth of one.
func collectAndBuild(ctx context.Context, p yardstick.Plant, rig *config.Rig) (time.Duration, error) {
	c := &rig.Collect
	c.Samples, c.Hold = max(c.Samples, p.Periods(15)), max(2, p.Periods(0.2))
	if _, err := experiment.Collect(ctx, rig, experiment.Options{}); err != nil || ctx.Err() != nil {
		return 0, cmp.Or(ctx.Err(), err)
	}
	_, err := build.Run(ctx, rig, build.Job{}, io.Discard)
	return time.Duration(c.Runs*c.Samples) * rig.Period, err
}

// outcome is what commissioning gave. A plant that cannot be commissioned is a result, not an error.
type outcome struct {
	way string
	// The controller is the one that `bridge run` would use afterwards.
	model    *control.Model
	settings control.Settings
	// took is the plant's time, and printed the sensitivity peak that the build states.
	took    time.Duration
	printed float64
	failure error
}

// commission works on a rig file with that text. It leaves no file behind.
func (c commissioning) commission(ctx context.Context, p yardstick.Plant, text string) (o outcome) {
	o.way, o.failure = c.name, o.take(ctx, text, func(rig *config.Rig) (time.Duration, error) { return c.run(ctx, p, rig) })
	return o
}

func (o *outcome) take(ctx context.Context, text string, commission func(*config.Rig) (time.Duration, error)) error {
	dir, err := os.MkdirTemp("", "deepc-study-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // the result stands either way
	const needs = config.NeedDevice | config.NeedCollect | config.NeedControl
	rig, err := config.Parse([]byte(text), filepath.Join(dir, "rig.toml"), needs)
	if err != nil {
		return err
	}
	if o.took, err = commission(rig); err != nil {
		return err
	}
	if o.model, err = storage.Open(rig).LoadModel(); err != nil {
		return err
	}
	if o.settings, err = o.model.Tune(ctx, build.Settings(rig, o.model)); err != nil {
		return err
	}
	margins, err := o.model.Margins(o.settings)
	if err != nil {
		return err
	}
	o.printed = margins.Sensitivity
	_, err = control.New(o.model, o.settings)
	return err
}

// rigFile describes a plant as its user would: the period, the channels and their
// limits. A single process is given to the emulator as a transfer function, and
// the others are built into it.
func rigFile(p yardstick.Plant, seed uint64) string {
	var text strings.Builder
	list := func(values []float64) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ", ") }
	fmt.Fprintf(&text, "period = '%fs'\n[device]\nseed = %d\n", p.Period, seed)
	if len(p.Task.Setpoints) > 0 {
		fmt.Fprintf(&text, "plant = %q\n", p.Name)
	} else {
		g := p.G[0][0]
		fmt.Fprintf(&text, "rest_inputs = %s\nrest_outputs = %s\nsensor_noise = %g\n", list(p.Centers()), list(p.Rest()), square(p.Outputs[0].Noise))
		fmt.Fprintf(&text, "[[device.transfer]]\nnum = %s\nden = %s\ndelay = '%fs'\n", list(g.Num), list(g.Den), g.Delay)
	}
	for i, in := range p.Inputs {
		fmt.Fprintf(&text, "[[input]]\nname = 'u%d'\nmin = %g\nmax = %g\ncenter = %g\namplitude = %g\nsafe = %[4]g\n",
			i+1, in.Min, in.Max, in.Center, in.Amplitude)
	}
	for i, out := range p.Outputs {
		fmt.Fprintf(&text, "[[output]]\nname = 'y%d'\nsetpoint = %g\n", i+1, out.Rest)
	}
	return text.String()
}

// candidate offers the controller to the yardstick, at rest on the inputs u.
func (o outcome) candidate(u []float64) yardstick.Candidate {
	return func() yardstick.Controller {
		c, _ := control.New(o.model, o.settings) // take has tried it
		c.Reset(u)
		return &feedback{o.model, o.settings, c}
	}
}

// feedback is a controller whose rig measures no disturbance. If its settings say
// so, it learns between two cycles, as `bridge run` does in simulated time.
type feedback struct {
	model      *control.Model
	settings   control.Settings
	controller *control.Controller
}

func (f *feedback) Step(y, _, r []float64) []float64 {
	if lesson := f.controller.Lesson(); lesson != nil {
		f.learn(lesson)
	}
	u := f.controller.Step(y, r).First()
	f.controller.Applied(u)
	return u
}

// learn keeps the controller that it has unless the lesson gives a better one.
func (f *feedback) learn(lesson *control.Lesson) {
	model, settings, err := f.model.Relearn(context.Background(), lesson, f.settings)
	if err != nil {
		return
	}
	if next, err := control.New(model, settings); err == nil {
		next.TakeOver(f.controller)
		*f = feedback{model, settings, next}
	}
}
