package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/run"
	"deepcbridge/internal/job/tune"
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
	Folder     string              `json:"folder"`
	Experiment *tune.Experiment    `json:"experiment,omitempty"`
	Collect    *experiment.Summary `json:"collect,omitempty"`
	Build      *build.Summary      `json:"build,omitempty"`
	Run        *run.Summary        `json:"run,omitempty"`
	Report     *report.Summary     `json:"report,omitempty"`
}

// take notes the result of the tuning, whose runs are also told as collect tells its own.
func (r *demoResult) take(s *tune.Summary) {
	if s == nil {
		return
	}
	e := &s.Experiment
	r.Experiment, r.Build = e, s.Summary
	r.Collect = &experiment.Summary{
		Runs: len(e.Files), Planned: len(e.Files), Files: e.Files, Samples: e.Samples, Gaps: e.Gaps, Report: warn.NewReport(), Ending: s.Ending,
	}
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

	fmt.Fprintln(env.Stderr, "1/2  Tune: experiment on two emulated heaters, and learn how they warm two sensors.")
	tuned, err := tune.Run(ctx, rig, tune.Options{})
	if result.take(tuned); err != nil || result.Build == nil {
		return err
	}
	fmt.Fprintf(env.Stderr, "     That took %s of the plant's time.\n", spell.Seconds(tuned.Experiment.Duration))
	fmt.Fprintln(env.Stderr, "2/2  Run: make both temperatures follow their setpoints.")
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
