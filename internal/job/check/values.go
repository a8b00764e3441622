package check

import (
	"context"
	"errors"
	"fmt"
	"math"

	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// readRegisters reads each value with a request of its own, so that one wrong
// address does not hide its neighbours. Those that are written come last: once
// the unit has answered, their silence tells that they are write-only.
func (v *visit) readRegisters(ctx context.Context, d wordReader) error {
	var errs []error
	silences, answered := map[uint8]int{}, map[uint8]bool{}
	entries := register.Map(v.rig)
	channels := make([]Channel, len(entries))
	for _, last := range []bool{false, true} {
		for i, e := range entries {
			written := e.Role == register.Input || e.Role == register.Heartbeat || e.Role == register.Command
			if written != last {
				continue
			}
			c := &channels[i]
			*c = v.newChannel(e)
			c.Register = &e
			// Two silences are enough to know that a unit is not there.
			if silences[e.UnitID] >= 2 {
				continue
			}
			words, err := d.ReadWords(ctx, e.Register)
			silent := errors.Is(err, wire.ErrNoReply)
			switch {
			case err == nil:
				silences[e.UnitID], answered[e.UnitID] = 0, true
				errs = append(errs, v.takeWords(c, words))
			case written && (frame.NotServed(err) || silent && answered[e.UnitID]):
				v.blind = v.blind || e.Role == register.Input
				v.warn("no-read-back", e.Name, fmt.Sprintf("%s cannot be read back, which is right only if the register is write-only: %v", e.Label(), err), "")
			default:
				if silent {
					silences[e.UnitID]++
				}
				errs = append(errs, fmt.Errorf("%s: %w", e.Label(), err))
			}
		}
	}
	v.report.Channels = append(v.report.Channels, channels...)
	return errors.Join(errs...)
}

func (v *visit) takeWords(c *Channel, words []uint16) error {
	r := c.entry.Register
	c.Words, c.Value = words, nullable.Float(register.Decode(r, words))
	err := v.judge(c)
	if (v.orders || c.Doubt != "") && !register.Reader(r.Table).OnBits() {
		c.Orders, c.Types = inAllOrders(r, words), inOtherTypes(r, words)
	}
	return err
}

func (v *visit) readValues(ctx context.Context, d reader) error {
	reading, inputs := backend.NewReading(v.rig), num.Gaps(len(v.rig.Inputs))
	readErr := d.Read(ctx, reading)
	errs := []error{readErr}
	switch err := d.ReadInputs(ctx, inputs); {
	case errors.Is(err, errors.ErrUnsupported):
		v.blind = true
		v.warn("no-read-back", "", "the board cannot tell its inputs, so a run cannot start from them without a bump", "")
	case errors.Is(err, wire.ErrNoReply) && readErr == nil && len(v.rig.Measured()) == 0 && v.part.MayNeedWaking():
		v.blind = true
		v.warn("no-read-back", "", "the inputs cannot be read back before on_start: "+spell.OneLine(err), "")
	default:
		errs = append(errs, err)
	}
	values := map[register.Role][]float64{register.Input: inputs, register.Output: reading.Outputs, register.Disturbance: reading.Disturbances}
	for _, e := range register.Map(v.rig) {
		if values[e.Role] == nil {
			continue
		}
		c := v.newChannel(e)
		if value := values[e.Role][e.Index]; !math.IsNaN(value) {
			c.Value = nullable.Float(value)
			errs = append(errs, v.judge(&c))
		}
		v.report.Channels = append(v.report.Channels, c)
	}
	return errors.Join(errs...)
}

func (v *visit) newChannel(e register.Entry) Channel {
	c := Channel{Role: e.Role, Name: e.Name, Device: v.rig.Device.Name, Value: nullable.Float(math.NaN()), entry: e}
	if e.Role == register.Input {
		c.Unit = v.rig.Inputs[e.Index].Unit
	} else if sensor := sensorOf(v.rig, e); sensor != nil {
		c.Unit = sensor.Unit
	}
	return c
}
