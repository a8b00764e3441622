package spell

import (
	"math"
	"strings"
	"time"
)

// Duration spells a duration to about three digits, in the form of the rig file.
func Duration(d time.Duration) string {
	unit := time.Nanosecond
	for unit < time.Second && d >= 1000*unit {
		unit *= 10
	}
	text := d.Round(unit).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Seconds is Duration for a number of seconds. It saturates at about a century.
func Seconds(s float64) string { return Duration(time.Duration(math.Round(min(s*1e9, 1<<62)))) }
