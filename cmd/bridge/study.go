package main

import (
	"context"
	"os"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/study"
	"deepcbridge/internal/ui/cli"
)

type studyCmd struct {
	Quick       bool         `xor:"size" help:"Make 10 repetitions, not 100, and take a tenth of the batch."`
	Repetitions *int         `xor:"size" placeholder:"N" help:"Make N repetitions on the paper's plant, and a tenth as many on the others. Take N per cent of the batch."`
	Only        []study.Part `enum:"batch,coupled,curved,nominal,rigs,paper,goals" placeholder:"PART" help:"Run only these parts: batch, coupled, curved, nominal, rigs, paper."`
	Sample      *int         `placeholder:"N" help:"Take N of the batch's 133 processes, from all its families."`
	Seed        uint32       `default:"1" placeholder:"N" help:"The seed of that sample, and of the noise while the batch, the coupled and the curved plants are commissioned (default: 1)."`
	Out         string       `default:"study" placeholder:"DIR" help:"The folder for the tables and the figures (default: study)."`
}

func (c *studyCmd) Run(ctx context.Context, env *cli.Env) error {
	// The models of all repetitions are held in memory at once.
	const mostRepetitions = 10_000
	options := study.Options{Parts: c.Only, Repetitions: 100, Seed: uint64(c.Seed)}
	switch {
	case c.Quick:
		options.Repetitions = 10
	case c.Repetitions != nil:
		options.Repetitions = *c.Repetitions
	}
	if n := options.Repetitions; n < 1 || n > mostRepetitions {
		return exit.Usagef("--repetitions %d: give a number from 1 to %d", n, mostRepetitions)
	}
	if c.Sample != nil {
		if options.Sample = *c.Sample; options.Sample < 1 {
			return exit.Usagef("--sample %d: give a number from 1 on", options.Sample)
		}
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
