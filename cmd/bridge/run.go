package main

import (
	"context"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/job/run"
	"deepcbridge/internal/ui/cli"
)

type runCmd struct {
	Steps    *int           `placeholder:"N" help:"End after N cycles."`
	Duration *time.Duration `placeholder:"D" help:"End after this much plant time, such as 90s or 2h."`
	Shadow   bool           `help:"Read, compute and log, but never write."`
	pageFlags
	launch.Flags
}

func (c *runCmd) Run(ctx context.Context, env *cli.Env) error {
	options := run.Options{Shadow: c.Shadow, Speed: c.Speed, Priority: c.Priority, Messages: env.Stderr}
	// A zero must not become a run without end.
	if c.Steps != nil {
		if options.Steps = *c.Steps; options.Steps < 1 {
			return exit.Usagef("--steps must be at least 1; leave it out for a run without end")
		}
	}
	if c.Duration != nil {
		if options.Duration = *c.Duration; options.Duration <= 0 {
			return exit.Usagef("--duration must be positive; leave it out for a run without end")
		}
	}
	rig, err := env.Rig(config.NeedDevice | config.NeedControl)
	if err != nil {
		return err
	}
	page, err := c.listen()
	if err != nil {
		return err
	}
	if page != nil {
		defer page.Close()
		options.Panel = servePage(page, rig, c.Shadow, env)
	}
	summary, err := run.Run(ctx, rig, options)
	if summary != nil {
		env.Result(summary)
		env.Suggest("For plots: " + env.Hint("bridge", "report", summary.Log))
	}
	return err
}
