package table

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

const rows = 40

var (
	byName   = []config.Column{{Header: "Heater 1"}, {Header: "T °C"}}
	byNumber = []config.Column{{Number: 2}, {Number: 3}}
)

// The clean log: an input u and an output y, one second apart.
func u(k int) float64 { return []float64{25, 75.5, -3}[k/4%3] }
func y(k int) float64 { return float64(2001+37*k) / 100 }

func clean() [][]float64 {
	columns := [][]float64{nil, nil}
	for k := range rows {
		columns[0], columns[1] = append(columns[0], u(k)), append(columns[1], y(k))
	}
	return columns
}

// lines writes a row for each sample. The format is given k, u and y.
func lines(format string) string {
	return timed(format, func(k int) string { return fmt.Sprint(k) })
}

func timed(format string, clock func(k int) string) string {
	var text strings.Builder
	for k := range rows {
		fmt.Fprintf(&text, format, clock(k), u(k), y(k))
	}
	return text.String()
}

const (
	header = "time,Heater 1,T °C\n"
	plain  = "%s,%v,%.2f\n"
)

func commas(text string) string { return strings.ReplaceAll(text, ".", ",") }

func save(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "log.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		tb.Fatal(err)
	}
	return path
}

// channels returns an input, then outputs, to be read from those columns.
func channels(columns []config.Column) (list []config.Channel) {
	role := config.RoleInput
	for _, c := range columns {
		list, role = append(list, config.Channel{Role: role, Name: c.Header, Column: c}), config.RoleOutput
	}
	return list
}

// grid reads text as a log whose first wanted column is an input.
func grid(text string, want []config.Column, period time.Duration) (*Data, error) {
	return gridChannels(text, channels(want), period)
}

func gridChannels(text string, want []config.Channel, period time.Duration) (*Data, error) {
	list, err := sheets("log.csv", []byte(text), wantedNames(want))
	if err != nil {
		return nil, err
	}
	table, err := open(list, want)
	if err != nil {
		return nil, err
	}
	data, err := table.Read(table.Columns, nil)
	if err != nil {
		return nil, err
	}
	return data, data.Grid(period, 1)
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
}

func expect(t *testing.T, text string, columns []config.Column, want [][]float64) *Data {
	t.Helper()
	data, err := grid(text, columns, time.Second)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(data.Numbers, want, same) {
		t.Errorf("got  %v\nwant %v\nnotices %q", data.Numbers, want, data.Notices())
	}
	return data
}
