package export

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/pid"
	"deepcbridge/internal/yardstick"
	"deepcbridge/storage"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// commissioned returns a rig, in a folder of its own, after collect and build.
func commissioned(tb testing.TB, text string) *config.Rig {
	tb.Helper()
	rig := must(config.Parse([]byte(text), filepath.Join(tb.TempDir(), "rig.toml"), config.NeedDevice|config.NeedCollect|config.NeedControl))
	must(experiment.Collect(tb.Context(), rig, experiment.Options{}))
	must(build.Run(tb.Context(), rig, build.Job{}, io.Discard))
	return rig
}

// processRig emulates a process of the batch. Its runs last 15 response times, and its levels a fifth of one.
func processRig(p yardstick.Plant) string {
	g := p.G[0][0]
	list := func(values []float64) string { return strings.Join(strings.Fields(fmt.Sprint(values)), ",") }
	return fmt.Sprintf(`period = "%fs"
input = [{name = "u", unit = "%%", min = 0, max = 100, center = 50, amplitude = 20, safe = 50}]
output = [{name = "y", unit = "°C", setpoint = 50}]
collect = {samples = %d, hold = %d}
[device]
rest_inputs = [50]
rest_outputs = [50]
sensor_noise = 0.01
transfer = [{num = %s, den = %s, delay = "%fs"}]`, p.Period, max(300, p.Periods(15)), max(2, p.Periods(0.2)), list(g.Num), list(g.Den), g.Delay)
}

// exported has the keys that scripts rely on, spelled apart from the code under test.
type exported struct {
	A, B, C, D, E [][]float64
	Dt            float64
	U0, Y0        []float64
	Points        []exported
}

func exportJSON(tb testing.TB, rig *config.Rig) (*Summary, exported) {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "plant.json")
	summary := must(Run(tb.Context(), rig, path, io.Discard))
	var e exported
	must(0, json.Unmarshal(must(os.ReadFile(path)), &e))
	return summary, e
}

// step returns an output's response to a unit step that enters through a column of B or E.
func (e exported) step(drive [][]float64, column, output, samples int) (y []float64) {
	x := make([]float64, len(e.A))
	for range samples {
		y = append(y, floats.Dot(e.C[output], x))
		next := make([]float64, len(x))
		for i, row := range e.A {
			next[i] = floats.Dot(row, x) + drive[i][column]
		}
		x = next
	}
	return y
}

// stepError returns the largest error of a step response over ten response times, as a
// share of the true one's end: the gain, or as far as an integrator has come.
func stepError(e exported, p yardstick.Plant, input, output int) float64 {
	truth, u := p.Simulator(0), p.Centers()
	u[input] += 0.1
	var want []float64
	for range p.Periods(10) {
		want = append(want, (truth.Truth()[output]-p.Outputs[output].Rest)/0.1)
		truth.Step(u)
	}
	return floats.Distance(e.step(e.B, input, output, len(want)), want, math.Inf(1)) / math.Abs(want[len(want)-1])
}

func truePIDs(p yardstick.Plant, s *Summary) yardstick.Candidate {
	var gains []pid.Gains
	for _, l := range s.Points[0].PID.Loops {
		gains = append(gains, l.Gains)
	}
	return p.PID(gains)
}

// outcome is how an export compares with the true process.
type outcome struct {
	stepError, sensitivity, states, cost float64
	// pair is what the model's page says.
	pair describe.Pair
}

func try(tb testing.TB, p yardstick.Plant) outcome {
	tb.Helper()
	rig := commissioned(tb, processRig(p))
	s, e := exportJSON(tb, rig)
	o := outcome{stepError(e, p, 0, 0), math.Inf(1), float64(len(e.A)), math.Inf(1), build.Points(must(storage.Open(rig).LoadModel()))[0].Pair(0, 0)}
	if s.Points[0].PID != nil {
		o.sensitivity, o.cost = p.Sensitivity(truePIDs(p, s)), float64(s.Points[0].PID.Cost)
	}
	return o
}

// The promises of an export.
const mostStepError, mostSensitivity = 0.04, 2.0

func TestASampleOfTheBatch(t *testing.T) {
	for _, p := range yardstick.Sample(yardstick.Batch(), 4, 1) {
		if o := try(t, p); o.stepError > mostStepError || o.sensitivity > mostSensitivity || o.sensitivity < 1.3 {
			t.Errorf("%s: %+v", p.Name, o)
		}
	}
}

// BenchmarkBatch gives the figures of the docs. It measures no time, so run it with -benchtime 1x.
func BenchmarkBatch(b *testing.B) {
	for b.Loop() {
		figures, kept := map[string][]float64{}, map[string]float64{}
		for _, p := range yardstick.Batch() {
			o := try(b, p)
			for name, v := range map[string]float64{"step-error": o.stepError, "Ms": o.sensitivity, "states": o.states, "iae-ratio": o.cost} {
				figures[name] = append(figures[name], v)
			}
			if o.stepError <= mostStepError {
				kept["step-within-4%"]++
			}
			if o.sensitivity <= mostSensitivity {
				kept["Ms-within-2"]++
			}
			if gain := o.pair.Gain; o.pair.Kind == describe.Settling {
				if kept["settling"]++; math.Abs(gain.Value-1) <= gain.Margin {
					kept["gain-within-margin"]++
				}
			}
			if o.stepError > mostStepError || o.sensitivity > mostSensitivity {
				b.Logf("%s: %+v", p.Name, o)
			}
		}
		for name, values := range figures {
			slices.Sort(values)
			b.ReportMetric(stat.Quantile(0.5, stat.Empirical, values, nil), name+"-median")
			b.ReportMetric(values[len(values)-1], name+"-worst")
		}
		for name, count := range kept {
			b.ReportMetric(count, name)
		}
	}
}
