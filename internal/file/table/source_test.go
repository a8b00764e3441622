package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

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
