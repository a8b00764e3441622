package tune

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/margin"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

const (
	// searchSpacing is the relative distance between frequencies. It misses a peak by less than 1 %.
	searchSpacing = 0.1
	// excessPrice is what a sensitivity or a noise beyond its bound costs, per
	// logarithm and against the logarithm of the error. No gain in speed outweighs it.
	excessPrice = 10
	// A load hardly cares whether the plan or the filter is the quicker. A setpoint
	// needs the plan, so its response time counts too, by setpointPrice. calmPrice
	// keeps the plan from growing wilder than that pays for.
	setpointPrice, calmPrice = 0.06, 0.004
	// hopeless is the cost of an unstable loop.
	hopeless = 1e3
	// heldBack is the share of the doubts' peak below which the model's own has paid dearly for them.
	heldBack = 0.8
	// wary is the bound when the data allow plants that no controller could hold.
	wary = 1.15
)

// Outcome is the result of Robust.
type Outcome struct {
	Choice Choice `json:"choice"`
	// Doubtful says that the doubts hold the loop far back, or that no choice keeps the bound on them.
	Doubtful bool `json:"doubtful,omitempty"`
	// Start lets the search for a like design begin where this one ended.
	Start []float64 `json:"start"`
}

// Robust returns the choice that rejects a load soonest, among those that keep
// the bounds on sensitivity and noise. If none does, it is the nearest.
func Robust(ctx context.Context, w *Workshop, start []float64) (Outcome, error) {
	s := newSearch(ctx, w, w.Design.Doubts, w.Design.Bound)
	best := s.run(start)
	doubtful := best.own < heldBack*best.peak
	if best.peak > 1.02*s.bound && len(w.Design.Doubts) > 0 {
		// If the plant itself allows the bound, then the data are to blame.
		if alone := newSearch(ctx, w, nil, s.bound).run(nil); alone.peak < best.peak/1.1 || !num.Finite(best.peak) {
			doubtful = true
			slow := newSearch(ctx, w, nil, min(wary, s.bound)).run(nil)
			if best = slow; slow.peak > 1.02*s.bound {
				best = alone
			}
		}
	}
	if err := context.Cause(ctx); err != nil {
		return Outcome{}, err
	}
	if !num.Finite(best.peak) {
		return Outcome{}, errors.New("no move weights and filter keep the loop stable on this model")
	}
	return Outcome{Choice: s.panel.choice(best.knobs), Doubtful: doubtful, Start: best.knobs}, nil
}

// search looks for the best knobs.
type search struct {
	ctx   context.Context
	panel panel
	bench *margin.Bench
	// plants are those of the bench on which each trial is judged: the model, and
	// the doubts that have been the worst so far. all lists them all.
	plants, all []int
	bound       float64
	judge       *judge
	// budget is the number of trials of one descent.
	budget int
}

// attempt is a setting of the knobs, and how it fared.
type attempt struct {
	knobs knobs
	peak  float64
	worst int     // the plant that has the peak
	own   float64 // the peak on the model
	// excess is the logarithm of the factor by which the bounds are broken, or zero.
	excess, cost float64
	// room has for each input the logarithm of the factor by which it alone might be quicker.
	room []float64
}

func newSearch(ctx context.Context, w *Workshop, doubts []plant.Plant, bound float64) *search {
	s := &search{
		ctx: ctx, panel: newPanel(w), bench: w.Bench(doubts, searchSpacing), bound: bound,
		plants: []int{0}, all: dense.Indices(0, 1+len(doubts)), judge: newJudge(w),
	}
	// A large design gets fewer trials.
	const trialsPerKnob, work, fewest = 35, 3e8, 15
	states := float64(w.Map.At.States())
	s.budget = int(num.Clamp(work/(states*states*states*float64(len(s.bench.Frequencies))), fewest, float64(trialsPerKnob*s.panel.searched)))
	return s
}

func (s *search) try(k knobs) attempt {
	a := attempt{knobs: slices.Clone(k), peak: math.Inf(1), excess: math.Inf(1), cost: hopeless + k[filterKnob]}
	w, choice := s.panel.workshop, s.panel.choice(k)
	law, err := w.Law(choice)
	if err != nil || s.ctx.Err() != nil {
		return a
	}
	loop, peak, noise := s.bench.Close(law), 0.0, 0.0
	for _, i := range s.plants {
		verdict := loop.On(i)
		if i == 0 {
			a.own = verdict.Peak()
		}
		if !(verdict.Peak() <= peak) {
			peak, a.worst = verdict.Peak(), i
		}
		if !num.Finite(peak) {
			return a
		}
		for j, sigma := range verdict.InputNoise(w.Design.Noise) {
			if noise = max(noise, sigma/w.Design.MaxNoise[j]); i == 0 {
				a.room = append(a.room, room(verdict, j, s.bound, sigma/w.Design.MaxNoise[j]))
			}
		}
	}
	a.peak = peak
	a.excess = max(math.Log(peak/s.bound), 0) + max(math.Log(noise), 0)/2
	a.cost = math.Log(s.judge.error(law)) + excessPrice*a.excess
	a.cost += setpointPrice*math.Log(1+math.Exp(-k[planKnob])) + calmPrice*k[planKnob]
	if !(a.cost < hopeless) {
		a.cost = hopeless
	}
	return a
}

// run descends from the best of a few starts, and then makes sure of the bounds.
func (s *search) run(start knobs) attempt {
	var best attempt
	if len(start) == s.panel.count {
		best = s.descend(s.doubt(start), 0.3)
	} else {
		starts := s.starts()
		if first := s.doubt(starts[0].knobs); first.excess > starts[0].excess+0.1 { // The doubts decide.
			starts = s.starts()
		}
		best = s.descend(s.balance(s.try(starts[0].knobs)), 0.5)
		if len(starts) > 1 && s.budget >= 100 {
			if other := s.descend(s.balance(s.try(starts[1].knobs)), 0.5); other.cost < best.cost {
				best = other
			}
		}
	}
	// Plan and filter are duals, so a quick filter behind a slow plan has a twin that follows setpoints sooner.
	if twin := slices.Clone(best.knobs); twin[planKnob] < twin[filterKnob] && s.budget >= 60 {
		twin[planKnob], twin[filterKnob] = twin[filterKnob], twin[planKnob]
		if other := s.descend(s.try(twin), 0.5); other.cost < best.cost {
			best = other
		}
	}
	// A simplex collapses on the edge of the bounds, and a fresh one goes on along it.
	for again := s.budget >= 60; again; {
		best = s.descend(s.balance(s.doubt(best.knobs)), 0.2)
		known := len(s.plants)
		again = s.doubt(best.knobs).excess > best.excess+0.02 && len(s.plants) > known
	}
	s.plants = s.all
	return s.backOff(s.try(best.knobs))
}

// doubt tries the knobs on all plants. The worst is among those of every trial from then on.
func (s *search) doubt(k knobs) attempt {
	plants := s.plants
	s.plants = s.all
	a := s.try(k)
	if s.plants = plants; !slices.Contains(plants, a.worst) {
		s.plants = append(s.plants, a.worst)
	}
	return a
}

// starts returns, best first, the fastest setting of each of a few kinds that keeps
// the bounds. The cost has several basins: a fast plan behind a slow filter, the
// reverse, and a filter that trusts the readings more than the model.
func (s *search) starts() (list []attempt) {
	kinds := []struct{ ahead, jitter float64 }{{10, 0.1}, {8, 2}, {1, 0.1}, {0.3, 2}}
	for _, kind := range kinds[:min(len(kinds), 1+s.budget/20)] {
		best := attempt{cost: math.Inf(1)}
		for filter := 2.0; filter > 1e-4; filter /= 2 {
			a := s.try(s.panel.start(filter, kind.ahead, kind.jitter))
			if a.cost < best.cost {
				best = a
			} else if best.cost < hopeless-20 {
				break
			}
			if a.excess == 0 {
				break
			}
		}
		list = append(list, best)
	}
	byCost := func(a, b attempt) int { return cmp.Compare(a.cost, b.cost) }
	if len(list) > 2 { // one of each basin
		list = []attempt{slices.MinFunc(list[:2], byCost), slices.MinFunc(list[2:], byCost)}
	}
	slices.SortStableFunc(list, byCost)
	return list
}

// descend is Nelder and Mead's method, from a simplex of that size.
func (s *search) descend(from attempt, size float64) attempt {
	best := from
	problem := optimize.Problem{Func: func(x []float64) float64 {
		a := s.try(slices.Concat(x, from.knobs[len(x):]))
		if a.cost < best.cost {
			best = a
		}
		return a.cost
	}}
	settings := &optimize.Settings{
		FuncEvaluations: s.budget, InitValues: &optimize.Location{F: from.cost},
		Converger: &optimize.FunctionConverge{Absolute: 2e-3, Iterations: 8 * s.panel.searched},
	}
	// However it ends, best is the best that it has tried.
	_, _ = optimize.Minimize(problem, from.knobs[:s.panel.searched], settings, &optimize.NelderMead{SimplexSize: size})
	return best
}

// backOff slows an attempt down until it keeps the bounds, if that helps.
func (s *search) backOff(a attempt) attempt {
	const slowest = 4
	best := a
	for by := 0.005 + min(a.excess, 0.3); best.excess > 0 && by < slowest; by *= 1.7 {
		if slower := s.try(a.knobs.slowed(by)); slower.excess < best.excess {
			best = slower
		}
	}
	return best
}
