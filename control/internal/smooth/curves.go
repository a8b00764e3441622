package smooth

import (
	"context"
	"math"
	"slices"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/bend"
	"deepcbridge/internal/linear/fit"
)

// widestCurved is the most channels for which curves are looked for.
const widestCurved = 8

// bend gives the model curves, if the data call for them. The average of runs on a
// curved plant is no run of it, so they count one by one here.
func (m *Model) bend(ctx context.Context, parts []part, linear []fit.Result) error {
	if len(m.Scale) > widestCurved {
		return nil
	}
	var singles []part
	for round, before := 1, -1; len(singles) > before; round++ { // each experiment's last run first
		before = len(singles)
		for _, p := range parts {
			if at := len(p.runs) - round; at >= 0 {
				p.runs = p.runs[at:][:1]
				singles = append(singles, p)
			}
		}
	}
	const enough, mostParts = 3000, 16 // samples, once every experiment has had its turn
	var segments []fit.Segment
	for _, p := range singles[:max(within(singles, enough, mostParts), min(len(parts), mostParts))] {
		segments = append(segments, p.segment(m.Driving()))
	}
	r, err := bend.Find(ctx, segments, linear, m.Inputs)
	if r == nil {
		return err
	}
	curved := *m
	curved.Outputs, curved.Schedule = nil, &Schedule{Inputs: r.Inputs, Outputs: r.Outputs, Restoring: r.Restoring, Leads: r.Leads}
	for _, e := range r.Equations {
		curved.Outputs = append(curved.Outputs, outputOf(e))
	}
	if curved.placePoints(); curved.Check(m.Inputs, len(m.Outputs)) == nil {
		*m = curved
	}
	return nil
}

// placePoints chooses the scheduling channel, and points along it between which the plant changes little.
//
// Between v and w, only a restoring curve makes the plant differ from place to
// place. But the other curves change how much the sensors' noise counts.
func (m *Model) placePoints() {
	const (
		steps, ends = 200, 0.03
		apart       = 0.18 // the logarithm of the change from point to point
		mostPoints  = 28
	)
	var (
		best     []Point
		farthest []float64 // how much has changed up to each of best
	)
	for channel := range m.Scale {
		if channel >= m.Inputs && channel < m.Driving() {
			continue
		}
		low, high := m.Units().In(channel, m.Low[channel]), m.Units().In(channel, m.High[channel])
		var way []Point
		changed := make([]float64, steps+1)
		for k := range changed {
			if way = append(way, m.resting(channel, low+(high-low)*(ends+(1-2*ends)*float64(k)/steps))); k > 0 {
				changed[k] = changed[k-1] + m.change(way[k-1], way[k])
			}
		}
		// An output is steadier than an input, so it serves if it shows nearly as much.
		if best == nil || changed[steps] > farthest[steps] || channel >= m.Driving() && m.Schedule.Channel < m.Inputs && changed[steps] > 0.6*farthest[steps] {
			best, farthest, m.Schedule.Channel = way, changed, channel
		}
	}
	count := min(int(farthest[steps]/apart)+2, mostPoints)
	for k, taken := 0, -1; k < count; k++ {
		at, _ := slices.BinarySearch(farthest, farthest[steps]*float64(k)/float64(count-1))
		if at = min(at, steps); at > taken {
			m.Schedule.Points, taken = append(m.Schedule.Points, best[at]), at
		}
	}
}

// change returns the largest logarithm of a factor by which two points differ.
func (m *Model) change(a, b Point) (most float64) {
	slope := func(channel int) float64 {
		return math.Log(m.Curve(channel).Slope(a[channel]) / m.Curve(channel).Slope(b[channel]))
	}
	for i, o := range m.Outputs {
		for j := range m.Inputs {
			most = max(most, math.Abs(slope(j)-slope(m.Driving()+i)))
		}
		// A slow mode hardly bears on a loop.
		e := o.Project()
		felt := math.Abs(e.A[min(1, o.Order)]) / 30
		most = max(most, math.Abs(math.Log((math.Abs(e.A[0]+m.Stiffness(i, a))+felt)/(math.Abs(e.A[0]+m.Stiffness(i, b))+felt))))
	}
	return most
}

// resting returns a point at which a channel has that value, and the plant is at rest
// as far as the range of the data allows. The inputs that are free move alike, each as it helps.
func (m *Model) resting(channel int, value float64) Point {
	p, whole := make(Point, len(m.Scale)), m.Plant()
	limit := func(c int, v float64) float64 {
		return num.Clamp(v, m.Units().In(c, m.Low[c]), m.Units().In(c, m.High[c]))
	}
	// lack is what an output's equation lacks for rest. It rises with the output.
	lack := func(i int) float64 {
		e, w := whole[i], m.Curve(m.Driving()+i).At(p[m.Driving()+i])
		sum := e.A[0]*w - e.Offset
		if c := m.Restoring(i); c != nil {
			sum += c.At(w)
		}
		for j, path := range e.Paths {
			sum -= path.Steady() * m.Curve(j).At(p[j])
		}
		return sum
	}
	p[channel] = value
	own := channel - m.Driving()
	if own >= 0 {
		bisect(func(x float64) float64 {
			for j, path := range whole[own].Paths[:m.Inputs] {
				p[j] = limit(j, math.Copysign(1, path.Steady())*x)
			}
			return -lack(own)
		})
	}
	for i := range whole {
		if c := m.Driving() + i; i != own {
			bisect(func(x float64) float64 {
				p[c] = limit(c, x)
				return lack(i)
			})
		}
	}
	return p
}

// bisect calls a rising function ever nearer to its zero, or else to the end of the scaled values.
func bisect(f func(x float64) float64) {
	const far, halvings = 16.0, 24
	x, stride := 0.0, far
	for range halvings {
		stride /= 2
		x -= math.Copysign(stride, f(x))
	}
}
