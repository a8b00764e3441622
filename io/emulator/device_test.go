package emulator

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/io"
)

func read(t *testing.T, d *Device) float64 {
	t.Helper()
	r := io.NewReading(1)
	if err := d.Read(t.Context(), r); err != nil {
		t.Fatal(err)
	}
	return r.Outputs[0]
}

func scalar(a float64) *config.StateSpace {
	return &config.StateSpace{A: [][]float64{{a}}, B: [][]float64{{1}}, C: [][]float64{{1}}}
}

// By superposition, a noisy response is the quiet one plus the noise alone, but
// only if neither the inputs nor the number of reads changes the noise.
func TestNoiseDependsOnSeedAndTimeAlone(t *testing.T) {
	noisy := config.Emulation{Plant: config.PlantPaper, Seed: 7}
	driven, idle := mustNew(t, noisy, time.Second), mustNew(t, noisy, time.Second)
	quiet := mustNew(t, config.Emulation{Plant: config.PlantPaper, ProcessNoise: []float64{0}, SensorNoise: []float64{0}}, time.Second)
	for k := range 50 {
		for range 3 {
			u := []float64{math.Sin(float64(k))}
			hold(t, driven, u, 1)
			hold(t, quiet, u, 1)
			read(t, driven)
		}
		idle.Advance(3)
		if got, want := read(t, driven), read(t, quiet)+read(t, idle); math.Abs(got-want) > 1e-9 {
			t.Fatalf("round %d: got %v, want %v", k, got, want)
		}
	}
	other := noisy
	other.Seed++
	if read(t, mustNew(t, noisy, time.Second)) == read(t, mustNew(t, other, time.Second)) {
		t.Error("two seeds give the same reading")
	}
}

func TestNoiseHasTheGivenVariances(t *testing.T) {
	d := mustNew(t, config.Emulation{
		Plant: config.PlantStateSpace, Model: scalar(0), ProcessNoise: []float64{4}, SensorNoise: []float64{0.25},
	}, time.Second)
	var w, v []float64
	for range 10000 {
		y := hold(t, d, nil, 1)[0]
		w, v = append(w, y), append(v, read(t, d)-y)
	}
	if got := []float64{stat.Variance(w, nil) / 4, stat.Variance(v, nil) / 0.25}; !floats.EqualApprox(got, []float64{1, 1}, 0.05) {
		t.Errorf("the variances are %v times those asked for", got)
	}
}

func TestTCLabRoundsDownUnlessGivenItsNoise(t *testing.T) {
	if got := read(t, mustNew(t, config.Emulation{Plant: config.PlantTCLab}, time.Second)); math.Abs(math.Remainder(got, 0.3223)) > 1e-9 || got > 21 {
		t.Errorf("the room's 21 °C reads as %v", got)
	}
	if got := read(t, mustNew(t, config.Emulation{Plant: config.PlantTCLab, SensorNoise: []float64{0}}, time.Second)); got != 21 {
		t.Errorf("without noise, the room's 21 °C reads as %v", got)
	}
}

func TestLoadActsFromItsTime(t *testing.T) {
	d := mustNew(t, config.Emulation{
		Plant: config.PlantStateSpace, Model: scalar(0), Load: []float64{5}, LoadAt: 4 * time.Second,
	}, 2*time.Second)
	var got []float64
	for range 4 {
		got = append(got, hold(t, d, []float64{1}, 1)...)
	}
	if want := []float64{1, 1, 6, 6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWriteSkipsWhatIsNotFinite(t *testing.T) {
	d := mustNew(t, config.Emulation{Plant: config.PlantTanks}, time.Second)
	if err := d.Write(t.Context(), []float64{math.NaN(), 4}); err == nil {
		t.Error("NaN was accepted")
	}
	u := make([]float64, 2)
	if err := d.ReadInputs(t.Context(), u); err != nil || !slices.Equal(u, []float64{3, 4}) {
		t.Errorf("the inputs are %v, %v", u, err)
	}
}

func TestOverflowIsAMissingReading(t *testing.T) {
	d := mustNew(t, config.Emulation{Plant: config.PlantStateSpace, Model: scalar(10)}, time.Second)
	hold(t, d, []float64{1}, 400)
	r := io.NewReading(1)
	if err := d.Read(t.Context(), r); err == nil || !math.IsNaN(r.Outputs[0]) {
		t.Errorf("got %v, %v", r.Outputs, err)
	}
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	ragged, huge := scalar(1), scalar(-1e300)
	ragged.C, huge.Continuous = [][]float64{{1, 2}}, true
	for want, e := range map[string]config.Emulation{
		`no emulated plant "oven"`:       {Plant: "oven"},
		`plant "motor" has only 1 and 1`: {Plant: config.PlantMotor},
		"needs the matrices":             {Plant: config.PlantStateSpace},
		"row 1 of matrix C":              {Plant: config.PlantStateSpace, Model: ragged},
		"too large to sample":            {Plant: config.PlantStateSpace, Model: huge},
		"each of the plant's 2 inputs":   {Plant: config.PlantTCLab, Load: []float64{1, 2, 3}},
		"each of the plant's 2 outputs":  {Plant: config.PlantTCLab, SensorNoise: []float64{math.NaN()}},
		"a variance cannot be negative":  {Plant: config.PlantTCLab, ProcessNoise: []float64{-1}},
	} {
		rig := &config.Rig{Period: time.Second, Device: config.Device{Emulation: e}, Inputs: make([]config.Input, 2)}
		if _, err := Open(rig); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
