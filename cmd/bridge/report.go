package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"runtime/debug"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/ui/cli"
	"deepcbridge/internal/ui/report"
	"deepcbridge/storage"
)

type reportCmd struct {
	Log    string `arg:"" help:"The log of a run."`
	Output string `short:"o" placeholder:"FILE" help:"The page to write (default: beside the log, as .html)."`
}

func (c *reportCmd) Run(env *cli.Env) error {
	if ext := strings.ToLower(filepath.Ext(c.Output)); c.Output != "" && ext != ".html" && ext != ".htm" {
		return exit.Usagef("--output %s: end the name in .html, so that the page cannot replace a log or a run", c.Output)
	}
	// A long log is most of the heap, which by default may double before it is collected.
	debug.SetGCPercent(10)
	log, err := storage.ReadLog(c.Log)
	if err != nil {
		return exit.Usage(err)
	}
	rig, err := rigOf(log, env)
	if err != nil {
		return err
	}
	summary, err := writeReport(c.Log, log, rig, c.Output)
	if err == nil {
		env.Result(summary)
	}
	return err
}

// rigOf returns the rig that wrote the log, or nil if it is not at hand. Only a
// rig file that was asked for has to fit.
func rigOf(log *storage.Log, env *cli.Env) (*config.Rig, error) {
	rig, err := (&cli.Env{Flags: env.Flags, Stderr: io.Discard}).Rig(0)
	if err == nil {
		err = report.Fits(log, rig)
	}
	switch {
	case err != nil && env.Config != "":
		return nil, exit.Usagef("%w\nname the rig file of this run, or leave out -c to report from the log alone", err)
	case err != nil:
		fmt.Fprintln(env.Stderr, "No rig file here fits this log, so the report has no units or limits; name one with -c.")
		rig = nil
	case rig.Path == "":
		fmt.Fprintf(env.Stderr, "No %s here: taking units and limits from the built-in emulated rig.\n", cli.DefaultRig)
	}
	return rig, nil
}

// writeReport writes the page of the log that was read from path: to output,
// or else beside the log.
func writeReport(path string, log *storage.Log, rig *config.Rig, output string) (*report.Summary, error) {
	summary, page, err := report.Run(path, log, rig)
	if err != nil {
		return nil, exit.Usage(err)
	}
	summary.Page = cmp.Or(output, strings.TrimSuffix(path, ".csv")+".html")
	return summary, durable.WriteFile(summary.Page, page)
}
