// Package unit compares engineering units as people spell them. It converts
// nothing but decimal prefixes and spans of time.
package unit

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// synonyms has a line for each unit: its symbol, then other spellings in lower case.
const synonyms = `
% percent pct prozent
°C c degc deg_c celsius cel oc *c gradc degreesc degreescelsius
°F f degf deg_f fahrenheit *f degreesf
K kelvin
° deg degree degrees
V volt volts vdc
A amp amps ampere amperes adc
W watt watts
Ω ohm ohms
Hz hertz
rpm 1/min min-1 r/min u/min rev/min
m meter meters metre metres
L liter liters litre litres
L/min lpm
g gram grams
s sec secs second seconds
min mins minute minutes
h hr hrs hour hours
Pa pascal
bar
psi
N newton
ppm`

// symbols maps each spelling in lower case to its symbol.
var symbols = func() map[string]string {
	all := map[string]string{}
	for line := range strings.Lines(strings.TrimSpace(synonyms)) {
		spellings := strings.Fields(line)
		for _, spelling := range spellings {
			all[strings.ToLower(spelling)] = spellings[0]
		}
	}
	return all
}()

var (
	prefixes = map[string]float64{"n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
	prefixed = strings.Fields("V A W Ω Hz m L L/min g s Pa bar N")
	seconds  = map[string]float64{"min": 60, "h": 3600}
	tidy     = strings.NewReplacer("º", "°", "˚", "°", "−", "-", "⁻", "-", "^", "", " ", "", "·", "")
)

// parse returns a unit as a multiple of a symbol. One that is not known is its own symbol.
func parse(text string) (factor float64, symbol string, known bool) {
	text = norm.NFKC.String(tidy.Replace(text))
	if symbol, ok := symbols[strings.ToLower(text)]; ok {
		if factor, ok := seconds[symbol]; ok {
			return factor, "s", true
		}
		return 1, symbol, true
	}
	for prefix, factor := range prefixes {
		if rest, ok := strings.CutPrefix(text, prefix); ok && slices.Contains(prefixed, symbols[strings.ToLower(rest)]) {
			return factor, symbols[strings.ToLower(rest)], true
		}
	}
	return 1, strings.ToLower(text), false
}

// Known reports whether text is one of the usual units of a lab.
func Known(text string) bool {
	_, _, known := parse(text)
	return known
}

// Ratio returns the number of to in one from, as 1000 from V to mV, if the two
// differ by no more than a prefix or are both spans of time.
func Ratio(from, to string) (ratio float64, ok bool) {
	fromFactor, fromSymbol, _ := parse(from)
	toFactor, toSymbol, _ := parse(to)
	return fromFactor / toFactor, fromSymbol == toSymbol
}

// Differ reports whether a and b are both given and are not two spellings of one unit.
func Differ(a, b string) bool {
	ratio, ok := Ratio(a, b)
	return a != "" && b != "" && !(ok && ratio == 1)
}
