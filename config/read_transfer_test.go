package config

import (
	"strings"
	"testing"
	"time"
)

const twoHeaters = `period = "1s"
input = [{ name = "a" }, { name = "b" }]
output = [{ name = "y" }]
disturbance = [{ name = "d" }]
[[device.transfer]]
from = "b"
gain = 2
lags = ["1m", "0s", "2s"]
leads = "-3s"
delay = "1.5s"
[[device.transfer]]
from = "d"
integrator = true
`

func TestTransferFunctionsAreMultipliedOut(t *testing.T) {
	equal(t, parse(t, twoHeaters, NeedDevice).Device.Emulation, Emulation{
		Plant: PlantTransfer, Seed: 1, RestInputs: []float64{0, 0}, RestOutputs: []float64{0},
		Transfers: []Transfer{
			{From: 1, Num: []float64{-6, 2}, Den: []float64{120, 62, 1}, Delay: 1500 * time.Millisecond},
			{FromDisturbance: true, Num: []float64{1}, Den: []float64{1, 0}},
		},
		Disturbances: []Disturbance{{Wander: 1, WanderTime: 30 * time.Second}},
	})
}

func TestMistakesInAnEmulatedPlantNameTheirLine(t *testing.T) {
	const first, last = "[[device.transfer]]", "integrator = true"
	for _, c := range []struct{ old, new, want string }{
		{`from = "b"`, `from = "c"`, `:6: transfer 1: from = "c" is not one of a, b, d`},
		{`from = "b"`, ``, `:5: transfer 1: from is missing`},
		{`from = "b"`, `from = "d"`, `no [[device.transfer]] leads from an input`},
		{`"1m"`, `60`, `:8: transfer 1: lags = [60, "0s", "2s"] holds 60, which has no unit`},
		{last, `leads = "1s"`, `:13: transfer 2: has more zeros (1) than poles (0)`},
		{last, `den = [0]`, `:13: transfer 2: den = [0] needs a coefficient that is not 0`},
		{first, "[device]\nplant = 'tclab'\n" + first, `:8: transfer 1: plant "tclab" has its own response`},
		{first, "[device]\nprocess_noise = 1\n" + first, `:6: device: process_noise = 1 needs states`},
		{first, "[device]\ndead_zone = -1\n" + first, `:6: device: dead_zone = -1 must not be negative`},
		{last, last + "\n[[device.disturbance]]\nname = 'y'", `:15: disturbance 1: name = "y" is not one of d`},
		{last, last + "\n[[device.disturbance]]\n[[device.disturbance]]", `:15: disturbance 2: "d" is described twice`},
	} {
		_, err := Parse([]byte(strings.Replace(twoHeaters, c.old, c.new, 1)), "rig.toml", NeedDevice)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: got %v, want only %s", c.new, err, c.want)
		}
	}
}

func TestADisturbanceThatActsOnNothingGetsAWarning(t *testing.T) {
	rig := parse(t, strings.Replace(twoHeaters, `from = "d"`, `from = "a"`, 1), NeedDevice)
	if len(rig.Doubts) != 1 || rig.Doubts[0].Code != "idle-disturbance" {
		t.Errorf("the warnings are %v", rig.Warnings)
	}
}
