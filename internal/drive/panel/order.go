package panel

import (
	"errors"
	"fmt"
	"slices"

	"deepcbridge/internal/base/num"
)

// Order is one change by the operator.
type Order struct {
	Kind OrderKind
	// Text says what was changed, for the log.
	Text string
	// Channel and Value are those of a setpoint or an input.
	Channel int
	Value   float64
	// Manual says, after a change of mode, which inputs the operator holds.
	Manual   []bool
	Retuning *Retuning
}

// OrderKind says what an order changes.
type OrderKind int

// The kinds of order.
const (
	OrderSetpoint OrderKind = iota
	OrderMode
	OrderInput
	OrderTuning
)

var (
	errExperiment = errors.New("an experiment takes no order but stop")
	errEnded      = errors.New("the run has ended")
)

// SetSetpoint replaces the setpoint of an output for the rest of the run.
func (p *Panel) SetSetpoint(output int, value float64) error {
	if p.mode == Experiment {
		return errExperiment
	}
	if output < 0 || output >= len(p.rig.Outputs) {
		return fmt.Errorf("there is no output %d", output)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	out := &p.live.Outputs[output]
	if out.Setpoint == nil {
		return fmt.Errorf("output %q has no setpoint in the rig file, so it is only watched", out.Name)
	}
	if err := Within(value, max(out.Min, out.TripMin), min(out.Max, out.TripMax)); err != nil {
		return fmt.Errorf("setpoint of %q: %w", out.Name, err)
	}
	return p.send(Order{Kind: OrderSetpoint, Channel: output, Value: value, Text: fmt.Sprintf("setpoint of %s set to %g", out.Name, value)})
}

// SetMode switches to Manual or Automatic, without a bump: the inputs stay
// where they are, and the filter follows the plant in either mode. An input that
// was put in manual by itself stays there, unless that leaves none to control.
func (p *Panel) SetMode(mode Mode) error {
	if err := p.checkMode(mode); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	taken := p.taken
	if mode == Automatic && !slices.Contains(taken, false) {
		taken = make([]bool, len(taken))
	}
	return p.switchTo(mode == Manual, taken, fmt.Sprintf("mode set to %s", mode))
}

// SetInputMode switches one input to Manual or Automatic. The others stay as they are.
func (p *Panel) SetInputMode(input int, mode Mode) error {
	if err := p.checkMode(mode); err != nil {
		return err
	}
	if input < 0 || input >= len(p.rig.Inputs) {
		return fmt.Errorf("there is no input %d", input)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	manual, taken := p.manual, slices.Clone(p.taken)
	if manual && mode == Automatic { // The others are then in manual by themselves.
		manual, taken = false, slices.Repeat([]bool{true}, len(taken))
	}
	taken[input] = mode == Manual
	return p.switchTo(manual, taken, fmt.Sprintf("mode of %s set to %s", p.rig.Inputs[input].Name, mode))
}

func (p *Panel) checkMode(mode Mode) error {
	switch {
	case p.mode == Experiment:
		return errExperiment
	case mode != Manual && mode != Automatic:
		return fmt.Errorf("mode %q is neither %q nor %q", mode, Manual, Automatic)
	case p.mode == Shadow:
		return errors.New("a shadow run never writes, so its mode cannot be changed")
	}
	return nil
}

func (p *Panel) switchTo(manual bool, taken []bool, text string) error {
	held := make([]bool, len(taken))
	for i := range held {
		held[i] = manual || taken[i]
	}
	if err := p.send(Order{Kind: OrderMode, Manual: held, Text: text}); err != nil {
		return err
	}
	p.manual, p.taken = manual, taken
	return nil
}

// SetInput sets an input that is in manual. It gets there at max_move per period.
func (p *Panel) SetInput(input int, value float64) error {
	if p.mode == Experiment {
		return errExperiment
	}
	if input < 0 || input >= len(p.rig.Inputs) {
		return fmt.Errorf("there is no input %d", input)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	in := &p.live.Inputs[input]
	if err := Within(value, in.Min, in.Max); err != nil {
		return fmt.Errorf("input %q: %w", in.Name, err)
	}
	if !p.manual && !p.taken[input] {
		return fmt.Errorf("input %q can only be set in manual mode", in.Name)
	}
	return p.send(Order{Kind: OrderInput, Channel: input, Value: value, Text: fmt.Sprintf("%s set to %g", in.Name, value)})
}

func (p *Panel) send(o Order) error {
	if p.stopped.Err() != nil {
		return errEnded
	}
	select {
	case p.orders <- o:
		return nil
	default:
		return errors.New("too many changes in one period; try again after the next cycle")
	}
}

// Orders yields the orders that have come in. It is for the loop, and never waits.
func (p *Panel) Orders(yield func(Order) bool) {
	for range len(p.orders) {
		if !yield(<-p.orders) {
			return
		}
	}
}

// Within returns an error unless value is a number within lo..hi.
func Within(value, lo, hi float64) error {
	switch {
	case !num.Finite(value):
		return fmt.Errorf("%g is not a finite number", value)
	case value < lo:
		return fmt.Errorf("%g is below the limit of %g", value, lo)
	case value > hi:
		return fmt.Errorf("%g is above the limit of %g", value, hi)
	}
	return nil
}
