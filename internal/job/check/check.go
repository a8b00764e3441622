package check

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/job/run"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
	"deepcbridge/io/modbus"
	"deepcbridge/io/serial"
)

// reader is the half of a device that cannot write.
type reader interface {
	Read(ctx context.Context, dst *io.Reading) error
	ReadInputs(ctx context.Context, dst []float64) error
}

// Run examines the rig. An error says that it cannot be read as its file
// describes it; a report that comes with one is still worth showing. With orders,
// every register is shown in all byte orders, and not only those that look wrong.
func Run(ctx context.Context, rig *config.Rig, orders bool) (report *Report, err error) {
	notices, err := readProfiles(rig)
	if err != nil {
		return nil, exit.Usage(err)
	}
	report = &Report{Rig: rig.Path, Backend: rig.Device.Backend, Channels: []Channel{}, Warnings: append(unfinished(rig), notices...)}
	if rig.Device.Backend != config.Emulator {
		report.URL = wire.URL(rig.Device)
	}
	device, err := backend.Open(ctx, patient(rig))
	if err != nil {
		if errors.Is(err, wire.ErrNoPort) {
			report.Ports = wire.Ports()
			err = fmt.Errorf("%w\nserial ports here: %s", err, orNone(report.Ports))
		}
		return report, err
	}
	defer func() { err = errors.Join(err, device.Close()) }()
	report.Connected = true

	if d, ok := device.(*modbus.Device); ok {
		err = report.readRegisters(ctx, rig, d, orders)
	} else {
		err = report.readValues(ctx, rig, device)
	}
	switch d := device.(type) {
	case *serial.Board:
		report.Line = d.Line()
	case *serial.TCLab:
		report.Firmware, report.Baud = d.Firmware()
		if report.Baud != rig.Device.Baud {
			report.warn("the board only answers at %d baud; baud = %[1]d saves the search at every start", report.Baud)
		}
	}
	if err != nil || rig.Device.Backend == config.Emulator {
		return report, err
	}
	return report, report.time(ctx, rig, device)
}

// readProfiles reads the tables of setpoints, which are as good as part of the file.
func readProfiles(rig *config.Rig) (notices []string, err error) {
	for _, out := range rig.Outputs {
		if out.Setpoint != nil && out.Setpoint.Profile != nil {
			_, more, failure := run.LoadProfile(&out, rig.Period)
			notices, err = append(notices, more...), errors.Join(err, failure)
		}
	}
	return notices, err
}

// unfinished says what the file lacks for the commands that come later.
func unfinished(rig *config.Rig) []string {
	warnings := []string{}
	if rig.Path == "" {
		return warnings
	}
	for _, later := range []struct {
		command string
		need    config.Need
	}{{"collect", config.NeedCollect}, {"bridge run", config.NeedControl}} {
		if _, err := config.Load(rig.Path, config.NeedDevice|later.need); err != nil {
			for line := range strings.Lines(err.Error()) {
				warnings = append(warnings, fmt.Sprintf("before `%s`: %s", later.command, strings.TrimSpace(line)))
			}
		}
	}
	return warnings
}

// readRegisters reads each value with a request of its own, so that one wrong
// address does not hide its neighbours.
func (r *Report) readRegisters(ctx context.Context, rig *config.Rig, d *modbus.Device, orders bool) error {
	var errs []error
	silences := map[uint8]int{}
	for _, e := range register.Map(rig) {
		c := newChannel(rig, e)
		c.Register = &e
		// Two silences are enough to know that a unit is not there.
		if silences[e.UnitID] >= 2 {
			r.Channels = append(r.Channels, c)
			continue
		}
		words, err := d.ReadWords(ctx, e.Register)
		switch written := e.Role == register.Input || e.Role == register.Heartbeat; {
		case err == nil:
			silences[e.UnitID] = 0
			c.setWords(words)
			errs = append(errs, r.judge(rig, &c))
			if orders || c.Doubt != "" {
				c.Orders = inAllOrders(e.Register, words)
			}
		case written && frame.NotServed(err):
			r.warn("%s cannot be read back, which is right only if the register is write-only: %v", e.Label(), err)
		default:
			if errors.Is(err, wire.ErrNoReply) {
				silences[e.UnitID]++
			}
			errs = append(errs, fmt.Errorf("%s: %w", e.Label(), err))
		}
		r.Channels = append(r.Channels, c)
	}
	return errors.Join(errs...)
}

func (r *Report) readValues(ctx context.Context, rig *config.Rig, d reader) error {
	reading, inputs := io.NewReading(len(rig.Outputs)), slices.Repeat([]float64{math.NaN()}, len(rig.Inputs))
	errs := []error{d.Read(ctx, reading)}
	if err := d.ReadInputs(ctx, inputs); errors.Is(err, errors.ErrUnsupported) {
		r.warn("the board cannot tell its inputs, so a run cannot start from them without a bump")
	} else {
		errs = append(errs, err)
	}
	values := map[register.Role][]float64{register.Input: inputs, register.Output: reading.Outputs}
	for _, e := range register.Map(rig) {
		if values[e.Role] == nil {
			continue
		}
		c := newChannel(rig, e)
		if v := values[e.Role][e.Index]; !math.IsNaN(v) {
			c.Value = nullable.Float(v)
			errs = append(errs, r.judge(rig, &c))
		}
		r.Channels = append(r.Channels, c)
	}
	return errors.Join(errs...)
}

func orNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}
