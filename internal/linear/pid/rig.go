package pid

import (
	"context"
	"math"
	"slices"

	"deepcbridge/internal/base/parallel"
	"deepcbridge/internal/linear/plant"
)

// Rig is a plant with any numbers of inputs and outputs, to be run by single loops.
type Rig struct {
	// Plants has the model, and then others on which the bound is to hold as well.
	Plants []plant.Plant
	Period float64
	// Controlled lists the outputs that need a loop. There is at least one.
	Controlled []int
	// The swings are the units in which channels are weighed against each other.
	InputSwing, OutputSwing []float64
	// Sensitivity bounds the peak of S. With several loops, that is its largest
	// singular value, at the inputs and at the outputs.
	Sensitivity float64
	// SensorNoise is each output's standard deviation, and MaxNoise the most that its
	// own loop may give an input.
	SensorNoise, MaxNoise []float64
	// Load is added to the inputs in a test that lasts for Samples.
	Load    []float64
	Samples int
}

// Link is a PID from an output to an input.
type Link struct {
	Input, Output int
	Gains         Gains
}

// Scheme is the loops of a rig, and what they achieve together.
type Scheme struct {
	Links []Link
	// Sensitivity is the peak on the model, and Worst the largest on any of the plants.
	Sensitivity, Worst float64
	// IAE has each output's after the load, on the model.
	IAE []float64
}

// Tune pairs inputs with outputs, finds the best PID for each pair alone, and slows
// them all down until they keep the bound together and on every plant. If nothing
// does, it returns the scheme that comes nearest, or ErrNone if none is stable.
func (r Rig) Tune(ctx context.Context) (Scheme, error) {
	pairs := r.pairUp()
	if len(pairs) == 0 {
		return Scheme{}, ErrNone
	}
	links := make([]Link, len(pairs))
	err := parallel.Each(ctx, len(pairs), func(i int) error {
		p := pairs[i]
		best, err := Best(processOf(r.Plants[0][p.output], p.input, r.Period), Bounds{
			Sensitivity: r.Sensitivity, NoiseGain: r.MaxNoise[p.input] / r.SensorNoise[p.output], Duration: float64(r.Samples) * r.Period,
		})
		links[i] = Link{p.input, p.output, best.Gains}
		return err
	})
	if err != nil {
		return Scheme{}, err
	}
	// The integral times stay, or grow as the gains fall, which an integrating plant needs.
	resets := []float64{0, 1}
	schemes := make([]Scheme, len(resets))
	err = parallel.Each(ctx, len(resets), func(i int) error {
		schemes[i] = r.detune(ctx, links, resets[i])
		return context.Cause(ctx)
	})
	best := schemes[0]
	if r.better(schemes[1], best) {
		best = schemes[1]
	}
	if err == nil && math.IsInf(best.Sensitivity, 1) {
		err = ErrNone
	}
	return best, err
}

// processOf returns one path of an equation.
func processOf(e plant.Equation, channel int, period float64) Process {
	a, b := e.A.Shifted(), e.Paths[channel].B.Shifted()
	slices.Reverse(a)
	slices.Reverse(b)
	return Process{A: a[1:], B: b, Delay: e.Paths[channel].Delay, Period: period}
}

// detune divides all gains by the least factor F that keeps the bound, and multiplies
// the integral times by F to the power reset.
func (r Rig) detune(ctx context.Context, links []Link, reset float64) Scheme {
	const stride, most, halvings = 1.3, 100, 5
	slowed := func(f float64) Scheme {
		slow := slices.Clone(links)
		for i := range slow {
			g := &slow[i].Gains
			g.Kp, g.Ki, g.Kd = g.Kp/f, g.Ki/math.Pow(f, 1+reset), g.Kd/f
		}
		return r.judge(slow)
	}
	best, factor := slowed(1), 1.0
	for !r.keeps(best) && factor < most && ctx.Err() == nil {
		factor *= stride
		if s := slowed(factor); r.better(s, best) {
			best = s
		}
	}
	if !r.keeps(best) || factor == 1 {
		return best
	}
	tooFast := factor / stride
	for range halvings {
		middle := math.Sqrt(tooFast * factor)
		if s := slowed(middle); r.keeps(s) {
			best, factor = s, middle
		} else {
			tooFast = middle
		}
	}
	return best
}

func (r Rig) keeps(s Scheme) bool { return s.Worst <= r.Sensitivity }

// better prefers the lower error among schemes that keep the bound, and else the lower peak.
func (r Rig) better(a, b Scheme) bool {
	switch {
	case r.keeps(a) && r.keeps(b):
		return r.Cost(a.IAE) < r.Cost(b.IAE)
	case a.Worst == b.Worst: // Both may be infinite. A loop is then not slowed for nothing.
		return b.Sensitivity > r.Sensitivity && a.Sensitivity < b.Sensitivity
	}
	return a.Worst < b.Worst
}

// Cost sums the IAE of the controlled outputs, each in units of its swing.
func (r Rig) Cost(iae []float64) (sum float64) {
	for _, i := range r.Controlled {
		sum += iae[i] / r.OutputSwing[i]
	}
	return sum
}
