package pilot

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
	"deepcbridge/qp"
)

const (
	// The governor looks risesAhead, at mostPoints times.
	risesAhead, mostPoints = 4, 32
	// The weights of the plan, against a first move that is one amplitude from the
	// wanted input: that of the second move, and of one point a margin outside its corridor.
	retreatWeight, outsideWeight = 0.01, 30
	// plansPerBeat is how often it plans while the wanted inputs stay the same.
	plansPerBeat = 8
	// fewestErrors is the least number of errors from which their trend is taken.
	fewestErrors = 8
)

// governor changes the wanted inputs w as little as keeps the outputs in their
// corridors. It plans two moves: u₀ for a short while, and then a retreat u₁ for good.
//
//	minimise  ‖u₀ − w‖² + retreatWeight·‖u₁ − w‖² + outsideWeight·Σ (distance outside ÷ margin)²
//	y(t) = free(t) + (S(t) − S(t − commitment))·(u₀ − u) + S(t − commitment)·(u₁ − u)
//
// S is the step response, and free the course if the inputs stay at u. Only u₀ is
// applied, and the plan is made anew long before the retreat is due. So an output
// may head for a limit at full speed, for as long as it can still be stopped.
type governor struct {
	survey    *Survey
	corridors []corridor
	// watched are the outputs that have a corridor and can be moved.
	watched []int
	// times are those of the points, and strides how far each input can go in a commitment.
	times   []int
	strides []float64

	tracker *tracker
	outlook *plant.Outlook
	// fading is the rate at which the trend in each output's error is expected to die away.
	fading []float64

	// The rows are the bounds of u₀ and u₁, and then each watched output's points.
	rows               *mat.Dense
	solver             *qp.Solver
	x, f, lower, upper []float64

	// The last plan was made age cycles ago, for wanted.
	wanted []float64
	age    int
	// lost is an output that the last plan could not bring into its corridor, or −1.
	lost int
}

// newGovernor returns nil if there is nothing to steer.
func newGovernor(rig *config.Rig, s *Survey, home []float64, o Options) (*governor, error) {
	if !s.Answers() {
		return nil, nil
	}
	g := &governor{survey: s, tracker: newTracker(s.model), lost: -1}
	for i, r := range s.Outputs {
		g.corridors = append(g.corridors, s.corridor(rig, i, home[i], o))
		if r.Answers && g.corridors[i].bounded() {
			g.watched = append(g.watched, i)
		}
		fading := 1.0
		for _, root := range s.model[i].A.Roots() {
			fading = min(fading, cmplx.Abs(root))
		}
		g.fading = append(g.fading, fading)
	}
	if g.watched == nil {
		return nil, nil
	}

	commitment := max(slices.Min(s.Beats)/2, slices.Max(s.Agility))
	for _, i := range g.watched { // A poor model must not count on stopping at the last moment.
		commitment = max(commitment, int((1-g.corridors[i].trust)*float64(min(s.Rise/2, 2*s.Beat()))))
	}
	for _, in := range rig.Inputs {
		g.strides = append(g.strides, float64(commitment)*in.MaxMove/in.Amplitude)
	}
	view := risesAhead*s.Rise + 2*commitment
	if s.Integrates() { // Further ahead, its model says more of the loads that it has met than of the plant.
		view = s.Rise + s.Rise/2 + commitment
	}
	for k := range mostPoints { // They crowd where the first move acts.
		share := float64(k+1) / mostPoints
		g.times = append(g.times, max(int(float64(view)*share*math.Sqrt(share)), k+1))
	}
	g.outlook = plant.NewOutlook(s.model, g.times)
	return g, g.prepare(commitment)
}

func (g *governor) prepare(commitment int) (err error) {
	inputs := len(g.strides)
	count := 2*inputs + len(g.watched)*mostPoints
	g.rows = mat.NewDense(count, 2*inputs, nil)
	hessian, soft := mat.NewSymDense(2*inputs, nil), num.Fill(make([]float64, count), outsideWeight)
	clear(soft[:2*inputs])
	for j := range inputs {
		hessian.SetSym(j, j, 1)
		hessian.SetSym(inputs+j, inputs+j, retreatWeight)
		g.rows.Set(j, j, 1)
		g.rows.Set(inputs+j, inputs+j, 1)
		for n, i := range g.watched {
			step := g.survey.StepResponse(j, i, g.times[mostPoints-1]+1)
			floats.Scale(1/g.corridors[i].margin, step)
			for k, t := range g.times {
				later := step[max(t-commitment, 0)]
				g.rows.Set(g.row(n, k), j, step[t]-later)
				g.rows.Set(g.row(n, k), inputs+j, later)
			}
		}
	}
	g.x, g.f = make([]float64, 2*inputs), make([]float64, 2*inputs)
	g.lower, g.upper = make([]float64, count), make([]float64, count)
	g.solver, err = qp.New(qp.Problem{H: hessian, A: g.rows, Soft: soft}, qp.Settings{})
	return err
}

// row returns that of the n-th watched output's k-th point.
func (g *governor) row(n, k int) int { return 2*len(g.strides) + n*mostPoints + k }

// restart forgets the stretch that it has followed.
func (g *governor) restart() { g.tracker, g.wanted = newTracker(g.survey.model), nil }

// steer returns the inputs to apply in place of the wanted ones. The plant has
// last had u, and was last asked for asked. These differ for a relay. No plan leaves allowed.
// If bare is not nil, it holds limits to steer by, with no margin, in place of the corridors.
func (g *governor) steer(s *stretch, wanted, u, asked []float64, allowed, bare []span) []float64 {
	inputs := len(wanted)
	g.tracker.follow(s)
	if g.age++; g.age*plansPerBeat < slices.Min(g.survey.Beats) && slices.Equal(wanted, g.wanted) {
		return g.x[:inputs]
	}
	g.wanted, g.age = append(g.wanted[:0], wanted...), 0
	for j, w := range wanted {
		g.f[j], g.f[inputs+j] = -w, -retreatWeight*w
		low, high := allowed[j].low, allowed[j].high
		g.lower[j], g.upper[j] = num.Clamp(asked[j]-2*g.strides[j], low, high), num.Clamp(asked[j]+2*g.strides[j], low, high)
		g.lower[inputs+j], g.upper[inputs+j] = low, high
	}
	g.bound(u, bare)
	if g.solver.Solve(g.x, g.f, g.lower, g.upper).Status != qp.Optimal {
		clear(g.x) // The centres are the user's word for what is harmless.
	}
	g.lost = -1
	spent := floats.Norm(g.x[:inputs], math.Inf(1)) > 1-noticeable
	for n, i := range g.watched {
		last := g.row(n, mostPoints-1)
		if end := floats.Dot(g.rows.RawRowView(last), g.x); spent && (end < g.lower[last]-1 || end > g.upper[last]+1) {
			g.lost = i
		}
	}
	return g.x[:inputs]
}

// bound sets the points' bounds: the corridor, less the free course. That is the
// model's own, plus the trend of its errors, which stands for loads and curves.
func (g *governor) bound(u []float64, bare []span) {
	const sigmas = 2
	modelled := g.outlook.Hold(g.tracker.model, g.tracker.u)
	for n, i := range g.watched {
		errors := trendOf(g.tracker.errors[i], max(g.survey.Beat(), fewestErrors))
		slope := errors.clearSlope(g.survey.Outputs[i].Noise, sigmas)
		aim, margin := g.corridors[i].from(g.tracker.model.Y[i]+errors.level), g.corridors[i].margin
		if bare != nil {
			aim = bare[i]
		}
		for k, t := range g.times {
			row := g.row(n, k)
			free := modelled[k][i] + errors.level - slope*math.Expm1(-g.fading[i]*float64(t))/g.fading[i]
			weights := g.rows.RawRowView(row)
			held := floats.Dot(weights[:len(u)], u) + floats.Dot(weights[len(u):], u)
			g.lower[row], g.upper[row] = (aim.low-free)/margin+held, (aim.high-free)/margin+held
		}
	}
}
