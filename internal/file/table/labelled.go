package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"deepcbridge/internal/base/unit"
)

// readLabelledLines reads lines like "Time: 0 ms | Pump: 30" or "pump=30,level=44.9",
// which include InfluxDB's line protocol.
func readLabelledLines(s sheet, names []string) (sheet, bool) {
	return readFields(s, names, newLabelParser(names).parse)
}

// readWordedLines reads lines like "Pump 30 Level 44.9". Any words may stand before
// a number, so they count as labels only if all the wanted names are among them.
func readWordedLines(s sheet, names []string) (sheet, bool) {
	labelled := newLabelParser(names)
	s, ok := readFields(s, names, func(line string) []field { return labelled.parse(wordAndNumber.ReplaceAllString(line, "$1=$2")) })
	header, _ := split(nil, s.start, '\t')
	return s, ok && len(names) > 0 && matches(header, names) == len(names)
}

const numberText = `[-+−]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d+)?`

var (
	wordAndNumber = regexp.MustCompile(`(\pL[\pL\d_]*[)\]]?)[ ,;\t]+([-+]?\.?\d)`)
	// labelledValue matches what follows a label: a time, a number, a text in quotes or a word.
	labelledValue = regexp.MustCompile(`^[:=]+>?[ \t]*(` + clockText + `|` + numberText + `|"[^"]*"|'[^']*'|[^\s,;|:=]+)`)
	// fieldBreak parts a value's unit from the next label.
	fieldBreak = regexp.MustCompile(`[,;|&>{}\t]| {2,}| [-/] `)
	// unixTail is the time that ends a line of InfluxDB's protocol.
	unixTail = regexp.MustCompile(`^[iu]? (\d{10,19})$`)
)

// labelParser remembers how it parted the text between two values, which is the
// same on most lines.
type labelParser struct {
	names []string
	gaps  map[string]gap
}

// gap is the text between two values: the unit of the one, and the label of the next.
type gap struct{ unit, label string }

func newLabelParser(names []string) *labelParser {
	return &labelParser{names: names, gaps: map[string]gap{}}
}

func (p *labelParser) parse(line string) (fields []field) {
	afterNumber := false
	for from := 0; ; {
		at := strings.IndexAny(line[from:], ":=")
		if at < 0 {
			break
		}
		at += from
		m := labelledValue.FindStringSubmatch(line[at:])
		// In "DATA: pump=30", pump is no value.
		if m == nil || !startsLikeNumber(m[1]) && strings.IndexAny(strings.TrimLeft(line[at+len(m[0]):], " "), ":=") == 0 {
			from = at + 1
			continue
		}
		g := p.part(line[:at], afterNumber)
		if afterNumber && g.unit != "" {
			fields[len(fields)-1].text += " " + g.unit
		}
		line, from, afterNumber = line[at+len(m[0]):], 0, false
		if first, _ := utf8.DecodeRuneInString(g.label); !unicode.IsLetter(first) && first != '_' {
			continue
		}
		if slices.ContainsFunc(fields, func(f field) bool { return f.label == g.label }) || len(fields) == maxColumns {
			return nil // Two lines have run together, and one of them is cut.
		}
		fields, afterNumber = append(fields, field{g.label, strings.Trim(m[1], `"'`)}), startsLikeNumber(m[1])
	}
	if m := unixTail.FindStringSubmatch(line); m != nil && fields != nil {
		return append(fields, field{"time", m[1]})
	}
	if afterNumber {
		fields[len(fields)-1].text += unitAtEnd(line)
	}
	return fields
}

// unitAtEnd returns what belongs to the last number of a line: its unit, or the
// debris that sticks to it and shows it to be garbled.
func unitAtEnd(rest string) string {
	rest = strings.TrimRight(fieldBreak.Split(rest, 2)[0], " .)]")
	switch symbol := strings.TrimSpace(rest); {
	case symbol == "i", symbol == "u": // InfluxDB's marks for whole numbers
		return ""
	case symbol == rest || unit.Known(symbol):
		return rest
	}
	return ""
}

func (p *labelParser) part(text string, afterNumber bool) gap {
	const remembered = 1024
	if !afterNumber {
		text = "|" + text
	}
	g, ok := p.gaps[text]
	if !ok {
		if g = partGap(text, p.names); len(p.gaps) < remembered {
			p.gaps[strings.Clone(text)] = g
		}
	}
	return g
}

// partGap parts " ms | Pump" at its break. Without one, as in " cm Flow rate", the
// first word is a unit if it is a usual one and no part of a wanted name.
func partGap(text string, names []string) (g gap) {
	pieces := fieldBreak.Split(strings.TrimRight(text, " \t"), -1)
	last := pieces[len(pieces)-1]
	last = last[strings.LastIndexAny(last, ":=")+1:]
	words := strings.Fields(strings.Trim(last, `"' `))
	start := 0 // of the label, among the words
	if len(pieces) > 1 {
		g.unit = strings.TrimSpace(unitAtEnd(pieces[0]))
	} else if len(words) > 1 && (unit.Known(words[0]) || !strings.HasPrefix(last, " ")) {
		start = 1
	}
	const maxWords = 6
	for i := max(0, len(words)-maxWords); i < len(words); i++ {
		if matches([]string{strings.Join(words[i:], " ")}, names) > 0 {
			// In "Target level", level is only a part of another name.
			if i <= start || slices.ContainsFunc(words[i-1:i], isLogNoise) {
				start = i
			}
			break
		}
	}
	for start < len(words)-1 && isLogNoise(words[start]) && matches([]string{strings.Join(words[start:], " ")}, names) == 0 {
		start++
	}
	if len(pieces) == 1 && start > 0 {
		g.unit = strings.TrimSpace(unitAtEnd(last[:strings.Index(last, words[0])+len(words[0])]))
	}
	g.label = strings.TrimLeft(strings.Join(words[start:], " "), `([#$*"'`)
	return g
}

// isLogNoise reports whether a word before a label is a level or a tag of a log, or a mere sign.
func isLogNoise(word string) bool {
	return slices.Contains([]string{"INFO", "DEBUG", "DATA", "LOG", "TRACE"}, word) || strings.HasSuffix(word, "]") || !strings.ContainsFunc(word, unicode.IsLetter)
}
