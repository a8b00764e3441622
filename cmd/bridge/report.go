package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/ui/cli"
	"deepcbridge/internal/ui/report"
	"deepcbridge/storage"
)

type reportCmd struct {
	Logs   []string `arg:"" optional:"" name:"log" help:"The log of a run (default: the newest), or several to compare."`
	Output string   `short:"o" placeholder:"FILE" help:"The page to write (default: beside the log, as .html)."`
}

func (c *reportCmd) Run(env *cli.Env) error {
	if ext := strings.ToLower(filepath.Ext(c.Output)); c.Output != "" && ext != ".html" && ext != ".htm" {
		return exit.Usagef("--output %s: end the name in .html, so that the page cannot replace a log or a run", c.Output)
	}
	if len(c.Logs) > report.MaxCompared {
		return exit.Usagef("%d logs cannot be told apart in one plot; compare at most %d at a time", len(c.Logs), report.MaxCompared)
	}
	// A long log's samples are most of the heap, which by default may double before it is collected.
	debug.SetGCPercent(25)
	if len(c.Logs) == 0 {
		newest, err := newestLog(env)
		if err != nil {
			return err
		}
		c.Logs = []string{newest}
	}
	logs, rigs := make([]*report.Log, len(c.Logs)), make([]*config.Rig, len(c.Logs))
	for k, path := range c.Logs {
		var err error
		if logs[k], err = report.Open(path); err != nil {
			return exit.Usage(err)
		}
	}
	if err := fitRigs(rigs, logs, env); err != nil {
		return err
	}
	if len(logs) > 1 {
		return c.compare(logs, rigs, env)
	}
	summary, err := writePage(logs[0], rigs[0], cmp.Or(c.Output, pageBeside(c.Logs[0], "")))
	if err == nil {
		env.Result(summary)
	}
	return err
}

func (c *reportCmd) compare(logs []*report.Log, rigs []*config.Rig, env *cli.Env) error {
	comparison, page, err := report.Compare(logs, rigs)
	if err != nil {
		return exit.Usage(err)
	}
	comparison.Page = cmp.Or(c.Output, pageBeside(c.Logs[0], "-compared"))
	for _, summary := range comparison.Logs {
		summary.Page = comparison.Page
	}
	if err = durable.WriteFile(comparison.Page, page); err == nil {
		env.Result(comparison)
	}
	return err
}

// quietRig loads the rig file, without the warnings that concern running it.
func quietRig(env *cli.Env) (*config.Rig, error) {
	return (&cli.Env{Flags: env.Flags, Stderr: io.Discard}).Rig(0)
}

// logName matches the names that runs give their logs, which sort by their start.
var logName = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d(_\d+)?\.csv$`)

// newestLog returns the log of the rig's run that began last.
func newestLog(env *cli.Env) (string, error) {
	rig, err := quietRig(env)
	if err != nil {
		return "", err
	}
	folder := filepath.Join(rig.DataDir, "logs")
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", exit.Usage(err)
	}
	for _, entry := range slices.Backward(entries) {
		if logName.MatchString(entry.Name()) {
			return filepath.Join(folder, entry.Name()), nil
		}
	}
	return "", exit.Usagef("%s: there is no log yet; `%s` writes one, or name a log that is elsewhere", folder, env.Hint("bridge", "run"))
}

// fitRigs gives each log the rig that wrote it, or nil if that is not at hand.
// Only a rig file that was asked for has to fit.
func fitRigs(rigs []*config.Rig, logs []*report.Log, env *cli.Env) error {
	rig, loadErr := quietRig(env)
	for k, log := range logs {
		err := loadErr
		if err == nil {
			err = log.Fits(rig)
		}
		switch {
		case err == nil:
			rigs[k] = rig
		case env.Config != "":
			return exit.Usagef("%w\nname the rig file of this run, or leave out -c to report from the log alone", err)
		}
	}
	if slices.Contains(rigs, nil) {
		which := "this log"
		if len(logs) > 1 {
			which = "every log"
		}
		fmt.Fprintf(env.Stderr, "No rig file here fits %s, so the report lacks units and limits; name one with -c.\n", which)
	} else if rig.Path == "" {
		fmt.Fprintf(env.Stderr, "No %s here: taking units and limits from the built-in emulated rig.\n", cli.DefaultRig)
	}
	return nil
}

func pageBeside(log, suffix string) string { return strings.TrimSuffix(log, ".csv") + suffix + ".html" }

// writeReport writes the page of the log that was read from path: to output,
// or else beside the log.
func writeReport(path string, read *storage.Log, rig *config.Rig, output string) (*report.Summary, error) {
	log, err := report.Of(path, read)
	if err != nil {
		return nil, exit.Usage(err)
	}
	return writePage(log, rig, cmp.Or(output, pageBeside(path, "")))
}

func writePage(log *report.Log, rig *config.Rig, path string) (*report.Summary, error) {
	summary, page, err := report.Run(log, rig)
	if err != nil {
		return nil, exit.Usage(err)
	}
	summary.Page = path
	return summary, durable.WriteFile(path, page)
}
