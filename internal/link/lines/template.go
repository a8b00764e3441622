package lines

import (
	"regexp"
	"slices"
	"strings"
)

// Template is a line that sets inputs, with {name} where each value goes.
type Template struct {
	text    []string // around the values: one more than inputs
	inputs  []int
	pattern *regexp.Regexp
}

// NewTemplate finds the inputs' names in line. Other braces are plain text.
func NewTemplate(line string, names []string) Template {
	t := Template{text: []string{""}}
	for line != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(line, "{"+name+"}") })
		if i < 0 {
			t.text[len(t.inputs)] += line[:1]
			line = line[1:]
			continue
		}
		t.text, t.inputs = append(t.text, ""), append(t.inputs, i)
		line = line[len(names[i])+2:]
	}
	quoted := make([]string, len(t.text))
	for i, text := range t.text {
		quoted[i] = regexp.QuoteMeta(strings.ToValidUTF8(text, "?"))
	}
	t.pattern = regexp.MustCompile("^" + strings.TrimSpace(strings.Join(quoted, `([-+]?[0-9]*\.?[0-9]+)`)) + "$")
	return t
}

// Inputs returns the indices of the inputs that the line sets.
func (t Template) Inputs() []int { return t.inputs }

// Fill returns the line for the inputs u.
func (t Template) Fill(u []float64, decimals int) string {
	var b strings.Builder
	for k, i := range t.inputs {
		b.WriteString(t.text[k])
		b.WriteString(Format(u[i], decimals))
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
		if values[k], ok = Number(groups[k+1]); !ok {
			return nil, false
		}
	}
	return values, true
}
