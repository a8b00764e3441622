package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// formula matches where a spreadsheet would start a formula: at the start of a
// cell and, where it splits lines at semicolons, after one. It also matches an
// apostrophe there, so that guarding can be undone.
var (
	formula = regexp.MustCompile(`(^|;)([\s"]*[-=+@'＝＋－＠])`)
	guarded = regexp.MustCompile(`(^|;)'([\s"]*[-=+@'＝＋－＠])`)
)

// Guard returns text as a cell that no spreadsheet takes for a formula.
func Guard(text string) string { return formula.ReplaceAllString(text, "$1'$2") }

// Unguard undoes Guard.
func Unguard(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell // and no copy of it, for each row of a log
	}
	return guarded.ReplaceAllString(cell, "$1$2")
}

var unitSuffix = regexp.MustCompile(`\s*(?:[(\[{][^()\[\]{}]*[)\]}]|/\s*\S+| in \S+)$`)

// withoutUnit returns T1 for "T1 (°C)", "T1 [°C]", "T1/°C" or "T1 in °C".
func withoutUnit(header string) string { return unitSuffix.ReplaceAllString(header, "") }

// fold leaves only what tells one name from another.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune(`_'"’`, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// spellings are the ways to compare a header with a name, from the strictest.
var spellings = []func(header, name string) bool{
	func(header, name string) bool { return header == Guard(name) },
	func(header, name string) bool { return header == name },
	func(header, name string) bool { return fold(header) == fold(name) },
	func(header, name string) bool { return fold(withoutUnit(header)) == fold(name) },
	// R turns "Heater 1 (%)" into Heater.1.....
	func(header, name string) bool { return letters(name) != "" && letters(header) == letters(name) },
	// A field of a structure, an entity or a topic: run.level, sensor.level, lab/tank/level.
	func(header, name string) bool {
		leaf := header[strings.LastIndexAny(header, "./")+1:]
		return leaf != header && fold(withoutUnit(leaf)) == fold(name)
	},
}

// closeSpellings counts those of spellings that leave no doubt.
const closeSpellings = 4

// letters drops from a folded name the dots and dashes that programs put for spaces.
func letters(name string) string { return spaceMarks.Replace(fold(name)) }

var spaceMarks = strings.NewReplacer(".", "", "-", "")

// find returns the columns that match a name in the strictest way that any does.
func find(headers []string, name string) (columns []int) {
	for _, same := range spellings {
		for i, header := range headers {
			if header != "" && len(header) <= 8*len(name)+256 && same(header, name) {
				columns = append(columns, i)
			}
		}
		if columns != nil {
			break
		}
	}
	return columns
}

// timeUnits are in seconds.
var timeUnits = map[string]float64{
	"ns": 1e-9, "nsec": 1e-9, "nsecs": 1e-9, "nanos": 1e-9, "nanosec": 1e-9, "nanoseconds": 1e-9,
	"us": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
	"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
	"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "sek": 1, "sekunden": 1, "秒": 1, "초": 1,
	"min": 60, "mins": 60, "minute": 60, "minutes": 60,
	"h": 3600, "hr": 3600, "hrs": 3600, "hour": 3600, "hours": 3600,
	"d": day, "day": day, "days": day,
}

var (
	timeWords = strings.Fields("time timestamp datetime elapsed uptime runtime zeit zeitstempel temps tiempo tempo tijd tid czas čas aika " +
		"время 时间 時間 時刻 시간 lastchanged lastupdated")
	timeSymbols  = strings.Fields("t ts tout epoch clock xvalue")
	counterWords = strings.Fields("index idx id sample samples n k i no nr row line step count scan cycle unnamed seq sequence record point number num " +
		"nummer 番号 序号 编号 번호")
	// timeEnding ends a compound such as sampletime, Messzeit or 経過時間.
	timeEnding = regexp.MustCompile(`(?:time|zeit|时间|時間|時刻|시간)$`)
	camelHump  = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
)

// headerWords splits "elapsedTime_ms" into elapsed, time and ms.
func headerWords(header string) []string {
	header = strings.ToLower(camelHump.ReplaceAllString(norm.NFKC.String(header), "$1 $2"))
	return strings.FieldsFunc(header, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// likelihood says how surely a header names the time.
type likelihood int

const (
	unlikely likelihood = iota
	likely              // "t", "sampling_time": if its values rise
	certain             // "Time (s)"
)

// readTimeHeader judges a header, and returns the unit that it names, or zero.
func readTimeHeader(header string) (l likelihood, unit float64) {
	var rest []string
	for _, word := range headerWords(header) {
		if u, ok := timeUnits[word]; ok {
			unit = u
		} else if word != "in" {
			rest = append(rest, word)
		}
	}
	isTime := func(word string) bool { return slices.Contains(timeWords, word) }
	switch joined := strings.Join(rest, ""); {
	case isTime(joined):
		return certain, unit
	case slices.ContainsFunc(rest, isTime), slices.Contains(timeSymbols, joined), timeEnding.MatchString(joined), joined == "" && unit != 0:
		return likely, unit
	}
	return unlikely, 0
}
