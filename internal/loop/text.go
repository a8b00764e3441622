package loop

import (
	"fmt"
	"math"
	"strings"
	"time"

	"deepcbridge/config"
)

// Brief spells a duration to about three digits, in the form of the rig file.
func Brief(d time.Duration) string {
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

func oneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", ", ") }

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

func joinEvents(first, second string) string {
	if first == "" {
		return second
	}
	return first + "; " + second
}

// Readings spells the outputs for a line of progress.
func Readings(outputs []config.Output, y []float64) string {
	parts := make([]string, len(y))
	for i, out := range outputs {
		parts[i] = strings.TrimSpace(fmt.Sprintf("%s %.4g %s", out.Name, y[i], out.Unit))
	}
	return strings.Join(parts, ", ")
}

// seconds converts, and saturates at about a century.
func seconds(s float64) time.Duration { return time.Duration(math.Round(min(s*1e9, 1<<62))) }
