package lines

import (
	"regexp"
	"slices"
	"strings"

	"deepcbridge/config"
)

// Template is a line that sets inputs, with {name} where each value goes.
type Template struct {
	text    []string // around the values: one more than inputs
	inputs  []int
	pattern *regexp.Regexp
	all     []config.Input
}

// NewTemplate finds the inputs' names in line. Other braces are plain text.
func NewTemplate(line string, inputs []config.Input) Template {
	t := Template{text: []string{""}, all: inputs}
	for line != "" {
		i := slices.IndexFunc(inputs, func(in config.Input) bool { return strings.HasPrefix(line, "{"+in.Name+"}") })
		if i < 0 {
			t.text[len(t.inputs)] += line[:1]
			line = line[1:]
			continue
		}
		t.text, t.inputs = append(t.text, ""), append(t.inputs, i)
		line = line[len(inputs[i].Name)+2:]
	}
	quote := func(s string) string { return regexp.QuoteMeta(strings.ToValidUTF8(s, "?")) }
	pattern := quote(t.text[0])
	for k, i := range t.inputs {
		value := `[-+]?[0-9]*\.?[0-9]+`
		if r := inputs[i].Relay; r != nil && r.On != "" {
			value = quote(r.On) + "|" + quote(r.Off)
		}
		pattern += "(" + value + ")" + quote(t.text[k+1])
	}
	t.pattern = regexp.MustCompile("^" + strings.TrimSpace(pattern) + "$")
	return t
}

// Spell returns an input's value as it is sent: a number, or a relay's word for it.
func Spell(in config.Input, v float64, decimals int) string {
	switch r := in.Relay; {
	case r == nil || r.On == "":
		return Format(v, decimals)
	case v >= in.Max:
		return r.On
	default:
		return r.Off
	}
}

// Words returns a relay's words in lower case, with the values that they stand
// for. A device that is told "ON" often answers with "1".
func Words(in config.Input) map[string]float64 {
	r := in.Relay
	if r == nil || r.On == "" {
		return nil
	}
	words := map[string]float64{"1": in.Max, "0": in.Min}
	words[strings.ToLower(r.On)], words[strings.ToLower(r.Off)] = in.Max, in.Min
	return words
}

// Inputs returns the indices of the inputs that the line sets.
func (t Template) Inputs() []int { return t.inputs }

// Fill returns the line for the inputs u.
func (t Template) Fill(u []float64, decimals int) string {
	var b strings.Builder
	for k, i := range t.inputs {
		b.WriteString(t.text[k])
		b.WriteString(Spell(t.all[i], u[i], decimals))
	}
	return b.String() + t.text[len(t.inputs)]
}

// Match is the inverse of Fill. It returns the values in the order of Inputs.
func (t Template) Match(line string) ([]float64, bool) {
	groups := t.pattern.FindStringSubmatch(line)
	if groups == nil {
		return nil, false
	}
	values := make([]float64, len(t.inputs))
	for k := range values {
		var ok bool
		if values[k], ok = Words(t.all[t.inputs[k]])[strings.ToLower(groups[k+1])]; ok {
			continue
		}
		if values[k], ok = Number(groups[k+1]); !ok {
			return nil, false
		}
	}
	return values, true
}
