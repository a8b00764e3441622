package serve

import (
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
	config.Protocol
	plant  *plant
	writes []lines.Template
}

func newBoard(rig *config.Rig, p *plant) *board {
	b := &board{Protocol: rig.Device.Protocol, plant: p}
	for _, line := range b.Write {
		b.writes = append(b.writes, lines.NewTemplate(line, rig.InputNames()))
	}
	return b
}

// reply takes an empty request for the turn of a streaming board to speak.
func (b *board) reply(request []byte, active faults) []byte {
	switch line := string(request); {
	case active.has(impostor):
		return b.say(active, modemReply)
	case line == strings.TrimSpace(b.Read):
		return b.say(active, b.readings(active))
	case line == strings.TrimSpace(b.ReadBack):
		values := make([]string, len(b.plant.inputs))
		for i := range values {
			values[i] = lines.Format(b.plant.u[i], b.Decimals)
		}
		return b.say(active, strings.Join(values, b.Separator))
	default:
		return b.say(active, b.write(line, active)...)
	}
}

func (b *board) write(line string, active faults) (replies []string) {
	for _, t := range b.writes {
		values, ok := t.Match(line)
		if !ok {
			continue
		}
		if active.has(refuseWrites) {
			return []string{"ERR write refused"}
		}
		for k, i := range t.Inputs() {
			b.plant.set(i, values[k])
		}
		if b.Read == "" && b.plant.step == 0 {
			replies = append(replies, b.readings(active)) // in lockstep, the news cannot wait
		}
		if b.Ack != "" {
			replies = append(replies, b.Ack)
		}
		return replies
	}
	return []string{"ERR unknown command"}
}

func (b *board) readings(active faults) string {
	fields := slices.Repeat([]string{"0"}, slices.Max(b.Fields)+1)
	for i, place := range b.Fields {
		fields[place] = printed(b.plant.sensor(i, active), -1)
	}
	return b.Prefix + strings.Join(fields, b.Separator)
}

// printed writes v as an Arduino does, whose floats have 32 bits.
func printed(v float64, decimals int) string {
	if math.IsNaN(v) {
		return "nan"
	}
	return strconv.FormatFloat(v, 'f', decimals, 32)
}
