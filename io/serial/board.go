package serial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// Board is a rig behind the line protocol of its rig file. It is an io.Device.
type Board struct {
	rig      *config.Rig
	protocol config.Protocol
	link     *wire.Link
	writes   []lines.Template
	stream   *stream // nil if the board is asked
	line     string
}

// Open opens the rig's port and waits for the board to start. It sends nothing.
func Open(ctx context.Context, rig *config.Rig) (*Board, error) {
	return openBoard(ctx, rig, wire.Dial(rig.Device))
}

func openBoard(ctx context.Context, rig *config.Rig, dial wire.Dialer) (*Board, error) {
	b := &Board{rig: rig, protocol: rig.Device.Protocol, link: wire.NewLink(rig.Device, dial)}
	for _, line := range b.protocol.Write {
		b.writes = append(b.writes, lines.NewTemplate(line, rig.InputNames()))
	}
	if b.protocol.Read == "" {
		b.stream = &stream{protocol: b.protocol, fresh: make(chan struct{}, 1)}
		b.link.Tap = b.stream.tap
	}
	if err := b.link.Connect(ctx); err != nil {
		return nil, errors.Join(b.explain(err), b.Close())
	}
	return b, nil
}

// Read asks for a line of readings, or takes the newest that the board streamed.
func (b *Board) Read(ctx context.Context, dst *io.Reading) error {
	blank(dst)
	var err error
	b.line, err = b.readLine(ctx)
	dst.Reconnected = b.link.Reopened()
	if err != nil {
		return b.explain(err)
	}
	lines.Readings(dst.Outputs, b.protocol, b.line)
	if i := slices.IndexFunc(dst.Outputs, math.IsNaN); i >= 0 {
		return b.explain(fmt.Errorf("output %q: field %d of %.60q is no number; check the sensor",
			b.rig.Outputs[i].Name, b.protocol.Fields[i]+1, b.line))
	}
	return nil
}

// Line returns the text of the last reading, for diagnosis.
func (b *Board) Line() string { return b.line }

func (b *Board) readLine(ctx context.Context) (string, error) {
	if b.stream == nil {
		values := make([]float64, len(b.rig.Outputs))
		return b.ask(ctx, b.protocol.Read, func(line string) bool { return lines.Readings(values, b.protocol, line) })
	}
	if err := b.link.Connect(ctx); err != nil {
		return "", err
	}
	return b.stream.next(ctx, b.rig.Period, b.rig.Device.Timeout)
}

// ReadInputs asks for the present inputs, if the protocol has a line for that.
func (b *Board) ReadInputs(ctx context.Context, dst []float64) error {
	p := b.protocol
	// In a stream without a prefix, the answer would pass for a reading.
	if p.ReadBack == "" || b.stream != nil && p.Prefix == "" {
		return errors.ErrUnsupported
	}
	values := make([]float64, len(dst))
	parse := func(line string) bool {
		if b.stream == nil {
			line = strings.TrimPrefix(line, p.Prefix)
		}
		return lines.Numbers(values, p.Separator, line)
	}
	line, err := b.ask(ctx, p.ReadBack, parse)
	if err != nil {
		num.Fill(dst, math.NaN())
		return b.explain(err)
	}
	parse(line)
	copy(dst, values)
	return nil
}

// Nearest rounds to the protocol's decimals, within lo..hi.
func (b *Board) Nearest(_ int, v, lo, hi float64) (float64, bool) {
	return lines.Nearest(v, lo, hi, b.protocol.Decimals)
}

// Write sends the lines that set the inputs. If the protocol has no
// acknowledgement, success only means that the port took them.
func (b *Board) Write(ctx context.Context, u []float64) error {
	var errs []error
	for _, t := range b.writes {
		if err := b.write(ctx, t, u); err != nil {
			errs = append(errs, b.explain(err))
		}
	}
	return errors.Join(errs...)
}

func (b *Board) write(ctx context.Context, t lines.Template, u []float64) error {
	for _, i := range t.Inputs() {
		if math.IsNaN(u[i]) || math.IsInf(u[i], 0) {
			return fmt.Errorf("input %q: %v cannot be sent", b.rig.Inputs[i].Name, u[i])
		}
	}
	text := t.Fill(u, b.protocol.Decimals)
	if ack := strings.TrimSpace(b.protocol.Ack); ack != "" {
		_, err := b.ask(ctx, text, func(line string) bool { return strings.HasPrefix(line, ack) })
		return err
	}
	if err := b.link.Connect(ctx); err != nil {
		return err
	}
	return b.link.Send(ctx, []byte(text+b.protocol.LineEnd))
}

// Close releases the port.
func (b *Board) Close() error { return b.link.Close() }

func (b *Board) ask(ctx context.Context, text string, answers func(string) bool) (string, error) {
	if err := b.link.Connect(ctx); err != nil {
		return "", err
	}
	return question{text, b.protocol.LineEnd, answers}.ask(ctx, b.link, nil)
}

func (b *Board) explain(err error) error {
	err = fmt.Errorf("%s: %w", b.rig.Device.Address, err)
	if errors.Is(err, wire.ErrNoReply) {
		return fmt.Errorf("%w; check baud (%d), timeout, connect_pause and [device.protocol]", err, b.rig.Device.Baud)
	}
	return err
}

// blank makes r the reading of a board that has not answered.
func blank(r *io.Reading) {
	num.Fill(r.Outputs, math.NaN())
	num.Fill(r.Setpoints, math.NaN())
	r.Enable = 1
}
