package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

const (
	// The pilot aims short of a limit: by wayShare of the way there, by noiseMargin
	// standard deviations of the noise, and by misfitMargin of what its model leaves,
	// up to that share of the way again.
	wayShare, noiseMargin, misfitMargin = 0.1, 3, 2
	// tripMargin is how many times as far it stays from a trip.
	tripMargin = 2
	// widestMargin is the most of the room between two limits that one margin takes.
	widestMargin = 0.3
	// ventureShare is the part of the way to a limit that a plan may go on a model that is untried there.
	ventureShare = 0.4
	// An output that integrates is kept within tetherBeats of full input from where
	// it belongs, or tetherSigmas of its noise if that is more.
	tetherBeats, tetherSigmas = 4, 40
)

// span is a range, of which either end may be infinite.
type span struct{ low, high float64 }

func (s span) bounded() bool { return num.Finite(s.low) || num.Finite(s.high) }

// limitsOf returns what an output must stay within.
func limitsOf(out config.Output, trips bool) span {
	if trips {
		return span{max(out.Min, out.TripMin), min(out.Max, out.TripMax)}
	}
	return span{out.Min, out.Max}
}

// corridor is where an output is steered.
type corridor struct {
	span
	// margin is a distance beyond it that would be serious.
	margin float64
	// limits are the output's own, and seen is what it has covered.
	limits, seen span
	// trust is the part of seen in which the model is taken to hold.
	trust float64
}

// from returns the corridor for an output that is now at y. Beyond where the model
// has been seen to hold, the plant may be far livelier. So no plan may go further
// than part of the way from there to a limit, and a limit is approached by degrees.
func (c *corridor) from(y float64) span {
	if math.IsNaN(y) {
		return c.span
	}
	c.seen = span{min(c.seen.low, y), max(c.seen.high, y)}
	towards := func(seen, limit float64) float64 {
		known := y + c.trust*(seen-y)
		return known + ventureShare*(limit-known)
	}
	// An output that starts outside must still be let in.
	return span{num.Clamp(towards(c.seen.low, c.limits.low), c.low, c.high), num.Clamp(towards(c.seen.high, c.limits.high), c.low, c.high)}
}

// corridor returns that of an output which was first read at home.
func (s *Survey) corridor(rig *config.Rig, output int, home float64, o Options) corridor {
	r, out := s.Outputs[output], rig.Outputs[output]
	limits := limitsOf(out, o.Trips)
	uncertain := noiseMargin*r.Noise + s.ripple(rig, output)
	c := corridor{span: limits, margin: math.Inf(1), limits: limits, seen: span{r.Low, r.High}, trust: s.trust(output)}
	margin := func(limit, trip float64) float64 {
		if !num.Finite(limit) {
			return 0
		}
		way := wayShare * max(math.Abs(limit-home), (r.High-r.Low)/2)
		m := uncertain + way + min(misfitMargin*r.Unexplained, way)
		if limit == trip {
			m *= tripMargin
		}
		m = min(m, widestMargin*(limits.high-limits.low))
		c.margin = min(c.margin, m)
		return m
	}
	c.low += margin(limits.low, out.TripMin)
	c.high -= margin(limits.high, out.TripMax)

	if r.Integrates && o.Tether {
		slack := max(s.reach(output, tetherBeats*s.Beat()), tetherSigmas*r.Noise)
		belongs := append(setpointsOf(out), home)
		c.span = span{
			max(min(floats.Min(belongs), c.high)-slack, c.low),
			min(max(floats.Max(belongs), c.low)+slack, c.high),
		}
		c.margin = min(c.margin, uncertain+wayShare*slack)
	}
	return c
}

// reach returns how far all inputs together can move an output in that time.
func (s *Survey) reach(output, samples int) (sum float64) {
	for j := range s.Acts {
		sum += floats.Norm(s.StepResponse(j, output, samples+1), math.Inf(1))
	}
	return sum
}

// ripple returns how far the pulses of relays throw an output about its mean.
func (s *Survey) ripple(rig *config.Rig, output int) (sum float64) {
	for j, in := range rig.Inputs {
		if in.Relay == nil {
			continue
		}
		cycle := agility(rig, in)
		y, steepest := s.StepResponse(j, output, s.Rise+cycle+1), 0.0
		for k := range len(y) - cycle {
			steepest = max(steepest, math.Abs(y[k+cycle]-y[k]))
		}
		// At a share of a half, the input is half its range off for half a cycle, and that swings both ways.
		sum += steepest * (in.Max - in.Min) / in.Amplitude / 8
	}
	return sum
}

// setpointsOf returns the setpoints that the rig file spells out.
func setpointsOf(out config.Output) (values []float64) {
	if out.Setpoint == nil {
		return nil
	}
	for _, step := range slices.Concat(out.Setpoint.Steps, out.Setpoint.Ramps) {
		values = append(values, step.Value)
	}
	if sine := out.Setpoint.Sine; sine != nil {
		values = append(values, sine.Mean)
	}
	return values
}
