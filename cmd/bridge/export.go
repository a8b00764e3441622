package main

import (
	"context"

	"deepcbridge/internal/job/export"
	"deepcbridge/internal/ui/cli"
)

type exportCmd struct {
	Output string `short:"o" required:"" placeholder:"FILE" help:"The file to write: .json, or .mat for MATLAB, Octave and SciPy."`
}

func (c *exportCmd) Run(ctx context.Context, env *cli.Env) error {
	rig, err := env.Rig(0)
	if err != nil {
		return err
	}
	summary, err := export.Run(ctx, rig, c.Output, env.Stderr)
	if err == nil {
		env.Result(summary)
	}
	return err
}
