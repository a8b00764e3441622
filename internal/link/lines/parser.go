package lines

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"deepcbridge/internal/base/unit"
)

// Want describes a value that a line should hold.
type Want struct {
	Label, Unit string
	// Place is its field, from 0, in a line that is read by position.
	Place int
	// Spare is set if a line of readings may hold anything in its field.
	Spare bool
	// Words are those that stand for a number, in lower case.
	Words map[string]float64
}

// Layout describes the lines that hold some values.
type Layout struct {
	Prefix, Separator string
	// Labels reads a line by label if it has any of those that are wanted.
	Labels bool
	// Exact refuses a line with more fields than values: "1,234.5" is not 1.
	Exact bool
}

// Value is what a line says of one channel.
type Value struct {
	// Seen is false if it says nothing.
	Seen bool
	// quantity is NaN for a failed sensor, and for a number that cannot be read whole.
	quantity quantity
	labelled bool
	// foreign is the label that it had, if it was found by position all the same.
	foreign string
}

// ByLabel reports whether the value was found by its label.
func (v Value) ByLabel() bool { return v.labelled }

// Missing reports whether the value has no number.
func (v Value) Missing() bool { return !v.Seen || math.IsNaN(v.quantity.number) }

// channel is a Want, and what the lines so far have shown of it.
type channel struct {
	want    Want
	pattern *regexp.Regexp
	// labelled is set once it has been found by its label, and then no position will do.
	labelled bool
	foreign  string
}

// Parser finds values in a device's lines.
type Parser struct {
	layout   Layout
	channels []channel
}

// NewParser returns a parser for those values.
func NewParser(layout Layout, wants ...Want) *Parser {
	p := &Parser{layout: layout}
	for _, w := range wants {
		p.channels = append(p.channels, channel{want: w, pattern: labelPattern(w.Label)})
	}
	return p
}

// Parse returns one Value for each that is wanted, or nil if this is no line of readings.
func (p *Parser) Parse(line string) []Value {
	prefix, separator := strings.TrimLeft(p.layout.Prefix, " \t"), p.layout.Separator
	rest, found := strings.CutPrefix(line, prefix)
	if !found || line == "" {
		return nil
	}
	if prefix != "" && !strings.HasSuffix(prefix, separator) { // it may be a field of its own
		rest = strings.TrimPrefix(strings.TrimSpace(rest), separator)
	}
	rest = strings.TrimSpace(rest)
	if !p.layout.Labels {
		return p.byPosition(rest)
	}
	labelled, placed := p.byLabel(rest), p.byPosition(rest)
	if whole := p.byLabel(line); prefix != "" && (labelled != nil || placed == nil || placed[0].Missing()) {
		labelled = merge(labelled, whole) // The prefix may be the first label.
	}
	if labelled == nil {
		if slices.ContainsFunc(p.channels, func(c channel) bool { return c.labelled }) {
			return nil
		}
		return placed
	}
	return p.fillIn(labelled, placed)
}

// merge fills what a lacks from b. Either may be nil.
func merge(a, b []Value) []Value {
	if a == nil {
		return b
	}
	for i := range b {
		if !a[i].Seen {
			a[i] = b[i]
		}
	}
	return a
}

// fillIn takes by position the values whose labels are not the board's. That
// needs a prefix to vouch for the line, and every other label in its own place.
func (p *Parser) fillIn(labelled, placed []Value) []Value {
	if p.layout.Prefix == "" || placed == nil {
		return labelled
	}
	for i, v := range labelled {
		if v.Seen && placed[i].foreign != "" || !v.Seen && p.channels[i].labelled {
			return labelled
		}
	}
	return merge(labelled, placed)
}

func (p *Parser) byLabel(line string) []Value {
	object := map[string]json.RawMessage{}
	isJSON := strings.HasPrefix(line, "{") && flatten(object, "", []byte(line))
	if strings.Count(line, "{") != strings.Count(line, "}") || strings.Count(line, "(") > strings.Count(line, ")") {
		return nil // cut short, perhaps in a number
	}
	values := make([]Value, len(p.channels))
	for i := range p.channels {
		if c := &p.channels[i]; isJSON {
			values[i] = c.byKey(object)
		} else {
			values[i] = c.byLabel(line)
		}
	}
	if !slices.ContainsFunc(values, func(v Value) bool { return v.Seen }) {
		return nil
	}
	return values
}

func (p *Parser) byPosition(line string) []Value {
	blank := strings.TrimSpace(p.layout.Separator) == ""
	fields := Split(unwrap(line), p.layout.Separator)
	if blank && p.layout.Labels { // The places are those of the values, and not of the words.
		fields = p.joined(fields)
	}
	for p.layout.Exact && len(fields) > len(p.channels) && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	if p.layout.Exact && len(fields) != len(p.channels) {
		return nil
	}
	values := make([]Value, len(p.channels))
	for i := range p.channels {
		c := &p.channels[i]
		if c.want.Place >= len(fields) {
			return nil
		}
		field, whole := p.field(fields, c, blank)
		v := Value{Seen: true}
		if mark := strings.LastIndexAny(field, ":="); mark >= 0 {
			if label := strings.Trim(field[:mark], `"' `); !strings.EqualFold(label, c.want.Label) {
				v.foreign = label
			}
			field = strings.TrimSpace(field[mark+1:])
		}
		q, ok := c.parse(field)
		// Without a prefix to vouch for the line, only its form tells it from others.
		if p.layout.Prefix == "" && (v.foreign != "" || !ok && !isFailure(field) && !c.want.Spare) {
			return nil
		}
		if v.quantity = q; !ok || !whole {
			v.quantity.number = math.NaN()
		}
		values[i] = v
	}
	if p.layout.Prefix == "" && p.onlySpareWords(values) {
		return nil
	}
	return values
}

// onlySpareWords reports whether nothing in a line speaks for its being one of readings.
func (p *Parser) onlySpareWords(values []Value) bool {
	for i, v := range values {
		if !p.channels[i].want.Spare || !v.Missing() {
			return false
		}
	}
	return true
}

// field returns a channel's field, with the sign and unit that stand apart from
// it. It reports false if it is in doubt what belongs to the number.
func (p *Parser) field(fields []string, c *channel, blank bool) (text string, whole bool) {
	at := c.want.Place
	signed := at > 0 && isSign(fields[at-1])
	if !blank {
		// A lone dash in a field that nobody reads is a sign, or stands for no value.
		wanted := slices.ContainsFunc(p.channels, func(o channel) bool { return o.want.Place == at-1 })
		return fields[at], !signed || wanted || fields[at-1] == "+"
	}
	text = fields[at]
	if isSign(text) && at+1 < len(fields) {
		at++
		text += fields[at]
	} else if signed {
		text = fields[at-1] + text
	}
	if at+1 < len(fields) {
		next := fields[at+1]
		if _, known := asUnit(next, c.want.Unit); known {
			text += " " + next
		} else if _, isNumber := Number(next); detached.MatchString(next) && !isNumber && !isSign(next) {
			return text, false
		}
	}
	// A sign that stands apart in some lines only moves the fields behind it, and
	// the place may have been counted with or without it.
	if joined := p.joined(fields); slices.ContainsFunc(fields[:c.want.Place], isSign) && c.want.Place < len(joined) {
		other, isNumber := c.parse(joined[c.want.Place])
		q, _ := c.parse(text)
		return text, !isNumber || other.number == q.number
	}
	return text, true
}

// joined puts each sign and unit back to its number, among fields parted by blanks.
func (p *Parser) joined(words []string) (fields []string) {
	for _, word := range words {
		last := len(fields) - 1
		if last < 0 {
			fields = append(fields, word)
			continue
		}
		_, rest, number := cutNumber(fields[last])
		_, isUnit := asUnit(word, p.channels[min(last, len(p.channels)-1)].want.Unit)
		switch {
		case isSign(fields[last]):
			fields[last] += word
		case number && rest == "" && isUnit:
			fields[last] += " " + word
		default:
			fields = append(fields, word)
		}
	}
	return fields
}

func (c *channel) parse(field string) (quantity, bool) {
	if v, ok := c.word(field); ok {
		return quantity{number: v}, true
	}
	return parseQuantity(field, c.want.Unit)
}

func (c *channel) word(text string) (float64, bool) {
	v, ok := c.want.Words[strings.ToLower(strings.Trim(text, `"' `))]
	return v, ok
}

// Take returns the number of the i-th value, in its channel's unit. A channel
// that has none takes the first that the device prints, so that a change from mV
// to V loses no exponent.
func (p *Parser) Take(i int, v Value) (float64, error) {
	c := &p.channels[i]
	switch {
	case !v.Seen:
		return math.NaN(), fmt.Errorf("has no label %q", c.want.Label)
	case v.Missing() && v.labelled:
		return math.NaN(), fmt.Errorf("has no one whole number behind %q", c.want.Label)
	case v.Missing():
		return math.NaN(), fmt.Errorf("has no whole number in field %d", c.want.Place+1)
	}
	c.labelled, c.foreign = c.labelled || v.labelled, v.foreign
	c.want.Unit = cmp.Or(c.want.Unit, v.quantity.unit)
	ratio, related := unit.Ratio(v.quantity.unit, c.want.Unit)
	switch {
	case related && ratio < 1:
		return v.quantity.number / math.Round(1/ratio), nil // 12/1000 is 0.012, where 12·0.001 may not be
	case related:
		return v.quantity.number * math.Round(ratio), nil
	case v.quantity.unit == "" || alike(v.quantity.unit, c.want.Unit):
		return v.quantity.number, nil
	}
	return math.NaN(), errors.New("is in " + v.quantity.unit + ", where the channel's unit is " + c.want.Unit)
}

// alike reports whether a printed unit may be another spelling of the channel's.
func alike(printed, own string) bool {
	if _, known := asUnit(own, ""); !known {
		return true // "counts", say: there is nothing to hold it against
	}
	humidity := func(s string) bool {
		return slices.Contains([]string{"%", "%rh", "rh"}, strings.ToLower(strings.ReplaceAll(s, " ", "")))
	}
	return humidity(printed) && humidity(own) || !unit.Differ(printed, "°") && strings.HasPrefix(own, "°")
}

// Foreign returns the label that the i-th value last had, if that is not its own
// and it was taken by position.
func (p *Parser) Foreign(i int) string { return p.channels[i].foreign }
