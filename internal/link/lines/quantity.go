package lines

import (
	"regexp"
	"slices"
	"strings"

	"deepcbridge/internal/base/unit"
)

// A number is read whole or not at all. So whatever follows its digits must be
// known for a unit or a delimiter: anything else may be a part of it.

// quantity is a number as a device printed it.
type quantity struct {
	number float64
	unit   string
}

var (
	// A balance prints its sign at the left of the field, and the digits at the right.
	leadingNumber = regexp.MustCompile(`^([-+−]?)[ \t]*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`)
	// detached matches the rest of a number that a space has torn off: thousands,
	// decimals, an exponent, a bare prefix or a trailing minus.
	detached     = regexp.MustCompile(`^(?:\d{3}(?:\D|$)|\.\d|[eE](?:[-+]|\d)|[x×*] ?10|[kMG]$|-$)`)
	decimalComma = regexp.MustCompile(`^[-+−]?\s*\d+,\d+`)
	// With three digits behind it, a comma may as well part the thousands.
	thousands = regexp.MustCompile(`^[-+−]?\s*[1-9]\d{0,2},\d{3}(?:\D|$)`)
)

// cutNumber reads the number that starts s.
func cutNumber(s string) (v float64, rest string, ok bool) {
	m := leadingNumber.FindStringSubmatch(s)
	if m == nil {
		return 0, s, false
	}
	v, ok = Number(m[2])
	if m[1] == "-" || m[1] == "−" {
		v = -v
	}
	return v, s[len(m[0]):], ok
}

// parseQuantity reads a field that is a number, with or without a unit. The
// channel's own unit is known for one, whatever it is.
func parseQuantity(field, own string) (quantity, bool) {
	field = strings.Trim(field, `"' `)
	if decimalComma.MatchString(field) && !thousands.MatchString(field) {
		field = strings.Replace(field, ",", ".", 1)
	}
	v, rest, ok := cutNumber(field)
	if rest = strings.TrimSpace(rest); !ok || rest == "" {
		return quantity{number: v}, ok
	}
	name, ok := asUnit(rest, own)
	return quantity{v, name}, ok
}

// moreUnits are those that instruments print, beyond the ones that package unit knows.
var moreUnits = strings.Fields(`%rh rh lx lux ppb ph oz lb lbs ct mmhg torr atm db dbm nm mm/s m/s m/s2 m3/h l/h g/s g/min kg/h
	ms/cm us/cm µs/cm slm sccm vac va wh kwh mah rad rad/s`)

// asUnit returns word as a unit, if it is one.
func asUnit(word, own string) (string, bool) {
	word = strings.Trim(word, "()[]")
	if latin, found := strings.CutPrefix(word, "\xb0"); found { // the degree sign of Latin-1
		word = "°" + latin
	}
	if _, related := unit.Ratio(word, own); related && own != "" {
		return word, true
	}
	if word == "k" || word == "M" || word == "G" { // a prefix with no unit behind it
		return word, false
	}
	return word, unit.Known(word) || slices.Contains(moreUnits, strings.ToLower(word))
}

// failures are what boards print in place of a number.
var failures = []string{"", "nan", "-nan", "inf", "-inf", "ovf", "err", "error", "none", "null"}

func isFailure(word string) bool {
	return slices.Contains(failures, strings.ToLower(strings.Trim(word, `"' `)))
}

func isSign(field string) bool { return field == "-" || field == "+" || field == "−" }

// unwrap takes off a pair of brackets, or of STX and ETX, around a line.
func unwrap(line string) string {
	for _, pair := range [...]string{"()", "[]", "{}", "<>", "\x02\x03"} {
		if len(line) >= 2 && line[0] == pair[0] && line[len(line)-1] == pair[1] {
			return strings.TrimSpace(line[1 : len(line)-1])
		}
	}
	return line
}
