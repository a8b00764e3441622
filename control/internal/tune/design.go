package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/cost"
	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/margin"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/linear/plant"
)

// Design is a controller on smoothed data with its move weights and its filter
// left open. All is in scaled units.
type Design struct {
	Predictor predictor.Smoothed
	// Doubts are other plants that the data would allow.
	Doubts []plant.Plant
	// Weights are those of the outputs, and Level those of the inputs' size.
	Weights, Level []float64
	// Move holds the move weights that are given, and NaN for those to be chosen.
	Move []float64
	// Targeted says which inputs have a place to rest.
	Targeted []bool
	// Noise is the standard deviation of each reading, and MaxNoise the most that an input may have.
	Noise, MaxNoise []float64
	// Bound is the largest sensitivity peak.
	Bound float64
}

// Choice completes a Design.
type Choice struct {
	Move   []float64        `json:"move"`
	Unrest predictor.Unrest `json:"filter"`
}

// Workshop makes the laws of a design.
type Workshop struct {
	Design   Design
	Map      *predictor.Map
	Loads    predictor.Loads
	Tracking *cost.Tracking
}

// NewWorkshop does all that no choice bears on.
func NewWorkshop(d Design) *Workshop {
	p := d.Predictor
	w := &Workshop{Design: d, Map: p.Eliminate(), Loads: p.Loads()}
	w.Tracking = cost.New(w.Map, p.Grid, p.Inputs, d.Weights)
	return w
}

// Tracked lists the outputs that have a weight.
func (d Design) Tracked() (outputs []int) {
	for i, w := range d.Weights {
		if w > 0 {
			outputs = append(outputs, i)
		}
	}
	return outputs
}

// LeastMove returns the smallest move weight that leaves the QP well-conditioned.
// Spare inputs need more, since nothing else tells them apart.
func (w *Workshop) LeastMove() float64 {
	if w.Design.Predictor.Inputs > len(w.Design.Tracked()) {
		return 1e-7 * w.Tracking.Largest()
	}
	return 1e-10 * w.Tracking.Largest()
}

// Homing returns the weight that draws each input to its target. Against the move
// weight it makes a lag of a sixth of the view: the outputs hardly notice.
func (w *Workshop) Homing(move []float64) []float64 {
	rate := 6 / float64(w.Design.Predictor.Grid.View())
	homing := make([]float64, len(move))
	for j, targeted := range w.Design.Targeted {
		if targeted {
			homing[j] = slices.Max(move) * rate * rate
		}
	}
	return homing
}

// Level returns all the weight on each input's level.
func (w *Workshop) Level(move []float64) []float64 {
	level := w.Homing(move)
	for j, weight := range w.Design.Level {
		level[j] += weight
	}
	return level
}

// Filter is a Kalman filter that has settled.
type Filter struct {
	Process, Covariance *mat.SymDense
	Gain                *mat.Dense
}

// Filter returns the one that expects that unrest.
func (w *Workshop) Filter(u predictor.Unrest) (f Filter, err error) {
	f.Process = u.Process(w.Map, w.Loads)
	f.Covariance, f.Gain, err = margin.Settle(dense.Columns(w.Map.Step, 0, w.Map.At.States()), w.Design.Predictor.Measured(), f.Process, u.Sensor)
	return f, err
}

// Law returns the controller of a choice.
func (w *Workshop) Law(c Choice) (*margin.Law, error) {
	f, err := w.Filter(c.Unrest)
	if err != nil {
		return nil, err
	}
	feedback, err := w.Tracking.Feedback(c.Move, w.Level(c.Move))
	return &margin.Law{Map: w.Map, Step: w.Map.Step, Feedback: feedback, Measured: w.Design.Predictor.Measured(), Gain: f.Gain}, err
}

// Bench returns one for the design's plant and then those others, with that spacing of frequencies.
func (w *Workshop) Bench(others []plant.Plant, spacing float64) *margin.Bench {
	p := w.Design.Predictor
	return margin.NewBench(margin.Setup{
		Plants: append([]plant.Plant{p.Plant}, others...), Inputs: p.Inputs, Tracked: w.Design.Tracked(),
		View: p.Grid.View(), Past: w.Map.Shape.Past, Spacing: spacing,
	})
}

// Plain returns the choice without a bound: the move weights as given, and
// offsets that drift as they do in the paper's controller.
func (w *Workshop) Plain() Choice {
	d := w.Design
	c := Choice{Move: slices.Clone(d.Move)}
	for j, move := range c.Move {
		c.Move[j] = max(move, w.LeastMove())
	}
	c.Unrest.Load, c.Unrest.Jitter = slices.Repeat([]float64{predictor.OffsetDrift}, len(c.Move)+1), make([]float64, len(c.Move)+1)
	for _, sigma := range d.Noise {
		c.Unrest.Sensor = append(c.Unrest.Sensor, sigma*sigma)
	}
	return c
}

// Stiffness returns the weight of the soft limits on these outputs, against the
// largest of the design's. It is the highest with which the loop keeps most of
// its margin while a limit binds.
func (w *Workshop) Stiffness(c Choice, limited []int) float64 {
	const stiffest, softest, leeway = 1000, 30, 1.1
	if len(limited) == 0 || math.IsInf(w.Design.Bound, 1) {
		return stiffest
	}
	bench, unit := w.Bench(nil, searchSpacing), slices.Max(w.Design.Weights)
	for _, stiffness := range []float64{stiffest, 150} {
		keeps := func(output int) bool {
			pressed := *w
			weights := slices.Clone(w.Design.Weights)
			weights[output] += stiffness * unit
			pressed.Tracking = cost.New(w.Map, w.Design.Predictor.Grid, w.Design.Predictor.Inputs, weights)
			law, err := pressed.Law(c)
			return err == nil && bench.Close(law).On(0).Peak() <= leeway*w.Design.Bound
		}
		if !slices.ContainsFunc(limited, func(output int) bool { return !keeps(output) }) {
			return stiffness
		}
	}
	return softest
}
