package tune

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/experiment/pilot"
)

// The causes for which an experiment fails.
const (
	causeIdleInput   warn.Code = "input-moves-nothing"
	causeIdleOutput  warn.Code = "output-never-answers"
	causeNoise       warn.Code = "buried-in-noise"
	causeStuck       warn.Code = "sensor-stuck"
	causeSaturated   warn.Code = "sensor-saturated"
	causePeriod      warn.Code = "period-too-long"
	causeRestless    warn.Code = "never-at-rest"
	causeUnstable    warn.Code = "unstable"
	causeOutOfReach  warn.Code = "limit-out-of-reach"
	causeMaxDuration warn.Code = "max-duration"
)

const (
	// The wait for an answer lasts patientTime, but within these numbers of periods.
	// The least covers the longest dead time that a model can have.
	patientTime                 = 10 * time.Minute
	leastPatience, mostPatience = 600, 20_000
	// A plant is unstable once its growth has exceeded runawayGrowth in runawaySurveys in a row, at a rate
	// that is the same within steadyRate. The start of any slow response grows for a while, and so does a level under a load.
	runawayGrowth, runawaySurveys, steadyRate = 4, 4, 0.2
	// The fit must also be within sureDoubt, unless the growth exceeds sureGrowth.
	sureDoubt, sureGrowth = 0.08, 12
	// hopelessDoubt is the doubt with which no loop could be trusted, unless a curve accounts
	// for it. No curve accounts for more than hopelessCurve.
	hopelessDoubt, hopelessCurve = 0.35, 0.8
	// hopelessMisfit is the misfit at which an output does more by itself than by the inputs.
	hopelessMisfit = 0.75
	// faintestSigmas is the least swing, in units of the noise, that is worth a loop.
	faintestSigmas = 1.5
	// restlessSigmas is how far beyond its noise an output must wander to be restless.
	restlessSigmas = 3
)

const noiseCure = "raise the amplitudes, or quieten the sensor"

// failure is the cause for which an experiment cannot succeed.
type failure struct{ cause warn.Warning }

func (f *failure) Error() string { return f.cause.String() }

func fail(code warn.Code, channel, text, cure string) *failure {
	return &failure{warn.Warning{Code: code, Channel: channel, Text: text, Cure: cure}}
}

// examiner looks for a reason to give up.
type examiner struct {
	rig  *config.Rig
	plan *plan
	// seen is the last survey that it has examined, and growing counts those in a row that showed a runaway.
	seen    *pilot.Survey
	growing int
	// rate is the growth per period that it showed.
	rate float64
}

// patience returns the number of periods for which an answer is awaited.
func (e *examiner) patience() int {
	return int(min(max(patientTime/e.rig.Period, leastPatience), mostPatience))
}

// examine is called after every cycle. It returns nil while there is hope.
func (e *examiner) examine() *failure {
	s := e.plan.pilot.Survey()
	if s == nil {
		return nil
	}
	if f := e.lost(s); f != nil || s == e.seen {
		return f
	}
	if e.seen = s; e.runsAway(s) {
		return e.unstable(fastest(s))
	}
	if e.plan.probe == nil {
		if f := e.sensors(s); f != nil {
			return f
		}
	}
	if s.Samples >= e.patience() && (!s.Answers() || e.plan.probe == nil && s.Samples >= 2*e.plan.cheap()) {
		return e.silence(s)
	}
	return nil
}

// conclude judges an experiment that has had enough.
func (e *examiner) conclude() *failure {
	s := e.plan.pilot.Survey()
	if f := e.sensors(s); f != nil {
		return f
	}
	if f := e.silence(s); f != nil {
		return f
	}
	if s.Instant {
		return fail(causePeriod, "",
			fmt.Sprintf("period = %q is too long for this plant: every response is over within one period", spell.Duration(e.rig.Period)),
			"shorten it to a tenth or less; if it cannot be shorter, `bridge build` makes an integral controller from these runs")
	}
	for i, r := range s.Outputs {
		if name := e.rig.Outputs[i].Name; r.Controlled && r.Swing < faintestSigmas*r.Noise {
			return fail(causeNoise, name,
				fmt.Sprintf("the response of output %q is buried in its noise: the inputs move it by %.2g, and the noise is %.2g", name, r.Swing, r.Noise), noiseCure)
		}
	}
	if !(s.Doubt <= num.Clamp(curvedDoubt*s.Misfit(), hopelessDoubt, hopelessCurve)) || s.Misfit() > hopelessMisfit {
		return e.obscured(s)
	}
	return nil
}

// fastest returns the output that grows most.
func fastest(s *pilot.Survey) (output int) {
	for i, r := range s.Outputs {
		if r.Growth > s.Outputs[output].Growth {
			output = i
		}
	}
	return output
}

// grows reports whether an output has grown much, and too quickly to be steered like one that integrates.
func grows(s *pilot.Survey, output int) bool {
	const perRise = 0.4
	growth := s.Outputs[output].Growth
	return growth > runawayGrowth && (!s.Answers() || growth*float64(s.Rise) > perRise*float64(s.Samples))
}

// runsAway takes each new survey, and reports whether the plant has shown itself unstable.
func (e *examiner) runsAway(s *pilot.Survey) bool {
	rate := s.Outputs[fastest(s)].Growth / float64(s.Samples)
	switch {
	case !grows(s, fastest(s)) || s.Doubt > sureDoubt && rate*float64(s.Samples) < sureGrowth:
		e.growing = 0
	case math.Abs(rate-e.rate) > steadyRate*rate:
		e.growing = 1
	default:
		e.growing++
	}
	e.rate = rate
	return e.growing >= runawaySurveys
}

func (e *examiner) unstable(output int) *failure {
	name := e.rig.Outputs[output].Name
	return fail(causeUnstable, name, fmt.Sprintf("output %q runs away by itself: the plant is unstable", name), e.pidCure(output))
}

func (e *examiner) pidCure(output int) string {
	if slices.ContainsFunc(e.rig.Inputs, func(in config.Input) bool { return in.PID != nil }) {
		return "the pid does not hold it, so check the sign and the size of its gains"
	}
	return fmt.Sprintf("it needs a rough pid to hold it during the experiment: give its input pid = { output = %q, kp = …, kd = … }", e.rig.Outputs[output].Name)
}

// afterTrip returns what is known of why an output went beyond a trip limit, or nil if none did.
func (e *examiner) afterTrip(readings []float64) *failure {
	s := e.plan.pilot.SurveyNow()
	for i, out := range e.rig.Outputs {
		if !(readings[i] < out.TripMin || readings[i] > out.TripMax) || s.Samples == 0 {
			continue
		}
		r := s.Outputs[i]
		if grows(s, i) {
			return e.unstable(i)
		}
		if covered := r.High - r.Low; readings[i] < r.Low-covered || readings[i] > r.High+covered {
			continue // Such a leap is more like a broken sensor, and the trip tells its value.
		}
		return fail(causeOutOfReach, out.Name, fmt.Sprintf("output %q could not be steered clear of its trip limit", out.Name),
			"move center, or lower amplitude; if the plant is unstable, "+e.pidCure(i))
	}
	return nil
}

// lost names an output that the inputs cannot keep within its limits, or from drifting for ever.
func (e *examiner) lost(s *pilot.Survey) *failure {
	const rises, fewest = 3, 40
	i, cycles := e.plan.pilot.Lost()
	if cycles < max(rises*s.Rise, fewest) {
		return nil
	}
	out, y := e.rig.Outputs[i], e.plan.pilot.Readings(i)
	now := y[len(y)-1]
	outside := now < out.Min || now > out.Max
	switch {
	case !outside && cycles < 2*e.patience():
		return nil
	case grows(s, i):
		return e.unstable(i)
	case s.Outputs[i].Integrates:
		return fail(causeRestless, out.Name,
			fmt.Sprintf("output %q never comes to rest: it has drifted to %.4g, and no input within center ± amplitude stops it", out.Name, now),
			"move center towards the input that balances it, or raise amplitude; if the plant is unstable, "+e.pidCure(i))
	}
	return fail(causeOutOfReach, out.Name,
		fmt.Sprintf("output %q is at %.4g, and no input within center ± amplitude brings it within min..max (%g..%g)", out.Name, now, out.Min, out.Max),
		"move center, or widen the limits")
}

// silence names the channels that have shown no effect.
func (e *examiner) silence(s *pilot.Survey) *failure {
	waited := spell.Duration(time.Duration(s.Samples) * e.rig.Period)
	for i, out := range e.rig.Outputs {
		r := s.Outputs[i]
		if r.Answers || !r.Controlled {
			continue
		}
		switch {
		case r.Low == r.High:
			return fail(causeStuck, out.Name,
				fmt.Sprintf("output %q has read exactly %g for %s: its sensor is stuck or saturated, or %s moves nothing", out.Name, r.Low, waited, e.inputs(s)),
				"check the sensor, its address and its range, and that the actuator has power")
		case restless(r):
			return e.restless(i, r)
		case s.Answers():
			return fail(causeIdleOutput, out.Name,
				fmt.Sprintf("output %q has answered no input in %s, or its response is buried in its noise of %.2g", out.Name, waited, r.Noise),
				"check its sensor and address, raise the amplitudes, or take its setpoint away")
		}
	}
	if j := slices.Index(s.Acts, false); j >= 0 {
		return fail(causeIdleInput, e.rig.Inputs[j].Name,
			fmt.Sprintf("%s moves nothing: no output has answered in %s, or the response is buried in the noise", e.inputs(s), waited),
			"check its wiring, address and power, raise its amplitude, or remove it")
	}
	return nil
}

// inputs names those that have shown no effect, or else all.
func (e *examiner) inputs(s *pilot.Survey) string {
	var names []string
	for j, in := range e.rig.Inputs {
		if !s.Acts[j] || !slices.Contains(s.Acts, false) {
			names = append(names, fmt.Sprintf("%q", in.Name))
		}
	}
	return "input " + strings.Join(names, " or ")
}

func restless(r pilot.Response) bool { return r.Unexplained > restlessSigmas*r.Noise }

func (e *examiner) restless(output int, r pilot.Response) *failure {
	name := e.rig.Outputs[output].Name
	return fail(causeRestless, name,
		fmt.Sprintf("output %q never comes to rest: it moves by %.2g (RMS) whatever the inputs do, which hides its response", name, r.Unexplained),
		"keep loads and other controllers away, measure what moves it as a [[disturbance]], or raise the amplitudes; if the plant is unstable, "+e.pidCure(output))
}

// obscured blames the output whose response stands out least.
func (e *examiner) obscured(s *pilot.Survey) *failure {
	worst, faintest := 0, math.Inf(1)
	for i, r := range s.Outputs {
		if clarity := (r.High - r.Low) / math.Hypot(r.Noise, r.Unexplained); r.Answers && clarity < faintest {
			worst, faintest = i, clarity
		}
	}
	r, name := s.Outputs[worst], e.rig.Outputs[worst].Name
	if restless(r) {
		return e.restless(worst, r)
	}
	return fail(causeNoise, name,
		fmt.Sprintf("the response of output %q is buried in its noise of %.2g: after %s the model is still uncertain by %.0f %%",
			name, r.Noise, spell.Duration(time.Duration(s.Samples)*e.rig.Period), 100*num.Clamp(s.Doubt, 0, 1)),
		noiseCure)
}

// sensors names one whose reading has stood still when it should not have.
func (e *examiner) sensors(s *pilot.Survey) *failure {
	for i, out := range e.rig.Outputs {
		r := s.Outputs[i]
		switch {
		case r.Plateau == nil:
		case r.Plateau.Clipped:
			key := "max"
			if r.Plateau.Value == r.Low {
				key = "min"
			}
			return fail(causeSaturated, out.Name,
				fmt.Sprintf("output %q is saturated: it read exactly %g in %s, and never beyond", out.Name, r.Plateau.Value, spell.Count(r.Plateau.Samples, "sample")),
				fmt.Sprintf("give it a %s short of that, move center, or widen the sensor's range; if it is stuck, mend the sensor", key))
		default:
			return fail(causeStuck, out.Name,
				fmt.Sprintf("output %q is stuck: it has read exactly %g for the last %s", out.Name, r.Plateau.Value, spell.Count(r.Plateau.Samples, "sample")),
				"check the sensor and its cable; frozen_after makes this a trip")
		}
	}
	return nil
}
