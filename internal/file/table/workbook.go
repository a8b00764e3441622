package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// maxUnpacked bounds a workbook's size once it is unpacked, and that of its text.
const maxUnpacked = 128 << 20

var errUnpacked = fmt.Errorf("unpacks to more than the limit of %d MiB; save it as CSV", maxUnpacked>>20)

// readWorkbook turns each sheet into text, a row to a line, so that one reader
// serves both kinds of file.
func readWorkbook(path string, data []byte) (list []sheet, err error) {
	defer func() {
		// The library indexes by numbers from the file, and may panic on a damaged one.
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
		if errors.Is(err, errUnpacked) {
			err = fmt.Errorf("%s: %w", path, err)
		} else if err != nil {
			err = fmt.Errorf("%s: is not a readable .xlsx workbook (%w); save it again, as .xlsx or CSV", path, err)
		}
	}()
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	// Package zip holds each part to the size that it declares.
	var size uint64
	for _, part := range archive.File {
		if size += min(part.UncompressedSize64, maxUnpacked+1); size > maxUnpacked {
			return nil, errUnpacked
		}
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, err
	}
	defer book.Close() //nolint:errcheck // Only read.

	names, room := book.GetSheetList(), maxUnpacked
	for _, name := range names {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		s, err := readSheet(book, name, room)
		if err != nil {
			return nil, err
		}
		room -= len(s.text)
		if s.place = path; len(names) > 1 {
			s.place = fmt.Sprintf("%s[%s]", path, name)
		}
		list = append(list, s)
	}
	if len(list) == 0 {
		return nil, errors.New("no sheets")
	}
	return list, nil
}

func readSheet(book *excelize.File, name string, room int) (sheet, error) {
	// Numbers are read as stored, since their display is rounded. But only the
	// display tells a date from a number, so the first rows are read both ways.
	stored, err := book.Rows(name)
	if err != nil {
		return sheet{}, err
	}
	defer stored.Close() //nolint:errcheck // Only read.
	shown, err := book.Rows(name)
	if err != nil {
		return sheet{}, err
	}
	defer shown.Close() //nolint:errcheck // Only read.

	var (
		text    strings.Builder
		rows    [][]string
		isDate  = map[int]bool{}
		columns int
	)
	flush := func() {
		for _, cells := range rows {
			writeRow(&text, cells, isDate, columns > 1)
		}
		rows = rows[:0]
	}
	for n := 0; stored.Next(); n++ {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return sheet{}, err
		}
		if len(cells) > maxColumns {
			return sheet{}, fmt.Errorf("row %d of sheet %.60q has more than the limit of %d columns", n+1, name, maxColumns)
		} else if n > maxRows || text.Len() > room {
			return sheet{}, errUnpacked
		}
		rows = append(rows, cells)
		if n >= sampleLines || !shown.Next() {
			flush()
			continue
		}
		columns = max(columns, len(cells))
		display, err := shown.Columns()
		if err != nil {
			return sheet{}, err
		}
		for i := range min(len(cells), len(display)) {
			if _, ok := parseNumber(cells[i]); ok {
				isDate[i] = showsDate(display[i])
			}
		}
	}
	flush()
	// A single column may hold whole lines of a CSV file that Excel did not split.
	return sheet{text: text.String(), workbook: columns > 1}, stored.Error()
}

func showsDate(display string) bool {
	_, ok := parseStamp(display)
	return ok || strings.Contains(display, ":")
}

func writeRow(text *strings.Builder, cells []string, isDate map[int]bool, quote bool) {
	for i, cell := range cells {
		if i > 0 {
			text.WriteByte('\t')
		}
		if days, err := strconv.ParseFloat(cell, 64); err == nil && isDate[i] {
			cell = spellSerial(days)
		} else if err != nil {
			cell = strings.Join(strings.Fields(cell), " ")
		}
		if quote && strings.Contains(cell, `"`) {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		text.WriteString(cell)
	}
	text.WriteByte('\n')
}

// spellSerial spells a spreadsheet's count of days as a date and time. Only
// differences matter, so the workbook's own epoch does not.
func spellSerial(days float64) string {
	const unixEpoch = 25569 // 1970-01-01, in days from 1899-12-30
	if days < 366 {         // a time of day, or a duration
		ms := int64(math.Round(days * day * 1000))
		return fmt.Sprintf("%d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
	}
	return time.UnixMilli(int64(math.Round((days - unixEpoch) * day * 1000))).UTC().Format("2006-01-02 15:04:05.000")
}
