package export

import (
	"fmt"
	"slices"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/plant"
)

// system is the plant near an operating point, in engineering units:
//
//	x⁺ = A·x + B·(u − U0) + E·(d − D0),    y = Y0 + C·x + D·(u − U0)
type system struct {
	A [][]float64 `json:"A"`
	B [][]float64 `json:"B"`
	C [][]float64 `json:"C"`
	D [][]float64 `json:"D"`
	// E and D0 are nil without measured disturbances.
	E  [][]float64 `json:"E,omitempty"`
	Dt float64     `json:"dt"`
	U0 []float64   `json:"u0"`
	Y0 []float64   `json:"y0"`
	D0 []float64   `json:"d0,omitempty"`
}

// mostStates keeps the dense matrices to some tens of megabytes.
const mostStates = 2000

// newSystem realises a plant. Its states are each output's chain, and then each
// channel's delay line: its values 1, 2, … samples ago, as far as any output needs them.
func newSystem(at describe.Point, period float64) (system, error) {
	p, inputs := at.Plant, len(at.U)
	var chains []plant.Chain
	states := 0
	for _, e := range p {
		chains = append(chains, e.Chain())
		states += chains[len(chains)-1].Len()
	}
	lines := make([]delayLine, p.Channels())
	for j := range lines {
		lines[j] = delayLine{first: states, length: longestDelay(p, j)}
		states += lines[j].length
	}
	if states > mostStates {
		return system{}, fmt.Errorf("with its dead times the plant has %d states, and at most %d are exported; build with a longer period", states, mostStates)
	}

	// Both matrices are filled side by side, as [A | B E].
	rows, c := num.Table(states, states+len(lines), 0), num.Table(len(p), states, 0)
	source := func(channel, ago int) (column int) {
		if ago == 0 {
			return states + channel
		}
		return lines[channel].first + ago - 1
	}
	first := 0
	for i, chain := range chains {
		c[i][first] = 1
		for k := range chain.Len() {
			row := rows[first+k]
			row[first+k] = 1
			row[first] -= chain.Back[k]
			if k+1 < chain.Len() {
				row[first+k+1] = chain.Link[k]
			}
			for j, path := range p[i].Paths {
				if path.Acts() {
					row[source(j, path.Delay)] = chain.Drive[j][k]
				}
			}
		}
		first += chain.Len()
	}
	for j, line := range lines {
		for ago := range line.length {
			rows[line.first+ago][source(j, ago)] = 1
		}
	}

	s := system{C: c, D: num.Table(len(p), inputs, 0), Dt: period, U0: at.U, Y0: at.Y}
	for _, row := range rows {
		s.A, s.B = append(s.A, row[:states]), append(s.B, row[states:][:inputs])
		if len(at.D) > 0 {
			s.E, s.D0 = append(s.E, row[states+inputs:]), at.D
		}
	}
	if slices.ContainsFunc(rows, func(row []float64) bool { return !num.AllFinite(row) }) {
		return system{}, fmt.Errorf("the plant is not finite at the inputs %.4g; collect more data there, and build again", at.U)
	}
	return s, nil
}

// delayLine is the states that hold a channel's past.
type delayLine struct{ first, length int }

func longestDelay(p plant.Plant, channel int) (longest int) {
	for _, e := range p {
		if path := e.Paths[channel]; path.Acts() {
			longest = max(longest, path.Delay)
		}
	}
	return longest
}
