package run

import (
	"context"
	"sync"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/parallel"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/build"
)

// assemble returns the parts of a run that come from its model.
func assemble(ctx context.Context, rig *config.Rig, model *control.Model) (parts, error) {
	settings := build.Settings(rig, model)
	first := design{rig: rig, model: model, settings: settings, coverage: coverage(rig, model), firstBound: bound(settings)}
	p, ds := parts{warnings: build.Unheeded(rig, model), tuned: settings.Robust != nil}, &designer{}

	// Margin and health need smoothed matrices, which a model of version 1 lacks.
	smoothed, err := model.Smooth()
	if err == nil {
		first.model = smoothed
		p.controller, err = ds.realise(ctx, first)
	}
	if err != nil && settings.Robust == nil { // The paper's controller can do without.
		p.warnings = append(p.warnings, warn.Warning{Code: "loop-unwatched", Text: "the loop's health is not watched: " + spell.FirstLine(err)})
		first.settings.Watch = control.Unwatched
		p.controller, err = ds.realise(ctx, first)
	}
	if err != nil {
		return p, err
	}
	if margins := ds.latest.margins; margins != nil {
		p.warnings = append(p.warnings, margins.Doubts...)
	}
	p.rebuild = func(live *config.Rig) (controller, error) { return ds.retune(ctx, live) }
	p.relearn = ds.relearn
	return p, nil
}

// designer makes the controllers of a run, one at a time, and each from the design
// before. So the latest has both the operator's changes and what has been learned.
type designer struct {
	mu     sync.Mutex
	latest *design // nil before the first
}

// retune returns the controller for the rig as the operator has changed it.
func (ds *designer) retune(ctx context.Context, live *config.Rig) (controller, error) {
	ds.mu.Lock()
	defer ds.mu.Unlock()
	return ds.realise(parallel.OnOneCore(ctx), ds.latest.changed(live))
}

func (ds *designer) relearn(ctx context.Context, lesson *control.Lesson) (controller, *control.Model, error) {
	ds.mu.Lock()
	defer ds.mu.Unlock()
	ctx, next := parallel.OnOneCore(ctx), *ds.latest
	var err error
	if next.model, next.settings, err = next.model.Relearn(ctx, lesson, next.settings); err != nil {
		return nil, nil, err
	}
	c, err := ds.realise(ctx, next)
	return c, next.model, err
}

// realise tunes a design and returns its controller. The design is then the latest.
// A panic on the way is an error like any other, and leaves the latest as it was.
func (ds *designer) realise(ctx context.Context, d design) (c controller, err error) {
	err = rescue.Call(func() (err error) {
		if err := d.tune(ctx); err != nil {
			return err
		}
		if ds.latest != nil && d.unstable() && !ds.latest.unstable() {
			return errUnstable
		}
		d.edition++
		c, err = d.controller()
		return err
	})
	if err == nil {
		ds.latest = &d
	}
	return c, err
}
