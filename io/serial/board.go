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

// Board is a rig behind the line protocol of its rig file. It is an io.Device, an
// io.Selective and an io.Commanded.
type Board struct {
	rig      *config.Rig
	protocol config.Protocol
	link     *wire.Link
	script   wire.Script

	measured          []config.Output
	values            []float64 // of the measured channels
	queries, readBack []*query
	stream            *stream // nil if the board is only asked
	line              string
	reconnected       bool

	writes []lines.Template
	// written are the inputs last sent, and sent the lines that each template last gave.
	written []float64
	sent    []string
	// echoing is set once a query has come back, and unvouched while the last
	// write had no acknowledgement but its own echo, or none at all.
	echoing, unvouched bool
}

// Open opens the rig's port and waits for the board to start. It sends nothing.
func Open(ctx context.Context, rig *config.Rig) (*Board, error) {
	if err := wire.OneDevice(rig); err != nil {
		return nil, err
	}
	return openBoard(ctx, rig, wire.Dial(ctx, rig.Device))
}

func openBoard(ctx context.Context, rig *config.Rig, dial wire.Dialer) (*Board, error) {
	b := &Board{rig: rig, protocol: rig.Device.Protocol, link: wire.NewLink(rig.Device, dial), measured: rig.Measured()}
	b.values, b.written, b.sent = num.Gaps(len(b.measured)), num.Gaps(len(rig.Inputs)), make([]string, len(b.protocol.Write))
	for _, line := range b.protocol.Write {
		b.writes = append(b.writes, lines.NewTemplate(line, rig.Inputs))
	}
	for _, q := range lines.Readings(rig) {
		if q.Text == "" {
			b.stream = newStream(q)
			b.link.Tap = b.stream.tap
		} else {
			b.queries = append(b.queries, &query{form: q, parser: q.Parser()})
		}
	}
	// In a stream without a prefix, the answer would pass for a reading.
	if b.stream == nil || b.protocol.Prefix != "" {
		for _, q := range lines.ReadBacks(rig) {
			b.readBack = append(b.readBack, &query{form: q, parser: q.Parser(), readsBack: true})
		}
	}
	if err := b.connect(ctx); err != nil {
		return nil, errors.Join(b.explain(err), b.Close())
	}
	return b, nil
}

func (b *Board) connect(ctx context.Context) error {
	err := b.link.Connect(ctx)
	if b.link.Reopened() {
		b.reconnected = true
		b.script.Interrupted(&b.rig.Device)
	}
	return err
}

// Read asks for the readings, or takes the newest that the board streamed.
func (b *Board) Read(ctx context.Context, dst *io.Reading) error {
	blank(dst)
	num.Fill(b.values, math.NaN())
	var errs []error
	var heard []string
	collect := func(q *lines.Query, answers []answer, err error) {
		if errors.Is(err, wire.ErrNoReply) && !q.Spare() {
			b.script.Interrupted(&b.rig.Device)
		}
		if err != nil {
			errs = append(errs, b.explain(err))
		}
		for k, a := range answers {
			i := q.Channels[k]
			if b.values[i] = a.number; a.err != nil {
				errs = append(errs, b.explain(a.explain(b.measured[i].Channel)))
			}
			if a.line != "" && !slices.Contains(heard, a.line) {
				heard = append(heard, a.line)
			}
		}
	}
	if b.stream != nil {
		answers, err := b.listen(ctx)
		collect(b.stream.query, answers, err)
	}
	for _, q := range b.queries {
		answers, err := b.fetch(ctx, q)
		collect(q.form, answers, err)
	}
	if len(b.measured) == 0 {
		if err := b.connect(ctx); err != nil {
			errs = append(errs, b.explain(err))
		}
	}
	copy(dst.Outputs, b.values[:len(b.rig.Outputs)])
	copy(dst.Disturbances, b.values[len(b.rig.Outputs):])
	b.line, dst.Reconnected, b.reconnected = strings.Join(heard, "\n"), b.reconnected, false
	return errors.Join(errs...)
}

func (b *Board) listen(ctx context.Context) ([]answer, error) {
	if err := b.connect(ctx); err != nil {
		return nil, err
	}
	answers, err := b.stream.next(ctx, b.rig.Period, b.rig.Device.Timeout)
	if errors.Is(err, wire.ErrNoReply) {
		return nil, b.link.Silent(err)
	}
	b.link.Heard()
	return answers, err
}

// Line returns the text of the last reading, for diagnosis. Several lines are
// joined by line feeds.
func (b *Board) Line() string { return b.line }

// ReadInputs asks for the present inputs. If the protocol has no line for some
// of them, the error is errors.ErrUnsupported.
func (b *Board) ReadInputs(ctx context.Context, dst []float64) error {
	return b.ReadSome(ctx, dst, slices.Repeat([]bool{true}, len(b.rig.Inputs)))
}

// ReadSome is ReadInputs for some of the inputs.
func (b *Board) ReadSome(ctx context.Context, dst []float64, which []bool) error {
	num.Fill(dst, math.NaN())
	var errs []error
	left := slices.Clone(which)
	for _, q := range b.readBack {
		if !slices.ContainsFunc(q.form.Channels, func(i int) bool { return which[i] }) {
			continue
		}
		answers, err := b.fetch(ctx, q)
		if err != nil {
			errs = append(errs, b.explain(err))
		}
		for k, i := range q.form.Channels {
			if left[i] = false; answers == nil || !which[i] {
				continue
			}
			if dst[i] = answers[k].number; answers[k].err != nil {
				errs = append(errs, b.explain(answers[k].explain(b.rig.Inputs[i].Channel)))
			}
		}
	}
	if errs == nil && slices.Contains(left, true) {
		return errors.ErrUnsupported
	}
	return errors.Join(errs...)
}

// Nearest rounds to the protocol's decimals, within lo..hi.
func (b *Board) Nearest(input int, v, lo, hi float64) (float64, bool) {
	if lines.Words(b.rig.Inputs[input]) != nil { // No number is sent.
		return num.Clamp(v, lo, hi), lo <= hi
	}
	return lines.Nearest(v, lo, hi, b.protocol.Decimals)
}

// Doubts returns what the lines so far have shown to be odd about the board.
func (b *Board) Doubts() (doubts []config.Warning) {
	note := func(q *lines.Query, foreign func(int) string) {
		for k, i := range q.Channels {
			if c := b.measured[i]; q.Layout.Labels && foreign(k) != "" {
				doubts = append(doubts, config.Warning{
					Code: "read-by-position", Channel: c.Name,
					Text: fmt.Sprintf("%s %q is read by its place in the line, where the label is %q", c.Role, c.Name, foreign(k)),
					Cure: fmt.Sprintf("if that is right, set label = %q, which holds in any order", foreign(k)),
				})
			}
		}
	}
	if b.stream != nil {
		note(b.stream.query, b.stream.foreign)
	}
	for _, q := range b.queries {
		note(q.form, q.parser.Foreign)
	}
	return doubts
}

// Close releases the port.
func (b *Board) Close() error { return b.link.Close() }

func (b *Board) explain(err error) error {
	d := b.rig.Device
	err = fmt.Errorf("%s: %w", wire.URL(d), err)
	heard, spoke := errors.AsType[wire.UnusableError](err)
	switch {
	case errors.Is(err, errNoAck):
		return err
	case errors.Is(err, wire.ErrEcho):
		return fmt.Errorf("%w; the line gives our own bytes back, so check that the device is on and wired", err)
	case spoke && heard.IsText():
		return fmt.Errorf(`%w; the link works, but that is not the line that the rig file describes: check label, or prefix, separator `+
			`and fields in [device.protocol], and line_end = "" for a device that ends no line`, err)
	case spoke:
		return fmt.Errorf("%w; that is no text, so check baud (%d), data_bits and parity", err, d.Baud)
	case errors.Is(err, wire.ErrNoReply) && wire.IsPort(d):
		return fmt.Errorf("%w; check baud (%d), timeout, connect_pause and [device.protocol], and that no other program has the port open", err, d.Baud)
	case errors.Is(err, wire.ErrNoReply):
		return fmt.Errorf("%w; check timeout and [device.protocol]", err)
	}
	return err
}

// blank makes r the reading of a board that has not answered.
func blank(r *io.Reading) {
	num.Fill(r.Outputs, math.NaN())
	num.Fill(r.Disturbances, math.NaN())
	num.Fill(r.Setpoints, math.NaN())
	r.Enable = 1
}
