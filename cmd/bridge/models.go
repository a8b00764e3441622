package main

import (
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/ui/cli"
)

type modelsCmd struct {
	Restore *int `placeholder:"N" help:"Make earlier model N the present one, and keep the one that it replaces."`
}

func (c *modelsCmd) Run(env *cli.Env) error {
	rig, err := quietRig(env)
	if err != nil {
		return err
	}
	var history *build.History
	if c.Restore != nil {
		history, err = build.Restore(rig, *c.Restore, env.Stderr)
	} else {
		history, err = build.List(rig)
	}
	if err == nil {
		env.Result(history)
	}
	return err
}
