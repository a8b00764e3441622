package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
)

// Figure is a number that may be unknown: NaN here, and null in JSON.
type Figure = nullable.Float

var unknown = Figure(math.NaN())

// none stands where there is no number.
const none = "–"

// number writes v to three significant digits, or to the unit if that is more.
func number[F ~float64](value F) string {
	v := float64(value)
	size := math.Abs(v)
	switch {
	case !num.Finite(v):
		return none
	case v == 0:
		return "0"
	case size >= 100 && size < 1e7:
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

// beside writes v to the third digit of size, so that 100.2 and 100.6 stay
// apart, and an error does not seem finer than the step that it follows.
func beside[F ~float64](v, size F) string {
	decimals := 2 - math.Floor(math.Log10(math.Abs(float64(size))))
	if !num.Finite(v) || !(decimals <= 9) || math.Abs(float64(v)) >= 1e9 {
		return number(v)
	}
	scale := math.Pow(10, max(0, decimals))
	return strconv.FormatFloat(math.Round(float64(v)*scale)/scale+0, 'f', -1, 64) // Adding zero turns −0 into 0.
}

// quantity writes v with its unit, if it has one.
func quantity[F ~float64](v F, unit string) string {
	if !num.Finite(v) {
		return none
	}
	return withUnit(number(v), unit)
}

func withUnit(digits, unit string) string { return strings.TrimSpace(digits + " " + unit) }

// timeUnit returns the unit that suits a time in seconds, and its length.
func timeUnit(seconds float64) (name string, length float64) {
	switch {
	case seconds >= 3*3600:
		return "h", 3600
	case seconds >= 180:
		return "min", 60
	case seconds >= 1 || seconds == 0:
		return "s", 1
	case seconds >= 1e-3:
		return "ms", 1e-3
	}
	return "µs", 1e-6
}

// duration writes a time in seconds in the unit that suits it.
func duration[F ~float64](seconds F) string {
	unit, length := timeUnit(float64(seconds))
	if length < 60 || !num.Finite(seconds) {
		return quantity(float64(seconds)/length, unit)
	}
	sixtieths := math.Round(60 * float64(seconds) / length)
	text := quantity(math.Floor(sixtieths/60), unit)
	if rest := math.Mod(sixtieths, 60); rest > 0 {
		text += " " + quantity(rest, map[string]string{"h": "min", "min": "s"}[unit])
	}
	return text
}

// instant writes a time in the run as h:mm:ss, and to the millisecond if need be.
func instant(seconds float64) string {
	ms := int64(math.Round(1000 * math.Abs(seconds)))
	text := fmt.Sprintf("%d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
	return strings.TrimSuffix(text, ".000")
}

// label is a channel's name with its unit.
func label(c config.Channel) string {
	if c.Unit == "" {
		return c.Name
	}
	return c.Name + " (" + c.Unit + ")"
}
