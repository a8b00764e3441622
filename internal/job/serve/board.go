package serve

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/link/lines"
)

// text is what the line protocols share.
type text struct{}

func (text) split(b []byte, _ bool) (int, []byte, error) { //nolint:unparam // a bufio.SplitFunc
	for at := 0; ; {
		line, size := lines.Next(b[at:])
		at += size
		switch {
		case line != "":
			return at, []byte(line), nil
		case size == 0 && len(b)-at > lines.MaxLength:
			return len(b), nil, nil
		case size == 0:
			return at, nil, nil
		}
	}
}

func (text) echo(request []byte) []byte { return []byte(string(request) + "\r\n") }

// say ends each line as an Arduino does.
func (text) say(active faults, replies ...string) []byte {
	if len(replies) == 0 {
		return nil
	}
	b := []byte(strings.Join(replies, "\r\n") + "\r\n")
	if active.has(corrupt) {
		b[0] |= 0x80
	}
	return b
}

// modemReply is what an impostor makes of any command.
const modemReply = "NO CARRIER"

// board speaks the line protocol of the rig file.
type board struct {
	text
	protocol          config.Protocol
	station           *station
	measured          []config.Output
	queries, readBack []*lines.Query
	writes            []lines.Template
}

func newBoard(s *station) *board {
	b := &board{
		protocol: s.rig.Device.Protocol, station: s, measured: s.rig.Measured(),
		queries: lines.Readings(s.rig), readBack: lines.ReadBacks(s.rig),
	}
	for _, line := range b.protocol.Write {
		b.writes = append(b.writes, lines.NewTemplate(line, s.rig.Inputs))
	}
	return b
}

// reply takes an empty request for the turn of a streaming board to speak.
func (b *board) reply(request []byte, active faults) []byte {
	reply := b.say(active, b.obey(string(request), active)...)
	if b.protocol.LineEnd == "" {
		return bytes.TrimSuffix(reply, []byte("\r\n"))
	}
	return reply
}

func (b *board) obey(line string, active faults) []string {
	asks := func(q *lines.Query) bool { return line == strings.TrimSpace(q.Text) }
	reading, input := slices.IndexFunc(b.queries, asks), slices.IndexFunc(b.readBack, asks)
	switch {
	case active.has(impostor):
		return []string{modemReply}
	case line != "" && b.station.command(func(c config.Command) bool { return line == strings.TrimSpace(c.Line) }):
		return b.acknowledge(nil)
	case active.has(needsStart) && !b.station.running:
		return nil
	case reading >= 0:
		return []string{b.readings(b.queries[reading], active)}
	case input >= 0 && active.has(writeOnly):
		return nil
	case input >= 0:
		var values []string
		for _, i := range b.readBack[input].Channels {
			values = append(values, lines.Spell(b.station.rig.Inputs[i], b.station.input(i), b.protocol.Decimals))
		}
		return []string{strings.Join(values, b.protocol.Separator)}
	}
	return b.write(line, active)
}

func (b *board) acknowledge(replies []string) []string {
	if b.protocol.Ack != "" {
		return append(replies, b.protocol.Ack)
	}
	return replies
}

func (b *board) write(line string, active faults) (replies []string) {
	for _, t := range b.writes {
		values, ok := t.Match(line)
		if !ok {
			continue
		}
		if b.station.refuses(active) {
			return []string{"ERR write refused"}
		}
		for k, i := range t.Inputs() {
			b.station.set(i, values[k], active)
		}
		if b.station.streamEvery > 0 && b.station.plant.step == 0 {
			replies = b.obey("", active) // in lockstep, the news cannot wait
		}
		return b.acknowledge(replies)
	}
	return []string{"ERR unknown command"}
}

// styles are the ways in which a board can print its readings.
var styles = []string{"plain", "labels", "json", "brackets", "units", "balance", "scpi"}

// readings prints bare numbers, unless the rig file gives labels or a fault asks for another style.
func (b *board) readings(q *lines.Query, active faults) string {
	style := "plain"
	if f := active.find(lineStyle); f != nil {
		style = f.word
	} else if q.Layout.Labels && slices.ContainsFunc(q.Channels, func(i int) bool { return b.measured[i].Label != "" }) {
		style = "labels"
	}
	var fields []string
	for k, w := range q.Wants {
		for len(fields) <= w.Place {
			fields = append(fields, "0")
		}
		fields[w.Place] = styled(style, w, b.station.plant.sensor(b.station.sensors[q.Channels[k]], active))
	}
	if q.Layout.Labels && (style == "labels" || style == "json") {
		slices.Reverse(fields) // Only the labels tell them apart.
	}
	line := strings.Join(fields, b.protocol.Separator)
	switch style {
	case "json":
		line = "{" + strings.Join(fields, ", ") + "}"
	case "brackets":
		line = "(" + line + ")"
	}
	return q.Layout.Prefix + line
}

func styled(style string, w lines.Want, v float64) string {
	number := printed(v, -1)
	switch {
	case style == "labels":
		return strings.TrimRight(w.Label, ":= ") + ":" + number
	case style == "json" && math.IsNaN(v):
		return strconv.Quote(w.Label) + ": null"
	case style == "json":
		return strconv.Quote(w.Label) + ": " + number
	case math.IsNaN(v):
	case style == "units":
		return strings.TrimSpace(number + " " + w.Unit)
	case style == "balance":
		return strings.TrimSpace(fmt.Sprintf("%.1s %10s %s", fmt.Sprintf("%+g", v), printed(math.Abs(v), -1), w.Unit))
	case style == "scpi":
		return fmt.Sprintf("%+.7E", v)
	}
	return number
}

// printed writes v as an Arduino does, whose floats have 32 bits.
func printed(v float64, decimals int) string {
	if math.IsNaN(v) {
		return "nan"
	}
	return strconv.FormatFloat(v, 'f', decimals, 32)
}
