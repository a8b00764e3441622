package report

import (
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/panel"
)

// record is what a report keeps of a log and its rig: figures, curves thinned
// for drawing, and events. None of it grows with the length of the log, but for
// the list of setpoint steps.
type record struct {
	log          *Log
	period       float64
	inputs       []config.Input
	outputs      []config.Output
	disturbances []config.Channel
	hasRig       bool

	summary *Summary
	curves  *curves
	events  eventList
}

// newRecord reads a log. The rig may be nil, and else must fit.
func newRecord(log *Log, rig *config.Rig) (*record, error) {
	r := &record{log: log, hasRig: rig != nil}
	if err := r.nameChannels(rig); err != nil {
		return nil, err
	}
	r.curves = newCurves(log)
	r.summary = &Summary{Log: log.path, LimitsKnown: r.hasRig, Period: r.period, Modes: map[string]float64{}}
	whole := newRunTally(r)
	visitors := []func(row, rowEvents){whole.add, r.curves.add, r.events.add}
	inputs := make([]*inputTally, len(r.inputs))
	for i := range inputs {
		inputs[i] = newInputTally(r, i)
		visitors = append(visitors, inputs[i].add)
	}
	// An output's figures need all its samples, so a long log is read once more for each few outputs.
	for batch := range slices.Chunk(indices(len(r.outputs)), max(1, samplesAtOnce/log.length)) {
		outputs := make([]*outputTally, len(batch))
		for k, j := range batch {
			outputs[k] = newOutputTally(r, j)
			visitors = append(visitors, outputs[k].add)
		}
		if err := log.scan(visitors); err != nil {
			return nil, err
		}
		for _, output := range outputs {
			r.summary.Outputs = append(r.summary.Outputs, output.summary())
		}
		visitors = nil
	}
	for _, input := range inputs {
		r.summary.Inputs = append(r.summary.Inputs, input.summary())
	}
	whole.finish()
	r.summary.Report = warn.NewReport(r.summary.warnings()...)
	return r, nil
}

// samplesAtOnce bounds the samples of outputs in memory, which take 24 bytes each.
const samplesAtOnce = 2_200_000

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// nameChannels takes units and limits from the rig, in the order of the log.
func (r *record) nameChannels(rig *config.Rig) error {
	names := r.log.names
	free := func(name string) config.Channel {
		return config.Channel{Name: name, Min: math.Inf(-1), Max: math.Inf(1)}
	}
	for _, name := range names.Disturbances {
		r.disturbances = append(r.disturbances, free(name))
	}
	if rig == nil {
		if num.Finite(r.log.period) {
			r.period = r.log.period
		}
		for _, name := range names.Inputs {
			r.inputs = append(r.inputs, config.Input{Channel: free(name), MaxMove: math.Inf(1)})
		}
		for _, name := range names.Outputs {
			r.outputs = append(r.outputs, config.Output{Channel: free(name), TripMin: math.Inf(-1), TripMax: math.Inf(1)})
		}
		return nil
	}
	if err := r.log.Fits(rig); err != nil {
		return err
	}
	r.period = rig.Period.Seconds()
	for _, i := range places(names.Inputs, rig.InputNames()) {
		r.inputs = append(r.inputs, rig.Inputs[i])
	}
	for _, j := range places(names.Outputs, rig.OutputNames()) {
		r.outputs = append(r.outputs, rig.Outputs[j])
	}
	for _, d := range rig.Disturbances {
		if i := indexFold(names.Disturbances, d.Name); i >= 0 {
			r.disturbances[i] = d.Channel
		}
	}
	return nil
}

// runTally sums up what concerns no single channel.
type runTally struct {
	summary    *Summary
	log        *Log
	step, late []float64
}

func newRunTally(r *record) *runTally {
	return &runTally{r.summary, r.log, make([]float64, 0, r.log.length), make([]float64, 0, r.log.length)}
}

func (t *runTally) add(c row, events rowEvents) {
	s := t.summary
	s.Faults.Overruns += count(c.Mode == modeGap)
	s.Faults.MissedReads += count(events.has("read"))
	s.Faults.MissedWrites += count(events.has("write"))
	s.Faults.FailedSolves += count(events.has("solve"))
	s.Duration = c.Time - t.log.first
	if c.Mode != modeStopped {
		s.Duration += s.Period
	}
	s.Ended = ""
	if s.Faults.Tripped = events.has("trip"); s.Faults.Tripped || events.has("stop") {
		s.Ended = events[len(events)-1].String()
	}
	for _, e := range events {
		switch e.Kind {
		case "margin":
			s.noteMargin(panel.ParseMargin(e.Text))
		case "health":
			s.noteHealth(c.Time, panel.ParseHealth(strings.Clone(e.Text)))
		}
	}
	if isCycle(c) {
		s.Steps++
		s.Modes[c.Mode]++
		t.step, t.late = append(t.step, c.StepMicros), append(t.late, c.LateMicros)
		if s.Health != nil {
			s.HealthTimes[s.Health.State]++
		}
	}
}

func (t *runTally) finish() {
	s := t.summary
	s.StepMicros, s.LateMicros = spread(t.step), spread(t.late)
	for mode := range s.Modes {
		s.Modes[mode] *= s.Period
	}
	for state := range s.HealthTimes {
		s.HealthTimes[state] *= s.Period
	}
}

func count(happened bool) int {
	if happened {
		return 1
	}
	return 0
}
