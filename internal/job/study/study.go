package study

import (
	"context"
	"fmt"
	"io"
	"slices"
)

// Part is a part of the study that can be run alone.
type Part string

// The parts.
const (
	PartGoals Part = "goals"
	PartRigs  Part = "rigs"
	PartPaper Part = "paper"
)

// Options says how much of the study to run.
type Options struct {
	// Parts is empty for all of them.
	Parts []Part
	// Repetitions is the number on the paper's plant. The rig-like plants,
	// whose costs vary far less, get a tenth of it, rounded up.
	Repetitions int
}

// Result is all that the study measured.
type Result struct {
	Goals  []Goal       `json:"goals,omitempty"`
	Rigs   []Comparison `json:"rigs,omitempty"`
	Sweeps []Sweep      `json:"sweeps,omitempty"`
	// Files are those that Save wrote.
	Files []string `json:"files,omitempty"`
}

// job measures one case, and adds it to the result.
type job struct {
	name string
	run  func() error
}

// Run carries out the study, and names each case on progress as it starts. The
// same options give the same result on any number of cores.
func Run(ctx context.Context, o Options, progress io.Writer) (*Result, error) {
	result := &Result{}
	wanted := func(p Part) bool { return len(o.Parts) == 0 || slices.Contains(o.Parts, p) }
	few := (o.Repetitions + 9) / 10

	var jobs []job
	if wanted(PartGoals) {
		jobs = append(result.goalJobs(ctx, paperTargets(), o.Repetitions), result.goalJobs(ctx, rigTargets(), few)...)
	}
	if wanted(PartRigs) {
		jobs = append(jobs, result.rigJobs(ctx, few)...)
	}
	if wanted(PartPaper) {
		jobs = append(jobs, result.sweepJobs(ctx, o.Repetitions)...)
	}
	for i, j := range jobs {
		fmt.Fprintf(progress, "[%2d/%d] %s\n", i+1, len(jobs), j.name)
		if err := j.run(); err != nil {
			return nil, fmt.Errorf("%s: %w", j.name, err)
		}
	}
	return result, nil
}

func (r *Result) goalJobs(ctx context.Context, targets []target, repetitions int) (jobs []job) {
	for _, t := range targets {
		jobs = append(jobs, job{"goal: " + t.name, func() error {
			goal, err := t.goal(ctx, repetitions)
			r.Goals = append(r.Goals, goal)
			return err
		}})
	}
	return jobs
}

func (r *Result) rigJobs(ctx context.Context, repetitions int) (jobs []job) {
	for _, s := range []scenario{tclabScenario(), tanksScenario(), tanksNMPScenario(), farsightedNMPScenario()} {
		jobs = append(jobs, job{"rivals: " + s.name, func() error {
			comparison, err := s.compareRivals(ctx, repetitions)
			r.Rigs = append(r.Rigs, comparison)
			return err
		}})
	}
	return jobs
}

func (r *Result) sweepJobs(ctx context.Context, repetitions int) (jobs []job) {
	for i, e := range paperSeries() {
		r.Sweeps = append(r.Sweeps, Sweep{Name: e.name, Repetitions: repetitions, title: e.title, axis: e.axis})
		for _, x := range e.values {
			jobs = append(jobs, job{fmt.Sprintf("paper: %s = %g", e.name, x), func() error {
				point, err := e.point(ctx, x, repetitions)
				r.Sweeps[i].Points = append(r.Sweeps[i].Points, point)
				return err
			}})
		}
	}
	return jobs
}
