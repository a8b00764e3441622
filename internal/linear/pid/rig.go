package pid

import (
	"cmp"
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
	// alone are the best gains while the other loops are open.
	alone Gains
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
// them down until they keep the bound together and on every plant. If nothing
// does, it returns the scheme that comes nearest, or ErrNone if none is stable.
func (r Rig) Tune(ctx context.Context) (Scheme, error) {
	pairs := r.pairUp()
	if len(pairs) == 0 {
		return Scheme{}, ErrNone
	}
	best, err := r.tuneFrom(ctx, pairs, r.Sensitivity)
	// Around an unstable plant or two integrators, less gain is less margin. The
	// loops must then leave room from the start.
	if room := 2 * (best.Worst - r.Sensitivity); err == nil && room > 0 && room < (r.Sensitivity-1)/2 {
		if tighter, err := r.tuneFrom(ctx, pairs, r.Sensitivity-room); err == nil && r.better(tighter, best) {
			best = tighter
		}
	}
	if err == nil && len(pairs) > 1 {
		best = r.balance(ctx, best)
	}
	return best, cmp.Or(context.Cause(ctx), err)
}

// tuneFrom starts from PIDs that each keep that sensitivity peak alone.
func (r Rig) tuneFrom(ctx context.Context, pairs []pair, alone float64) (Scheme, error) {
	links := make([]Link, len(pairs))
	err := parallel.Each(ctx, len(pairs), func(i int) error {
		p := pairs[i]
		best, err := Best(processOf(r.Plants[0][p.output], p.input, r.Period), Bounds{
			Sensitivity: alone, NoiseGain: r.MaxNoise[p.input] / r.SensorNoise[p.output], Duration: float64(r.Samples) * r.Period,
		})
		links[i] = Link{Input: p.input, Output: p.output, Gains: best.Gains, alone: best.Gains}
		return err
	})
	if err != nil {
		return Scheme{}, err
	}
	// The integral times stay, or grow as the gains fall, which an integrating plant needs.
	best := r.detune(ctx, links, 0)
	if other := r.detune(ctx, links, 1); r.better(other, best) {
		best = other
	}
	if math.IsInf(best.Sensitivity, 1) {
		return best, ErrNone
	}
	return best, nil
}

// balance changes one loop at a time, for as long as that helps. Loops that interact
// disturb each other least at different speeds, which a common factor cannot give.
// None gets more gain than it had alone, so each stays within its bound on noise.
func (r Rig) balance(ctx context.Context, best Scheme) Scheme {
	const budget = 400 // trials
	trials := 0
	// try multiplies one loop's proportional and derivative gains, and its integral gain.
	try := func(i int, p, integral float64) (helped bool) {
		links := slices.Clone(best.Links)
		g, most := &links[i].Gains, links[i].alone
		g.Kp, g.Ki, g.Kd = p*g.Kp, integral*g.Ki, p*g.Kd
		if trials >= budget || ctx.Err() != nil || g.Kp/most.Kp > 1 || g.Ki/most.Ki > 1 {
			return false
		}
		trials++
		if iae, _ := r.play(r.Plants[0], links); r.keeps(best) && !(r.Cost(iae) < r.Cost(best.IAE)) {
			return false // without the dearer look at its peak
		}
		s := r.judge(links)
		if helped = r.better(s, best); helped {
			best = s
		}
		return helped
	}
	for _, step := range []float64{2, 1.3} {
		for helped := true; helped; {
			helped = false
			for i := range best.Links {
				helped = try(i, step, step) || try(i, 1, step) || try(i, step, 1) || try(i, 1/step, 1/step) || helped
			}
		}
	}
	return best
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
