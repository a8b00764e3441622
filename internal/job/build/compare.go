package build

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/storage"
)

// A model fits its own data best. So the new one and the one that it replaces are
// both tried on the data of each, and on any that neither has learned from.

// Comparison sets the new model beside the one that it replaces.
type Comparison struct {
	// Ahead is the number of samples that both forecast.
	Ahead  int     `json:"samples_ahead"`
	Trials []Trial `json:"trials"`
	Worse  bool    `json:"worse"`

	// doubts lack their cure, which names the previous model's number.
	doubts []warn.Warning
	better bool
}

// Trial has both models' RMS errors on the same data, by output.
type Trial struct {
	Data     trialData          `json:"data"`
	New      map[string]float64 `json:"new"`
	Previous map[string]float64 `json:"previous"`
	// Hold is the error of holding the last reading, which says how hard the data are.
	Hold map[string]float64 `json:"hold"`
}

// trialData says whose data a trial is on.
type trialData string

const (
	unseenData   trialData = "validation"
	newData      trialData = "new"
	previousData trialData = "previous"
)

func (d trialData) String() string {
	return map[trialData]string{unseenData: "the validation file", newData: "this build's data", previousData: "the previous model's data"}[d]
}

const (
	// A model is worse if it errs by this factor more, and by more than this share of the output's swing.
	clearly, negligible = 1.25, 0.002
	// A trial takes at most this many samples, and reads no file beyond this size for them.
	trialSamples, trialFileSize = 20_000, 32 << 20
)

// contestant is a model with the controller that it would give.
type contestant struct {
	model    *control.Model
	settings control.Settings
}

// compare tries the new model against the stored one. It returns nil if there is
// none for these channels and this period, or no data that both can forecast.
func (b *built) compare(unseen control.Run) *Comparison {
	previous, sources := storedModel(b.rig)
	if previous == nil {
		return nil
	}
	c := &Comparison{Ahead: min(b.model.Horizon, previous.Horizon)}
	pair := [2]contestant{{b.model, b.diagnosis.Settings}, {previous, Settings(b.rig, previous)}}
	pair[0].settings.Watch, pair[1].settings.Watch = control.Unwatched, control.Unwatched // It would have a version 1 model smoothed for each run.
	try := func(data trialData, runs ...control.Run) {
		if t, ok := runTrial(pair, runs, c.Ahead, b.rig.OutputNames()); ok {
			t.Data = data
			c.Trials = append(c.Trials, t)
		}
	}
	try(unseenData, unseen)
	try(previousData, b.otherRuns(sources)...)
	try(newData, b.runs...)
	if c.Trials == nil {
		return nil
	}
	for i, out := range b.rig.Outputs {
		c.judge(out, negligible*previous.Scale[previous.Inputs+i])
	}
	return c
}

// storedModel returns the present model and its sources, whatever the rig file now asks of [control].
func storedModel(rig *config.Rig) (m *control.Model, sources []string) {
	lenient := *rig
	c := &lenient.Control
	c.Past, c.Horizon, c.LambdaY, c.LambdaG = 0, 0, 0, 0
	for _, c.Regularizer = range []config.Regularizer{config.Projection, config.Ridge} {
		if present := storage.Open(&lenient).PresentModel(); present.Unusable == nil {
			return present.Model, present.Sources
		}
	}
	return nil, nil
}

// otherRuns reads those of a model's sources that are still there, and no part of this build.
func (b *built) otherRuns(sources []string) (runs []control.Run) {
	samples := 0
	for _, source := range sources {
		path := filepath.Join(b.rig.DataDir, filepath.FromSlash(source))
		info, err := os.Stat(path)
		if err != nil {
			path = filepath.FromSlash(source)
			info, err = os.Stat(path)
		}
		isSame := func(r control.Run) bool {
			other, err := os.Stat(r.Name)
			return err == nil && os.SameFile(info, other)
		}
		if err != nil || !info.Mode().IsRegular() || info.Size() > trialFileSize || samples >= trialSamples || slices.ContainsFunc(b.runs, isSame) {
			continue
		}
		if run, _, err := read(path, b.rig); err == nil {
			runs, samples = append(runs, run), samples+len(run.Y)
		}
	}
	return runs
}

// runTrial returns the contestants' RMS errors, that many samples ahead, over the
// runs that both can forecast. It is false if there is none.
func runTrial(pair [2]contestant, runs []control.Run, ahead int, outputs []string) (Trial, bool) {
	t, samples := Trial{New: map[string]float64{}, Previous: map[string]float64{}, Hold: map[string]float64{}}, 0
	for _, run := range runs {
		run = cut(run, liveliest(run, trialSamples), trialSamples)
		first, firstErr := pair[0].model.Validate(run, pair[0].settings)
		second, secondErr := pair[1].model.Validate(run, pair[1].settings)
		if firstErr != nil || secondErr != nil {
			continue
		}
		share := float64(len(run.Y)) / float64(samples+len(run.Y))
		pooled := func(before, rms float64) float64 { return math.Sqrt((1-share)*before*before + share*rms*rms) }
		for i, name := range outputs {
			t.New[name] = pooled(t.New[name], first.Ahead[i][ahead-1])
			t.Previous[name] = pooled(t.Previous[name], second.Ahead[i][ahead-1])
			t.Hold[name] = pooled(t.Hold[name], first.HoldRMSE[i])
		}
		if samples += len(run.Y); samples >= trialSamples {
			break
		}
	}
	return t, samples > 0
}

// judge weighs the trials for one output, of which errors up to floor do not count.
//
// If each model wins only on its own data, the rig has changed or one set of data is
// poor. The poor set is then the one that even its own model explains much less well.
func (c *Comparison) judge(out config.Output, floor float64) {
	const much = 2
	beats := func(a, b map[string]float64) bool { return b[out.Name] > max(clearly*a[out.Name], a[out.Name]+floor) }
	at := slices.IndexFunc(c.Trials, func(t Trial) bool { return beats(t.Previous, t.New) })
	if at < 0 {
		c.better = c.better || slices.ContainsFunc(c.Trials, func(t Trial) bool { return beats(t.New, t.Previous) })
		return
	}
	lost, own := c.Trials[at], c.Trials[len(c.Trials)-1]
	figures := fmt.Sprintf("on %v it predicts output %q to %s, and the previous one to %s",
		lost.Data, out.Name, withUnit(lost.New[out.Name], out.Unit), withUnit(lost.Previous[out.Name], out.Unit))
	if lost.Data == previousData && own.Data == newData && beats(own.New, own.Previous) {
		switch newMiss, previousMiss := own.New[out.Name]/own.Hold[out.Name], lost.Previous[out.Name]/lost.Hold[out.Name]; {
		case previousMiss > much*newMiss:
			c.better = true
			return
		case newMiss < much*previousMiss:
			c.doubts = append(c.doubts, warn.Warning{Code: "model-differs", Channel: out.Name,
				Text: "the new model is better on its own data and worse on the earlier ones, so either the rig has changed or one set of data is wrong: " + figures})
			return
		}
	}
	c.Worse = true
	c.doubts = append(c.doubts, warn.Warning{Code: "worse-model", Channel: out.Name, Text: "the new model is worse than the one that it replaces: " + figures})
}

// warnings returns the doubts with the way back, given the number under which the previous one is kept.
func (c *Comparison) warnings(previous int) (warnings []warn.Warning) {
	if c == nil {
		return nil
	}
	for _, w := range c.doubts {
		w.Cure = fmt.Sprintf("to go back, run bridge models --restore %d", previous)
		warnings = append(warnings, w)
	}
	return warnings
}

func (s *Summary) writeComparison(text io.Writer) {
	c := s.Comparison
	if c == nil {
		return
	}
	verdict := "The new model is no worse than"
	switch {
	case c.Worse:
		verdict = "The new model is WORSE than"
	case c.doubts != nil:
		verdict = "The new model DISAGREES with"
	case c.better:
		verdict = "The new model is better than"
	}
	fmt.Fprintf(text, "\n%s the previous one. Its error %s ahead; in brackets, the previous one's:\n", verdict, spell.Count(c.Ahead, "sample"))
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	head := []string{"output"}
	for _, t := range c.Trials {
		head = append(head, "on "+t.Data.String())
	}
	fmt.Fprintln(table, strings.Join(head, "\t"))
	for _, name := range s.of.rig.OutputNames() {
		fmt.Fprint(table, name)
		for _, t := range c.Trials {
			fmt.Fprintf(table, "\t%.3g (%.3g)", t.New[name], t.Previous[name])
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // The text is in memory.
}
