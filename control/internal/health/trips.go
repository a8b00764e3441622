package health

// Trips finds an input that goes from one of its limits to the other, again and
// again. Unlike [Swings], it asks for no rhythm, and no period is too long for it.
type Trips struct {
	// side is the limit that was touched last.
	side int
	// count is that of the trips in a row. The last took that many samples, and ended so many ago.
	count, took, since int
	// erred says that an output has been off since then. Noise can throw an input about too.
	erred bool
}

const (
	// The counts from which trips have begun to be an oscillation, and are one. A
	// large step that is braked hard makes two.
	tripsBegun, tripsProven = 2, 5
)

// Clear forgets the trips so far.
func (t *Trips) Clear() { *t = Trips{} }

// Add takes the limit at which the input stands, as +1, −1 or 0 for neither, and
// whether an output is far off its setpoint. It reports whether the trips last.
func (t *Trips) Add(side int, off bool) bool {
	t.since++
	t.erred = t.erred || off
	if side != 0 && side != t.side {
		if t.count++; t.side == 0 || !t.erred {
			t.count = 0
		}
		t.side, t.took, t.since, t.erred = side, t.since, 0, false
	}
	return t.count >= tripsProven
}

// Begun reports whether trips are on their way to proving that they last.
func (t *Trips) Begun() bool { return t.count >= tripsBegun && t.since < 2*t.took }

// Period returns the samples that the last trip would take there and back.
func (t *Trips) Period() int { return 2 * t.took }

// Again makes the trips prove anew that they last.
func (t *Trips) Again() { t.count = min(t.count, tripsBegun) }
