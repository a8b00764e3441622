package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
)

// wholeSeconds writes rows that are step seconds apart, with their number for a
// value, and reads them on a period.
func wholeSeconds(t *testing.T, step, period float64, lost ...int) []float64 {
	t.Helper()
	text := header
	for k := range 300 {
		if !slices.Contains(lost, k) {
			text += fmt.Sprintf("%s,0,%d\n", stamped(time.DateTime)(int(0.3+step*float64(k))), k)
		}
	}
	data, err := grid(text, byName, time.Duration(period*1e9))
	if err != nil {
		t.Fatalf("%v s apart: %v", step, err)
	}
	return data.Numbers[1]
}

func gapsIn(values []float64) int { return floats.Count(math.IsNaN, values) }

func TestACoarseClockMakesNoGaps(t *testing.T) {
	for _, step := range []float64{0.1, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1.02, 1.048, 1.1, 1.25, 1.4, 1.5, 1.6, 1.8, 1.9, 2.1, 2.5, 3.3} {
		if got := wholeSeconds(t, step, step); len(got) != 300 || gapsIn(got) > 0 {
			t.Errorf("%v s apart: %d rows with %d gaps", step, len(got), gapsIn(got))
		}
	}
	// Row 1.1·k is at k seconds.
	for k, got := range wholeSeconds(t, 1.1, 1) {
		if !(math.Abs(got-float64(k)/1.1) < 0.2) {
			t.Fatalf("resampled, second %d has row %v", k, got)
		}
	}
}

func TestACoarseClockShowsGaps(t *testing.T) {
	if got := wholeSeconds(t, 1.048, 1, 45, 150, 151, 152, 153); len(got) != 300 || gapsIn(got) != 5 || !math.IsNaN(got[45]) {
		t.Errorf("%d rows with %d gaps", len(got), gapsIn(got))
	}
	for seed := range uint64(20) {
		lost := rand.New(rand.NewPCG(seed, 0)).Perm(280)[:3+seed]
		for i := range lost {
			lost[i] += 10
		}
		if got := wholeSeconds(t, 1, 1, lost...); gapsIn(got) != len(lost) {
			t.Errorf("%d rows lost at random give %d gaps", len(lost), gapsIn(got))
		}
	}
}
