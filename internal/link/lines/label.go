package lines

import (
	"encoding/json"
	"math"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// labelPattern matches a label and what may stand between it and its value: a
// closing quote, a unit in brackets, and a mark such as a colon.
func labelPattern(label string) *regexp.Regexp {
	label = strings.ToValidUTF8(strings.TrimRight(label, ":= "), "?")
	return regexp.MustCompile(`(?i)` + regexp.QuoteMeta(label) + `["']?(\s*[(\[][^()\[\]]*[)\]])?(\s*(?:=>|[:=])\s*|\s+)["']?`)
}

// byLabel finds a channel's value in a line of text. One whose label stands there
// twice is seen, but has no number: the line may be two that ran together.
func (c *channel) byLabel(line string) (v Value) {
	for _, m := range c.pattern.FindAllStringSubmatchIndex(line, -1) {
		if !startsLabel(line[:m[0]]) {
			continue
		}
		text, marked := line[m[1]:], strings.TrimSpace(line[m[4]:m[5]]) != ""
		q, ok := leadingQuantity(text, c.want.Unit)
		// With only a space behind it, the label may be a word in a sentence.
		if word, _, _ := strings.Cut(text, " "); !marked && (mayBeDash(line[m[4]:m[5]], text) || !ok && !isFailure(word)) {
			continue
		}
		if m[2] >= 0 && q.unit == "" {
			if name, known := asUnit(strings.TrimSpace(line[m[2]:m[3]]), c.want.Unit); known {
				q.unit = name
			}
		}
		if word, isWord := c.word(firstWord(text)); isWord {
			q, ok = quantity{number: word}, true
		}
		if !ok || v.Seen {
			q.number = math.NaN()
		}
		v = Value{Seen: true, quantity: q, labelled: true}
	}
	return v
}

// mayBeDash reports whether text starts with a minus that stands midway between a
// label and a number, as in "Temp - 21.5". A balance's sign has a column of its own.
func mayBeDash(gap, text string) bool {
	rest, found := strings.CutPrefix(text, "-")
	return found && rest == gap+strings.TrimLeft(rest, " \t")
}

var (
	// valueBefore matches text that ends in another label's value.
	valueBefore = regexp.MustCompile(`[:=](?:\S+|\s+(?i:nan|inf|ovf|err|error|none|null|on|off|true|false))$`)
	unitBefore  = regexp.MustCompile(`\d\s*(\S+)$`)
)

// startsLabel reports whether a label can begin behind this text, so that "Temp"
// is found neither in "SetTemp" nor in "Set Temp".
func startsLabel(before string) bool {
	last, _ := utf8.DecodeLastRuneInString(before)
	if unicode.IsLetter(last) || unicode.IsDigit(last) || strings.ContainsRune("_.-/", last) {
		return false
	}
	before = strings.TrimRight(before, " ")
	if last, _ = utf8.DecodeLastRuneInString(before); !unicode.IsLetter(last) || valueBefore.MatchString(before) {
		return true
	}
	if m := unitBefore.FindStringSubmatch(before); m != nil {
		_, known := asUnit(strings.TrimLeft(m[1], "0123456789."), "")
		return known
	}
	return false
}

const delimiters = " \t,;|&)]}>\"'"

func firstWord(text string) string {
	if end := strings.IndexAny(text, delimiters); end >= 0 {
		return text[:end]
	}
	return text
}

// leadingQuantity reads the value that starts a text which goes on with others.
func leadingQuantity(text, own string) (quantity, bool) {
	v, rest, ok := cutNumber(text)
	if !ok || len(rest) > 1 && strings.IndexByte(",'", rest[0]) >= 0 && unicode.IsDigit(rune(rest[1])) {
		return quantity{}, false
	}
	if attached := firstWord(rest); attached != "" {
		name, known := asUnit(attached, own)
		return quantity{v, name}, known
	}
	next := strings.TrimLeft(rest, " ")
	word := firstWord(next)
	behind := strings.TrimLeft(next[len(word):], " ")
	_, _, numberBehind := cutNumber(behind)
	if numberBehind && !detached.MatchString(word) || strings.HasPrefix(behind, ":") || strings.HasPrefix(behind, "=") {
		return quantity{number: v}, true // The word is the next label.
	}
	if name, known := asUnit(word, own); known {
		return quantity{v, name}, true
	}
	return quantity{number: v}, !detached.MatchString(word) || strings.ContainsAny(word, ":=")
}

// flatten lists the values of a JSON object under their paths, such as "oven.temp".
// It reports false for any other text.
func flatten(dst map[string]json.RawMessage, path string, text []byte) bool {
	var object map[string]json.RawMessage
	if json.Unmarshal(text, &object) != nil || object == nil {
		return false
	}
	const deepest = 8
	for key, value := range object {
		if strings.Count(path, ".") >= deepest || !flatten(dst, path+key+".", value) {
			dst[path+key] = value
		}
	}
	return true
}

// byKey finds a channel's value in a flattened object: under its whole path, or
// else under the only path that ends in its label.
func (c *channel) byKey(object map[string]json.RawMessage) Value {
	var whole, ends []json.RawMessage
	for path, value := range object {
		if strings.EqualFold(path, c.want.Label) {
			whole = append(whole, value)
		} else if strings.HasSuffix(strings.ToLower(path), "."+strings.ToLower(c.want.Label)) {
			ends = append(ends, value)
		}
	}
	if whole == nil {
		whole = ends
	}
	if whole == nil {
		return Value{}
	}
	text := string(whole[0])
	_ = json.Unmarshal(whole[0], &text) // Only a string has escapes; all else stays as it is.
	q, ok := c.parse(text)
	if !ok || len(whole) > 1 {
		q.number = math.NaN()
	}
	return Value{Seen: true, quantity: q, labelled: true}
}
