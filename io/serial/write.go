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
)

var errNoAck = errors.New("which is not the acknowledgement; check ack and the lines that are sent")

// Write sends the lines that set the inputs. If the protocol has no
// acknowledgement, success only means that the port took them.
func (b *Board) Write(ctx context.Context, u []float64) error {
	return b.WriteSome(ctx, u, slices.Repeat([]bool{true}, len(b.rig.Inputs)))
}

// WriteSome sends the lines that set those inputs, and with them any line that sets none.
func (b *Board) WriteSome(ctx context.Context, u []float64, which []bool) error {
	if !slices.Contains(which, true) {
		return nil
	}
	b.unvouched = false
	var errs []error
	for k, t := range b.writes {
		if inputs := t.Inputs(); len(inputs) > 0 && !slices.ContainsFunc(inputs, func(i int) bool { return which[i] }) {
			continue
		}
		if err := b.write(ctx, k, u); err != nil {
			errs = append(errs, b.explain(err))
		}
	}
	return errors.Join(errs...)
}

func (b *Board) write(ctx context.Context, template int, u []float64) error {
	t := b.writes[template]
	for _, i := range t.Inputs() {
		if !num.Finite(u[i]) {
			return fmt.Errorf("input %q: %v cannot be sent", b.rig.Inputs[i].Name, u[i])
		}
		b.written[i] = u[i]
	}
	text := t.Fill(u, b.protocol.Decimals)
	b.sent[template] = strings.TrimSpace(text)
	return b.send(ctx, text)
}

// send sends a line that changes something, and waits for its acknowledgement if there is one.
func (b *Board) send(ctx context.Context, text string) error {
	if b.stream != nil {
		b.stream.expectEcho(strings.TrimSpace(text))
	}
	if ack := strings.TrimSpace(b.protocol.Ack); ack != "" {
		line, err := b.ask(ctx, b.question(text, func(line string) bool { return strings.HasPrefix(line, ack) }))
		b.unvouched = b.unvouched || line == strings.TrimSpace(text)
		if heard, spoke := errors.AsType[wire.UnusableError](err); spoke && heard.IsText() {
			return fmt.Errorf("%w, %w", err, errNoAck)
		}
		return err
	}
	b.unvouched = true
	if err := b.connect(ctx); err != nil {
		return err
	}
	err := b.link.Send(ctx, []byte(text+b.protocol.LineEnd))
	if b.protocol.LineEnd == "" {
		b.link.Pause(b.protocol.Silence) // or the next line would run into this one
	}
	return err
}

// Start sends what is due of on_start.
func (b *Board) Start(ctx context.Context) error {
	return b.script.Start(&b.rig.Device, func(c config.Command) error { return b.command(ctx, c) })
}

// Stop looks for evidence that the last write arrived, if no acknowledgement gave
// that, and then sends on_stop, after which many instruments answer no more.
func (b *Board) Stop(ctx context.Context) error {
	var doubt error
	if b.unvouched {
		if doubt = b.vouch(ctx); doubt != nil {
			doubt = fmt.Errorf("the values were sent, but nothing shows that they arrived: %w", doubt)
		}
	}
	return errors.Join(doubt, b.script.Stop(&b.rig.Device, func(c config.Command) error { return b.command(ctx, c) }))
}

func (b *Board) command(ctx context.Context, c config.Command) error {
	if err := b.send(ctx, c.Line); err != nil {
		return b.explain(err)
	}
	return nil
}

// vouch reads the inputs back if that has ever worked, and else only shows that
// the board is still there. One that can be asked nothing leaves no doubt to raise.
func (b *Board) vouch(ctx context.Context) error {
	known := make([]bool, len(b.rig.Inputs))
	for _, q := range b.readBack {
		for _, i := range q.form.Channels {
			known[i] = q.answered
		}
	}
	var err error
	switch {
	case slices.Contains(known, true):
		return b.compare(ctx, known)
	case b.stream != nil:
		if err = b.connect(ctx); err == nil {
			err = b.stream.await(ctx, max(b.rig.Device.Timeout, min(b.rig.Period, longestWait)))
		}
	case len(b.queries) > 0:
		b.queries[0].rest = wire.Rest{}
		_, err = b.fetch(ctx, b.queries[0])
	}
	if err != nil {
		return b.explain(err)
	}
	return nil
}

// compare holds the inputs that the board tells against those last written.
func (b *Board) compare(ctx context.Context, which []bool) error {
	// A board may round to its PWM's 8 bits, and print fewer decimals than it is sent.
	const tolerance = 0.01
	held := make([]float64, len(which))
	if err := b.ReadSome(ctx, held, which); err != nil {
		return err
	}
	for i, in := range b.rig.Inputs {
		scale := math.Abs(b.written[i])
		if span := in.Max - in.Min; num.Finite(span) {
			scale = span
		}
		if math.Abs(held[i]-b.written[i]) > max(tolerance*scale, math.Pow10(-b.protocol.Decimals)/2) {
			return b.explain(fmt.Errorf("input %q was sent %s, and reads back as %g", in.Name, lines.Spell(in, b.written[i], b.protocol.Decimals), held[i]))
		}
	}
	return nil
}
