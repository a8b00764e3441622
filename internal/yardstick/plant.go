package yardstick

// Plant is a benchmark process with the conditions under which it is tested.
type Plant struct {
	Name   string
	Period float64
	// ResponseTime is the time scale in which tests are measured out.
	ResponseTime float64
	Inputs       []Input
	Outputs      []Output
	// G has a row for each output and a column for each input, and Disturbance a
	// column for each measured disturbance. Both are nil for a curved plant.
	G, Disturbance [][]Transfer
	// Load is added to the inputs in a load test, and at the end of the task.
	Load []float64
	Task Task

	curve *curve
	// approach lists the setpoints that lead to the point of a local test.
	approach [][]float64
}

// Input is an actuator, which starts at Center. An experiment may swing it by ±Amplitude.
type Input struct{ Min, Max, Center, Amplitude float64 }

// Output is a sensor. It rests at Rest, with white noise of standard deviation Noise.
type Output struct{ Rest, Noise float64 }

// Task holds each setpoint in turn, and then adds the plant's Load, if it has one.
type Task struct {
	Setpoints [][]float64
	// Gains multiply the inputs during the task alone. Nil means ones.
	Gains []float64
	// Drift is the factor by which the gain grows, evenly, during the second
	// setpoint. Zero means none.
	Drift float64
}

// Centers returns the inputs under which the plant starts at rest.
func (p Plant) Centers() []float64 {
	u := make([]float64, len(p.Inputs))
	for i, in := range p.Inputs {
		u[i] = in.Center
	}
	return u
}

// Rest returns the outputs at which the plant starts.
func (p Plant) Rest() []float64 {
	y := make([]float64, len(p.Outputs))
	for i, out := range p.Outputs {
		y[i] = out.Rest
	}
	return y
}

// Periods returns the number of periods in that many response times.
func (p Plant) Periods(responseTimes float64) int {
	return int(responseTimes*p.ResponseTime/p.Period + 0.5)
}
