package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
)

// policy returns the inputs to apply, given the readings and the setpoints of
// the periods to come. It keeps the limits itself, and may reuse its result.
type policy func(y, r []float64) ([]float64, error)

// rival makes a fresh policy for one repetition.
type rival func(repetition int) (policy, error)

// The random streams of one repetition.
const (
	streamExcitation = iota
	streamExperiment
	streamTask
	streams
)

func seed(repetition, stream int) uint64 { return uint64(1 + repetition*streams + stream) }

// bench is a scenario's plant, settled at the centres and seen in its units.
type bench struct {
	device  *emulator.Device
	gain    float64
	reading *io.Reading
	// y is the present reading, and truth what it would be without noise.
	y, truth []float64
}

func (s scenario) newBench(plant config.Emulation, seed uint64) (*bench, error) {
	plant.Seed = seed
	device, err := emulator.New(plant, s.period)
	if err != nil {
		return nil, err
	}
	reading := io.NewReading(s.outputs())
	b := &bench{device: device, gain: s.gain, reading: reading, y: reading.Outputs, truth: make([]float64, s.outputs())}
	return b, b.hold(s.centers(), s.settle)
}

// hold applies u for some periods, and then reads the outputs.
func (b *bench) hold(u []float64, periods int) error {
	ctx := context.Background() // an emulator never waits
	if err := b.device.Write(ctx, u); err != nil {
		return err
	}
	b.device.Advance(periods)
	err := b.device.Read(ctx, b.reading)
	b.device.Truth(b.truth)
	floats.Scale(b.gain, b.y)
	floats.Scale(b.gain, b.truth)
	return err
}

// collect runs the experiment as the collect command would: one run after
// another, all with the same excitation.
func (s scenario) collect(repetition int) ([]control.Run, error) {
	b, err := s.newBench(s.plant, seed(repetition, streamExperiment))
	if err != nil {
		return nil, err
	}
	pids := make([]*pilot.PID, len(s.inputs))
	for i, in := range s.inputs {
		if in.PID != nil {
			pids[i] = pilot.NewPID(*in.PID, s.period, in.Min, in.Max)
		}
	}
	excitation := s.excitation(seed(repetition, streamExcitation))
	runs := make([]control.Run, s.runs)
	for n := range runs {
		run := &runs[n]
		run.Name = fmt.Sprint("run ", n+1)
		for _, planned := range excitation {
			u := slices.Clone(planned)
			for i, pid := range pids {
				if pid != nil {
					u[i] = pid.Step(b.y[s.inputs[i].PID.Output]/s.gain, u[i])
				}
			}
			run.U, run.Y = append(run.U, u), append(run.Y, slices.Clone(b.y))
			if err := b.hold(u, 1); err != nil {
				return nil, err
			}
		}
	}
	return runs, nil
}

// trace is the course of one task. Row k holds u_k, and the true y_{k+1} with
// its setpoint, before the scenario's gain.
type trace struct{ u, y, r [][]float64 }

// play runs the task once and returns its cost. It fills record, if there is one.
func (s scenario) play(who rival, repetition int, record *trace) (float64, error) {
	decide, err := who(repetition)
	if err != nil {
		return 0, err
	}
	b, err := s.newBench(s.taskPlant(), seed(repetition, streamTask))
	if err != nil {
		return 0, err
	}
	scored := b.truth
	if s.scoreReadings {
		scored = b.y
	}
	var cost float64
	var ahead []float64
	last := s.centers()
	for k := range s.steps {
		ahead = s.appendAhead(ahead[:0], k)
		u, err := decide(b.y, ahead)
		if err == nil {
			err = b.hold(u, 1)
		}
		if err != nil {
			return 0, fmt.Errorf("%s, repetition %d, step %d: %w", s.name, repetition+1, k, err)
		}
		r := s.setpoint(k + 1)
		if k >= s.scoreFrom {
			cost += s.stageCost(scored, r, u, last)
		}
		copy(last, u)
		if record != nil {
			y := floats.ScaleTo(make([]float64, len(r)), 1/s.gain, b.truth)
			record.u, record.y, record.r = append(record.u, slices.Clone(u)), append(record.y, y), append(record.r, r)
		}
	}
	return cost, nil
}

// appendAhead appends what is known at step k of the setpoints over the horizon.
func (s scenario) appendAhead(dst []float64, k int) []float64 {
	for range s.horizon {
		if s.preview {
			k++
		}
		for _, r := range s.setpoint(k) {
			dst = append(dst, s.gain*r)
		}
	}
	return dst
}

func (s scenario) stageCost(y, r, u, last []float64) (cost float64) {
	for i := range y {
		cost += square(y[i]/s.gain - r[i])
	}
	for i := range u {
		cost += s.inputWeight*square(u[i]) + s.moveWeight*square(u[i]-last[i])
	}
	return cost
}

func square(x float64) float64 { return x * x }

// costs plays the first repetitions, on all cores.
func (s scenario) costs(ctx context.Context, who rival, repetitions int) ([]float64, error) {
	return inParallel(ctx, repetitions, func(i int) (float64, error) { return s.play(who, i, nil) })
}

// tune returns the parameters, near start, of the family's cheapest member. A
// member that fails counts as infinitely dear.
func (s scenario) tune(ctx context.Context, family func(p []float64) rival, start []float64, repetitions int) (best []float64, cost float64) {
	return descend(start, func(p []float64) float64 {
		costs, err := s.costs(ctx, family(p), repetitions)
		if sum := floats.Sum(costs); err == nil && !math.IsNaN(sum) {
			return sum
		}
		return math.Inf(1)
	})
}
