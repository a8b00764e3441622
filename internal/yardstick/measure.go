package yardstick

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/base/num"
)

// LoadIAE returns ∫|y − r| dt, summed over the outputs, for 20 response times
// after the plant's load. The noise is off.
func (p Plant) LoadIAE(c Candidate) float64 {
	l := p.settled(c, 0)
	copy(l.simulator.Load, p.Load)
	iae, _ := l.run(loadLength)
	return iae
}

// DisturbanceIAE is as LoadIAE, after a step of that size in every measured disturbance.
func (p Plant) DisturbanceIAE(c Candidate, size float64) float64 {
	l := p.settled(c, 0)
	num.Fill(l.simulator.Disturbances, size)
	iae, _ := l.run(loadLength)
	return iae
}

// InputNoise returns the standard deviation of the noisiest input at rest, as a
// share of its amplitude.
func (p Plant) InputNoise(c Candidate) float64 {
	const leastSamples = 2000 // for an error of a few per cent
	l := p.settled(c, 1)
	inputs := make([][]float64, len(p.Inputs))
	for range max(p.Periods(noiseLength), leastSamples) {
		l.step()
		for i, in := range p.Inputs {
			inputs[i] = append(inputs[i], l.u[i]/in.Amplitude)
		}
	}
	var noisiest float64
	for _, u := range inputs {
		noisiest = max(noisiest, stat.StdDev(u, nil))
	}
	return noisiest
}

// Settles reports whether the loop recovers from the plant's load when all its
// gains are multiplied by gain: whether, 70 response times later, the error
// stays below 2 % of its peak. The noise is off.
func (p Plant) Settles(c Candidate, gain float64) bool {
	const watched, remainder = 10, 0.02
	l := p.settled(c, 0)
	num.Fill(l.simulator.Gains, gain)
	copy(l.simulator.Load, p.Load)
	_, peak := l.run(settlingLength - watched)
	_, last := l.run(watched)
	return last < remainder*peak
}

// Outcome is how a task went.
type Outcome struct {
	// IAE is summed over the outputs, and counts from the second setpoint.
	IAE float64
	// Stages has the IAE under each setpoint, and then under the load.
	Stages []float64
	// Remaining has each stage's largest error Σ|y − r| in its last response time.
	Remaining []float64
}

// Play runs the plant's task, with the noise of that seed, or none for zero.
// The errors are those of the true outputs.
func (p Plant) Play(c Candidate, seed uint64) Outcome {
	l := p.loop(c, seed)
	copy(l.simulator.Gains, p.Task.Gains)
	var o Outcome
	for stage, r := range p.Task.Setpoints {
		l.setpoint = r
		if stage == 1 && p.Task.Drift != 0 {
			o.add(l.stage(p.Task.Drift))
		} else {
			o.add(l.stage(1))
		}
	}
	if p.Load != nil {
		copy(l.simulator.Load, p.Load)
		o.add(l.stage(1))
	}
	o.IAE = floats.Sum(o.Stages[1:])
	return o
}

func (o *Outcome) add(iae, remaining float64) {
	o.Stages, o.Remaining = append(o.Stages, iae), append(o.Remaining, remaining)
}

// stage runs one stage of a task, in which the gains grow evenly by the factor drift.
func (l *loop) stage(drift float64) (iae, remaining float64) {
	periods, last := l.plant.Periods(stageLength), l.plant.Periods(1)
	gains := slices.Clone(l.simulator.Gains)
	for k := 1; k <= periods; k++ {
		floats.ScaleTo(l.simulator.Gains, 1+(drift-1)*float64(k)/float64(periods), gains)
		e := l.step()
		iae += e * l.plant.Period
		if k > periods-last {
			remaining = max(remaining, e)
		}
	}
	return iae, remaining
}
