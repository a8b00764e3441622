package main

import (
	"context"
	"os"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/study"
	"deepcbridge/internal/ui/cli"
)

type studyCmd struct {
	Quick       bool         `xor:"size" help:"Make 10 repetitions, not 100."`
	Repetitions *int         `xor:"size" placeholder:"N" help:"Make N repetitions on the paper's plant, and a tenth as many on the others."`
	Only        []study.Part `enum:"goals,rigs,paper" placeholder:"PART" help:"Run only these parts: goals, rigs, paper."`
	Out         string       `default:"study" placeholder:"DIR" help:"The folder for the table and the figures (default: study)."`
}

func (c *studyCmd) Run(ctx context.Context, env *cli.Env) error {
	// The models of all repetitions are held in memory at once.
	const mostRepetitions = 10_000
	options := study.Options{Parts: c.Only, Repetitions: 100}
	switch {
	case c.Quick:
		options.Repetitions = 10
	case c.Repetitions != nil:
		options.Repetitions = *c.Repetitions
	}
	if n := options.Repetitions; n < 1 || n > mostRepetitions {
		return exit.Usagef("--repetitions %d: give a number from 1 to %d", n, mostRepetitions)
	}
	// Better to learn of a bad folder now than after minutes of work.
	if err := os.MkdirAll(c.Out, 0o777); err != nil {
		return exit.Usagef("--out: %w; name another folder", err)
	}

	result, err := study.Run(ctx, options, env.Stderr)
	if err != nil {
		return err
	}
	env.Result(result)
	return result.Save(c.Out)
}
