package predictor

import (
	"math"
	"slices"

	"deepcbridge/internal/linear/plant"
)

// Grid is the time axis of a plan that looks far ahead with few unknowns: fine
// where things begin to happen, and ever coarser after.
type Grid struct {
	// Knots are the samples ahead at which inputs are chosen, from 0. An input runs
	// straight from knot to knot, and stays at the last.
	Knots []int
	// Nodes are the samples ahead at which outputs are predicted, from 1.
	Nodes []int
}

const (
	// LongestView is the farthest that a plan looks ahead of its own accord, in samples.
	LongestView = 2000
	// shortestView leaves even a plant without lags time for a gentle move.
	shortestView = 20
	// viewedLags is the view in sums of the lags. The response is 95 % done by then.
	viewedLags = 3
	// A lag that dwarfs the others acts on the loop like an integrator. It counts as
	// at most dwarfing times the rest, or as longLag samples if that is more.
	dwarfing, longLag = 10, 100
	// mostGrowth is how far an unstable mode may grow within the view.
	mostGrowth = 300
	// farEnough is the response to one swing of an input, in swings of the output, beyond
	// which nothing is seen that a loop would allow. Two integrators soon get there.
	farEnough = 1000
	// nodeGrowth is the distance between nodes, as a share of the time since a response began.
	nodeGrowth = 0.2
)

// View returns the number of samples in which the plant's responses settle.
func View(p plant.Plant) int {
	view := float64(shortestView)
	for _, e := range p {
		lags := e.Lags()
		if len(lags) == 0 {
			continue
		}
		var rest float64
		for _, lag := range lags[:len(lags)-1] {
			rest += lag
		}
		slowest := min(lags[len(lags)-1], max(dwarfing*(rest+float64(e.LongestDelay())), longLag))
		settling := min(viewedLags*(rest+slowest), LongestView)
		if rest > longLag {
			settling = runsAway(e, settling)
		}
		view = max(view, settling)
	}
	if growth := p.Growth(); growth > 1 {
		view = min(view, max(math.Log(mostGrowth)/math.Log(growth), 4))
	}
	return int(min(view+float64(p.LongestDelay()), LongestView))
}

// runsAway returns when, within that many samples, a step response has gone far enough.
func runsAway(e plant.Equation, samples float64) float64 {
	for channel, path := range e.Paths {
		far := slices.IndexFunc(e.StepResponse(channel, int(samples)), func(y float64) bool { return math.Abs(y) > farEnough })
		if far > 0 {
			samples = float64(far - path.Delay)
		}
	}
	return samples
}

// NewGrid returns the grid for a plant whose first channels are the inputs. The
// inputs are planned for that many samples. Outputs are predicted at least
// until the plant has settled: beyond the horizon, they are its terminal cost.
func NewGrid(p plant.Plant, inputs, horizon int) Grid {
	var g Grid
	view := max(View(p), horizon)
	// A knot at the very end would move hardly anything that is seen.
	lastKnot := min(horizon-1, max((view-p.LongestDelay())*3/4, 1))
	for knot, next := 0, 1; knot <= lastKnot; knot, next = next, next+max(knot, 1) {
		g.Knots = append(g.Knots, knot) // Fibonacci's numbers
	}

	var onsets []int // the first sample that each input shows in each output
	for _, e := range p {
		for _, path := range e.Paths[:inputs] {
			if path.Acts() {
				onsets = append(onsets, path.Delay+1)
			}
		}
	}
	onsets = append(onsets, view)
	slices.Sort(onsets)
	began := -onsets[0] // Within the dead time, a few nodes only serve to draw the plan.
	for node := 1; node < view; {
		g.Nodes = append(g.Nodes, node)
		for onsets[0] <= node {
			began, onsets = onsets[0], onsets[1:]
		}
		node = min(node+1+int(nodeGrowth*float64(node-began)), onsets[0])
	}
	g.Nodes = append(g.Nodes, view)
	return g
}

// View returns the last node.
func (g Grid) View() int { return g.Nodes[len(g.Nodes)-1] }

// NodeSpans returns the number of samples that each node stands for.
func (g Grid) NodeSpans() []float64 { return spans(g.Nodes, g.View()) }

// KnotSpans returns the number of samples that each knot stands for.
func (g Grid) KnotSpans() []float64 { return spans(g.Knots, g.View()-1) }

// spans shares the samples up to the end among the points, each to the nearest.
func spans(points []int, end int) []float64 {
	share := make([]float64, len(points))
	for i := range points {
		if share[i]++; i > 0 {
			between := float64(points[i]-points[i-1]-1) / 2
			share[i-1], share[i] = share[i-1]+between, share[i]+between
		}
	}
	share[len(share)-1] += float64(end - points[len(points)-1])
	return share
}
