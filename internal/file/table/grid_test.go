package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// stamped returns a clock that passes midnight, from the first to the second of February.
func stamped(layout string) func(int) string {
	start := time.Date(2025, 2, 1, 23, 59, 45, 0, time.FixedZone("CET", 3600))
	return func(k int) string { return start.Add(time.Duration(k) * time.Second).Format(layout) }
}

func counted(format string, start, step float64) func(int) string {
	return func(k int) string { return fmt.Sprintf(format, start+step*float64(k)) }
}

// clocks all hold the clean log.
func clocks() map[string]string {
	under := func(name string, clock func(int) string) string {
		return name + ";Heater 1;T °C\n" + timed("%s;%v;%v\n", clock)
	}
	all := map[string]string{
		"late start":       under("t", counted("%.1f", 1234.5, 1)),
		"negative start":   under("Time (sec)", counted("%.0f", -10, 1)),
		"Unix time":        under("timestamp", counted("%.3f", 1738450785.123, 1)),
		"Unix ms":          under("timestamp", counted("%.0f", 1738450785123, 1e3)),
		"Unix ns":          under("timestamp", counted("%.0f", 1738450785e9, 1e9)),
		"ms, named":        under("elapsedTime_ms", counted("%.0f", 0, 1e3)),
		"ms, unnamed":      under("time", counted("%.0f", 500, 1e3)),
		"ms, unit row":     strings.Replace(under("time", counted("%.1f", 0, 1e3)), "\n", "\nms;%;°C\n", 1),
		"millis":           under("millis", counted("%.0f", 77, 1e3)),
		"µs":               under("t/µs", counted("%.0f", 0, 1e6)),
		"minutes":          under("Zeit [min]", counted("%.4f", 0, 1.0/60)),
		"serial days":      under("Time", counted("%.8f", 45689.5, 1.0/day)),
		"MATLAB datenum":   under("time", counted("%.10f", 739680.5, 1.0/day)),
		"MATLAB timetable": under("Time", counted("%.0f sec", 0, 1)),
		"digits alone":     under("Timestamp", stamped("20060102150405")),
		"unknown name":     under("x", counted("%.2f", 0.25, 1)),
		"durations":        under("t", counted("%.0fs", 0, 1)),
		"pandas":           under("t", counted("0 days 00:00:%02.0f", 0, 1)),
		"slow drift":       under("time", counted("%.3f", 0, 1.03)),
		"fast drift":       under("time", counted("%.3f", 0, 0.97)),
		"date and time":    "Date;Time;Heater 1;T °C\n" + timed("%s;%v;%v\n", stamped("02.01.2006;15:04:05")),
		"spaces":           "date time \"Heater 1\" \"T °C\"\n" + timed("%s %v %v\n", stamped("2006-01-02 15:04:05")),
		"spaces, one name": "timestamp  Heater 1  T °C\n" + timed("%s  %v  %v\n", stamped("2006-01-02 15:04:05")),
		"spaces, PM":       "timestamp  Heater 1  T °C\n" + timed("%s  %v  %v\n", stamped("1/2/2006 3:04:05 PM")),
		"commas":           header + timed(plain, stamped("2006-01-02 15:04:05.000")),
		"not first":        "Heater 1,T °C,when\n" + timed("%[2]v,%[3]v,%[1]s\n", stamped(time.RFC3339)),
		"beside an uptime": "uptime;time;Heater 1;T °C\n" + timed("%s;%v;%v\n", func(k int) string { return fmt.Sprint(k/15, ";", k) }),
		"beside a runtime": "Runtime (h);stamp;Heater 1;T °C\n" + timed("17;%s;%v;%v\n", stamped(time.DateTime)),
		"beside an index":  "n;time;Heater 1;T °C\n" + timed("%s;%v;%v\n", func(k int) string { return fmt.Sprint(7*k, ";", k) }),
	}
	for _, layout := range []string{
		"15:04:05", "15:04:05.000", "15:04:05,000", "3:04:05 PM", "04:05.0", "04:05", "15:04:05:000",
		time.DateTime, time.RFC3339, "2006-01-02T15:04:05.000000Z", "2006-01-02 15:04:05-0700", "2006/01/02 15:04:05",
		"02.01.2006 15:04:05", "2.1.06 15:04:05", "02/01/2006 15:04:05", "01/02/2006 15:04:05", "1/2/06 3:04:05 pm", "1/2/2006, 3:04:05\u202fPM",
		"02-01-2006 15:04:05", "02-Jan-2006 15:04:05", "02-Jan-06 15:04:05.000", "Jan 2, 2006 3:04:05 PM", "2 January 2006 15:04:05",
		time.RFC1123, time.ANSIC, time.UnixDate, "20060102T150405", "2006-01-02_15-04-05", "2006-01-02 15:04:05 MST", "20060102 15:04:05", "2006-01-02-15:04:05.000",
		"DT#2006-01-02-15:04:05", "02.01.2006 15.04.05",
	} {
		all[layout] = under("stamp", stamped(layout))
	}
	return all
}

func TestClocks(t *testing.T) {
	for name, text := range clocks() {
		t.Run(name, func(t *testing.T) {
			expect(t, text, byName, clean())

			// Only a clock that was understood can show that rows are missing.
			rows := strings.SplitAfter(text, "\n")
			want, at := clean(), len(rows)-1-len(clean()[0])+20
			for _, column := range want {
				column[20], column[21] = math.NaN(), math.NaN()
			}
			expect(t, strings.Join(slices.Delete(rows, at, at+2), ""), byName, want)
		})
	}
}

func TestJitterIsNoGap(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		expect(t, header+timed(plain, func(k int) string { return fmt.Sprint(float64(k) + 0.4*(random.Float64()-0.5)) }), byName, clean())
	}
	late := map[int]float64{10: 10.7, 20: 22.3, 21: 22.4, 22: 22.5}
	expect(t, header+timed(plain, func(k int) string { return fmt.Sprint(max(float64(k), late[k])) }), byName, clean())
}

func TestOrderOfRows(t *testing.T) {
	for _, clock := range []func(int) string{counted("%.0f", 0, 1), stamped(time.TimeOnly), stamped(time.DateTime)} {
		rows := strings.SplitAfter(timed(plain, clock), "\n")
		twice := slices.Insert(slices.Clone(rows), 7, rows[7])
		expect(t, header+strings.Join(twice, ""), byName, clean())
		slices.Reverse(rows)
		expect(t, header+strings.Join(rows, ""), byName, clean())
	}

	want := clean()
	for j, column := range want {
		want[j] = slices.Concat(column, []float64{math.NaN()}, column)
	}
	data := expect(t, header+lines(plain)+lines(plain), byName, want)
	if notices := strings.Join(data.Notices(), "\n"); !strings.Contains(notices, "log.csv:42: the time goes back") {
		t.Errorf("notices %q", notices)
	}
}

func TestLongJumpTakesLittleMemory(t *testing.T) {
	for _, period := range []time.Duration{time.Second, 2 * time.Second} {
		data, err := grid(header+lines(plain)+"1e15,1,2\n", byName, period)
		if err != nil || len(data.Numbers[0]) > rows+maxGap+1 {
			t.Errorf("got %v", err)
		}
	}
}

// fast writes ten rows for each of the clean log's, with y rising between them.
func fast(clock func(tenths int) string) string {
	text := header
	for i := range 10 * rows {
		text += fmt.Sprintf("%s,%v,%v\n", clock(i), u(i/10), y(i/10)+0.037*float64(i%10))
	}
	return text
}

func TestFasterLogIsResampled(t *testing.T) {
	for _, clock := range []func(int) string{
		counted("%.1f", 5, 0.1), counted("%.0f", 0, 100),
		func(i int) string { return stamped(time.DateTime)(i / 10) },
	} {
		data := expect(t, fast(clock), byName, clean())
		if !strings.Contains(strings.Join(data.Notices(), "\n"), "resampled to the period of 1s") {
			t.Errorf("notices %q", data.Notices())
		}
	}

	// The rows from 19.5 s to 22.4 s are lost.
	rows, want := strings.SplitAfter(fast(counted("%.1f", 0, 0.1)), "\n"), clean()
	copy(want[0][19:23], slices.Repeat([]float64{math.NaN()}, 4))
	copy(want[1][20:23], slices.Repeat([]float64{math.NaN()}, 3))
	expect(t, strings.Join(slices.Delete(rows, 1+195, 1+225), ""), byName, want)
}

// With y = 3t, and u stepping from 0 to 8 at a known time, the truth is plain.
func TestIrregularLog(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text, step := header, 0.0
	for at := 0.0; at < 60; at += 0.1 + 1.4*random.Float64() {
		input := 0
		if at > 30 {
			if input = 8; step == 0 {
				step = at
			}
		}
		text += fmt.Sprintf("%v,%v,%v\n", at, input, 3*at)
	}
	data, err := grid(text, byName, time.Second)
	if err != nil {
		t.Fatal(err)
	}
	for k, got := range data.Numbers[0] {
		if want := 8 * min(max(float64(k+1)-step, 0), 1); !(math.Abs(got-want) < 1e-9) {
			t.Errorf("u[%d] = %v, want %v", k, got, want)
		}
		if got := data.Numbers[1][k]; !(math.Abs(got-3*float64(k)) < 1e-9) {
			t.Errorf("y[%d] = %v", k, got)
		}
	}
}

func TestSlowerLogIsRefused(t *testing.T) {
	for _, step := range []float64{1.1, 2, 10, 30, 60} {
		_, err := grid(header+timed(plain, counted("%.1f", 0, step)), byName, time.Second)
		want := fmt.Sprintf("are %v apart, which is slower than the period of 1s", time.Duration(step*1e9))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	_, err := grid(header+lines(plain), byName, 10*time.Millisecond)
	if err == nil || !strings.Contains(err.Error(), "1s apart") {
		t.Errorf("one row a second: got %v", err)
	}
	_, err = grid(header+timed(plain, counted("%.0f", 0, 2000)), byName, time.Second)
	if err == nil || !strings.Contains(err.Error(), "2s apart") {
		t.Errorf("in milliseconds: got %v", err)
	}
}
