package export

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/plant"
	"deepcbridge/internal/testing/testenv"
	"deepcbridge/internal/yardstick"
	"deepcbridge/storage"
)

const column = `period = "1s"
device = {plant = "wood-berry"}
collect = {samples = 500, hold = 5}
input = [
	{name = "reflux", min = -1, max = 1, center = 0, amplitude = 0.15, safe = 0},
	{name = "steam", min = -1, max = 1, center = 0, amplitude = 0.1, safe = 0},
]
output = [{name = "top", setpoint = 0}, {name = "bottom", setpoint = 0}]`

func TestCoupledPlant(t *testing.T) {
	p := yardstick.WoodBerry()
	s, e := exportJSON(t, commissioned(t, column))
	for at := range 4 {
		if miss := stepError(e, p, at/2, at%2); miss > mostStepError {
			t.Errorf("the step from input %d to output %d errs by %v", at/2, at%2, miss)
		}
	}
	if e.Dt != 1 || !reflect.DeepEqual(e.D, [][]float64{{0, 0}, {0, 0}}) || e.E != nil || e.Points != nil {
		t.Errorf("got %+v", e)
	}
	// The runs' mean is no rest, but the operating point must be one.
	for i, row := range p.G {
		if rest := row[0].Num[0]*e.U0[0] + row[1].Num[0]*e.U0[1]; math.Abs(e.Y0[i]-rest) > 0.01 {
			t.Errorf("y0 = %v at u0 = %v, but output %d rests at %v", e.Y0, e.U0, i, rest)
		}
	}

	// Both IAEs are measured again on the true plant, under the load that the export names.
	loops, rig := s.Points[0].PID, s.rig
	p.Load = []float64{0.2 * 0.15, 0.2 * 0.1}
	model := must(storage.Open(rig).LoadModel())
	settings := must(model.Tune(t.Context(), build.Settings(rig, model)))
	ours := p.LoadIAE(func() yardstick.Controller {
		c := must(control.New(model, settings))
		c.Reset(p.Centers())
		return feedback{c}
	})
	said := []float64{loops.Loops[0].IAE + loops.Loops[1].IAE, float64(loops.Loops[0].OurIAE + loops.Loops[1].OurIAE)}
	if want := []float64{p.LoadIAE(truePIDs(p, s)), ours}; math.Abs(said[0]/want[0]-1) > 0.1 || math.Abs(said[1]/want[1]-1) > 0.1 {
		t.Errorf("the IAEs are said to be %v, and are %v", said, want)
	}
	if peak := p.Sensitivity(truePIDs(p, s)); peak > mostSensitivity || !strings.Contains(s.String(), "top → reflux") {
		t.Errorf("the true peak is %v with\n%v", peak, s)
	}
}

type feedback struct{ controller *control.Controller }

func (f feedback) Step(y, _, r []float64) []float64 {
	u := f.controller.Step(y, r).First()
	f.controller.Applied(u)
	return u
}

// firstRelease returns a copy of the rig whose model is of version 1.
func firstRelease(t *testing.T) *config.Rig {
	t.Helper()
	dir := t.TempDir()
	must(0, os.CopyFS(dir, os.DirFS(filepath.Join(testenv.Root(t), "storage", "testdata", "v1"))))
	return must(config.Load(filepath.Join(dir, "rig.toml"), 0))
}

func TestAModelOfVersion1(t *testing.T) {
	rig := firstRelease(t)
	s, e := exportJSON(t, rig)
	const samples = 40
	model := must(storage.Open(rig).LoadModel())
	var want []float64
	for _, row := range model.StepResponse(0, samples) {
		want = append(want, row[0])
	}
	if got := e.step(e.B, 0, 0, samples); !floats.EqualApprox(got, want, 0.1*want[samples-1]) {
		t.Errorf("the step response is %.3v, and the model's own %.3v", got, want)
	}
	if s.Points[0].PID == nil || len(s.Codes) == 0 || s.Codes[0].Code != "old-model" {
		t.Errorf("got %v with %v", s, s.Codes)
	}
}

func secondFormat(t *testing.T, name string) *config.Rig {
	t.Helper()
	return must(config.Load(filepath.Join(testenv.Root(t), "storage", "testdata", "v2", name+".toml"), 0))
}

func TestAScheduledValve(t *testing.T) {
	s, e := exportJSON(t, secondFormat(t, "scheduled"))
	if len(e.Points) < 5 || len(s.Points) != len(e.Points) || !reflect.DeepEqual(e.B, e.Points[len(e.Points)/2].B) {
		t.Fatalf("got %v", s)
	}
	for i, at := range e.Points {
		flow := 100 * math.Pow(30, at.U0[0]/100-1)
		gain, want := at.step(at.B, 0, 0, 200)[199], flow*math.Log(30)/100
		if math.Abs(at.Y0[0]/flow-1) > 0.01 || math.Abs(gain/want-1) > mostStepError || s.Points[i].PID == nil {
			t.Errorf("at %v the flow is %v and the gain %v, want %v and %v", at.U0, at.Y0, gain, flow, want)
		}
	}
}

func TestAMeasuredDisturbance(t *testing.T) {
	_, e := exportJSON(t, secondFormat(t, "linear"))
	for k, y := range e.step(e.E, 0, 0, 60) {
		if want := 0.9 * (1 - math.Exp(-max(float64(k)-5, 0)/10)); math.Abs(y-want) > mostStepError*0.9 {
			t.Fatalf("after %d s the outlet has risen by %v, want %v", k, y, want)
		}
	}
}

func TestRefusalsLeaveNothing(t *testing.T) {
	rig := firstRelease(t)
	dir, stored := filepath.Dir(rig.Path), filepath.Join(rig.DataDir, "model.json")
	must(0, os.Mkdir(filepath.Join(dir, "folder.mat"), 0o777))
	before, entries := must(os.ReadFile(stored)), len(must(os.ReadDir(dir)))
	unbuilt := *rig
	unbuilt.DataDir = filepath.Join(dir, "empty")
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		rig        *config.Rig
		path, want string
	}{
		{rig, "plant.csv", "end the name in .json"},
		{rig, "missing/plant.json", "there is no folder"},
		{rig, "rig.toml/plant.json", "there is no folder"},
		{rig, "folder.mat", "is a folder"},
		{rig, "data/model.json", "is a stored model"},
		{&unbuilt, "plant.json", "run bridge tune first"},
	} {
		_, err := Run(t.Context(), c.rig, filepath.Join(dir, c.path), io.Discard)
		if !strings.Contains(fmt.Sprint(err), c.want) || exit.Code(err) != exit.CodeUsage {
			t.Errorf("%s: got %v", c.path, err)
		}
	}
	if _, err := Run(interrupted, rig, filepath.Join(dir, "plant.json"), io.Discard); !strings.Contains(fmt.Sprint(err), "interrupted") {
		t.Errorf("after Ctrl-C, got %v", err)
	}
	if s, err := Run(t.Context(), rig, filepath.Join(dir, strings.Repeat("x", 300)+".json"), io.Discard); err == nil {
		t.Errorf("with a name that is too long, got %v", s)
	}
	if len(must(os.ReadDir(dir))) != entries || !bytes.Equal(must(os.ReadFile(stored)), before) {
		t.Errorf("the folder now has %v", must(os.ReadDir(dir)))
	}
}

// scheduled returns a file of two operating points. Its output is a lag, with the gain 2 or 3
// and a dead time of 2 from the input, and the gain −1 and a dead time of 1 from a disturbance.
func scheduled() *file {
	const text = "period = '0.5s'\ninput = [{name = 'valve'}]\noutput = [{name = 'bath', unit = '°C'}]\ndisturbance = [{name = 'inlet'}]"
	var points []describe.Point
	for _, gain := range []float64{2, 3} {
		points = append(points, describe.Point{U: []float64{10 * gain}, D: []float64{5}, Y: []float64{gain * gain}, Plant: plant.Plant{{
			A: plant.Poly{0.5, 1}, Paths: []plant.Path{{Delay: 2, B: plant.Poly{gain / 2, gain / 2}}, {Delay: 1, B: plant.Poly{-0.5, -0.5}}},
		}}})
	}
	return must(newFile(must(config.Parse([]byte(text), "rig.toml", 0)), points))
}

func TestEachOperatingPointHasItsSystem(t *testing.T) {
	var e exported
	must(0, json.Unmarshal(must(scheduled().json()), &e))
	got := [][]float64{e.Points[0].step(e.Points[0].B, 0, 0, 5), e.step(e.B, 0, 0, 5), e.step(e.E, 0, 0, 5), e.Points[0].U0, e.Points[1].Y0}
	if want := [][]float64{{0, 0, 0, 1, 1.5}, {0, 0, 0, 1.5, 2.25}, {0, 0, -0.5, -0.75, -0.875}, {20}, {9}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSciPyLoadsTheMATLABFile(t *testing.T) {
	const python = "/usr/bin/python3" // Debian's own sees Debian's packages.
	if out, err := exec.Command(python, "-c", "import scipy.io").CombinedOutput(); err != nil {
		testenv.Missing(t, "needs Debian's python3-scipy: %v\n%s", err, out)
	}
	const script = `
import json, sys
from scipy import io, signal
m = io.loadmat(sys.argv[1])
def step(s: dict) -> list[float]:
    return signal.dstep((s["A"], s["B"], s["C"], s["D"], s["dt"].item()), n=5)[1][0].ravel().tolist()
print(json.dumps([step(m["points"][0, 0]), step(m), m["E"].shape, m["dt"].item(), m["y0"].item(), m["output_units"][0, 0].item()]))`
	path := filepath.Join(t.TempDir(), "plant.mat")
	must(0, os.WriteFile(path, must(scheduled().matlab()), 0o600))
	out, err := exec.Command(python, "-W", "error", "-c", script, path).CombinedOutput()
	if want := `[[0.0, 0.0, 0.0, 1.0, 1.5], [0.0, 0.0, 0.0, 1.5, 2.25], [5, 1], 0.5, 9.0, "\u00b0C"]`; err != nil || strings.TrimSpace(string(out)) != want {
		t.Errorf("got %s, %v", out, err)
	}
}
