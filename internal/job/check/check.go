package check

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// What a device may offer for diagnosis, beyond io.Device.
type (
	wordReader interface {
		ReadWords(ctx context.Context, r config.Register) ([]uint16, error)
	}
	examiner   interface{ Examine(ctx context.Context) }
	lineKeeper interface{ Line() string }
	firmware   interface {
		Firmware() (name string, baud int)
	}
)

// reader is the half of a device that cannot write.
type reader interface {
	Read(ctx context.Context, dst *io.Reading) error
	ReadInputs(ctx context.Context, dst []float64) error
}

// Run examines the rig. An error says that it cannot be read as its file
// describes it; a report that comes with one is still worth showing. With orders,
// every register is shown in all byte orders, and not only those that look wrong.
func Run(ctx context.Context, rig *config.Rig, orders bool) (*Report, error) {
	doubts, err := readSetpoints(rig)
	if err != nil {
		return nil, exit.Usage(err)
	}
	report := &Report{Rig: rig.Path, Channels: []Channel{}, Report: warn.NewReport(rig.Doubts...), said: len(rig.Doubts)}
	report.Warn(unfinished(rig)...)
	report.Warn(doubts...)

	parts := backend.Parts(rig)
	if backend.Emulated(rig) {
		parts = []backend.Part{backend.Whole(rig)}
	}
	var errs []error
	for i, part := range parts {
		v := visit{report: report, rig: part.Rig, part: part, orders: orders}
		errs = append(errs, v.examine(ctx, rig))
		if i == 0 {
			report.Link = v.link
		} else {
			report.Devices = append(report.Devices, v.link)
		}
	}
	return report, errors.Join(errs...)
}

// visit is the examination of one device.
type visit struct {
	report *Report
	rig    *config.Rig // of that device alone
	part   backend.Part
	orders bool
	link   Link
	// blind is set if some input cannot be read back.
	blind bool
}

func (v *visit) examine(ctx context.Context, whole *config.Rig) (err error) {
	d := v.rig.Device
	v.link = Link{Name: d.Name, Backend: d.Backend}
	if v.part.Trait().Physical() {
		v.link.URL = wire.URL(d)
	}
	opened := v.part
	opened.Rig = patient(v.rig)
	device, err := backend.OpenPart(ctx, whole, opened)
	if err != nil {
		if errors.Is(err, wire.ErrNoPort) {
			v.report.Ports = wire.Ports()
			err = fmt.Errorf("%w\nserial ports here: %s", err, orNone(v.report.Ports))
		}
		return err
	}
	defer func() { err = errors.Join(err, device.Close()) }()
	v.link.Connected = true

	if words, ok := device.(wordReader); ok {
		err = v.readRegisters(ctx, words)
	} else {
		err = v.readValues(ctx, device)
	}
	if e, ok := device.(examiner); ok && err == nil {
		e.Examine(ctx)
	}
	v.describe(device)
	if err != nil && v.part.MayNeedWaking() {
		err = fmt.Errorf("%w\ncheck sends no on_start: a device that answers only after that cannot be read here, but may well work in a run", err)
	}
	if err != nil || !v.part.Trait().Physical() {
		return err
	}
	v.judgeWrites()
	return v.time(ctx, device)
}

// describe notes what the device has told of itself.
func (v *visit) describe(device io.Device) {
	if d, ok := device.(lineKeeper); ok {
		v.link.Line = d.Line()
	}
	if d, ok := device.(firmware); ok {
		if v.link.Firmware, v.link.Baud = d.Firmware(); v.link.Baud != v.rig.Device.Baud {
			v.warn("other-baud", "", fmt.Sprintf("the board only answers at %d baud", v.link.Baud),
				fmt.Sprintf("baud = %d saves the search at every start", v.link.Baud))
		}
	}
	if d, ok := device.(backend.Doubter); ok {
		v.report.Warn(d.Doubts()...)
	}
}

// warn names the device too, if it has a name and no channel tells it.
func (v *visit) warn(code warn.Code, channel, text, cure string) {
	if name := v.rig.Device.Name; name != "" && channel == "" {
		text = fmt.Sprintf("device %q: %s", name, text)
	}
	v.report.Warn(warn.Warning{Code: code, Channel: channel, Text: text, Cure: cure})
}

func orNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}
