package main

import (
	"context"

	"deepcbridge/internal/job/build"
	"deepcbridge/internal/ui/cli"
)

type buildCmd struct {
	Files    []string `arg:"" optional:"" name:"file" help:"Tables to build from, in place of the stored runs."`
	Validate string   `placeholder:"FILE" help:"Try the model on this table, which it does not learn from."`
}

func (c *buildCmd) Run(ctx context.Context, env *cli.Env) error {
	rig, err := env.Rig(0)
	if err != nil {
		return err
	}
	summary, err := build.Run(ctx, rig, build.Job{Files: c.Files, Validate: c.Validate}, env.Stderr)
	if summary != nil {
		env.Result(summary)
	}
	return err
}
