package plant

import (
	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
)

// Outlook tells where a simulated plant will be at some times to come, if its channels
// are held. It simulates only the longest dead time. From then on no input is under
// way, and each output is a fixed combination of its states and the channels:
//
//	y(lead + t) = coasting(t)·x(lead) + driven(t)·u.
//
// So its cost does not grow with how far it looks.
type Outlook struct {
	times []int
	lead  int
	ahead *Simulator
	// coasting and driven are indexed by time and output.
	coasting, driven [][][]float64
	y                [][]float64
}

// NewOutlook prepares for those times, which count periods from now and ascend.
func NewOutlook(p Plant, times []int) *Outlook {
	o := &Outlook{times: times, lead: p.LongestDelay() + 1, ahead: NewSimulator(p), y: num.Table(len(times), len(p), 0)}
	for range times {
		o.coasting, o.driven = append(o.coasting, num.Table(len(p), MaxOrder+1, 0)), append(o.driven, num.Table(len(p), p.Channels(), 0))
	}
	s, u := o.ahead, make([]float64, p.Channels())
	for state := range MaxOrder + 1 {
		s.Reset()
		used := false
		for _, x := range s.x {
			if state < len(x) {
				x[state], used = 1, true
			}
		}
		if used {
			o.trace(u, o.coasting, state)
		}
	}
	for j := range u {
		s.Reset()
		clear(u)
		u[j] = 1
		for _, past := range s.past {
			copy(past, u)
		}
		o.trace(u, o.driven, j)
	}
	return o
}

// trace runs on from the time lead, and fills one column of a table with the outputs.
func (o *Outlook) trace(u []float64, table [][][]float64, column int) {
	now := o.lead
	for k, t := range o.times {
		for ; now < t; now++ {
			o.ahead.Step(u)
		}
		for i, y := range o.ahead.Y {
			table[k][i][column] = y
		}
	}
}

// Hold returns the outputs at each time, if the channels of s, which has no Push,
// stay at u. It leaves s as it is, and reuses its result.
func (o *Outlook) Hold(s *Simulator, u []float64) [][]float64 {
	o.ahead.become(s)
	now := 0
	for k, t := range o.times {
		for ; now < min(t, o.lead); now++ {
			o.ahead.Step(u)
		}
		if copy(o.y[k], o.ahead.Y); t <= o.lead {
			continue
		}
		for i, x := range o.ahead.x {
			o.y[k][i] = floats.Dot(o.coasting[k][i][:len(x)], x) + floats.Dot(o.driven[k][i], u)
		}
	}
	return o.y
}

// become puts the simulator into the state of another of the same plant.
func (s *Simulator) become(other *Simulator) {
	copy(s.Y, other.Y)
	for i, x := range other.x {
		copy(s.x[i], x)
	}
	for k, u := range other.past {
		copy(s.past[k], u)
	}
	s.now = other.now
}
