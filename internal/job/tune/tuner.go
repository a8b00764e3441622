package tune

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/experiment/pilot"
)

// tuner is the policy of the experiment.
type tuner struct {
	rig      *config.Rig
	pilot    *pilot.Pilot
	plan     *plan
	examiner *examiner
	recorder *recorder
	flight   *experiment.Flight
	// limit is the longest that the session may last, or zero.
	limit time.Duration

	// elapsed is the plant's time since the command began.
	elapsed time.Duration
	// listening is what the probe did in the last cycle.
	listening bool
	// promised is the length of the whole record, as last announced.
	promised float64
	// failure is why it gave up, if it did.
	failure *failure
}

func newTuner(rig *config.Rig, seed uint64, limit time.Duration) *tuner {
	p := pilot.New(rig, pilot.Options{Trips: true, Tether: true})
	t := &tuner{rig: rig, pilot: p, plan: newPlan(rig, p, seed), recorder: newRecorder(rig), limit: limit}
	t.examiner = &examiner{rig: rig, plan: t.plan}
	return t
}

func (t *tuner) Decide(c *guard.Cycle) ([]float64, error) {
	if !c.InCharge || c.Skipped > pilot.LongestGap {
		t.plan.interrupt()
	}
	return t.flight.Steer(c, t.plan.next)
}

func (t *tuner) Record(c *guard.Cycle) (done bool) {
	t.flight.Wrote(c)
	t.recorder.add(c)
	t.elapsed = c.Time + t.rig.Period
	if !c.InCharge {
		t.flight.Show(c, "waiting for the device to hand over", -1)
	} else {
		t.announce()
		t.flight.Show(c, t.plan.phase(), t.plan.left())
		if t.judge() {
			return true
		}
	}
	if t.limit > 0 && t.elapsed+t.rig.Period > t.limit {
		t.failure = t.outOfTime()
	}
	return t.failure != nil
}

// judge reports whether the experiment is over, for better or for worse.
func (t *tuner) judge() (over bool) {
	if t.failure = t.examiner.examine(); t.failure != nil {
		return true
	}
	if over = t.plan.enough(); over || t.plan.betweenRuns() {
		t.recorder.endRun()
		t.failure = t.examiner.conclude()
	}
	return over || t.failure != nil
}

func (t *tuner) outOfTime() *failure {
	text := fmt.Sprintf("--max-duration %s is reached", spell.Duration(t.limit))
	if left := t.plan.left(); left >= 0 {
		text += fmt.Sprintf(", and the experiment needs about %s more", spell.Duration(time.Duration(max(left, 1))*t.rig.Period))
	} else {
		text += " before the plant's time scale was found"
	}
	return fail(causeMaxDuration, "", text, "--resume goes on from here")
}

// announce tells the noise, and then the time scale and the time left, again whenever that has changed much.
func (t *tuner) announce() {
	console, probe := t.flight.Session.Console, t.plan.probe
	listening := probe != nil && probe.Listening()
	if t.listening && !listening && probe != nil {
		var noises []string
		for i, out := range t.rig.Outputs {
			noises = append(noises, strings.TrimSpace(fmt.Sprintf("%s %.2g %s", out.Name, probe.Noise()[i], out.Unit)))
		}
		console.Printf("Noise: %s. Pulsing the inputs to find the time scale.", strings.Join(noises, ", "))
	}
	t.listening = listening
	if !t.plan.settled() {
		return
	}
	const later, sooner = 1.4, 0.5 // the factors by which the end may move unannounced
	left := t.plan.left()
	if end := float64(t.pilot.Samples() + left); end > later*t.promised || end < sooner*t.promised {
		t.promised = end
		console.Printf("The plant responds in about %s%s. The rest should take about %s.",
			spell.Duration(time.Duration(t.plan.pace().Rise)*t.rig.Period), t.plan.difficulty(), t.flight.Session.Clock.Takes(left))
	}
}

// replay takes the plan through the stored runs of an interrupted experiment, as
// if they happened again, and reports whether they are enough.
func (t *tuner) replay(runs []control.Run) (enough bool, err error) {
	c := &guard.Cycle{InCharge: true}
	for _, in := range t.rig.Inputs {
		c.Lo, c.Hi = append(c.Lo, in.Min), append(c.Hi, in.Max)
	}
	for _, run := range runs {
		if c.Asked = run.U[0]; !num.AllFinite(c.Asked) {
			continue
		}
		for k := range run.U {
			if c.Inputs, c.Outputs = run.U[k], run.Y[k]; run.D != nil {
				c.Disturbances = run.D[k]
			}
			t.pilot.Read(c)
			t.pilot.Steer(c, t.plan.next())
			if err := t.pilot.Wrote(c); err != nil {
				return false, err
			}
			enough = t.plan.enough()
		}
		t.pilot.Break()
		t.plan.interrupt()
	}
	return enough, nil
}

// lastReadings returns those of the last cycle, before the guard judged them.
func (t *tuner) lastReadings() []float64 {
	return slices.Clone(t.flight.Session.Guard().Reading().Outputs)
}
