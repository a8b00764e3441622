package modbus

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// Some devices answer a read of more registers than they can serve with a reply
// of the right length, whose end is filler. As an integer that passes for a reading.

// padding is what is known about the replies to one block.
type padding struct {
	// found makes the block's points be read apart from now on.
	found bool
	// disproved is set once the block's last point has been something other than filler.
	disproved bool
	zeros     int // counts the replies that ended in zeros, until then
}

const (
	ones = 0xFFFF
	// Zeros are a usual reading too, so only the first and every zerosPerProbe-th are questioned.
	zerosPerProbe = 10
	// examinations is how often Examine must see a difference before it believes in it.
	examinations = 5
)

func filledWith(words []uint16, filler uint16) bool {
	return !slices.ContainsFunc(words, func(w uint16) bool { return w != filler })
}

// mayBePadded reads alone those points at a block's end that look like filler, and
// reports whether one of them fails to bear the block out.
func (d *Device) mayBePadded(ctx context.Context, b *block) bool {
	filler, suspect := b.filler()
	if !suspect {
		return false
	}
	for _, p := range slices.Backward(b.points) {
		if p.entry.Address == b.request.Address || !filledWith(b.wordsOf(p), filler) {
			break
		}
		alone, err := d.readAlone(ctx, p)
		if err != nil {
			return !frame.NotServed(err) // Some devices serve a block only as a whole.
		}
		if filledWith(alone, filler) {
			continue
		}
		// The value may have changed just now. Padding is still there in the next reply.
		if d.do(ctx, b.request) == nil && filledWith(b.wordsOf(p), filler) {
			d.notePadding(b, p, fmt.Sprintf("reads %04X alone, but %04X", alone, b.wordsOf(p)))
		}
		return true
	}
	return false
}

// filler returns the word in which the reply ends, and whether that is to be questioned.
func (b *block) filler() (word uint16, suspect bool) {
	last, known := b.points[len(b.points)-1], &b.padding
	switch words := b.wordsOf(last); {
	case b.request.Function.OnBits():
		return 0, false
	case filledWith(words, ones):
		return ones, true
	case !filledWith(words, 0):
		known.disproved = true
	}
	if known.disproved || last.entry.Role == register.Input { // An input at zero is the rule.
		return 0, false
	}
	known.zeros++
	return 0, known.zeros%zerosPerProbe == 1
}

// notePadding marks a block whose point p, and perhaps some before it, cannot be read with the others.
func (d *Device) notePadding(b *block, p point, finding string) {
	b.padding.found = true
	widest := 1
	for _, q := range b.points {
		widest = max(widest, q.entry.Type.Words())
	}
	d.doubts = append(d.doubts, config.Warning{
		Code: "padded-read", Channel: p.entry.Name,
		Text: fmt.Sprintf("%s: %s %s in one request for %s, so the device cannot serve that many at once",
			d.place(b.request.Unit), p.entry.Label(), finding, register.Span(p.entry.Table, b.request.Address, len(b.request.Words))),
		Cure: fmt.Sprintf("set max_registers = %d, or as many as its manual allows", widest),
	})
}

// Examine reads every value alone and together with its neighbours, and adds to
// Doubts where the two differ by more than the value moves. It writes nothing.
func (d *Device) Examine(ctx context.Context) {
	for _, b := range slices.Concat(d.reads, d.readBacks) {
		for _, p := range b.points {
			if p.entry.Address == b.request.Address || b.padding.found {
				continue
			}
			if finding := d.compare(ctx, b, p); finding != "" {
				d.notePadding(b, p, finding)
			}
		}
	}
}

// compare returns how p differs alone and in its block, or "" if it does not.
func (d *Device) compare(ctx context.Context, b *block, p point) (finding string) {
	var alone, joined []float64
	for range examinations {
		words, err := d.readAlone(ctx, p)
		if err != nil {
			return ""
		}
		if err := d.do(ctx, b.request); err != nil {
			if errors.Is(err, wire.ErrLost) || frame.Busy(err) || len(joined) > 0 {
				return ""
			}
			// Each try may cost a timeout, so two must do.
			if finding != "" {
				return finding
			}
			finding = "can be read alone, but not"
			continue
		}
		if slices.Equal(words, b.wordsOf(p)) {
			return ""
		}
		finding = fmt.Sprintf("reads %04X alone, but %04X", words, b.wordsOf(p))
		alone, joined = append(alone, register.Decode(p.entry.Register, words)), append(joined, register.Decode(p.entry.Register, b.wordsOf(p)))
	}
	gap := max(slices.Min(joined)-slices.Max(alone), slices.Min(alone)-slices.Max(joined))
	if gap <= slices.Max(alone)-slices.Min(alone) { // never so for a NaN
		return ""
	}
	return finding
}

// Doubts returns what the exchanges so far have shown to be odd about the device.
func (d *Device) Doubts() []config.Warning {
	if d.link.echoes() && !slices.ContainsFunc(d.doubts, func(w config.Warning) bool { return w.Code == "echo" }) {
		d.doubts = append(d.doubts, config.Warning{
			Code: "echo",
			Text: wire.URL(d.rig.Device) + ": the adapter echoes what is sent",
			Cure: "the echo is taken out and confirms nothing, but turn it off if the adapter has a switch for that",
		})
	}
	return d.doubts
}
