package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/run"
	"deepcbridge/internal/ui/cli"
	"deepcbridge/internal/ui/report"
	"deepcbridge/storage"
)

const (
	demoSteps = 240 // enough for every setpoint of the built-in rig
	demoSpeed = 30  // of the live page: a step settles in about ten seconds
)

type demoCmd struct {
	Live bool `help:"Show the loop on the live page, until it is stopped."`
	pageFlags
}

// demoResult holds the result of each stage that was reached.
type demoResult struct {
	Folder  string              `json:"folder"`
	Collect *experiment.Summary `json:"collect,omitempty"`
	Build   *build.Summary      `json:"build,omitempty"`
	Run     *run.Summary        `json:"run,omitempty"`
	Report  *report.Summary     `json:"report,omitempty"`
}

func (r *demoResult) String() string {
	if r.Report == nil {
		return ""
	}
	return fmt.Sprintf("\n%sModel:  %s", r.Report, r.Build.Page)
}

// Run never reads a rig file, and writes only into a folder that it has just made.
func (c *demoCmd) Run(ctx context.Context, env *cli.Env) error {
	if env.Config != "" {
		fmt.Fprintf(env.Stderr, "The demo always uses the built-in emulated rig, so %s is not read.\n", env.Config)
	}
	if c.Live {
		c.HTTP = cmp.Or(c.HTTP, ":0")
	}
	page, err := c.listen()
	if err != nil {
		return err
	}
	if page != nil {
		defer page.Close()
	}
	rig := config.Builtin()
	if rig.DataDir, err = newFolder("demo"); err != nil {
		return err
	}
	result := &demoResult{Folder: rig.DataDir}
	env.Result(result)

	fmt.Fprintln(env.Stderr, "1/3  Collect: switch two emulated heaters at random, and record two temperatures.")
	result.Collect, err = experiment.Collect(ctx, rig, experiment.Options{})
	if err != nil || ctx.Err() != nil {
		return err
	}
	fmt.Fprintf(env.Stderr, "2/3  Build: learn the rig from those %d runs, with no equations and nothing to tune.\n", result.Collect.Runs)
	if result.Build, err = build.Run(ctx, rig, build.Job{}, env.Stderr); err != nil {
		return exit.UnlessStopped(ctx, err)
	}
	fmt.Fprintln(env.Stderr, "3/3  Run: make both temperatures follow their setpoints.")
	options := run.Options{Steps: demoSteps}
	if page != nil {
		options = run.Options{Speed: demoSpeed, Messages: env.Stderr, Panel: servePage(page, rig, false, env)}
	}
	if result.Run, err = run.Run(ctx, rig, options); result.Run == nil {
		return err
	}

	log, reportErr := storage.ReadLog(result.Run.Log)
	if reportErr == nil {
		result.Report, reportErr = writeReport(result.Run.Log, log, rig, "")
	}
	env.Suggest("\nOpen the two pages in a browser. For a rig of your own, start with " + cli.Program("bridge") + " init.")
	return errors.Join(err, reportErr)
}

// newFolder makes the first of name, name-2, name-3… that does not exist.
func newFolder(name string) (string, error) {
	for n, path := 2, name; ; n, path = n+1, fmt.Sprintf("%s-%d", name, n) {
		if err := os.Mkdir(path, 0o777); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
	}
}
