package study

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"deepcbridge/internal/yardstick"
)

// Part is a part of the study that can be run alone.
type Part string

// The parts.
const (
	PartBatch   Part = "batch"
	PartCoupled Part = "coupled"
	PartCurved  Part = "curved"
	PartNominal Part = "nominal"
	PartRigs    Part = "rigs"
	PartPaper   Part = "paper"

	// partGoals is another name for PartNominal, and its name in the stored results.
	partGoals Part = "goals"
)

// Options says how much of the study to run.
type Options struct {
	// Parts is empty for all of them.
	Parts []Part
	// Repetitions is the number on the paper's plant. The rig-like plants,
	// whose costs vary far less, get a tenth of it, rounded up.
	Repetitions int
	// Sample is the number of processes to draw from the batch. Zero means as many
	// per cent of them as there are Repetitions, rounded up.
	Sample int
	// Seed is that of the sample, and of the noise while the batch, the coupled
	// and the curved plants are commissioned.
	Seed uint64
}

// Result is all that the study measured.
type Result struct {
	Batch   []Benchmark `json:"batch,omitempty"`
	Coupled []Benchmark `json:"coupled,omitempty"`
	// Curved holds the tasks of the curved plants, and Local the tests at each of their setpoints.
	Curved  []Benchmark  `json:"curved,omitempty"`
	Local   []Benchmark  `json:"local,omitempty"`
	Nominal []Nominal    `json:"goals,omitempty"`
	Rigs    []Comparison `json:"rigs,omitempty"`
	Sweeps  []Sweep      `json:"sweeps,omitempty"`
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
	if wanted(PartBatch) {
		batch := yardstick.Batch()
		sample := yardstick.Sample(batch, cmp.Or(o.Sample, (len(batch)*o.Repetitions+99)/100), o.Seed)
		jobs = append(jobs, loadContest.jobs(ctx, PartBatch, sample, o.Seed, &result.Batch, progress)...)
	}
	if wanted(PartCoupled) {
		jobs = append(jobs, taskContest.jobs(ctx, PartCoupled, yardstick.Coupled(), o.Seed, &result.Coupled, progress)...)
	}
	if wanted(PartCurved) {
		jobs = append(jobs, result.curvedJobs(ctx, o.Seed)...)
	}
	if wanted(PartNominal) || wanted(partGoals) {
		jobs = slices.Concat(jobs, result.nominalJobs(ctx, paperCases(), o.Repetitions), result.nominalJobs(ctx, rigCases(), few))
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

// jobs returns one job for each way of commissioning. It runs the plants side by
// side, names each on progress, and appends them to results.
func (t contest) jobs(ctx context.Context, part Part, plants []yardstick.Plant, seed uint64, results *[]Benchmark, progress io.Writer) (jobs []job) {
	var printing sync.Mutex
	for _, way := range commissionings {
		jobs = append(jobs, job{fmt.Sprintf("%s: %s", part, way.name), func() error {
			benchmarks, err := inParallel(ctx, len(plants), func(i int) (Benchmark, error) {
				printing.Lock()
				fmt.Fprintf(progress, "        %d/%d %s\n", i+1, len(plants), plants[i].Name)
				printing.Unlock()
				return t.run(ctx, plants[i], way, seed)
			})
			*results = append(*results, benchmarks...)
			return err
		}})
	}
	return jobs
}

func (r *Result) nominalJobs(ctx context.Context, cases []nominalCase, repetitions int) (jobs []job) {
	for _, c := range cases {
		jobs = append(jobs, job{"nominal: " + c.scenario.name, func() error {
			nominal, err := c.measure(ctx, repetitions)
			r.Nominal = append(r.Nominal, nominal)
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
