package build

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/storage"
)

// Job names the data of a build.
type Job struct {
	// Files are tables to build from, in place of the stored runs.
	Files []string
	// Validate is a table to try the model on.
	Validate string
}

// Run builds the model and stores it with its page. The stored model is replaced
// only once all data have been read and the new one is known to give a controller.
func Run(ctx context.Context, rig *config.Rig, job Job, messages io.Writer) (*Summary, error) {
	folder := storage.Open(rig)
	runs, err := job.runs(rig, folder, messages)
	if err != nil {
		return nil, exit.Usage(err)
	}
	var unseen control.Run
	if job.Validate != "" {
		if unseen, err = read(job.Validate, rig, messages); err != nil {
			return nil, exit.Usage(err)
		}
	}

	b, err := interruptible(ctx, func() (*built, error) { return fit(rig, runs, unseen, job.source(rig)) })
	if err != nil {
		return nil, err
	}
	for _, warning := range b.diagnosis.Warnings {
		fmt.Fprintln(messages, "warning:", warning)
	}
	summary := b.summary()
	sources := make([]string, len(runs))
	for i, r := range runs {
		sources[i] = r.Name
	}
	if summary.Model, err = folder.SaveModel(b.model, sources); err != nil {
		return nil, err
	}
	summary.Page, err = b.writePage()
	return summary, err
}

// built is a model with all that is known about it.
type built struct {
	rig        *config.Rig
	runs       []control.Run
	model      *control.Model
	diagnosis  *control.Diagnosis
	validation *control.Validation // nil if none was asked for
	// The closed loop to expect, and the setpoints that it follows.
	expected  control.Run
	setpoints [][]float64
}

func fit(rig *config.Rig, runs []control.Run, unseen control.Run, source string) (*built, error) {
	b := &built{rig: rig, runs: runs}
	var err error
	if b.model, b.diagnosis, err = control.Build(runs, Options(rig)); err != nil {
		return nil, exit.Usagef("%s: %w", source, err)
	}
	settings := Settings(rig, b.model)
	if unseen.Name != "" {
		if b.validation, err = b.model.Validate(unseen, settings); err != nil {
			return nil, exit.Usage(err)
		}
	}
	b.setpoints = trialSteps(b.model, settings)
	b.expected, err = b.model.Simulate(settings, b.setpoints)
	return b, exit.Usage(err)
}

// interruptible returns what work does, or at once when ctx ends. The work must
// change nothing outside itself, since it is then left to run out.
func interruptible(ctx context.Context, work func() (*built, error)) (*built, error) {
	var b *built
	done := make(chan error, 1)
	go func() {
		var err error
		b, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return b, err
	case <-ctx.Done():
		return nil, errors.New("interrupted; the stored model is unchanged")
	}
}

func (j Job) runs(rig *config.Rig, folder *storage.Folder, messages io.Writer) ([]control.Run, error) {
	if len(j.Files) == 0 {
		runs, notices, err := folder.Runs()
		notify(messages, notices)
		return runs, err
	}
	runs := make([]control.Run, len(j.Files))
	for i, path := range j.Files {
		var err error
		if runs[i], err = read(path, rig, messages); err != nil {
			return nil, err
		}
	}
	return runs, nil
}

// source names the data as a whole, for errors.
func (j Job) source(rig *config.Rig) string {
	switch len(j.Files) {
	case 0:
		return filepath.Join(rig.DataDir, "runs")
	case 1:
		return j.Files[0]
	default:
		return fmt.Sprintf("%s and %d more", j.Files[0], len(j.Files)-1)
	}
}

func read(path string, rig *config.Rig, messages io.Writer) (control.Run, error) {
	run, notices, err := storage.ReadRun(path, rig)
	notify(messages, notices)
	run.Name = path
	return run, err
}

func notify(messages io.Writer, notices []string) {
	for _, notice := range notices {
		fmt.Fprintln(messages, "notice:", notice)
	}
}
