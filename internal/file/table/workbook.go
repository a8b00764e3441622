package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"deepcbridge/internal/base/num"

	"github.com/xuri/excelize/v2"
)

const zipMark = "PK\x03\x04"

var errUnpacked = fmt.Errorf("unpacks to more than the limit of %d MiB; save it as CSV", maxUnpacked>>20)

// readWorkbook turns each sheet into text, a row to a line, so that one reader
// serves both kinds of file.
func readWorkbook(path string, data []byte, _ []string) (list []sheet, err error) {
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
		text, columns, err := readSheet(book, archive, name, room)
		if err != nil {
			return nil, err
		}
		room -= len(text)
		s, _ := sheet{lines: strings.Count(text, "\n"), fractions: true}.withText(oneBlock(text)) // Text in memory has no error.
		// A single column may hold whole lines of a CSV file that Excel did not split.
		if columns > 1 {
			s.separator, s.placed = '\t', true
		}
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

// readSheet returns a sheet's text, and the number of columns at its start. Numbers
// are read as stored, since their display is rounded.
func readSheet(book *excelize.File, archive *zip.Reader, name string, room int) (text string, columns int, err error) {
	stored, err := book.Rows(name)
	if err != nil {
		return "", 0, err
	}
	defer stored.Close() //nolint:errcheck // Only read.
	part, err := openSheetPart(archive, name)
	if err != nil {
		return "", 0, err
	}
	defer part.Close() //nolint:errcheck // Only read.

	var (
		lines   strings.Builder
		pending [][]string // rows, until it is known whether the sheet has several columns
		scanner = styleScanner{decoder: newXMLDecoder(part)}
		speller = cellSpeller{book: book, formats: map[int]cellFormat{}, dates: map[int]int{}}
	)
	flush := func() {
		for _, cells := range pending {
			if columns > 1 {
				lines.WriteString(tabbedLine(cells))
			} else {
				lines.WriteString(strings.Join(cells, "\t") + "\n")
			}
		}
		pending = pending[:0]
	}
	for n := 1; stored.Next(); n++ {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		switch {
		case err != nil:
			return "", 0, err
		case len(cells) > maxColumns:
			return "", 0, fmt.Errorf("row %d of sheet %.60q has more than the limit of %d columns", n, name, maxColumns)
		case n > maxRows || lines.Len() > room:
			return "", 0, errUnpacked
		}
		speller.spell(cells, scanner.styles(n))
		if pending = append(pending, cells); n <= sampleLines {
			columns = max(columns, len(cells))
		} else {
			flush()
		}
	}
	flush()
	return lines.String(), columns, stored.Error()
}

// cellSpeller rewrites the cells of a sheet by their formats.
type cellSpeller struct {
	book    *excelize.File
	formats map[int]cellFormat // by style
	// dates counts the dates in a row in each column. Below many, a number without a
	// style is one too: a program has appended it.
	dates map[int]int
}

func (s *cellSpeller) spell(cells []string, styles map[int]int) {
	for i, cell := range cells {
		v, err := strconv.ParseFloat(cell, 64)
		if err != nil || !num.Finite(v) {
			cells[i] = strings.Join(strings.Fields(cell), " ")
			continue
		}
		format := s.format(styles[i])
		if styles[i] == 0 && s.dates[i] >= enough {
			format.date = true
		}
		if s.dates[i]++; !format.date {
			s.dates[i] = 0
		}
		if format != (cellFormat{}) {
			cells[i] = format.spell(v)
		}
	}
}

func (s *cellSpeller) format(style int) cellFormat {
	format, known := s.formats[style]
	if !known {
		if found, err := s.book.GetStyle(style); err == nil {
			format = formatOfStyle(found)
		}
		s.formats[style] = format
	}
	return format
}
