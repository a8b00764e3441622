package clock

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/io"
)

type countedPlant struct {
	io.Device
	periods int
}

func (p *countedPlant) Advance(periods int) { p.periods += periods }

func TestClock(t *testing.T) {
	ms := func(n int) time.Duration { return time.Duration(n) * time.Millisecond }
	for name, c := range map[string]struct {
		// What each cycle takes, and how late each sleep ends, in ms of a 100 ms period.
		work, oversleep []int
		indices         []int64
		starts          []int
	}{
		"lateness does not add up":    {[]int{30, 30, 30}, []int{7, 7, 7}, []int64{0, 1, 2, 3}, []int{0, 107, 207, 307}},
		"a slightly late cycle runs":  {[]int{120, 10, 10}, []int{0, 0, 0}, []int64{0, 1, 2, 3}, []int{0, 120, 200, 300}},
		"a missed deadline is a gap":  {[]int{10, 370, 10}, []int{0, 0, 0}, []int64{0, 1, 5, 6}, []int{0, 100, 500, 600}},
		"no burst after a long sleep": {[]int{0, 0, 0}, []int{295, 0, 0}, []int64{0, 3, 5, 6}, []int{0, 395, 500, 600}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var indices []int64
				var starts []int
				plant, skipped, start := &countedPlant{}, 0, time.Now()
				clock := Clock{period: time.Second, interval: ms(100), plant: plant, sleep: func(ctx context.Context, deadline time.Time) {
					sleepPortable(ctx, deadline.Add(ms(c.oversleep[len(indices)-1])))
				}}
				for tick := range clock.Ticks(t.Context()) {
					indices, starts = append(indices, tick.Index), append(starts, int(time.Since(start).Milliseconds()))
					skipped += tick.Skipped
					if int64(plant.periods) != tick.Index || tick.Time != time.Duration(tick.Index)*time.Second || skipped+len(indices)-1 != plant.periods {
						t.Errorf("tick %+v after %d periods of the plant, %d of them skipped", tick, plant.periods, skipped)
					}
					if len(indices) > len(c.work) {
						break
					}
					time.Sleep(ms(c.work[len(indices)-1]))
				}
				if !slices.Equal(indices, c.indices) || !slices.Equal(starts, c.starts) {
					t.Errorf("cycles %v began at %d ms, want %v at %d", indices, starts, c.indices, c.starts)
				}
			})
		})
	}
}

func TestPace(t *testing.T) {
	for name, c := range map[string]struct {
		device   io.Device
		rigSpeed float64
		pace     Pace
		want     time.Duration
	}{
		"an emulator hurries":                  {&countedPlant{}, 0, Pace{}, 0},
		"unless its run has no end":            {&countedPlant{}, 0, Pace{Endless: true}, time.Second},
		"or its speed is set":                  {&countedPlant{}, 4, Pace{}, time.Second / 4},
		"the speed key never hurries a device": {nil, 4, Pace{}, time.Second},
		"the flag does":                        {nil, 4, Pace{Speed: 10}, time.Second / 10},
	} {
		rig := &config.Rig{Period: time.Second}
		rig.Device.Emulation.Speed = c.rigSpeed
		if got := New(rig, c.device, c.pace).interval; got != c.want {
			t.Errorf("%s: interval %v, want %v", name, got, c.want)
		}
	}
}

func TestPreciseSleep(t *testing.T) {
	release, err := claimThread(0)
	defer release()
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range []time.Duration{-time.Second, time.Millisecond, 15 * time.Millisecond} {
		deadline := time.Now().Add(d)
		if sleepPrecise(t.Context(), deadline); time.Now().Before(deadline) {
			t.Errorf("a sleep of %v ended early", d)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	sleepPrecise(ctx, time.Now().Add(24*time.Hour)) // It returns, or the test times out.
}

func TestSuspendIsAGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var slept time.Duration
		clock := Clock{period: time.Second, interval: time.Second, sleep: sleepPortable}
		clock.suspends.Total = func() time.Duration { return slept }
		var ticks []Tick
		for tick := range clock.Ticks(t.Context()) {
			if ticks = append(ticks, tick); len(ticks) == 4 {
				break
			}
			if tick.Index == 1 {
				slept = time.Minute
			}
			if clock.Slept() != (tick.Index == 1) {
				t.Errorf("cycle %d takes its reading to be stale: %v", tick.Index, clock.Slept())
			}
		}
		want := []Tick{{Index: 62, Time: 62 * time.Second, Skipped: 60, Slept: time.Minute}, {Index: 63, Time: 63 * time.Second}}
		if !slices.Equal(ticks[2:], want) {
			t.Errorf("got %+v, want %+v", ticks[2:], want)
		}
	})
}
