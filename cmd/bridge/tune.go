package main

import (
	"context"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/experiment/flags"
	"deepcbridge/internal/job/tune"
	"deepcbridge/internal/ui/cli"
)

type tuneCmd struct {
	Resume      bool           `help:"Go on with the last experiment, and keep what it has recorded."`
	MaxDuration *time.Duration `placeholder:"D" help:"Give up after this much plant time, such as 30m."`
	flags.Experiment
}

func (c *tuneCmd) Run(ctx context.Context, env *cli.Env) error {
	options := tune.Options{Resume: c.Resume}
	if c.MaxDuration != nil { // A zero must not become an experiment without end.
		if options.MaxDuration = *c.MaxDuration; options.MaxDuration <= 0 {
			return exit.Usagef("--max-duration must be positive; leave it out for no limit")
		}
	}
	rig, err := env.Rig(config.NeedDevice | config.NeedCollect)
	if err != nil {
		return err
	}
	var closePage func()
	if options.Setup, closePage, err = c.Open(rig, env.Stderr); err != nil {
		return err
	}
	defer closePage()

	summary, err := tune.Run(ctx, rig, options)
	if summary == nil {
		return err
	}
	env.Result(summary)
	switch {
	case summary.Built():
		env.Suggest("Next: " + env.Hint("bridge", c.Again("run")...))
	case summary.Resumable():
		env.Suggest("To go on: " + env.Hint("bridge", c.Again("tune", "--resume")...))
	}
	return err
}
