package tune

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/job/experiment/pilot"
)

// leg is one part of the experiment. The inputs stand at a level, and then shake about it.
type leg struct {
	phase string
	// level returns the inputs, in amplitudes. Nil means the centres.
	level func(*pilot.Survey) []float64
	// They stand for hold rises, and if patient for longer, until the outputs rest.
	hold    float64
	patient bool
	// They shake for that many rises or beats, whichever is longer, by size amplitudes.
	rises, beats, size float64
	// aim says how.
	aim aim

	// spent is the time that it has had, in periods, and full says that it needs no
	// more, however slow the plant turns out to be.
	spent int
	full  bool
	// inputs is the level at which it was flown, and outputs where they were at its end.
	inputs, outputs []float64
}

// aim is what a shake should reveal.
type aim int

const (
	// atMargin shakes each input by itself, at its beat.
	atMargin aim = iota
	// atDoubt does so at the beat where the model is least certain.
	atDoubt
	// atWeakness shakes them together at that beat, in the direction that moves the outputs least.
	atWeakness
)

func (l *leg) holding(p pilot.Pace) int { return int(l.hold * float64(p.Rise)) }

func (l *leg) shaking(p pilot.Pace) int {
	return int(math.Ceil(max(l.rises*float64(p.Rise), l.beats*float64(p.Beat()))))
}

func (l *leg) length(p pilot.Pace) int { return l.holding(p) + l.shaking(p) }

// done reports whether the leg has been flown, and for long enough at that pace.
func (l *leg) done(p pilot.Pace) bool {
	const enough = 0.6
	return l.outputs != nil && (l.full || float64(l.spent) >= enough*float64(l.length(p)))
}

func strong(by float64) func(*pilot.Survey) []float64 {
	return func(s *pilot.Survey) []float64 {
		level := make([]float64, len(s.Strong))
		for j, v := range s.Strong { // Every input goes all the way.
			level[j] = by * math.Copysign(1, v+sideways)
		}
		return level
	}
}

// sideways is the part in a direction below which an input's sign is not believed.
const sideways = 0.1

func weak(by float64) func(*pilot.Survey) []float64 {
	return func(s *pilot.Survey) []float64 { return floats.ScaleTo(make([]float64, len(s.Weak)), by, s.Weak) }
}

// tour returns the legs that every plant gets. The shake shows the frequencies
// that decide the margin. The ends of the range show the gain, and with the levels
// between them, whether one linear model will do.
func tour(inputs int) []*leg {
	legs := []*leg{
		{phase: "shaking the inputs", rises: 1.5, beats: 4 + float64(inputs), size: 1},
		{phase: "at one end of the range", level: strong(1), hold: 2, rises: 0.4, beats: 1, size: 0.25},
		{phase: "between the ends", level: strong(-0.35), rises: 1.3, beats: 1.5, size: 0.3},
		{phase: "at the other end", level: strong(-1), hold: 1.8, rises: 0.4, beats: 1, size: 0.25},
		{phase: "between the ends", level: strong(0.35), rises: 1.3, beats: 1.5, size: 0.3},
	}
	if inputs > 1 {
		for _, by := range []float64{1, -1} {
			legs = append(legs, &leg{phase: "in the weakest direction", level: weak(by), hold: 1.5, rises: 0.5, beats: 1, size: 0.25})
		}
	}
	return legs
}

// stairs returns legs that descend through the range in that many steps, for a
// plant that is not linear. Each input takes them in an order of its own, so that
// their curves can be told apart.
func stairs(steps int, toRest bool) (legs []*leg) {
	for step := range steps {
		l := &leg{phase: fmt.Sprintf("tracing the curve, level %d of %d", step+1, steps), hold: 0.6, rises: 1, beats: 3, size: 0.2}
		l.level = func(s *pilot.Survey) []float64 {
			level := strong(1)(s)
			for j := range level {
				place := step
				if step > 0 && step < steps-1 { // They reach the ends together.
					place = 1 + (step-1+j*(steps/2))%(steps-2)
				}
				level[j] *= 1 - 2*float64(place)/float64(steps-1)
			}
			return level
		}
		if step == 0 || step == steps-1 {
			l.hold, l.patient = 1.5, toRest
		}
		legs = append(legs, l)
	}
	return legs
}

// steepest returns the first of the two neighbours between which some output has gone
// the largest share of its range, and that share.
func steepest(stairs []*leg, s *pilot.Survey) (at int, share float64) {
	for k := range len(stairs) - 1 {
		for i, r := range s.Outputs {
			if step := math.Abs(stairs[k+1].outputs[i]-stairs[k].outputs[i]) / (r.High - r.Low); r.Answers && step > share {
				at, share = k, step
			}
		}
	}
	return at, share
}

// halfway returns a stair between two that have been flown.
func halfway(a, b *leg) *leg {
	level := floats.AddTo(make([]float64, len(a.inputs)), a.inputs, b.inputs)
	floats.Scale(0.5, level)
	return &leg{
		phase: "tracing the curve where it is steepest", level: func(*pilot.Survey) []float64 { return level },
		hold: 1.2, rises: 1, beats: 3, size: floats.Distance(a.inputs, b.inputs, math.Inf(1)) / 2,
	}
}

// refinement returns the n-th leg that is flown to remove doubt.
func refinement(n, inputs int) *leg {
	l := &leg{phase: "refining the model", rises: 1, beats: 4, size: 1, aim: aim(n % 2)}
	if inputs > 1 {
		l.aim = []aim{atWeakness, atMargin, atWeakness, atDoubt}[n%4]
	}
	return l
}

// shaker makes a random telegraph signal for each input.
type shaker struct {
	random *rand.Rand
	signs  []float64
	left   []int
}

func newShaker(inputs int, seed uint64) *shaker {
	return &shaker{random: rand.New(rand.NewPCG(seed, 1)), signs: make([]float64, inputs), left: make([]int, inputs)}
}

// next returns an input's sign for one period. The times between switches spread
// evenly over three octaves, up to two beats, so that no frequency near the beat's is left out.
func (s *shaker) next(input, beat, shortest int) float64 {
	const octaves, longest = 3, 2
	if s.left[input]--; s.left[input] <= 0 {
		if s.signs[input] = -s.signs[input]; s.signs[input] == 0 {
			s.signs[input] = float64(2*s.random.IntN(2) - 1)
		}
		// Rounding at random keeps a signal whose beat is one period from being a single tone.
		length := max(longest*float64(beat), 4) * math.Exp2(-octaves*s.random.Float64())
		s.left[input] = max(int(length+s.random.Float64()), shortest)
	}
	return s.signs[input]
}
