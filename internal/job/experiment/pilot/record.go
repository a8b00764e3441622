package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/base/num"
)

// stretch is a part of the record without a break. It only ever grows, so a
// snapshot can be read while the loop goes on.
type stretch struct {
	// u has a series for each input and then for each disturbance, without gaps.
	// y has one for each output, with NaN for a gap. y[i][k] was read before u[j][k]
	// was written, so during a cycle y is one longer.
	u, y [][]float64
}

func newStretch(driving, outputs int) *stretch {
	return &stretch{u: make([][]float64, driving), y: make([][]float64, outputs)}
}

// len returns the number of whole cycles.
func (s *stretch) len() int { return len(s.u[0]) }

func (s *stretch) snapshot() *stretch { return &stretch{u: slices.Clone(s.u), y: slices.Clone(s.y)} }

// from returns the part that begins at a sample.
func (s *stretch) from(k int) *stretch {
	part := s.snapshot()
	for _, series := range [][][]float64{part.u, part.y} {
		for i := range series {
			series[i] = series[i][k:]
		}
	}
	return part
}

func appendRow(series [][]float64, row []float64) {
	for i, v := range row {
		series[i] = append(series[i], v)
	}
}

// known returns the values of a series that are no gaps.
func known(series []float64) []float64 { return slices.DeleteFunc(slices.Clone(series), math.IsNaN) }

// trend is the straight line through some readings.
type trend struct {
	// level is its value at the last of them, and slope its rise per period.
	level, slope float64
	// chance is the standard deviation that a white noise of 1 gives the slope.
	chance float64
}

// trendOf fits the last n values of a series. Its level is NaN if all are gaps.
func trendOf(series []float64, n int) trend {
	series = series[max(len(series)-n, 0):]
	var count, sumT, sumV, sumTT, sumTV float64
	for k, v := range series {
		if t := float64(k + 1 - len(series)); !math.IsNaN(v) {
			count, sumT, sumV, sumTT, sumTV = count+1, sumT+t, sumV+v, sumTT+t*t, sumTV+t*v
		}
	}
	if count < 3 {
		return trend{level: sumV / count}
	}
	spread := sumTT - sumT*sumT/count
	slope := (sumTV - sumT*sumV/count) / spread
	return trend{level: (sumV - slope*sumT) / count, slope: slope, chance: 1 / math.Sqrt(spread)}
}

// clearSlope returns the slope, less what that many standard deviations of a noise could explain.
func (t trend) clearSlope(noise, sigmas float64) float64 {
	luck := sigmas * noise * t.chance
	return t.slope - num.Clamp(t.slope, -luck, luck)
}

// Roughness estimates the standard deviation of a white noise on a smooth course.
// Second differences remove the course, and have six times the noise's variance.
func Roughness(series []float64) float64 {
	var sum, n float64
	for k := 2; k < len(series); k++ {
		if d := series[k] - 2*series[k-1] + series[k-2]; !math.IsNaN(d) {
			sum, n = sum+d*d, n+1
		}
	}
	return math.Sqrt(sum / (6 * max(n, 1)))
}

// Resolution returns the smallest change in a series, or zero if it has none.
func Resolution(series []float64) float64 {
	least := math.Inf(1)
	for k := 1; k < len(series); k++ {
		if d := math.Abs(series[k] - series[k-1]); d > 0 {
			least = min(least, d)
		}
	}
	if math.IsInf(least, 1) {
		return 0
	}
	return least
}

// extent sums up the values of one channel.
type extent struct{ low, high, mean, deviation float64 }

// extentOf is all zero if there are only gaps.
func extentOf(values []float64) extent {
	if values = known(values); len(values) == 0 {
		return extent{}
	}
	e := extent{low: floats.Min(values), high: floats.Max(values), mean: values[0]}
	if e.low < e.high {
		e.mean, e.deviation = stat.PopMeanStdDev(values, nil)
	}
	return e
}

// joined returns one series of every stretch, end to end.
func joined(record []*stretch, series func(*stretch) []float64) (all []float64) {
	for _, s := range record {
		all = append(all, series(s)...)
	}
	return all
}
