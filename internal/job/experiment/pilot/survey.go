package pilot

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/fit"
	"deepcbridge/internal/linear/plant"
)

const (
	// clearEvidence is the evidence from which an input counts as acting. At 1 the
	// best of some hundred dead times would now and then pass by luck.
	clearEvidence = 3
	// fewestSamples is the shortest stretch that is fitted.
	fewestSamples = 10
	// finestNoise is the least noise that is assumed, as a share of an output's deviation.
	finestNoise = 1e-3
	// patientView is the slowest lag that a model may have, in lengths of the record.
	patientView = 1000
)

// Survey is what a record tells of the plant. It never changes.
type Survey struct {
	// Samples is the length of the record.
	Samples int
	Outputs []Response
	// Acts says of each input whether it clearly moves some output.
	Acts []bool
	Pace
	// Strong and Weak are the lasting inputs, within ±1, that move the outputs most and least.
	Strong, Weak []float64
	// Doubt is the model's relative error where a loop would feel it most, which
	// is for inputs that change every DoubtBeat periods.
	Doubt     float64
	DoubtBeat int

	// Confirmed reports that a record which was a good deal shorter gave much the same
	// model. The first few fits to the start of a response can have any gain, and either sign.
	Confirmed bool

	// ownRise is the rise of this model alone.
	ownRise int
	// fitted is the number of samples that were looked at.
	fitted int
	// model has no mode that grows, and no path to an output that does not answer.
	model plant.Plant
}

// Response is what is known of one output.
type Response struct {
	// Answers reports that some input clearly moves it.
	Answers bool
	// Low..High is what it has covered.
	Low, High float64
	// Swing is how far all inputs together can move it within two rises.
	Swing float64
	// Noise is the standard deviation of what cannot be predicted a period earlier.
	Noise float64
	// Unexplained is that of all else that the model leaves, such as curves and loads.
	// Misfit is its share of the output's own.
	Unexplained, Misfit float64
	// Integrates reports that it ramps after a step, as far as the record can tell.
	Integrates bool
	// Growth is the logarithm of the factor by which its fastest mode has grown
	// over the record, in every held-out fit. It is near zero for a stable plant.
	Growth float64
	// Plateau is nil unless its sensor seems stuck or saturated.
	Plateau *Plateau

	// Controlled reports that the loop will hold it at a setpoint.
	Controlled bool

	deviation float64
	// rise is that of its own slowest response. A view above zero is as far as that is looked at.
	view    int
	rise    int
	heldOut []plant.Equation
}

// Answers reports whether any output does. If none does, the survey has no pace, directions or doubt.
func (s *Survey) Answers() bool { return s != nil && slices.Contains(s.Acts, true) }

func (s *Survey) confirmed() bool { return s != nil && s.Confirmed }

// Integrates reports whether any output does.
func (s *Survey) Integrates() bool {
	return slices.ContainsFunc(s.Outputs, func(r Response) bool { return r.Integrates })
}

// Misfit returns the largest among the outputs that answer.
func (s *Survey) Misfit() (largest float64) {
	for _, r := range s.Outputs {
		if r.Answers {
			largest = max(largest, r.Misfit)
		}
	}
	return largest
}

// StepResponse returns an output's change after an input rises by its amplitude.
func (s *Survey) StepResponse(input, output, samples int) []float64 {
	return s.model[output].StepResponse(input, samples)
}

// confirm compares the step responses with those of the latest survey that is old enough.
func (s *Survey) confirm(earlier []*Survey) {
	const age, tolerance = 0.75, 0.35
	var old *Survey
	for _, e := range earlier {
		if e.Samples <= s.Samples-int((1-age)*float64(s.fitted)) {
			old = e
		}
	}
	if !old.Answers() {
		return
	}
	view := min(2*s.Rise, s.Samples)
	for i, r := range s.Outputs {
		var size, change float64
		for j := range s.Acts {
			now := s.StepResponse(j, i, view+1)
			size, change = size+floats.Norm(now, math.Inf(1)), change+floats.Distance(now, old.StepResponse(j, i, view+1), math.Inf(1))
		}
		if r.Answers && old.Outputs[i].Answers && !(change <= tolerance*size) {
			return
		}
	}
	s.Confirmed = true
}

// trust is 1 if an output's model can be taken at its word, and falls to 0 with its misfit.
func (s *Survey) trust(output int) float64 {
	const untrustedMisfit = 0.1
	if !s.Confirmed {
		return 0
	}
	return max(1-s.Outputs[output].Misfit/untrustedMisfit, 0)
}

// survey fits a record. It takes one output after the other, which leaves the
// other processors to the loop.
func survey(rig *config.Rig, record []*stretch, samples int, earlier []*Survey) *Survey {
	s := &Survey{Samples: samples, Acts: make([]bool, len(rig.Inputs))}
	for _, part := range record {
		s.fitted += part.len()
	}
	record = slices.DeleteFunc(slices.Clone(record), func(part *stretch) bool { return part.len() < fewestSamples })
	anySetpoint := slices.ContainsFunc(rig.Outputs, func(out config.Output) bool { return out.Setpoint != nil })
	segments, scales := drivingOf(record, len(rig.Inputs), len(rig.Inputs)+len(rig.Disturbances))
	for i, out := range rig.Outputs {
		r := s.fit(record, i, segments, scales)
		r.Controlled = out.Setpoint != nil || !anySetpoint
		s.Outputs = append(s.Outputs, r)
	}
	if s.Answers() {
		s.findPace(rig)
		if s.findRamps(earlier) {
			s.findPace(rig)
		}
		for i, r := range s.Outputs {
			if r.Integrates { // A load that wanders takes it anywhere, and only the short run can be explained.
				s.Outputs[i].explain(residual(s.model[i], record, i, s.Rise))
			}
		}
		for i := range s.Outputs {
			s.Outputs[i].Swing = s.reach(i, 2*s.Rise)
		}
		s.steady(earlier)
		s.findDirections()
		s.findDoubt()
		s.confirm(earlier)
	}
	return s
}

// drivingOf returns the record's inputs and disturbances as the fit takes them,
// and what each was divided by.
func drivingOf(record []*stretch, inputs, driving int) (segments []fit.Segment, scales []float64) {
	scales = num.Fill(make([]float64, driving), 1)
	for j := inputs; j < driving; j++ {
		scales[j] = cmp.Or(extentOf(joined(record, func(s *stretch) []float64 { return s.u[j] })).deviation, 1)
	}
	for _, part := range record {
		n := part.len() - 1 // The last input has had no answer yet.
		segment := fit.Segment{Weight: 1}
		for j, u := range part.u {
			segment.U = append(segment.U, floats.ScaleTo(make([]float64, n), 1/scales[j], u[:n]))
		}
		for f := range segment.Cuts {
			segment.Cuts[f] = f * n / fit.Folds
		}
		segments = append(segments, segment)
	}
	return segments, scales
}

// fit adds one output's equation to the model.
func (s *Survey) fit(record []*stretch, output int, segments []fit.Segment, scales []float64) Response {
	readings := joined(record, func(part *stretch) []float64 { return part.y[output] })
	seen := extentOf(readings)
	r := Response{Low: seen.low, High: seen.high, Noise: Roughness(readings), deviation: seen.deviation}
	s.model = append(s.model, plant.Equation{A: plant.Poly{1}, Paths: make([]plant.Path, len(scales))})
	if seen.deviation == 0 || !num.Finite(seen.deviation) {
		return r
	}
	for k, part := range record {
		y := slices.Clone(part.y[output][1:part.len()])
		floats.AddConst(-seen.mean, y)
		floats.Scale(1/seen.deviation, y)
		segments[k].Y = [][]float64{y}
	}
	results, err := fit.Outputs(context.Background(), segments, fit.Options{})
	if err != nil {
		return r // The record is too short as yet.
	}
	found := results[0]
	r.Noise = max(seen.deviation*max(found.Noise, finestNoise), Resolution(readings)/math.Sqrt(12))
	r.Growth = math.Inf(1)
	for _, e := range found.HeldOut {
		r.Growth = min(r.Growth, float64(s.Samples)*math.Log(plant.Plant{e}.Growth()))
	}
	for j := range s.Acts {
		if found.Evidence[j] >= clearEvidence && found.Equation.Paths[j].Acts() {
			s.Acts[j], r.Answers = true, true
		}
	}

	factors := make([]float64, len(scales))
	for j, scale := range scales {
		factors[j] = seen.deviation / scale
	}
	if r.Answers {
		s.model[output] = plant.Plant{found.Equation}.Amplified(factors)[0]
		s.model[output].A = s.tamed(found.Equation.A, 0)
		r.heldOut = plant.Plant(found.HeldOut[:]).Amplified(factors)
	}
	r.explain(residual(s.model[output], record, output, s.Samples+1))
	r.Plateau = plateauOf(known(readings), r)
	return r
}

// explain takes the RMS of what the model leaves.
func (r *Response) explain(left float64) {
	r.Unexplained = math.Sqrt(max(left*left-r.Noise*r.Noise, 0))
	r.Misfit = r.Unexplained / r.deviation
}
