package tune

import (
	"math"
	"slices"

	"deepcbridge/internal/job/experiment/pilot"
)

const (
	// A loop must keep its margin on every model that the data allow, and pays for
	// a doubt of goodDoubt with a few per cent of its speed. That is the aim for up
	// to cheapRises. From then on the aim widens with the time spent, while the doubt
	// narrows with its root: so a noisy plant gets longer, but not for ever.
	goodDoubt, cheapRises = 0.02, 12
	// longestRises, or mostSamples, ends the experiment whatever the doubt.
	longestRises, mostSamples = 80, 500_000
	// curvedDoubt is the doubt per misfit that a curve accounts for.
	curvedDoubt = 4
	// The misfits from which a plant gets a few more levels, and all of them.
	slightMisfit, strongMisfit = 0.03, 0.07
	fewSteps, manySteps        = 4, 9
	// risesPerStep is about what each takes, with the waits at the ends.
	risesPerStep = 2.5
	// Further ones, up to mostSteps, halve any step in which an output goes widestStep of its range.
	mostSteps, widestStep = 11, 0.2
	// The build needs samplesPerChannel for each input and output, however quick the plant.
	samplesPerChannel = 70
	// surveyGrowth is the share by which the record grows between two checks whether it is enough.
	surveyGrowth = 0.1
)

// enough reports whether the experiment may end. It is asked after every cycle.
func (p *plan) enough() bool {
	if p.encore != nil {
		return p.encore.left() <= 0
	}
	if !p.learned() {
		return false
	}
	if p.repeats {
		p.encore = newEncore(p.rig, p.pace(), p.seed)
		p.pilot.EndSurveys()
	}
	return !p.repeats
}

// betweenRuns reports whether the next cycle should begin a new run.
func (p *plan) betweenRuns() bool { return p.encore != nil && p.encore.at == 0 }

// learned reports whether more data would no longer improve the loop.
func (p *plan) learned() bool {
	s := p.pilot.Survey()
	if p.probe != nil || !s.Answers() || p.pending(p.pace()) != nil && !p.overdue() {
		return false
	}
	least := max(p.toured, p.fewestSamples())
	if s.Samples < least {
		p.pilot.SurveyBy(least)
		return false
	}
	if p.overdue() {
		return true
	}
	if p.addStairs(s) {
		p.leg = nil // The refinement that has just begun can wait.
		return false
	}
	p.pilot.SurveyBy(s.Samples + int(surveyGrowth*float64(s.Samples)))
	// The doubt of a curved plant is its curve, which no data remove.
	return !slices.Contains(s.Acts, false) && (s.Doubt <= p.aim(s.Samples) || len(p.stairs) >= manySteps && s.Doubt <= curvedDoubt*s.Misfit())
}

func (p *plan) fewestSamples() int {
	return samplesPerChannel * (len(p.rig.Inputs) + len(p.rig.Outputs))
}

// aim returns the doubt at which a record of that length is enough.
func (p *plan) aim(samples int) float64 {
	return goodDoubt * max(float64(samples)/float64(p.cheap()), 1)
}

func (p *plan) cheap() int { return max(cheapRises*p.pace().Rise, p.fewestSamples()) }

func (p *plan) longest() int { return min(p.cheap()*longestRises/cheapRises, mostSamples) }

func (p *plan) overdue() bool { return p.pilot.Samples() >= p.longest() }

// stepsFor returns the number of levels that a misfit calls for.
func stepsFor(s *pilot.Survey) int {
	switch misfit := s.Misfit(); {
	case misfit > strongMisfit:
		return manySteps
	case misfit > slightMisfit:
		return fewSteps
	}
	return 0
}

// addStairs adds levels if one linear model fits badly, and reports whether it did.
func (p *plan) addStairs(s *pilot.Survey) bool {
	switch steps := stepsFor(s); {
	case len(p.stairs) < steps:
		p.stairs = stairs(steps, steps == manySteps)
	case len(p.stairs) >= manySteps && len(p.stairs) < mostSteps:
		return p.splitStair(s)
	default:
		return false
	}
	p.legs = append(p.legs, p.stairs...)
	return true
}

// splitStair adds a level where the outputs have been passed through too quickly, and reports whether it did.
func (p *plan) splitStair(s *pilot.Survey) bool {
	at, share := steepest(p.stairs, s)
	if share <= widestStep {
		return false
	}
	l := halfway(p.stairs[at], p.stairs[at+1])
	p.legs, p.stairs = append(p.legs, l), slices.Insert(p.stairs, at+1, l)
	return true
}

// left estimates the periods to come. It is negative while the time scale is unknown.
func (p *plan) left() int {
	if p.encore != nil {
		return p.encore.left()
	}
	s := p.pilot.Survey()
	if p.probe != nil || !s.Answers() {
		return -1
	}
	pace, now := p.pace(), p.pilot.Samples()
	end := now
	for _, l := range p.legs {
		if l == p.leg {
			end += max(l.length(pace)-p.held-p.shaken, 0)
		} else if !l.done(pace) {
			end += l.length(pace)
		}
	}
	if steps := stepsFor(s); len(p.stairs) < steps {
		end += int(risesPerStep * float64(steps*pace.Rise))
	}
	if end == now && len(p.stairs) < manySteps { // Doubt·√(Samples/n) meets the aim at n.
		need := s.Doubt / goodDoubt * math.Sqrt(float64(s.Samples))
		end = int(min(need*need, math.Pow(need*float64(p.cheap()), 2.0/3), float64(p.longest())))
	}
	if end = max(end, p.fewestSamples(), now); p.repeats {
		end += encoreRuns * encoreSamples(p.rig, pace)
	}
	return end - now
}
