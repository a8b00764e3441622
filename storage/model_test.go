package storage

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/file/durable"
)

func smallModel() *control.Model {
	random := rand.New(rand.NewPCG(1, 2))
	var run control.Run
	y := 0.0
	for range 100 {
		u := random.NormFloat64()
		run.U, run.Y = append(run.U, []float64{u}), append(run.Y, []float64{y + 0.01*random.NormFloat64()})
		y = 0.8*y + u
	}
	m, _, err := control.Build([]control.Run{run}, control.Options{Past: 1, Horizon: 3})
	return must(m, err)
}

func TestModelMustMatchTheRig(t *testing.T) {
	dir, m := t.TempDir(), smallModel()
	f := Open(smallRig(dir))
	_, err := f.LoadModel()
	wantError(t, err, "model.json", "bridge build")

	path := must(f.SaveModel(m, []string{f.path("runs", "run-001.csv")}))
	if got := must(f.LoadModel()); !reflect.DeepEqual(got, m) {
		t.Errorf("got %v, want %v", got, m)
	}
	if !bytes.Contains(must(os.ReadFile(path)), []byte(`"runs/run-001.csv"`)) {
		t.Error("the source is not recorded, relative to the folder")
	}
	for want, change := range map[string]func(*config.Rig){
		"period: 1s in the model, 2s in the rig file": func(r *config.Rig) { r.Period = 2 * time.Second },
		`inputs: ["u"] in the model, ["v"]`:           func(r *config.Rig) { r.Inputs[0].Name = "v" },
		`outputs: ["y"] in the model, ["y" "y"]`:      func(r *config.Rig) { r.Outputs = append(r.Outputs, r.Outputs[0]) },
		"past: 1 in the model, 2":                     func(r *config.Rig) { r.Control.Past = 2 },
		"horizon: 3 in the model, 4":                  func(r *config.Rig) { r.Control.Horizon = 4 },
		"regularizer: projection in the model, ridge": func(r *config.Rig) { r.Control.Regularizer = config.Ridge },
	} {
		rig := smallRig(dir)
		change(rig)
		_, err := Open(rig).LoadModel()
		wantError(t, err, want)
	}

	must(f.SaveModel(m.WithRidge(10, 2), nil))
	f.rig.Control.Regularizer, f.rig.Control.LambdaG = config.Ridge, 3
	_, err = f.LoadModel()
	wantError(t, err, "lambda_g: 2 in the model, 3")
}

func modelText() []byte {
	return must(modelFormat.encode(&modelFile{layout: Open(smallRig("")).layout(), Model: smallModel()}))
}

func manifestText() []byte {
	return must(manifestFormat.encode(&manifest{[]experiment{{ID: "a", FirstRun: 1, Planned: 4, layout: Open(smallRig("")).layout()}}}))
}

// damage cuts a file at each byte, and flips a bit in each. The result must be an
// error, or else the same content.
func damage[T any](t *testing.T, f format[T], text []byte) {
	t.Helper()
	want := must(f.decode(bytes.Clone(text)))
	for i := range text {
		flipped := bytes.Clone(text)
		flipped[i] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{bytes.Clone(text[:i]), flipped} {
			if got, err := f.decode(damaged); err == nil && !reflect.DeepEqual(got, want) {
				t.Fatalf("damage at byte %d went unnoticed:\n%s", i, damaged)
			}
		}
	}
	windows := append([]byte("\uFEFF"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...)
	if got, err := f.decode(windows); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("as Notepad saves it: %v", err)
	}
	_, err := f.decode(bytes.Replace(text, fmt.Appendf(nil, `"version": %d`, f.version), []byte(`"version": 99`), 1))
	wantError(t, err, "version 99, from a newer release")
}

func TestDamagedAndNewerFiles(t *testing.T) {
	damage(t, modelFormat, modelText())
	damage(t, manifestFormat, manifestText())
	_, err := modelFormat.decode(manifestText())
	wantError(t, err, "is damaged", "bridge build")

	f := Open(smallRig(t.TempDir()))
	must(0, durable.WriteFile(f.path("manifest.json"), []byte("{")))
	_, err = f.Begin("a", 1, false)
	wantError(t, err, "manifest.json: is damaged")
	_, _, err = f.Runs()
	wantError(t, err, "manifest.json: is damaged")
}

// FuzzStoredJSON gives any content a true checksum, to reach the checks behind it.
func FuzzStoredJSON(f *testing.F) {
	for _, text := range [][]byte{modelText(), manifestText()} {
		var e envelope
		must(0, json.Unmarshal(text, &e))
		f.Add([]byte(e.Content))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		seal := func(name string) []byte {
			sum, _ := checksum(content)
			return []byte(`{"format":"` + name + `","version":1,"sha256":"` + sum + `","content":` + string(content) + "}")
		}
		_, _ = manifestFormat.decode(seal(manifestFormat.name))
		if file, err := modelFormat.decode(seal(modelFormat.name)); err == nil {
			if err := file.Model.Check(); err != nil {
				t.Errorf("loaded a model with %v", err)
			}
			_, _ = control.New(file.Model, file.Model.Settings())
		}
	})
}

func TestAnotherUnitOrDeviceGetsAWarning(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	codes := func(change func(*config.Rig)) (list []string) {
		rig := must(config.Load(filepath.Join(dir, "rig.toml"), config.NeedDevice))
		change(rig)
		_, warnings, err := Open(rig).OpenModel()
		for _, w := range must(warnings, err) {
			list = append(list, string(w.Code)+w.Channel)
		}
		return list
	}
	for range 2 { // as version 1 has it, and then as it is stored today
		for want, change := range map[string]func(*config.Rig){
			"":                     func(r *config.Rig) { r.Outputs[0].Unit = "degC" },
			"model-unit-differsT2": func(r *config.Rig) { r.Outputs[1].Unit = "°F" },
			"other-device":         func(r *config.Rig) { r.Device.Backend, r.Device.Address = config.Serial, "/dev/ttyUSB0" },
		} {
			if got := strings.Join(codes(change), " "); got != want {
				t.Errorf("got the warnings %q, want %q", got, want)
			}
		}
		f := Open(must(config.Load(filepath.Join(dir, "rig.toml"), config.NeedDevice)))
		must(f.SaveModel(must(f.LoadModel()), []string{f.path("runs", "run-001.csv")}))
	}
}
