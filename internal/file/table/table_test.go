package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"deepcbridge/config"
)

func encode(enc encoding.Encoding, text string) string {
	encoded, _ := enc.NewEncoder().String(text)
	return encoded
}

const labVIEW = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2025/01/31\nTime\t10:11:12,5\n***End_of_Header***\t\n\t\n" +
	"Channels\t2\t\t\nSamples\t40\t40\t\nX_Dimension\tTime\tTime\t\nX0\t0,0E+0\t0,0E+0\t\nDelta_X\t1,0\t1,0\t\n***End_of_Header***\t\t\t\n" +
	"X_Value\tHeater 1\tT °C\tComment\n"

// layouts all hold the clean log, with u and y in the second and third columns.
func layouts() map[string]string {
	body := lines(plain)
	semicolons := "time;Heater 1;T °C\n" + commas(lines("%s;%v;%.2f\n"))
	return map[string]string{
		"clean":                  header + body,
		"no last line end":       header + strings.TrimSpace(body),
		"spaces after commas":    "time, Heater 1 ,  T °C \n" + lines("%s, %v, %v\n"),
		"tabs after commas":      header + lines("%s,\t%v,\t%v\n"),
		"semicolons":             "time;Heater 1;T °C\n" + lines("%s;%v;%v\n"),
		"decimal commas":         semicolons,
		"three decimals":         "time;Heater 1;T °C\n" + commas(lines("%s;%.3f;%.3f\n")),
		"quoted decimal commas":  header + strings.NewReplacer(".", ",").Replace(lines("%s,\"%v\",\"%v\"\n")),
		"sep line":               "sep=;\n" + semicolons,
		"odd sep line":           "sep=~\ntime~Heater 1~T °C\n" + lines("%s~%v~%v\n"),
		"tabs":                   "time\tHeater 1\tT °C\n" + lines("%s\t%v\t%v\n"),
		"tabs and a note":        "time\tHeater 1\tT °C\tnote\n" + commas(lines("%s\t%v\t%v\tpump 12345678\n")),
		"names lined up":         "time\t\tHeater 1\tT °C\n" + lines("%s\t%v\t%v\n"),
		"bars":                   "time|Heater 1|T °C\n" + lines("%s|%v|%v\n"),
		"aligned":                "  time    Heater 1     T °C\n" + lines("%6s %11v %8v\n"),
		"single spaces":          "Time (s) Heater 1 T °C\n" + lines("%s %v %v\n"),
		"spaces, decimal commas": "time \"Heater 1\" \"T °C\"\n" + commas(lines("%s %v %v\n")),
		"spaces, all in quotes":  "\"time\" \"Heater 1\" \"T °C\"\n" + commas(lines("\"%s.0\" \"%.2f\" \"%.2f\"\n")),
		"numbers kept as text":   header + lines("'%s,=\"%v\",'%v'\n"),
		"numpy":                  "# time,Heater 1,T °C\n" + lines("%s %.18e %.18e\n"),
		"MATLAB matrix":          "% time  Heater 1  T °C\n" + lines("%s %v %v;\n"),
		"Fortran":                header + strings.ReplaceAll(lines("%s,%E,%E\n"), "E", "D"),
		"quotes":                 `"time","Heater 1","T °C"` + "\n" + lines("\"%s\",\"%v\",\"%v\"\n"),
		"whole lines in quotes":  "Step test\n\"time,\"\"Heater 1\"\",T °C\"\n" + lines("\"%s,%v,%v\"\n"),
		"trailing separator":     "time,Heater 1,T °C,\n" + lines("%s,%v,%v,\n"),
		"trailing in rows only":  header + lines("%s,%v,%v,\n"),
		"byte-order mark":        "\uFEFF" + header + body,
		"UTF-16":                 encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), semicolons),
		"UTF-16 BE, no mark":     encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), header+body),
		"Windows-1252":           encode(charmap.Windows1252, semicolons),
		"CR":                     strings.ReplaceAll(header+body, "\n", "\r"),
		"CR LF":                  strings.ReplaceAll(header+body, "\n", "\r\n"),
		"CR CR LF":               strings.ReplaceAll(header+body, "\n", "\r\r\n"),
		"titles":                 "Step test, rig 2; 5\" pipe\n\"unclosed\n2025-01-31\nGain,2.5\n\n" + header + body,
		"padded title":           "Run 7;;\n2025;;\n;;\n" + semicolons,
		"comments":               "# 1, 2, 3\n% more\n" + header + lines("%s,%v,%v\n# 4, 5, 6\n"),
		"header behind #":        "# " + header + body,
		"header behind %":        "%time\tHeater 1\tT °C\n" + lines("%s\t%v\t%v\n"),
		"row of units":           header + "s,%,°C\n" + body,
		"unit of one":            header + "[s],1,[°C]\n" + body,
		"units in the names":     "Time [s],Heater 1 (%),T °C [degC]\n" + body,
		"line break in a name":   "time,\"Heater\n1\",T °C\n" + body,
		"other case":             "TIME,heater_1,t °c\n" + body,
		"empty rows":             "\n\n" + header + "\n" + lines("%s,%v,%v\n\n,,\n"),
		"extra columns":          "time,Heater 1,T °C,note,T2\n" + lines("%s,%v,%v,\"a, b;\nc\",7\n"),
		"ragged notes":           "time,Heater 1,T °C,note\n" + strings.Replace(body, "\n", ",start\n", 1),
		"commas in a last note":  "time,Heater 1,T °C,note\n" + strings.Replace(body, "\n9,", ",pump 1, 2, on\n9,", 1),
		"header again":           header + strings.Replace(body, "\n9,", "\n"+header+"9,", 1),
		"message":                header + strings.Replace(body, "\n9,", "\nsensor ready\n9,", 1),
		"summary":                header + body + "\nmean,30.1,27.2\nmax,75.5,34.44\n",
		"cut after a cell":       header + body + "40,25",
		"cut after a separator":  header + body + "40,25,",
		"cut within a number":    header + body + "40,25,3",
		"cut within decimals":    header + body + "40,25,34.8",
		"cut, then a line end":   header + body + "40,2\n",
		"zeros from a power cut": header + body + "\x00\x00\x00\x00",
		"typeset minus":          header + strings.ReplaceAll(body, "-", "−"),
		"LabVIEW":                labVIEW + commas(lines("%s.000000\t%.6f\t%.6f\n")),
	}
}

func TestLayouts(t *testing.T) {
	for name, text := range layouts() {
		t.Run(name, func(t *testing.T) {
			expect(t, text, byName, clean())
			expect(t, text, byNumber, clean())
		})
	}
}

func TestColumnsByNumber(t *testing.T) {
	for name, text := range map[string]string{
		"no header":          lines(plain),
		"no header, spaces":  lines("   %s.0000000e+00  %.7e  %.7e\n"),
		"no header, commas":  commas(lines("%s;%v;%v\n")),
		"header not split":   "time in s heater power sensor one\n" + lines("%s %v %v\n"),
		"title only":         "Measured on Monday\n" + lines(plain),
		"labels before time": strings.ReplaceAll(lines(plain), "\n", ",ok\n"),
	} {
		t.Run(name, func(t *testing.T) {
			if data := expect(t, text, byNumber, clean()); data.time == nil {
				t.Error("the time column was missed")
			}
		})
	}
}

func TestNoTime(t *testing.T) {
	for name, text := range map[string]string{
		"absent":          "Heater 1,T °C\n" + lines("%.0s%v,%v\n"),
		"pandas index":    ",Heater 1,T °C\n" + lines(plain),
		"sample numbers":  "Sample,Heater 1,T °C\n" + lines(plain),
		"day of the test": "Date,Heater 1,T °C\n" + lines("2025-01-31%.0s,%v,%v\n"),
		"T is no time":    "T,Heater 1,T °C\n" + timed(plain, func(k int) string { return fmt.Sprint(20 + k%3) }),
	} {
		data, err := grid(text, byName, 10*time.Second)
		if err != nil || !slices.EqualFunc(data.Numbers, clean(), same) || len(data.Notices()) != 1 {
			t.Errorf("%s: got %v, %v", name, data, err)
		}
	}
}

func TestGapsWithoutTime(t *testing.T) {
	nan, two := math.NaN(), []config.Column{{Number: 1}, {Number: 2}}
	expect(t, "Log\n1,2\n\n3,4\n,\n5,6\n7\n8,9\n,\n", two, [][]float64{{1, 3, nan, 5, nan, 8}, {2, 4, nan, 6, nan, 9}})
	expect(t, "u,y\n1,2\nERR,ERR\n3,4\n", two, [][]float64{{1, nan, 3}, {2, nan, 4}})
}

func TestMissingCellsAreGaps(t *testing.T) {
	want := clean()
	want[1][0], want[1][9] = math.NaN(), math.NaN()
	for _, cell := range []string{"", "NaN", "nan", "#N/A", "n/a", "-", "Inf", "null", `""`} {
		text := strings.NewReplacer(",20.01\n", ","+cell+"\n", ",23.34\n", ","+cell+"\n").Replace(header + lines(plain))
		expect(t, text, byName, want)
	}
}

func TestThousands(t *testing.T) {
	want := [][]float64{{1, 2, 3}, {999.5, 1000, 1234567.25}}
	for _, text := range []string{
		"0;1;999,5\n1;2;1.000\n2;3;1.234.567,25\n",
		"0;1;999,5\n1;2;1\u00a0000\n2;3;1 234 567,25\n",
		"0,1,999.5\n1,2,\"1,000\"\n2,3,\"1,234,567.25\"\n",
		"0;1;999.5\n1;2;1'000\n2;3;1'234'567.25\n",
	} {
		expect(t, text, byNumber, want)
	}
}

func TestRefusals(t *testing.T) {
	body := lines(plain)
	for _, c := range []struct {
		text    string
		columns []config.Column
		want    string
	}{
		{"", byName, "log.csv: is empty"},
		{header, byName, "log.csv: has no rows of numbers"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", byName, "log.csv: is not a text file"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", byName, "save it as plain .xlsx"},
		{zipMark + "broken", byName, "is not a readable .xlsx workbook"},
		{"time,Heater 1,T2\n" + body, byName, `log.csv:1: no column "T °C" among time, Heater 1, T2`},
		{body, byName, "log.csv:1: no column \"Heater 1\": no header"},
		{"time,Heater 1,T °C,T °C\n" + lines("%s,%v,%v,1\n"), byName, "log.csv:1: columns 3 and 4 are both named"},
		{body, []config.Column{{Number: 2}, {Number: 4}}, "log.csv:1: the rig file asks for column 4, but the rows have 3"},
		{header + body, []config.Column{{Number: 2}, {Header: "Heater 1"}}, "two channels would be read from"},
		{header + strings.Replace(body, "23.34", "2e.34", 1), byName, `log.csv:11: column "T °C" holds "2e.34"`},
		{header + strings.Replace(body, "20.01", "warm", 1), byName, `log.csv:2: column "T °C" holds "warm"`},
		{strings.Replace(body, "20.01", "warm", 1), byNumber, `log.csv:1: column 3 holds "warm"`},
		{header + strings.Replace(body, "\n9,", "\nnine,", 1), byName, `log.csv:11: column "time" holds "nine"`},
		{"time,s,Heater 1,T °C\n" + body, byName, `log.csv:1: "T °C" is name 4 in the header, but the rows have 3 cells`},
		{header + "-1e308,1,2\n1e308,1,2\n", byName, `log.csv:2: column "time" holds "-1e308"`},
		{header + commas(body), byName, "log.csv:2: has 4 cells where 3 are expected"},
		{header + strings.Replace(body, "23.34", "23,34", 1), byName, "log.csv:11: has 4 cells where 3 are expected"},
		{"time,Heater 1,T °C,note\n" + strings.Replace(lines("%s,%v,%v,ok\n"), "23.34", "23,34", 1), byName, "log.csv:11: has 5 cells where 4 are expected"},
		{"time,note,Heater 1,T °C,more\n" + strings.Replace(lines("%s,ok,%v,%v,\n"), "\n9,ok", "\n9,step,2", 1), byName, "log.csv:11: has 6 cells where 5 are expected"},
		{"0;1;950\n1;2;1,050\n2;3;990\n", byNumber, `log.csv:2: "1,050" may have a decimal mark or a thousands separator`},
		{"0;1,5;1.020\n1;2,5;1.050\n", byNumber, `log.csv:1: "1.020" may have`},
		{header + timed(plain, func(k int) string { return fmt.Sprint("T#", k, "s") }), byName, `log.csv:2: column "time" holds "T#0s", which is not a known way`},
		{header + timed(plain, func(int) string { return "0" }), byName, "does not rise"},
		{header + "13/01/2025 10:00:00,1,2\n01/14/2025 10:00:00,1,2\n", byName, "some dates have the day first"},
		{header + strings.Repeat("1,", maxColumns+5), byName, "log.csv:2: has more than the limit of 4096 columns"},
		{header + strings.Repeat("1", 2*maxLine), byName, "log.csv:2: the line is longer than the limit"},
	} {
		if _, err := grid(c.text, c.columns, time.Second); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func FuzzGrid(f *testing.F) {
	for _, text := range layouts() {
		f.Add(text[:min(len(text), 400)], false)
	}
	for _, text := range clocks() {
		f.Add(text[:min(len(text), 400)], true)
	}
	f.Fuzz(func(t *testing.T, text string, numbered bool) {
		columns := byName
		if numbered {
			columns = byNumber
		}
		checkAnyText(t, text, columns)
	})
}

// checkAnyText wants whole columns, or an error that names the file.
func checkAnyText(t *testing.T, text string, columns []config.Column) {
	t.Helper()
	data, err := grid(text, columns, time.Second)
	if err != nil {
		if !strings.HasPrefix(err.Error(), "log.csv") {
			t.Errorf("the error does not name the file: %v", err)
		}
		return
	}
	if in, out := data.Numbers[0], data.Numbers[1]; len(in) == 0 || len(in) != len(out) || len(in) > maxRows {
		t.Errorf("the columns have %d and %d rows", len(in), len(out))
	}
}
