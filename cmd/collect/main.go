// Collect excites a rig and stores its response, one CSV file per run.
package main

import (
	"context"
	"os"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/experiment/flags"
	"deepcbridge/internal/ui/cli"
)

type collectCmd struct {
	Resume    bool          `xor:"job" help:"Keep the finished runs of the last experiment, and do the rest."`
	StepTest  bool          `xor:"job" help:"Step each input once, and suggest period, hold and samples."`
	StepLimit time.Duration `placeholder:"D" help:"The longest wait for one step of --step-test (default: 2000 periods)."`
	flags.Experiment
}

func (c *collectCmd) Run(ctx context.Context, env *cli.Env) error {
	if c.StepLimit != 0 && !c.StepTest {
		return exit.Usagef("--step-limit needs --step-test")
	}
	rig, err := env.Rig(config.NeedDevice | config.NeedCollect)
	if err != nil {
		return err
	}
	setup, closePage, err := c.Open(rig, env.Stderr)
	if err != nil {
		return err
	}
	defer closePage()
	if c.StepTest {
		advice, err := experiment.StepTest(ctx, rig, setup, c.StepLimit)
		if advice != nil {
			env.Result(advice)
		}
		return err
	}

	summary, err := experiment.Collect(ctx, rig, experiment.Options{Setup: setup, Resume: c.Resume})
	if summary == nil {
		return err
	}
	env.Result(summary)
	if summary.Runs < summary.Planned {
		env.Suggest("To do the rest: " + env.Hint("collect", c.Again("--resume")...))
	} else {
		env.Suggest("Next: " + env.Hint("bridge", "build"))
	}
	return err
}

func main() {
	os.Exit(cli.Main("collect", "DeePC Bridge: excite a rig and store its response.", &collectCmd{}))
}
