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

	// losses has a warning, without its cure, for each output that is predicted worse.
	losses []warn.Warning
}

// Trial has both models' RMS errors on the same data, by output.
type Trial struct {
	Data     trialData          `json:"data"`
	New      map[string]float64 `json:"new"`
	Previous map[string]float64 `json:"previous"`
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
		if errors := meanErrors(pair, runs, c.Ahead); errors[0] != nil {
			c.Trials = append(c.Trials, Trial{data, byName(b.rig.OutputNames(), errors[0]), byName(b.rig.OutputNames(), errors[1])})
		}
	}
	try(unseenData, unseen)
	try(previousData, b.otherRuns(sources)...)
	try(newData, b.runs...)
	if c.Trials == nil {
		return nil
	}
	for i, out := range b.rig.Outputs {
		if w, worse := c.judge(out, negligible*previous.Scale[previous.Inputs+i]); worse {
			c.losses, c.Worse = append(c.losses, w), true
		}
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

// meanErrors returns each contestant's RMS errors, that many samples ahead, over the
// runs that both can forecast. They are nil if there is none.
func meanErrors(pair [2]contestant, runs []control.Run, ahead int) (errors [2][]float64) {
	samples := 0
	for _, run := range runs {
		run = cut(run, liveliest(run, trialSamples), trialSamples)
		first, err := pair[0].model.Validate(run, pair[0].settings)
		if err != nil {
			continue
		}
		second, err := pair[1].model.Validate(run, pair[1].settings)
		if err != nil {
			continue
		}
		share := float64(len(run.Y)) / float64(samples+len(run.Y))
		for k, v := range []*control.Validation{first, second} {
			if errors[k] == nil {
				errors[k] = make([]float64, len(v.Ahead))
			}
			for i, rmse := range v.Ahead {
				errors[k][i] = math.Hypot(math.Sqrt(1-share)*errors[k][i], math.Sqrt(share)*rmse[ahead-1])
			}
		}
		if samples += len(run.Y); samples >= trialSamples {
			break
		}
	}
	return errors
}

// judge returns a warning if the new model forecasts an output worse in any trial.
func (c *Comparison) judge(out config.Output, floor float64) (w warn.Warning, worse bool) {
	beats := func(a, b map[string]float64) bool { return b[out.Name] > max(clearly*a[out.Name], a[out.Name]+floor) }
	lost := slices.IndexFunc(c.Trials, func(t Trial) bool { return beats(t.Previous, t.New) })
	if lost < 0 {
		return w, false
	}
	t := c.Trials[lost]
	w = warn.Warning{Code: "worse-model", Channel: out.Name, Text: fmt.Sprintf(
		"the new model is worse than the one that it replaces: on %v it predicts output %q to %s, and the previous one to %s",
		t.Data, out.Name, withUnit(t.New[out.Name], out.Unit), withUnit(t.Previous[out.Name], out.Unit))}
	if last := c.Trials[len(c.Trials)-1]; t.Data == previousData && last.Data == newData && beats(last.New, last.Previous) {
		w.Text += ". Each fits its own data better, so either the rig has changed or one set of data is bad"
	}
	return w, true
}

// warnings returns those of a worse model, given the number under which the previous one is kept.
func (c *Comparison) warnings(previous int) (warnings []warn.Warning) {
	if c == nil {
		return nil
	}
	for _, w := range c.losses {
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
	if c.Worse {
		verdict = "The new model is WORSE than"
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
