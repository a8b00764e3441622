package tune

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// knobs are what the search turns, all of them logarithms.
//
// A loop through the gain g has about the bandwidth ω if its move weight is
// (g/ω)², and a filter has it if the load gains (ω/g)² per sample. So the knobs
// are bandwidths, in units of each input's own quickness, and one grid of
// starting points suits every plant.
type knobs []float64

// The knobs that every search has. With several inputs or outputs, that for the
// outputs' own pushes follows, and then a pair for each input but the first.
const (
	planKnob   = iota // the bandwidth of the plan
	filterKnob        // that of the filter's offsets
	jitterKnob        // the white noise on the inputs, against that of the offsets
	ownKnob
	inputKnobs
)

// mostTrimmed is the largest number of inputs whose own knobs are searched.
const mostTrimmed = 4

// panel turns knobs into a choice.
type panel struct {
	workshop *Workshop
	// count is the number of knobs, of which a descent turns the first that are searched.
	count, searched int
	// quickness is the bandwidth that each input's dead time and lags suggest.
	quickness []float64
	sensor    []float64
}

func newPanel(w *Workshop) panel {
	d, inputs := w.Design, w.Design.Predictor.Inputs
	p := panel{workshop: w, count: ownKnob}
	if inputs+len(d.Weights) > 2 {
		p.count = inputKnobs
	}
	if p.searched = p.count; inputs > 1 {
		p.count += 2 * (inputs - 1)
	}
	if inputs <= mostTrimmed {
		p.searched = p.count
	}
	for j := range inputs {
		p.quickness = append(p.quickness, p.quicknessOf(j))
	}
	// A noisy sensor counts for less, but a clean one must not silence the others.
	usual := stat.GeometricMean(d.Noise, nil)
	for _, sigma := range d.Noise {
		p.sensor = append(p.sensor, (1+sigma*sigma/(usual*usual))/2)
	}
	return p
}

// quicknessOf is the inverse of an input's apparent dead time: the mean, over the
// outputs that it moves most, of the true one and all lags but the slowest.
func (p panel) quicknessOf(input int) float64 {
	d := p.workshop.Design
	slow := complex(0, 3/float64(d.Predictor.Grid.View()))
	var sum, total float64
	for _, e := range d.Predictor.Plant {
		if !e.Paths[input].Acts() {
			continue
		}
		apparent := float64(e.Paths[input].Delay) + 1
		if lags := e.Lags(); len(lags) > 1 {
			for _, lag := range lags[:len(lags)-1] {
				apparent += min(lag, float64(d.Predictor.Grid.View())/10) / 2
			}
		}
		share := math.Pow(cmplx.Abs(e.Response(input, slow)), 2)
		sum, total = sum+share*apparent, total+share
	}
	if !(total > 0) {
		return 1
	}
	return total / sum
}

// gains returns the squared gain of an input at a frequency, as the cost and as the filter see it.
func (p panel) gains(input int, omega float64) (weighted, seen float64) {
	const idle = 1e-12 // for an input that moves nothing
	d := p.workshop.Design
	for i, e := range d.Predictor.Plant {
		// On the real axis the gain falls smoothly, past any resonance. The dead time does not count.
		s := complex(omega, omega) / math.Sqrt2
		g := cmplx.Abs(e.Response(input, s)) * math.Exp(real(s)*float64(1+e.Paths[input].Delay))
		weighted, seen = weighted+d.Weights[i]*g*g, seen+g*g/p.sensor[i]
	}
	return weighted + idle, seen + idle
}

func (p panel) choice(k knobs) Choice {
	const reach = 14 // of a knob; beyond it, nothing changes but the rounding
	turn := func(i int) float64 {
		if i >= len(k) {
			return 1
		}
		return math.Exp(min(max(k[i], -reach), reach))
	}
	w := p.workshop
	c := Choice{Move: slices.Clone(w.Design.Move)}
	c.Unrest.Sensor = p.sensor
	for j, quickness := range p.quickness {
		plan, filter := quickness*turn(planKnob), quickness*turn(filterKnob)
		if j > 0 {
			plan, filter = plan*turn(inputKnobs+2*(j-1)), filter*turn(inputKnobs+2*j-1)
		}
		if weighted, _ := p.gains(j, min(plan, 1)); math.IsNaN(c.Move[j]) {
			c.Move[j] = weighted / (plan * plan)
		}
		c.Move[j] = max(c.Move[j], w.LeastMove())
		_, seen := p.gains(j, min(filter, 1))
		c.Unrest.Load = append(c.Unrest.Load, filter*filter/seen)
		c.Unrest.Jitter = append(c.Unrest.Jitter, turn(jitterKnob)*turn(jitterKnob)/seen)
	}
	own := turn(ownKnob) * turn(ownKnob)
	c.Unrest.Load = append(c.Unrest.Load, own*slices.Min(c.Unrest.Load))
	c.Unrest.Jitter = append(c.Unrest.Jitter, own*slices.Min(c.Unrest.Jitter))
	return c
}

// start returns the knobs with the plan that many times as fast as the filter.
func (p panel) start(filter, ahead, jitter float64) knobs {
	k := make(knobs, p.count)
	k[planKnob], k[filterKnob], k[jitterKnob] = math.Log(filter*ahead), math.Log(filter), math.Log(jitter)
	return k
}

// slowed returns the knobs with both bandwidths lower by the factor exp(by).
func (k knobs) slowed(by float64) knobs {
	k = slices.Clone(k)
	k[planKnob] -= by
	k[filterKnob] -= by
	return k
}

// hastened returns the knobs with each input's bandwidths higher by the factor exp(by).
func (k knobs) hastened(by []float64) knobs {
	k = k.slowed(-by[0])
	for at := inputKnobs; at < len(k); at++ {
		k[at] += by[1+(at-inputKnobs)/2] - by[0]
	}
	return k
}
