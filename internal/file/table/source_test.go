package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"

	"github.com/xuri/excelize/v2"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// workbook has notes on its first sheet and the clean log on its second, with
// numbers shown rounded and the time in the given format.
func workbook(clockFormat string, clock func(k int) float64) string {
	book := excelize.NewFile()
	must(0, book.SetCellStr("Sheet1", "A1", "Notes"))
	must(book.NewSheet("Log"))
	must(0, book.SetCellStr("Log", "A1", `A title, with "quotes"`))
	must(0, book.SetSheetRow("Log", "B3", &[]string{"Time", "Heater\n1", "T °C"}))
	for k := range rows {
		must(0, book.SetSheetRow("Log", fmt.Sprint("B", 4+k), &[]float64{clock(k), u(k), y(k)}))
	}
	must(0, book.SetColStyle("Log", "B", must(book.NewStyle(&excelize.Style{CustomNumFmt: &clockFormat}))))
	must(0, book.SetColStyle("Log", "C:D", must(book.NewStyle(&excelize.Style{NumFmt: 1}))))
	return must(book.WriteToBuffer()).String()
}

func TestWorkbook(t *testing.T) {
	days := func(start float64) func(int) float64 {
		return func(k int) float64 { return start + float64(k)/day }
	}
	for format, clock := range map[string]func(int) float64{
		"0.0":              func(k int) float64 { return float64(k) },
		"dd.mm.yyyy hh:mm": days(45689.9999),
		"hh:mm:ss":         days(0.9999),
		"mm:ss.0":          days(0),
		"[h]:mm:ss":        days(1),
		"[s]":              days(0),
		"[ss].0":           days(0),
		"[Red]0\" ms\"":    func(k int) float64 { return 1000 * float64(k) },
	} {
		if data := expect(t, workbook(format, clock), byName, clean()); data.time == nil || data.Notices() != nil {
			t.Errorf("%s: the time is %v, with notices %q", format, data.time, data.Notices())
		}
	}
	text := workbook("0", func(k int) float64 { return float64(5 * k) })
	if _, err := grid(text, byName, time.Second); err == nil || !strings.HasPrefix(err.Error(), "log.csv[Log]:5: ") {
		t.Errorf("got %v, want the sheet and the row", err)
	}
}

func TestPercentCells(t *testing.T) {
	custom := func(code string) *excelize.Style { return &excelize.Style{CustomNumFmt: &code} }
	for _, c := range []struct {
		style   *excelize.Style
		unit    string
		want    float64
		notices int
	}{
		{&excelize.Style{NumFmt: 9}, "%", 7, 0},
		{custom("0.0 %;[Red]-0.0 %"), "percent", 7, 0},
		{&excelize.Style{NumFmt: 10}, "", 0.07, 1},
		{custom(`0.00"%"`), "%", 0.07, 0},
		{custom(`0.00\%`), "%", 0.07, 0},
	} {
		book := excelize.NewFile()
		must(0, book.SetSheetRow("Sheet1", "A1", &[]string{"time", "pump"}))
		for k := range 2 * sampleLines {
			must(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", 2+k), &[]float64{float64(k), 0.07}))
		}
		// Only the last cells have the format.
		must(0, book.SetCellStyle("Sheet1", "B900", "B1001", must(book.NewStyle(c.style))))
		pump := config.Channel{Name: "pump", Unit: c.unit, Column: config.Column{Header: "pump"}}
		data := must(gridChannels(must(book.WriteToBuffer()).String(), []config.Channel{pump}, time.Second))
		if got := data.Numbers[0]; got[897] != 0.07 || got[898] != c.want || len(data.Notices()) != c.notices {
			t.Errorf("%v in %q: got %v, then %v, with %q", c.style.NumFmt, c.unit, got[897], got[898], data.Notices())
		}
	}
}

// A quoted cell may span the edge of a block, wherever that falls.
func TestRecordsAcrossBlocks(t *testing.T) {
	text := header + lines("%s,%v,%v,\"a\nb\"\n,,\n")
	describe := func(r record) string { return fmt.Sprintf("%d %d %q", r.line, r.blanks, r.cells) }
	var want, got []string
	for r := range records(text, ',') {
		want = append(want, describe(r))
	}
	for r, err := range (sheet{text: eachLine(oneBlock(text))}).records(',') {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, describe(r))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestLimitsAreCheckedBeforeLoading(t *testing.T) {
	huge := save(t, header)
	must(0, os.Truncate(huge, maxFileSize+1))

	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	must(archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", Method: zip.Deflate, UncompressedSize64: 1 << 40}))
	must(0, archive.Close())

	for path, want := range map[string]string{
		huge:                   "larger than the limit of 256 MiB",
		save(t, bomb.String()): "unpacks to more than the limit",
		save(t, strings.Repeat("1\n", maxRows+1)): "more than the limit of 5000000 rows",
		save(t, strings.Repeat("1,", 4<<20)):      "the line is longer than the limit",
		t.TempDir():                               "is a folder",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Open(path, channels(byNumber))
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("%s: refusing took %d bytes", want, used)
		}
	}
}
