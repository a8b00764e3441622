package lines

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"deepcbridge/internal/testing/testenv"
)

const ignored = ""

// read returns what a parser makes of a line.
func read(p *Parser, line string) string {
	values := p.Parse(line)
	if values == nil {
		return ignored
	}
	numbers := make([]float64, len(values))
	for i, v := range values {
		numbers[i], _ = p.Take(i, v)
	}
	return fmt.Sprint(numbers)
}

func tempAndHum(layout Layout) *Parser {
	return NewParser(layout, Want{Label: "temp"}, Want{Label: "hum", Place: 1})
}

func TestLinesByPosition(t *testing.T) {
	for _, c := range []struct{ prefix, separator, line, want string }{
		{"", ",", "21.5,-3", "[21.5 -3]"},
		{"", ",", "+21.5 , 1e-3, extra,", "[21.5 0.001]"},
		{"", " ", "21.5 \t -3", "[21.5 -3]"},
		{"", "\t", "21.5\t-3", "[21.5 -3]"},
		{"", "; ", "21.5;-3", "[21.5 -3]"},
		{"", ",", "nan,4", "[NaN 4]"},
		{"", ",", "4,OVF", "[4 NaN]"},
		{"", ",", "4,inf", "[4 NaN]"},
		{"", ",", "21.5", ignored},
		{"", ",", "Heater board, 2", ignored},
		{"", ",", "SET 50,20", ignored},
		{"", ",", "\xb21.5,3", ignored},
		{"", ",", "0x10,1_0", ignored},
		{"Y ", ",", "Y 1,2", "[1 2]"},
		{"Y ", ",", "1,2", ignored},
		{"Y ", ",", "Y 1,open", "[1 NaN]"},
		{"DATA", ",", "DATA,1,2", "[1 2]"},
		{"DATA,", ",", "DATA,,2", "[NaN 2]"},
		{"T1:", ",", "T1:1,T2: 2", "[1 2]"},
		{"Temp:", ",", "Temp:21,22", "[21 22]"},

		{"", ",", "(21.5, 40)", "[21.5 40]"},
		{"", ",", "[21.5, None]", "[21.5 NaN]"},
		{"Y ", ",", "Y <1,2>", "[1 2]"},
		{"", ",", "(21.5, 4", ignored},
		{"", ",", `"21.5","40"`, "[21.5 40]"},
		{"", ",", "21.5°C, 40 %", "[21.5 40]"},
		{"", ",", "21.5\xb0C,40%RH", "[21.5 40]"},
		{"", ",", "-   12.5 g,+1.20500E+01", "[-12.5 12.05]"},
		{"", ",", "−12.5,.5", "[-12.5 0.5]"},
		{"", ";", "21,5;-0,125", "[21.5 -0.125]"},
		{"", ";", "1,234;1", ignored},
		{"", ",", "3 sensors,2 heaters", ignored},
		{"", ",", "Setpoint:50,Mode:1", ignored},
	} {
		for _, labels := range []bool{false, true} {
			if got := read(tempAndHum(Layout{Prefix: c.prefix, Separator: c.separator, Labels: labels}), c.line); got != c.want {
				t.Errorf("%q with prefix %q and labels %v: got %q, want %q", c.line, c.prefix, labels, got, c.want)
			}
		}
	}
}

func TestLinesByLabel(t *testing.T) {
	for _, c := range []struct{ prefix, line, want string }{
		{"", "Temp:21.5 Hum:40", "[21.5 40]"},
		{"", "HUM = 40 %, TEMP = -  21.5 °C", "[-21.5 40]"},
		{"", "Hum:40%\tTemp:2.15e1C", "[21.5 40]"},
		{"", "Temp: 21.5 C Hum: 40 %", "[21.5 40]"},
		{"", "temp 21.5 hum 40", "[21.5 40]"},
		{"", "[12:00:01] Temp (°C): 21.5 | Hum [%]: 40 | state: ok", "[21.5 40]"},
		{"", "1000,Hum:40,Temp:21.5", "[21.5 40]"},
		{"", "Temp2:9 SetTemp:50 Temp:21.5 Set Temp: 50 Hum:40", "[21.5 40]"},
		{"", "Hum: nan Temp: 21.5", "[21.5 NaN]"},
		{"", "Temp:21.5", "[21.5 NaN]"},
		{"", "Temp:21.5 Hum:4Temp:21.6 Hum:41", "[21.5 NaN]"},
		{"", "Temp:21.5 Temp:60 Hum:40", "[NaN 40]"},
		{"", "temp sensor found at 72", ignored},
		{"", "Temp - 21.5", ignored},
		{"", "Temp  -  21.5", ignored},
		{"", "Temp -21.5", "[-21.5 NaN]"},
		{"", "Temp     +   21.5 C", "[21.5 NaN]"},
		{"", "Temp     -   21.5 C", "[-21.5 NaN]"},
		{"", "Weight: 12 g", ignored},
		{"", `{"hum": 40, "Temp": -2.15E+1, "note": "temp: 9"}`, "[-21.5 40]"},
		{"", `{"air": {"temp": "21.5 C", "hum": null}}`, "[21.5 NaN]"},
		{"", `{"in": {"temp": 1}, "out": {"temp": 2}, "hum": 40}`, "[NaN 40]"},
		{"", `{'temp': 21.5, 'hum': 40}`, "[21.5 40]"},
		{"", `{"temp": NaN, "hum": 40}`, "[NaN 40]"},
		{"", `{"hum": 40, "temp": 2`, ignored},
		{"DATA", "DATA Hum:40,Temp:21.5", "[21.5 40]"},
		{"DATA", "LOG Hum:40,Temp:21.5", ignored},
		{"Hum:", "Hum:40,Temp:21.5", "[21.5 40]"},
		{"Hum:", "Hum:40 Temp:21.5", "[21.5 40]"},
		{"DATA", `DATA {"hum": 40, "temp": 21.5}`, "[21.5 40]"},
		{"DATA", "DATA Temp:21.5,RH:40", "[21.5 40]"},
		{"DATA", "DATA RH:40,Temp:21.5", "[21.5 NaN]"},
	} {
		if got := read(tempAndHum(Layout{Prefix: c.prefix, Separator: ",", Labels: true}), c.line); got != c.want {
			t.Errorf("%q with prefix %q: got %q, want %q", c.line, c.prefix, got, c.want)
		}
	}
}

func TestNumberIsReadWholeOrNotAtAll(t *testing.T) {
	for _, value := range []string{
		"1,234.5", "1 234.5", "1'234", "12.5.3", "1.2e", "1.2E+", "1.2 E-3", "1.2 x10^3", "1.5k", "1.5 k", "12.5-", "--12.5", "0x1F", "1_0",
		"2\xb21.5", "21x5", "21 .5", "1e999", "12:30", "1/2",
	} {
		for line, layout := range map[string]Layout{
			"mass: " + value:      {Separator: ",", Labels: true},
			"mass=" + value + ";": {Separator: ",", Labels: true},
			value:                 {Separator: ",", Labels: true, Exact: true},
			value + ";":           {Separator: ";"},
		} {
			if got := read(NewParser(layout, Want{Label: "mass"}), line); got != ignored && got != "[NaN]" {
				t.Errorf("%q was read as %s", line, got)
			}
		}
	}
}

func TestSignThatStandsApartAmongBlanks(t *testing.T) {
	for _, c := range []struct {
		place      int
		line, want string
	}{
		{0, "-   12.5 g", "[-12.5]"},
		{1, "-   12.5 g", "[-12.5]"},
		{2, "N -  12.5 g", "[-12.5]"},
		{2, "S S  12.5 g", "[12.5]"},
		{2, "S S - 12.5 g", "[-12.5]"},
		{2, "S S 0.0125 kg", "[12.5]"},
		{1, "- 1.5 2.5", "[NaN]"},
		{0, "1.5 E-3", "[NaN]"},
	} {
		if got := read(NewParser(Layout{Separator: " "}, Want{Unit: "g", Place: c.place}), c.line); got != c.want {
			t.Errorf("field %d of %q: got %q, want %q", c.place+1, c.line, got, c.want)
		}
	}
	if got := read(tempAndHum(Layout{Separator: " ", Labels: true}), "- 21.5 C + 40 %"); got != "[-21.5 40]" {
		t.Errorf("two values with signs and units: got %q", got)
	}
}

func TestUnitsLoseNoExponent(t *testing.T) {
	for own, steps := range map[string][][2]string{
		"V":      {{"12 mV", "[0.012]"}, {"1.5 VDC", "[1.5]"}, {"2", "[2]"}, {"2 A", "[NaN]"}, {"5m", "[NaN]"}},
		"":       {{"950 g", "[950]"}, {"1.05 kg", "[1050]"}, {"2 lb", "[NaN]"}},
		"°C":     {{"21.5 C", "[21.5]"}, {"21.5°", "[21.5]"}, {"70 °F", "[NaN]"}},
		"counts": {{"7 counts", "[7]"}},
	} {
		p := NewParser(Layout{Separator: ","}, Want{Unit: own})
		for _, step := range steps {
			if got := read(p, step[0]); got != step[1] {
				t.Errorf("%q for a channel in %q: got %q, want %q", step[0], own, got, step[1])
			}
		}
	}
}

func TestBareNumbersAreChatterOnceTheBoardHasUsedLabels(t *testing.T) {
	p := tempAndHum(Layout{Separator: ",", Labels: true})
	if got := read(p, "temp:1,hum:2") + read(p, "500,3"); got != "[1 2]" {
		t.Errorf("got %s", got)
	}
}

// The truth is the number that was printed, by fmt.
func TestPrintedNumberComesBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want := float64(rapid.IntRange(-999_999, 999_999).Draw(t, "thousandths")) / 1000
		number := fmt.Sprintf(rapid.SampledFrom([]string{"%g", "%+.3f", "%.6E", "%010.3f"}).Draw(t, "format"), want)
		if gap := rapid.IntRange(0, 3).Draw(t, "gap"); number[0] == '-' || number[0] == '+' {
			number = number[:1] + strings.Repeat(" ", gap) + number[1:]
		}
		number += rapid.SampledFrom([]string{"", "g", " g"}).Draw(t, "unit")
		form := rapid.SampledFrom([]string{"%s", "(%s,)", "t:1 Mass:%s n:2", "MASS = %s, t = 1", `{"t": 1, "mass": "%s"}`}).Draw(t, "form")
		line := fmt.Sprintf(form, number)
		if got := read(NewParser(Layout{Separator: ",", Labels: true}, Want{Label: "mass", Unit: "g"}), line); got != fmt.Sprint([]float64{want}) {
			t.Fatalf("%q was read as %s", line, got)
		}
	})
}

func FuzzReadings(f *testing.F) {
	f.Add([]byte("Y 21.5,nan,3\r\n\nT:1,2,3\r4"), "Y ", ",")
	f.Add([]byte("1 2\t1e999\n- 1 kg\ntemp: 1 hum=2\n{\"temp\":1}\n"), "", " ")
	f.Fuzz(func(t *testing.T, b []byte, prefix, separator string) {
		p := tempAndHum(Layout{Prefix: prefix, Separator: separator, Labels: len(b)%2 == 0})
		for line, size := Next(b); size > 0; line, size = Next(b) {
			if b = b[size:]; strings.ContainsAny(line, "\r\n") {
				t.Fatalf("%q is more than a line", line)
			}
			for i, v := range p.Parse(line) {
				if number, err := p.Take(i, v); math.IsInf(number, 0) || math.IsNaN(number) != (err != nil) {
					t.Fatalf("%q gave %v, %v", line, number, err)
				}
			}
		}
	})
}
