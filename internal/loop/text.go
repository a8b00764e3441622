package loop

import (
	"fmt"
	"strings"

	"deepcbridge/config"
)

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
