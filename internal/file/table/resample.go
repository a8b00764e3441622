package table

import "math"

// resample interpolates each sampled column at the grid's instants, and averages
// each held one over the period that follows, as the plant felt it.
func (d *Data) resample(steps []float64, period, longest float64, held int) error {
	// Time is rebuilt to rise, with long jumps shortened by whole periods.
	t := make([]float64, len(d.time))
	shift := -d.time[0]
	for i, step := range steps {
		if limit := longest + maxGap*period; step > limit || step < -period/2 {
			shift += 2*longest + math.Mod(max(step-2*longest, 0), period) - step
		}
		t[i+1] = max(d.time[i+1]+shift, t[i])
	}
	// Times that differ by rounding alone are the same instant.
	slack := 1e-4 * period
	count := math.Floor((t[len(t)-1]+slack)/period) + 1
	if !(count <= maxRows) {
		return d.tooLong()
	}
	times := make([]float64, 0, len(t))
	for j, column := range d.Numbers {
		s := signal{time: times, value: column[:0], longest: longest, slack: slack}
		for i, v := range column {
			if !math.IsNaN(v) {
				s.time, s.value = append(s.time, t[i]), append(s.value, v)
			}
		}
		out := make([]float64, int(count))
		for k := range out {
			if at := float64(k) * period; j < held {
				out[k] = s.mean(at, at+period)
			} else {
				out[k] = s.at(at)
			}
		}
		d.Numbers[j] = out
	}
	return nil
}

// signal is the known values of one column. It must be asked in order of time.
type signal struct {
	time, value    []float64
	longest, slack float64
	next           int // the first value after the last instant asked for
}

// seek returns the last value at or before an instant, and whether the signal is
// known at that instant.
func (s *signal) seek(at float64) (i int, known bool) {
	for s.next < len(s.time) && s.time[s.next] <= at+s.slack {
		s.next++
	}
	i = s.next - 1
	return i, i >= 0 && (at-s.time[i] <= s.slack || s.next < len(s.time) && s.time[s.next]-s.time[i] <= s.longest)
}

func (s *signal) at(at float64) float64 {
	i, known := s.seek(at)
	switch {
	case !known:
		return math.NaN()
	case at-s.time[i] <= s.slack:
		return s.value[i]
	}
	return s.value[i] + (s.value[i+1]-s.value[i])*(at-s.time[i])/(s.time[i+1]-s.time[i])
}

// mean adds up the changes within from..to, so that a constant comes back exactly.
func (s *signal) mean(from, to float64) float64 {
	i, known := s.seek(from)
	if !known {
		return math.NaN()
	}
	mean := s.value[i]
	for i++; i < len(s.time) && s.time[i] < to-s.slack; i++ {
		mean += (s.value[i] - s.value[i-1]) * (to - s.time[i]) / (to - from)
	}
	if i < len(s.time) && s.time[i]-s.time[i-1] > s.longest && s.time[i-1] < (from+to)/2 {
		return math.NaN() // a gap starts within the period
	}
	return mean
}
