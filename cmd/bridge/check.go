package main

import (
	"context"

	"deepcbridge/config"
	"deepcbridge/internal/job/check"
	"deepcbridge/internal/ui/cli"
)

type checkCmd struct {
	Orders bool `help:"Show every register in all four byte orders, and not only those that look wrong."`
}

func (c *checkCmd) Run(ctx context.Context, env *cli.Env) error {
	rig, err := env.Rig(config.NeedDevice)
	if err != nil {
		return err
	}
	report, err := check.Run(ctx, rig, c.Orders)
	if report != nil {
		env.Result(report)
	}
	return err
}
