package relay

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"deepcbridge/config"
	"deepcbridge/internal/testing/testenv"
)

// step lets one slot pass, and returns the state in it as 0 or 1.
func step(m *Modulator, share float64) float64 {
	if m.Due(share) {
		m.Set(!m.On())
	}
	if m.Pass(share, 1); m.On() {
		return 1
	}
	return 0
}

func TestMeanIsTheShareAndNoPulseIsShort(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		tenths := func(name string, least int) time.Duration {
			return time.Duration(rapid.IntRange(least, 100).Draw(t, name)) * time.Second / 10
		}
		r, period := &config.Relay{MinOn: tenths("min_on", 0), MinOff: tenths("min_off", 0)}, tenths("period", 1)
		slot := period / time.Duration(Slots(r, period))
		m := New(r, period, Slots(r, period))
		var state float64
		var lasted time.Duration
		for _, percent := range rapid.SliceOfN(rapid.IntRange(0, 100), 1, 4).Draw(t, "shares") {
			share, excess := float64(percent)/100, 0.0
			for range 5000 {
				next := step(m, share)
				if next != state {
					if least := []time.Duration{r.MinOff, r.MinOn}[int(state)]; lasted < least-slot/500 {
						t.Fatalf("state %v lasted %v", state, lasted)
					}
					state, lasted = next, 0
				}
				lasted, excess = lasted+slot, excess+(state-share)*slot.Seconds()
			}
			// However long it runs, no more is given or withheld than fits into a few pulses.
			if most := 2 * (ShortestCycle(r, period) + 2*slot).Seconds(); math.Abs(excess) > most {
				t.Fatalf("at %d %%, it was on for %g s too long", percent, excess)
			}
		}
	})
}

// A square wave of period T between 0 and K leaves a ripple of K·d(1 − d)·T²/(8·τ₁·τ₂)
// behind two lags. Slots of 2 s can make a cycle of 16 s for most shares near the middle.
func TestRoundingToSlotsAddsLittleRipple(t *testing.T) {
	const slot, slow, fast = 2.0, 200.0, 30.0
	for share := 0.3; share < 0.6; share += 0.013 {
		m := New(&config.Relay{MinOn: 4 * time.Second, MinOff: 6 * time.Second}, slot*time.Second, 1)
		var x, y float64
		lowest, highest := math.Inf(1), math.Inf(-1)
		for k := range 3000 {
			x += (step(m, share) - share - x) * (1 - math.Exp(-slot/slow))
			if y += (x - y) * (1 - math.Exp(-slot/fast)); k > 1000 {
				lowest, highest = min(lowest, y), max(highest, y)
			}
		}
		if square := 0.25 * 16 * 16 / (8 * slow * fast); highest-lowest > 2.5*square {
			t.Errorf("at %.3f the ripple is %.1f times that of the square wave", share, (highest-lowest)/square)
		}
	}
}

// The controller sees the mean of each period, which must not beat.
func TestEachLongPeriodGetsItsShare(t *testing.T) {
	for _, r := range []*config.Relay{{MinOn: 4 * time.Second, MinOff: 6 * time.Second}, {}} {
		for _, period := range []time.Duration{10 * time.Second, 13 * time.Second, 30 * time.Second} {
			for share := 0.25; share < 0.65; share += 0.017 {
				slots := Slots(r, period)
				m := New(r, period, slots)
				excess, edges := 0.0, 0 // in slots
				for k := range 200 {
					for range slots {
						was := m.On()
						if excess += step(m, share) - share; m.On() != was {
							edges++
						}
					}
					if k > 20 && math.Abs(excess) > 1.5 {
						t.Fatalf("%+v at %.3f: %.1f slots too many after %d periods of %v", r, share, excess, k, period)
					}
				}
				if most := 2 * 200 * period / ShortestCycle(r, period); edges > int(most) {
					t.Errorf("%+v at %.3f: %d edges in 200 periods of %v", r, share, edges, period)
				}
			}
		}
	}
}
