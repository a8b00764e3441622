package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
	"deepcbridge/internal/drive/relay"
)

const (
	// riseShare is the part of its peak that a response has reached after its rise.
	riseShare = 0.7
	// minorShare is the part of an output's largest response below which another sets no pace.
	minorShare = 0.2
	// A loop whose input may carry little noise acts no faster than the plant can
	// move its output by clearSigmas of that noise, or than beatsPerDelay apparent delays.
	clearSigmas, beatsPerDelay = 15, 1.5
	// The beat of a ramp is taken from its way up to farSigmas of its noise.
	farSigmas = 200
	// An output integrates if it gains rampShare of its peak in the second half of
	// rampView lengths of the record. A lag of over three lengths does.
	rampShare, rampView = 0.25, 8
	// beatsPerRamp stands in for the rise of an output that integrates.
	beatsPerRamp = 6
	// longestView bounds the work on a step response.
	longestView = 200_000
)

// Pace is a plant's time scale, in periods.
type Pace struct {
	// Rise is the time that the slowest response takes to get most of its way, dead time included.
	Rise int
	// Beats has, for each input, half a cycle at the frequency that decides a loop's margin.
	Beats []int
	// Agility has, for each input, the shortest pulse that its max_move or relay lets through.
	Agility []int
	// Instant reports that every response is over within one period.
	Instant bool
}

// Beat returns the longest beat.
func (p Pace) Beat() int { return slices.Max(p.Beats) }

// course is a step response, turned so that its peak is positive.
type course struct {
	y    []float64
	peak float64
	// delay is the dead time.
	delay int
}

func (s *Survey) course(input, output int) course {
	e := s.model[output]
	delay, view := e.Paths[input].Delay, float64(fewestSamples)
	for _, root := range e.A.Roots() {
		view += 6 / math.Abs(math.Log(math.Hypot(1+real(root), imag(root))))
	}
	if limit := s.Outputs[output].view; limit > 0 {
		view = min(view, float64(max(limit, fewestSamples)))
	}
	y := s.StepResponse(input, output, delay+int(min(view, rampView*float64(s.Samples), longestView)))
	if floats.Max(y) < -floats.Min(y) {
		floats.Scale(-1, y)
	}
	return course{y, floats.Max(y), delay}
}

// reaches returns the time to a level that is at most the peak.
func (c course) reaches(level float64) int {
	return max(slices.IndexFunc(c.y, func(v float64) bool { return v >= level }), 1)
}

func (c course) ramps() bool { return c.y[len(c.y)-1]-c.y[(c.delay+len(c.y))/2] > rampShare*c.peak }

func (c course) instant() bool {
	const band = 0.03
	return !slices.ContainsFunc(c.y[1:], func(v float64) bool { return v < (1-band)*c.peak })
}

// apparentDelay returns where the steepest tangent leaves zero.
func (c course) apparentDelay() float64 {
	at, slope := Steepest(c.y[:max(floats.MaxIdx(c.y), 1)+1])
	return float64(at) - c.y[at]/slope
}

// Steepest returns where a step response moves fastest towards its last value, and its slope there.
func Steepest(y []float64) (at int, slope float64) {
	for k := range len(y) - 1 {
		if rise := y[k+1] - y[k]; rise*y[len(y)-1] > slope*y[len(y)-1] {
			at, slope = k, rise
		}
	}
	return at, slope
}

func (c course) beat(noise float64, ramps bool) int {
	if ramps { // It may grow steeper for ever, but a loop has acted long before.
		c.y = c.y[:c.reaches(min(farSigmas*noise, c.peak))+1]
		c.peak = floats.Max(c.y)
	}
	return max(int(math.Round(beatsPerDelay*c.apparentDelay())), c.reaches(min(clearSigmas*noise, riseShare*c.peak)))
}

// findPace takes the rise from the slowest response that matters, and each
// input's beat from the quickest that it has among those.
func (s *Survey) findPace(rig *config.Rig) {
	s.Pace = Pace{Beats: make([]int, len(s.Acts)), Instant: true}
	for i := range s.Outputs {
		r := &s.Outputs[i]
		r.rise = 0
		var courses []course
		var largest float64
		for j := range s.Acts {
			courses = append(courses, s.course(j, i))
			largest = max(largest, courses[j].peak)
		}
		for j, c := range courses {
			if !(c.peak > minorShare*largest) {
				continue
			}
			r.Integrates = r.Integrates || c.ramps()
			beat, rise := c.beat(r.Noise, r.Integrates), c.reaches(riseShare*c.peak)
			if r.Integrates {
				rise = min(rise, beatsPerRamp*beat)
			}
			r.rise = max(r.rise, rise)
			s.Rise, s.Instant = max(s.Rise, rise), s.Instant && c.instant()
			if beat = min(beat, rise); s.Beats[j] == 0 || beat < s.Beats[j] {
				s.Beats[j] = beat
			}
		}
	}
	for j, in := range rig.Inputs {
		if s.Beats[j] == 0 { // Long pulses give a faint input its best chance.
			s.Beats[j] = s.Rise
		}
		s.Agility = append(s.Agility, agility(rig, in))
		s.Beats[j] = max(s.Beats[j], s.Agility[j])
	}
	s.Rise = max(s.Rise, s.Beat())
}

// agility returns the periods that an input needs to make a change of its amplitude felt.
func agility(rig *config.Rig, in config.Input) int {
	periods := in.Amplitude / in.MaxMove
	if in.Relay != nil {
		periods = max(periods, float64(relay.ShortestCycle(in.Relay, rig.Period))/float64(rig.Period))
	}
	return int(min(max(math.Ceil(periods), 1), longestView))
}

// findDirections takes the singular vectors of the gains after two rises, with
// each output in units of its own largest gain.
func (s *Survey) findDirections() {
	inputs := len(s.Acts)
	gains := mat.NewDense(len(s.Outputs), inputs, nil)
	moved := 0
	for i, r := range s.Outputs {
		row := gains.RawRowView(i)
		for j := range row {
			row[j] = s.StepResponse(j, i, 2*s.Rise+1)[2*s.Rise]
		}
		if size := floats.Norm(row, math.Inf(1)); size > 0 && r.Answers {
			floats.Scale(1/size, row)
			moved++
		}
	}
	var svd mat.SVD
	var v mat.Dense
	s.Strong, s.Weak = slices.Repeat([]float64{1}, inputs), slices.Repeat([]float64{1}, inputs)
	if !svd.Factorize(gains, mat.SVDFullV) {
		return
	}
	svd.VTo(&v)
	// With spare inputs, the weakest direction that still moves something is the one to know.
	mat.Col(s.Strong, 0, &v)
	mat.Col(s.Weak, min(max(moved, 2), inputs)-1, &v)
	for _, direction := range [][]float64{s.Strong, s.Weak} {
		// A singular vector has no sign of its own, and must not flip from one survey to the next.
		size := floats.Norm(direction, math.Inf(1))
		first := slices.IndexFunc(direction, func(v float64) bool { return math.Abs(v) > minorShare*size })
		floats.Scale(math.Copysign(1/size, direction[first]), direction)
	}
}

// steady takes the median of the last few rises if the model fits badly. On a curved
// plant each survey leans towards the level that was visited last.
func (s *Survey) steady(earlier []*Survey) {
	const surveys, plain = 3, 0.05
	s.ownRise = s.Rise
	rises := []int{s.Rise}
	for _, e := range slices.Backward(earlier) {
		if e.Answers() && len(rises) < surveys {
			rises = append(rises, e.ownRise)
		}
	}
	if slices.Sort(rises); s.Misfit() > plain && !s.Integrates() {
		s.Rise = max(rises[len(rises)/2], s.Beat())
	}
}
