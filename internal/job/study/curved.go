package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/yardstick"
)

// A change of gain would move a curved plant's operating point, so these make none.
var (
	curvedContest = taskContest.with(settling{"reaches its setpoints", reaches})
	localContest  = loadContest.with(settlesAt(1))
)

// curvedJobs tune each plant that is curved or that changes, and play its task.
func (r *Result) curvedJobs(ctx context.Context, seed uint64) (jobs []job) {
	for _, p := range yardstick.Curved() {
		jobs = append(jobs, job{fmt.Sprintf("%s: %s", PartCurved, p.Name), func() error { return r.addCurved(ctx, p, seed) }})
	}
	for _, adapt := range []config.Adapt{config.AdaptGuard, config.AdaptLearn} {
		p := yardstick.Bath()
		jobs = append(jobs, job{fmt.Sprintf("%s: %s, %s", PartCurved, p.Name, adapt), func() error {
			o := tuning.commission(ctx, p, rigFile(p, seed)+fmt.Sprintf("[control]\nadapt = %q\n", adapt))
			p.Name += fmt.Sprintf(", adapt = %q", adapt)
			b, err := curvedContest.compare(p, o)
			r.Curved = append(r.Curved, b)
			return cmp.Or(ctx.Err(), err)
		}})
	}
	return jobs
}

// addCurved also tests the plant at each setpoint, against a PID tuned for that very point.
func (r *Result) addCurved(ctx context.Context, p yardstick.Plant, seed uint64) error {
	o := tuning.commission(ctx, p, rigFile(p, seed))
	benchmarks, err := inParallel(ctx, 1+len(p.Task.Setpoints), func(i int) (Benchmark, error) {
		if i == 0 {
			return curvedContest.compare(p, o)
		}
		local := p.Local(i - 1)
		local.Name = fmt.Sprintf("%s at %g", p.Name, p.Task.Setpoints[i-1][0])
		return localContest.compare(local, o)
	})
	if err == nil {
		r.Curved, r.Local = append(r.Curved, benchmarks[0]), append(r.Local, benchmarks[1:]...)
	}
	return err
}

// reaches reports whether every stage of the task ends within 3 % of its setpoints'
// range. Where the gain drifts, the stage of the drift and the next two are excused.
func reaches(p yardstick.Plant, c yardstick.Candidate) bool {
	const share, excused = 0.03, 4
	setpoints, remaining := slices.Concat(p.Task.Setpoints...), p.Play(c, taskNoise).Remaining
	if p.Task.Drift != 0 {
		remaining = remaining[excused:]
	}
	return slices.Max(remaining) <= share*(slices.Max(setpoints)-slices.Min(setpoints))
}
