package e2e

import (
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

const relayRig = `
period = "1s"
[device]
rest_outputs = 20
sensor_noise = 0.01
transfer = [{ gain = 0.6, lags = ["200s", "30s"] }]
[[input]]
name = "heater"
table = "coil"
min_on = "4s"
min_off = "6s"
[[output]]
name = "T"
setpoint = 45
`

// logged returns one column of a run's log.
func (l *lab) logged(log, column string) (values []float64) {
	l.t.Helper()
	reader := csv.NewReader(strings.NewReader(l.read(log)))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	if err != nil || !slices.Contains(rows[0], column) {
		l.t.Fatalf("%s has no column %q: %v", log, column, err)
	}
	for _, row := range rows[1:] {
		v, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
		if err != nil {
			l.t.Fatal(err)
		}
		values = append(values, v)
	}
	return values
}

// The temperature without its noise is worked out from the logged switching.
func TestHeaterOnARelayIsTunedAndHeld(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.write("rig.toml", relayRig)
	l.run(0, "bridge tune")
	log := decode[runResult](l.run(0, "bridge run --duration 2h --json")).Log

	var truth []float64
	var slow, fast, state float64 // 0.6/((1 + 200s)(1 + 30s)) in partial fractions
	lasted := 0
	for k, u := range l.logged(log, "heater") {
		truth = append(truth, 20+0.6*(200*slow-30*fast)/170)
		slow += (u - slow) * (1 - math.Exp(-1.0/200))
		fast += (u - fast) * (1 - math.Exp(-1.0/30))
		if u != state {
			if u != 100-state || lasted < map[float64]int{0: 6, 100: 4}[state] {
				t.Fatalf("at %d s the heater went to %g, after %d s at %g", k, u, lasted, state)
			}
			state, lasted = u, 0
		}
		lasted++
	}
	const secondHour = 3600
	held, read := truth[secondHour:], l.logged(log, "T")[secondHour:]
	offset, ripple := stat.Mean(held, nil)-45, slices.Max(held)-slices.Min(held)
	t.Logf("mean error %.3f, ripple %.3f from peak to peak", offset, ripple)
	if math.Abs(offset) > 0.1 || ripple > 0.25 || math.Abs(stat.Mean(read, nil)-45-offset) > 0.01 {
		t.Errorf("the readings' mean is %.3f", stat.Mean(read, nil))
	}
}
