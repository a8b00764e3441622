package build

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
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
// only once all data have been read and the new one is known to give a controller,
// and it is kept among the earlier ones.
func Run(ctx context.Context, rig *config.Rig, job Job, messages io.Writer) (*Summary, error) {
	folder := storage.Open(rig)
	if job.isLarge() {
		// The samples are then most of the heap, which by default may double before it is collected.
		defer debug.SetGCPercent(debug.SetGCPercent(5))
	}
	runs, remarks, err := job.runs(rig, folder)
	notify(messages, remarks.Notices)
	if err != nil {
		return nil, exit.Usage(err)
	}
	var unseen control.Run
	if job.Validate != "" {
		var more storage.Remarks
		unseen, more, err = read(job.Validate, rig)
		if notify(messages, more.Notices); err != nil {
			return nil, exit.Usage(err)
		}
		remarks.Warnings = append(remarks.Warnings, more.Warnings...)
	}

	progress := startProgress(messages)
	b, err := interruptible(ctx, func() (*built, error) { return fit(ctx, rig, runs, unseen, job.source(rig), progress.begin) })
	if progress.stop(); err != nil {
		return nil, err
	}
	previous, err := folder.KeepModel()
	if err != nil {
		return nil, err
	}
	b.warnings = slices.Concat(remarks.Warnings, Unheeded(rig, b.model), b.diagnosis.Doubts, b.comparison.warnings(previous))
	for _, warning := range b.warnings {
		fmt.Fprintln(messages, "warning:", warning)
	}
	summary := b.summary()
	summary.Previous = previous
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
	comparison *Comparison         // nil if there is no model to compare with
	warnings   []warn.Warning
	// horizon is the number of samples that the controller plans.
	horizon int
	// The closed loop to expect, and the setpoints that it follows.
	expected  control.Run
	setpoints [][]float64
}

func fit(ctx context.Context, rig *config.Rig, runs []control.Run, unseen control.Run, source string, progress func(string)) (*built, error) {
	b, options := &built{rig: rig, runs: runs}, Options(rig)
	options.Progress = progress
	var err error
	b.model, b.diagnosis, err = control.BuildContext(ctx, runs, options)
	if untuned := err; errors.Is(err, control.ErrNotTuned) && !needsSmoothed(rig) {
		options.Smoothing = control.RawOnly
		if b.model, b.diagnosis, err = control.BuildContext(ctx, runs, options); err == nil {
			b.diagnosis.Doubts = append(b.diagnosis.Doubts, warn.Warning{
				Code: "not-tuned", Text: untuned.Error(), Cure: "until then the loop has the paper's controller, whose margin may be thin",
			})
		}
	}
	if err != nil {
		return nil, exit.Usagef("%s: %w", source, err)
	}
	settings := b.diagnosis.Settings
	if unseen.Name != "" {
		if b.validation, err = b.model.Validate(unseen, settings); err != nil {
			return nil, exit.Usage(err)
		}
	}
	b.comparison = b.compare(unseen)
	progress("trying the loop on the model")
	b.horizon = b.model.Planned(settings)
	b.setpoints = trialSteps(b.model, settings, b.horizon)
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
		if ctx.Err() == nil {
			return b, err
		}
	case <-ctx.Done():
	}
	return nil, errors.New("interrupted; the stored model is unchanged")
}

// runs reads the data. Files are taken in the order of their names, however they were listed.
func (j Job) runs(rig *config.Rig, folder *storage.Folder) (runs []control.Run, all storage.Remarks, err error) {
	if len(j.Files) == 0 {
		return folder.ImportRuns()
	}
	for _, path := range slices.Sorted(slices.Values(j.Files)) {
		run, remarks, err := read(path, rig)
		all.Notices, all.Warnings = append(all.Notices, remarks.Notices...), append(all.Warnings, remarks.Warnings...)
		if err != nil {
			return nil, all, err
		}
		runs = append(runs, run)
	}
	return runs, all, nil
}

// isLarge reports whether the files named have some hundred thousand rows.
func (j Job) isLarge() bool {
	const large = 16 << 20
	var size int64
	for _, path := range append([]string{j.Validate}, j.Files...) {
		if info, err := os.Stat(path); err == nil {
			size += info.Size()
		}
	}
	return size > large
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

func read(path string, rig *config.Rig) (control.Run, storage.Remarks, error) {
	run, remarks, err := storage.ImportRun(path, rig)
	run.Name = path
	return run, remarks, err
}

func notify(messages io.Writer, notices []string) {
	for _, notice := range notices {
		fmt.Fprintln(messages, "notice:", notice)
	}
}
