package table

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

// variable returns a matrix as a MATLAB file of version 4 has it.
func variable(name string, rows int, values ...float64) string {
	data := must(binary.Append(nil, binary.LittleEndian, []int32{0, int32(rows), int32(len(values) / rows), 0, int32(len(name) + 1)}))
	return string(must(binary.Append(append(data, name+"\x00"...), binary.LittleEndian, values)))
}

func TestMATLAB(t *testing.T) {
	pump, level := clean()[0], clean()[1]
	var seconds, byRows []float64
	for k := range rows {
		seconds, byRows = append(seconds, float64(k)), append(byRows, float64(k), u(k), y(k))
	}
	vectors := variable("gain", 1, 7) + variable("Level", 1, level...) + variable("poles", 2, 1, 2) + variable("pump", rows, pump...)
	expect(t, vectors+variable("t", 1, seconds...), tank, clean())
	expect(t, variable("run.pump", 1, pump...)+variable("run.level", 1, level...), tank, clean())
	for _, matrix := range []string{variable("data", rows, slices.Concat(seconds, pump, level)...), variable("data", 3, byRows...)} {
		expect(t, variable("gain", 1, 7)+matrix, byNumber, clean())
		expect(t, matrix, []config.Column{{Header: "data(2)"}, {Header: "data(3)"}}, clean())
	}
	for text, want := range map[string]string{
		vectors + variable("Ts", 1, 2):                                      "2s apart",
		vectors + variable("Fs", 1, 0.25):                                   "4s apart",
		variable("pump", 1, pump...) + variable("level", 1, level[1:]...):   `"pump" has 40 values, and "level" has 39`,
		variable("pump", 1, pump...) + variable("height", 1, level...):      `no column "level" among pump, height`,
		variable("pump", 1, pump...) + variable("level", 1, level...)[:100]: "log.csv: is a damaged MATLAB file",
	} {
		if _, err := grid(text, tank, time.Second); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
