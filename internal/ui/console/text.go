package console

import (
	"fmt"
	"strings"

	"deepcbridge/config"
)

// Readings spells the outputs for a line of progress.
func Readings(outputs []config.Output, y []float64) string {
	parts := make([]string, len(y))
	for i, out := range outputs {
		parts[i] = strings.TrimSpace(fmt.Sprintf("%s %.4g %s", out.Name, y[i], out.Unit))
	}
	return strings.Join(parts, ", ")
}
