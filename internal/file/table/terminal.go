package table

import (
	"iter"
	"regexp"
	"strings"
)

// A terminal or a serial monitor adds colours and a time stamp to what a board prints.

// stampHeader names the column that is made of those stamps.
const stampHeader = "time stamp"

// terminalLine is a line without what the terminal added.
type terminalLine struct {
	stamp, text string
	// decorated says that the stamp was set off by brackets or an arrow.
	decorated bool
	ended     bool // by a line end
}

const clockText = `(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T _,]+)?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?:Z|[-+]\d\d:?\d\d| ?[AP]M\b)?`

var (
	colour = regexp.MustCompile("\x1b\\[[0-9;?]*[A-Za-z]")
	// decoratedStamps have the stamp as their first group.
	decoratedStamps = []*regexp.Regexp{
		regexp.MustCompile(`^(` + clockText + `) ?(?:->|>|<-|<|→) ?`),  // Arduino IDE, PlatformIO
		regexp.MustCompile(`^\[ *([^\[\]]*\d:\d\d[^\[\]]*)\]:?`),       // Tera Term, minicom, SecureCRT
		regexp.MustCompile(`^\[ *(\d+(?:\.\d+)?)(?: +\d+\.\d+)?\]:? `), // Zephyr, grabserial
		regexp.MustCompile(`^[IWEDV] \((\d+)\) [\w.-]+: `),             // ESP-IDF
	}
	// bareStamp is a stamp as CoolTerm, ts and logging libraries write it.
	bareStamp = regexp.MustCompile(`^(` + clockText + `|(?:\pL{3} ){1,2} ?\d\d? \d\d:\d\d:\d\d(?:\.\d+)? \d{4})(?::? |[\t,;|])`)
)

func parseTerminalLine(raw string) (l terminalLine) {
	if l.ended = strings.HasSuffix(raw, "\n"); strings.Contains(raw, "\x1b") {
		raw = colour.ReplaceAllString(raw, "")
	}
	l.text = trim(raw)
	for _, pattern := range decoratedStamps {
		if m := pattern.FindStringSubmatch(l.text); m != nil && classify(m[1]) == value {
			l.stamp, l.text, l.decorated = m[1], trim(l.text[len(m[0]):]), true
			return l
		}
	}
	if m := bareStamp.FindStringSubmatch(l.text); m != nil && isStamp(m[1]) {
		l.stamp, l.text = m[1], trim(l.text[len(m[0]):])
	}
	return l
}

// linesOf is terminalLines for a text in memory, which cannot fail to be read.
func linesOf(text string) iter.Seq[terminalLine] {
	return func(yield func(terminalLine) bool) {
		for l, err := range terminalLines(oneBlock(text)) {
			if err != nil || !yield(l) {
				return
			}
		}
	}
}

// terminalLines parses each line. A last one that is not ended and is shorter than
// the one before may be cut within a number: it loses its stamp, and so is left out.
func terminalLines(text blocks) iter.Seq2[terminalLine, error] {
	return func(yield func(terminalLine, error) bool) {
		before := 0
		for raw, err := range eachLine(text) {
			l := parseTerminalLine(raw)
			if !l.ended && len(l.text) < before {
				l.stamp = ""
			}
			if before = len(l.text); !yield(l, err) {
				return
			}
		}
	}
}

// unwrap returns 21.5, 40 for a tuple or a list of them, as Python prints it.
func unwrap(text string) string {
	if n := len(text); n > 2 && (text[0] == '(' && text[n-1] == ')' || text[0] == '[' && text[n-1] == ']') {
		return text[1 : n-1]
	}
	return text
}

// readDecoratedLines reads rows of values that stand behind a terminal's stamps, or
// in brackets. The stamps become a last column, so that the others keep their numbers.
func readDecoratedLines(s sheet, names []string) (sheet, bool) {
	var bare strings.Builder
	filled, decorated, stamped := 0, 0, false
	for l := range linesOf(s.start) {
		if l.text != "" {
			filled++
		}
		if stamped = stamped || l.stamp != ""; l.decorated || unwrap(l.text) != l.text {
			decorated++
		}
		bare.WriteString(unwrap(l.text) + "\n")
	}
	if 2*decorated <= filled {
		return s, false
	}
	if s.separator = findSeparator(bare.String(), len(names)); s.separator == unsplit {
		s.separator = '\t'
	}
	source, separator := s.text, s.separator
	s.captured = true
	s, err := s.withText(inBlocks(func(emit func(string) bool) error {
		for l, err := range terminalLines(source) {
			line := unwrap(l.text)
			if stamped && line != "" {
				if first, _ := split(nil, line, separator); len(first) > 0 && !startsLikeNumber(first[0]) && classify(first[0]) == words {
					l.stamp = stampHeader
				}
				line = strings.TrimSuffix(line, string(separator)) + string(separator) + `"` + l.stamp + `"`
			}
			if l.ended {
				line += "\n"
			}
			if err != nil || !emit(line) {
				return err
			}
		}
		return nil
	}))
	return s, err == nil
}
