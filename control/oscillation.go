package control

// probe holds how things stood when an oscillation was first met. Backing off is
// also the experiment that tells its cause.
type probe struct {
	gains  []float64
	health Health
	// moved is that of the first finding.
	moved float64
	// forced says that the oscillation has turned out to be a load's.
	forced bool
}

// judgeSwinging ends a stretch in which an error has kept swinging.
//
// If the loop swings by itself, its gain is about one at that frequency. So the
// outputs move about as much as the model expects of the inputs, or some times more.
// Far less is a load that the inputs cancel, and far more one that they leave alone.
//
// In between, only backing off tells the two apart. A load's oscillation outlasts
// it, and the outputs move ever more for what the inputs do.
//
// tripping says that an input goes from limit to limit. It is then not leaving a load alone, however
// little a poor model expects of it.
func (w *watch) judgeSwinging(c *Controller, tripping bool) {
	const (
		least, most = 0.6, 30 // of Finding.Moved
		ripple      = 0.25    // of Finding.Missed
		thorough    = 8       // a back-off
	)
	for i := range w.outputs {
		w.outputs[i].swings.Again()
	}
	for j := range w.reach.trips {
		w.reach.trips[j].Again()
	}
	f, p := w.tally.Judge(), &w.probe
	probing := w.swung > 0 && w.health.BackOff > p.health.BackOff
	ignored := f.Moved > most && !tripping && !(probing && p.moved > most/2)
	switch {
	case probing && !tripping && (ignored || w.health.BackOff >= thorough*p.health.BackOff && f.Moved > thorough/2*p.moved):
		w.undoProbe(c)
		w.conclude(Loaded)
	case !f.Stirred && !tripping || (w.tuned || tripping) && f.Missed < ripple: // The model foresees the ripple of a relay.
	case f.Moved < least || ignored || p.forced && alike(f.Moved, p.moved):
		w.conclude(Loaded)
	default:
		if w.swung == 0 {
			w.beginProbe(c, f.Moved)
		}
		// A gain that has been allowed for already cannot be why the loop still swings.
		if gain := w.farthestGain(); f.Explained && gain > 1.2*w.health.BackOff {
			w.health.Gain = gain
			w.backOff(c, true, 0)
		} else if !w.unstable {
			w.backOff(c, false, blindStep)
		}
		w.swung = calmAfter
		w.conclude(Oscillating)
		w.lessons.offer(c.history, w.samples, f, true)
	}
}

func (w *watch) beginProbe(c *Controller, moved float64) {
	w.probe = probe{gains: w.probe.gains, health: w.health, moved: moved}
	for j := range c.actuators {
		w.probe.gains[j] = c.actuators[j].gain
	}
}

// undoProbe takes back what was done about an oscillation that a load has caused.
func (w *watch) undoProbe(c *Controller) {
	for j, gain := range w.probe.gains {
		c.actuators[j].setGain(gain)
	}
	c.engine.relimit()
	c.rethink()
	w.health, w.swung, w.probe.forced = w.probe.health, 0, true
	w.lessons.forget()
}
