package study

import (
	"context"
	"fmt"
	"slices"

	"deepcbridge/internal/yardstick"
)

// A change of gain would move a curved plant's operating point, so these make none.
var (
	curvedContest = taskContest.with(settling{"reaches its setpoints", reaches})
	localContest  = loadContest.with(settlesAt(1))
)

// curvedJobs tune each plant that is curved or that changes, and play its task. A
// curved one is also tested at each setpoint, against a PID tuned for that very point.
func (r *Result) curvedJobs(ctx context.Context, seed uint64) (jobs []job) {
	for _, p := range append(yardstick.Curved(), yardstick.Bath()) {
		jobs = append(jobs, job{fmt.Sprintf("%s: %s", PartCurved, p.Name), func() error {
			o := tuning.commission(ctx, p, seed)
			tests := 1
			if p.Task.Drift == 0 {
				tests += len(p.Task.Setpoints)
			}
			benchmarks, err := inParallel(ctx, tests, func(i int) (Benchmark, error) {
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
		}})
	}
	return jobs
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
