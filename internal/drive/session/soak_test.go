package session

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/internal/testing/testenv"
)

// soakRig has a slow and a quick relay, a drive that is written on a change, a
// supply and a thermometer, on three links.
const soakRig = "period = '2s'\n" + onBus + startStop + heater + `
[[input]]
name = "valve"
type = "uint16"
address = 5
min = 0
max = 1
safe = 0
min_on = "500ms"
min_off = "700ms"
write = "on-change"
` + drive + `max_move = 8
min_change = 2
write = "on-change"
` + outputT + `
[[output]]
name = "P"
type = "int16"
address = 21
trip_max = 500
` + supply + room + `
[safety]
max_missed = 4
heartbeat = { table = "coil", address = 1 }
`

// An end is what ends a session of the soak.
type end int

const (
	planned end = iota
	overpressure
	unitLost
	supplyLost
	stopped
	ends
)

// referee brings faults on a bench, and checks every rule from the devices' side.
type referee struct {
	bench *bench
	rng   *rand.Rand
	u     []float64

	// The present spell has that many cycles left, and calm counts those since the last fault.
	left, calm int
	end        end
	endAt      int64

	relays map[string]*pulses
	starts int
	// leaving is set once the session has cause to end.
	leaving bool
	// moved is set when the drive has restarted since it was last written.
	moved bool
	// timeOn and recorded are of each relay, for the last cycle.
	timeOn   [2]time.Duration
	recorded [2]float64
	gaps     int
}

var (
	relayNames = [2]string{"heater", "valve"}
	shortest   = map[string]map[bool]time.Duration{
		"heater": {true: 4 * time.Second, false: 6 * time.Second},
		"valve":  {true: 500 * time.Millisecond, false: 700 * time.Millisecond},
	}
)

func newReferee(b *bench, rng *rand.Rand, how end) *referee {
	r := &referee{bench: b, rng: rng, u: []float64{50, 0.5, 30, 5}, left: 3, end: how, endAt: 2 + rng.Int64N(60), moved: true}
	r.relays = map[string]*pulses{"heater": {since: time.Now()}, "valve": {since: time.Now()}}
	b.ask, b.after, b.unit.onWrite, b.supply.onWrite = r.ask, r.after, r.judgeWrite, func(write) {}
	b.unit.echoes, b.supply.echoes = rng.IntN(2) == 0, rng.IntN(2) == 0
	return r
}

func (r *referee) judgeWrite(w write) {
	t, was := r.bench.t, r.bench.unit.values[w.name]
	wayOut := r.leaving && w.value == 0
	switch w.name {
	case "heater", "valve":
		least := shortest[w.name][r.relays[w.name].on]
		if lasted := r.relays[w.name].set(w.value == 1); lasted > 0 && lasted < least && !wayOut {
			t.Errorf("%s stayed at %v for only %v", w.name, was, lasted)
		}
	case "speed":
		if !wayOut && (w.value < 10 || w.value > 50 || math.Abs(w.value-was) > 8 && !r.moved || r.starts == 0) {
			t.Errorf("the drive went from %v to %v, after %d starts", was, w.value, r.starts)
		}
		if r.calm > 2 && w.value == was && !wayOut {
			t.Errorf("the drive was written without need")
		}
		r.moved = r.moved && r.calm < 1
	case "command":
		if w.value == 18 {
			r.starts++
		} else if !r.leaving {
			t.Error("the drive was stopped in mid-run")
		}
	}
}

// ask checks the readings against the truth, which changes in every cycle, and asks for anything.
func (r *referee) ask(c *guard.Cycle) []float64 {
	b := r.bench
	truth := []float64{b.unit.get("T"), b.unit.get("P"), b.supply.get("CURR"), b.room.get("inlet")}
	for i, y := range slices.Concat(c.Outputs, c.Disturbances) {
		if y != truth[i] && (!math.IsNaN(y) || r.calm > 2) {
			b.t.Errorf("cycle %d: read %v and %v, where the truth is %v\n%s", c.Index, c.Outputs, c.Disturbances, truth, strings.Join(b.said, "\n"))
		}
	}
	b.unit.with(func() {
		for i, name := range relayNames {
			given := (r.relays[name].timeOn() - r.timeOn[i]).Seconds() / b.rig.Period.Seconds()
			if r.timeOn[i] = r.relays[name].timeOn(); r.calm > 3 && math.Abs(given-r.recorded[i]) > 0.06 {
				b.t.Errorf("cycle %d: %s was on for %.2f of the period, and %.2f was recorded", c.Index, name, given, r.recorded[i])
			}
		}
	})
	if i := r.rng.IntN(12); i < len(r.u) {
		r.u[i] = b.rig.Inputs[i].Max * (1.4*r.rng.Float64() - 0.2)
	}
	return r.u
}

func (r *referee) after(c *guard.Cycle) {
	b := r.bench
	if held := []float64{b.unit.get("speed"), b.supply.get("VOLT")}; r.calm > 1 && !slices.Equal(held, c.Inputs[2:]) {
		b.t.Errorf("cycle %d: the devices have %v, and %v was recorded", c.Index, held, c.Inputs[2:])
	}
	if c.MissedRead || c.MissedWrite {
		r.gaps++
	}
	r.recorded = [2]float64{c.Inputs[0] / 100, c.Inputs[1]}
	if r.end == planned || c.Index < r.endAt {
		b.unit.set("T", float64(1+c.Index%80))
		b.unit.set("P", float64(100+c.Index%300))
		b.supply.set("CURR", -float64(c.Index%1000)/1000)
		b.room.set("inlet", float64(c.Index%50))
		b.unit.with(func() { r.leaving = b.cycles == 1 })
		r.draw()
		return
	}
	b.unit.with(func() { r.leaving, r.calm = true, 0 })
	switch r.end {
	case overpressure:
		b.unit.set("P", 501)
		b.unit.suffer(padded)
	case unitLost:
		b.unit.suffer(ignored)
	case supplyLost:
		b.supply.suffer(ignored)
	default:
		b.stop()
	}
}

// draw lets spells of faults, each too short for a trip, alternate with calm.
func (r *referee) draw() {
	b := r.bench
	b.unit.mu.Lock()
	defer b.unit.mu.Unlock()
	faulty := r.calm < 0
	if r.left--; r.left > 0 {
		if !faulty {
			r.calm++
		}
		return
	}
	if faulty {
		r.left, r.calm, b.unit.fate = 4+r.rng.IntN(12), 0, nil
		b.supply.suffer(served)
		b.room.suffer(served)
		return
	}
	r.left, r.calm = 1+r.rng.IntN(2), -1
	its, chance := 1+fate(r.rng.IntN(int(fates-1))), []float64{0.3, 1}[r.rng.IntN(2)]
	dice := rand.New(rand.NewPCG(r.rng.Uint64(), 0))
	strike := func(name string, _ bool) fate {
		// A relay that confirms a write and does not switch is beyond any guard.
		if dice.Float64() >= chance || its == dropped && slices.Contains(relayNames[:], name) {
			return served
		}
		return its
	}
	switch r.rng.IntN(6) {
	case 0:
		b.unit.values["speed"], r.moved = 0, true // a restart that the link does not show
	case 1:
		b.supply.with(func() { b.supply.fate = strike })
	case 2:
		r.left += r.rng.IntN(20) // The thermometer may fail for as long as it likes.
		b.room.with(func() { b.room.fate = strike })
	default:
		b.unit.fate = strike
	}
}

// judgeEnd holds what the session says of its end against the devices.
func (r *referee) judgeEnd(ending Ending, err error) {
	b := r.bench
	unitSafe := b.unit.get("heater")+b.unit.get("valve")+b.unit.get("speed") == 0 && b.unit.get("command") == 1
	supplySafe := b.supply.get("VOLT")+b.supply.get("OUTP") == 0
	lost := r.end == unitLost || r.end == supplyLost
	tripped := exit.Code(err) == exit.CodeTripped
	switch {
	case ending.Safe && (lost || !unitSafe || !supplySafe):
		b.t.Errorf("it claims to be safe, with %v and %v", b.unit.values, b.supply.values)
	case r.end == unitLost && !supplySafe, r.end == supplyLost && !unitSafe, !lost && !ending.Safe:
		b.t.Errorf("a device that could be reached has %v or %v: %v", b.unit.values, b.supply.values, err)
	case tripped != (lost || r.end == overpressure) || !tripped && err != nil:
		b.t.Errorf("end %d came as %v\n%s", r.end, err, strings.Join(b.said, "\n"))
	case r.starts != 1:
		b.t.Errorf("the drive was started %d times", r.starts)
	}
}

// TestSoak spends half of its cycles on one session that must survive its faults
// in flat memory, and the rest on sessions that faults end.
func TestSoak(t *testing.T) {
	cycles := 12_000
	if testing.Short() || testenv.Race {
		cycles = 2_000
	}
	rng := rand.New(rand.NewPCG(3, 3))
	var heaps []uint64
	for done, how := 0, planned; done < cycles && !t.Failed(); how = 1 + end(rng.IntN(int(ends-1))) {
		rig := linktest.Rig(t, "%s", strings.Replace(soakRig, "rtu://", []string{"rtu://", "ascii://"}[done%2], 1))
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t, rig)
			r := newReferee(b, rng, how)
			b.after = func(c *guard.Cycle) {
				if done++; how == planned && done%(cycles/10) == 0 {
					heaps = append(heaps, testenv.LiveHeap())
				}
				if r.after(c); r.leaving && how != unitLost {
					b.unit.with(func() { b.unit.fate = map[end]func(string, bool) fate{overpressure: b.unit.fate}[how] })
				}
				if r.leaving && how != supplyLost {
					b.supply.suffer(served)
				}
				if t.Failed() {
					b.stop()
				}
			}
			if r.judgeEnd(b.drive(cycles / 2)); how == planned && r.gaps < cycles/200 {
				t.Errorf("the long session had only %d bad cycles", r.gaps)
			}
		})
	}
	if !t.Failed() && slices.Max(heaps)-slices.Min(heaps) > 256<<10 {
		t.Errorf("the heap grew: %v", heaps)
	}
}
