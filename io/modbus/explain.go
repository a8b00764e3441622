package modbus

import (
	"errors"
	"fmt"

	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

func (d *Device) place(unit uint8) string {
	return fmt.Sprintf("%s unit %d", wire.URL(d.rig.Device), unit)
}

// explain adds to a request's failure where it happened and what to try.
func (d *Device) explain(r frame.Request, err error) error {
	verb, table := "read", register.TableOf(r.Function)
	if r.Function.IsWrite() {
		verb = "write"
	}
	err = fmt.Errorf("%s: %s %s: %w", d.place(r.Unit), verb, register.Span(table, r.Address, len(r.Words)), err)
	if cure := d.cure(r, err); cure != "" {
		return fmt.Errorf("%w; %s", err, cure)
	}
	return err
}

func (d *Device) cure(r frame.Request, err error) string {
	_, heard := errors.AsType[wire.UnusableError](err)
	switch {
	case errors.Is(err, wire.ErrEcho) && wire.IsPort(d.rig.Device):
		return "the adapter hears itself, but the unit is silent: check its power, unit_id, baud, parity and wiring"
	case errors.Is(err, wire.ErrEcho):
		return "the far end sends our own bytes back: check the unit's power and unit_id, and whether the url needs tcp or rtuovertcp"
	case errors.Is(err, frame.ErrLength), errors.Is(err, frame.IllegalValue) && !r.Function.IsWrite():
		return "if the device cannot serve that many at once, set max_registers"
	case errors.Is(err, frame.IllegalAddress):
		return addressCure(r.Address)
	case errors.Is(err, frame.IllegalFunction):
		return functionCures[r.Function]
	case errors.Is(err, frame.GatewayPath), errors.Is(err, frame.GatewayTarget):
		return "check unit_id"
	case heard && wire.IsPort(d.rig.Device):
		return "check baud, parity, data_bits, whether the url needs rtu or ascii, and max_registers if that is a reply cut short"
	case errors.Is(err, wire.ErrNoReply) && wire.IsPort(d.rig.Device):
		return "check unit_id, baud, parity and wiring, and that no other program has the port open; a slow device needs a longer timeout or request_gap"
	case errors.Is(err, wire.ErrNoReply):
		return "check unit_id; a slow device needs a longer timeout, connect_pause or request_gap"
	case errors.Is(err, wire.ErrLost) && !wire.IsPort(d.rig.Device):
		return "check unit_id, whether the url needs tcp or rtuovertcp, and that no other client holds the device"
	}
	return ""
}

var functionCures = map[frame.Function]string{
	frame.ReadCoils:     `try table = "discrete"`,
	frame.ReadDiscrete:  `try table = "coil"`,
	frame.WriteCoil:     "try write_function = 15",
	frame.WriteCoils:    "try write_function = 5",
	frame.ReadHolding:   `try table = "input"`,
	frame.ReadInput:     `try table = "holding"`,
	frame.WriteSingle:   "try write_function = 16",
	frame.WriteMultiple: "try write_function = 6",
}

// addressCure suggests what a manual may have meant. It is never guessed in
// silence, since real wire addresses lie among the 3xxxx and 4xxxx numbers too.
func addressCure(address uint16) string {
	switch {
	case address == 0:
		return "check address and table against the device's manual"
	case address > 30000 && address < 40000:
		return fmt.Sprintf(`if the manual counts from 30001, try address = %d with table = "input"`, address-30001)
	case address > 40000 && address < 50000:
		return fmt.Sprintf(`if the manual counts from 40001, try address = %d with table = "holding"`, address-40001)
	}
	return fmt.Sprintf("addresses count from 0, so try %d", address-1)
}
