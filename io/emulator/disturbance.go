package emulator

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

// disturbances are the measured disturbances, and what they do to a plant.
type disturbances struct {
	sources []source
	// away holds each one's present distance from its rest.
	away []float64
	// They act on the plant's state through e, and on its outputs through paths,
	// whose state is x. Either may be nil.
	e     *mat.Dense
	paths *network
	x     []float64
}

// source makes the course of one disturbance. Its wandering is
//
//	w⁺ = pole·w + Wander·√(1 − pole²)·noise,    pole = exp(−period/WanderTime).
type source struct {
	course       config.Disturbance
	pole, wander float64
	random       *rand.Rand
}

func newDisturbances(e config.Emulation, p *plant, period time.Duration) (*disturbances, error) {
	n := len(e.Disturbances)
	d := &disturbances{away: make([]float64, n), e: p.e}
	for i, course := range e.Disturbances {
		name := fmt.Sprint("disturbance ", i+1)
		if err := checkCourse(name, course.Steps); err != nil {
			return nil, err
		}
		if !allFinite([]float64{course.Rest, course.Wander}) || course.Wander < 0 || course.WanderTime < 0 {
			return nil, fmt.Errorf("%s is %+v, and needs finite numbers and no negative wander", name, course)
		}
		// Each has a stream of its own, so that it changes no other noise.
		const stream = 0x77616e646572
		course.Steps = slices.Clone(course.Steps)
		d.sources = append(d.sources, source{
			course: course, pole: math.Exp(-float64(period) / float64(course.WanderTime)),
			random: rand.New(rand.NewPCG(e.Seed, stream+uint64(i))),
		})
		d.away[i] = d.sources[i].level(0)
	}
	if p.e != nil && p.e.RawMatrix().Cols != n {
		return nil, fmt.Errorf("matrix E has %d columns, and needs one for each disturbance (%d)", p.e.RawMatrix().Cols, n)
	}

	var transfers []config.Transfer
	if n > 0 { // else the plant's own disturbance stays at rest
		transfers = slices.Clone(p.disturbed)
	}
	for _, t := range e.Transfers {
		if t.FromDisturbance {
			transfers = append(transfers, t)
		} else if e.Plant != config.PlantTransfer {
			return nil, fmt.Errorf("a transfer function from an input needs the plant %q", config.PlantTransfer)
		}
	}
	if len(transfers) == 0 {
		return d, nil
	}
	var err error
	if d.paths, err = newNetwork(transfers, make([]float64, n), len(p.offset), period); err != nil {
		return nil, err
	}
	d.x = make([]float64, d.paths.states())
	return d, nil
}

// level returns the distance from rest to which the steps have led.
func (s *source) level(now time.Duration) float64 {
	if n := passed(s.course.Steps, now); n > 0 {
		return s.course.Steps[n-1].Value - s.course.Rest
	}
	return 0
}

// act holds the disturbances for a period. It adds their push on the plant's state to w.
func (d *disturbances) act(w []float64) {
	if d.e != nil {
		for i := range w {
			w[i] += floats.Dot(d.e.RawRowView(i), d.away)
		}
	}
	if d.paths != nil {
		d.paths.step(d.x, d.away, d.paths.noNoise)
	}
}

// moveTo gives the disturbances their values for the next period, which starts now.
func (d *disturbances) moveTo(now time.Duration) {
	for i := range d.sources {
		s := &d.sources[i]
		s.wander = s.pole*s.wander + s.course.Wander*math.Sqrt(1-s.pole*s.pole)*s.random.NormFloat64()
		d.away[i] = s.level(now) + s.wander
	}
}

// effect returns what the paths add to an output.
func (d *disturbances) effect(output int) float64 {
	if d.paths == nil {
		return 0
	}
	return floats.Dot(d.paths.c.RawRowView(output), d.x)
}

// read overwrites dst with the first disturbances. Their sensors are perfect.
func (d *disturbances) read(dst []float64) error {
	if len(dst) > len(d.away) {
		num.Fill(dst, math.NaN())
		return fmt.Errorf("emulator: asked for %d disturbances of a plant with %d", len(dst), len(d.away))
	}
	for i := range dst {
		dst[i] = d.sources[i].course.Rest + d.away[i]
	}
	return nil
}
