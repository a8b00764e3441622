package table

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"

	"deepcbridge/internal/base/unit"
)

// A workbook stores 45% as 0.45, and any time in days. Only a cell's format tells.

// cellFormat is what a format says about the meaning of a number.
type cellFormat struct {
	date    bool // or a time of day, or a duration with colons
	percent bool
	// unit is shown after the number. If perDay is not zero, the cell stores days,
	// and shows that many of the unit for each.
	unit   string
	perDay float64
}

var (
	// literal matches the parts of a format that are shown as they stand, or not at all.
	literal = regexp.MustCompile(`"[^"]*"|\\.|[_*].|(?i:general)|\[(?:[^hmsHMS\]]|[hmsHMS]+[^hmsHMS\]])[^\]]*\]`)
	elapsed = map[string]cellFormat{
		"s": {unit: "s", perDay: day}, "m": {unit: "min", perDay: day / 60}, "h": {unit: "h", perDay: 24},
	}
	elapsedAlone = regexp.MustCompile(`^\[(?:(s)s?|(m)m?|(h)h?)\](?:[.,]0+)?$`)
)

func formatOfStyle(style *excelize.Style) cellFormat {
	if style.CustomNumFmt == nil {
		// The numbers of the built-in formats, from ECMA-376, part 1, 18.8.30.
		id := style.NumFmt
		within := func(lo, hi int) bool { return lo <= id && id <= hi }
		return cellFormat{
			percent: within(9, 10) || within(67, 68),
			date:    within(14, 22) || within(27, 36) || within(45, 47) || within(50, 58) || within(71, 81),
		}
	}
	code, _, _ := strings.Cut(*style.CustomNumFmt, ";")
	var shown string
	bare := strings.ToLower(strings.TrimSpace(literal.ReplaceAllStringFunc(code, func(part string) string {
		if part[0] == '"' || part[0] == '\\' {
			shown += strings.Trim(part, `"\ `)
		}
		return ""
	})))
	switch m := elapsedAlone.FindStringSubmatch(bare); {
	case m != nil:
		return elapsed[cmp.Or(m[1:]...)]
	case strings.ContainsAny(bare, "ymdhs"):
		return cellFormat{date: true}
	case strings.Contains(bare, "%"):
		return cellFormat{percent: true}
	case shown != "%" && unit.Known(shown): // A percent sign in quotes scales nothing.
		return cellFormat{unit: shown}
	}
	return cellFormat{}
}

// spell writes a stored number as the format means it, with all its digits.
func (f cellFormat) spell(v float64) string {
	switch {
	case f.date:
		return spellSerial(v)
	case f.percent:
		return strconv.FormatFloat(shifted(v, 2), 'g', -1, 64) + "%"
	case f.perDay != 0:
		v = math.Round(v*f.perDay*1e6) / 1e6 // A day's fraction is not exact.
	}
	return strconv.FormatFloat(v, 'f', -1, 64) + " " + f.unit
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

// styleScanner reads the styles of a sheet's cells, row by row. The workbook
// library gives them only after loading the whole sheet, at many times its size.
type styleScanner struct {
	decoder *xml.Decoder
	row     int // the last one begun, from 1
}

// styles returns the style of each cell, by its place, in a row from 1. Rows must
// be asked for in order.
func (s *styleScanner) styles(row int) map[int]int {
	styles, column := map[int]int{}, 0
	for s.row <= row {
		token, err := s.decoder.RawToken()
		if err != nil {
			break // The library reports a damaged sheet.
		}
		switch element, _ := token.(xml.StartElement); element.Name.Local {
		case "row":
			s.row, column = cmp.Or(whole(attribute(element, "r")), s.row+1), 0
		case "c":
			stated, _, _ := excelize.CellNameToCoordinates(attribute(element, "r"))
			if column++; stated > 0 {
				column = stated
			}
			if s.row == row {
				styles[column-1] = whole(attribute(element, "s"))
			}
		}
	}
	return styles
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// openSheetPart opens the part of a workbook that holds a sheet's cells.
func openSheetPart(archive *zip.Reader, name string) (io.ReadCloser, error) {
	book := linkedPart(archive, "", func(link xml.StartElement) bool { return strings.HasSuffix(attribute(link, "Type"), "/officeDocument") })
	sheet := findElement(archive, book, func(e xml.StartElement) bool { return e.Name.Local == "sheet" && attribute(e, "name") == name })
	return openPart(archive, linkedPart(archive, book, func(link xml.StartElement) bool { return attribute(link, "Id") == attribute(sheet, "id") }))
}

// linkedPart follows one of the links that a part has, or for "" the workbook itself.
func linkedPart(archive *zip.Reader, from string, is func(xml.StartElement) bool) string {
	folder, file := path.Split(from)
	target := attribute(findElement(archive, folder+"_rels/"+file+".rels", is), "Target")
	if rooted, ok := strings.CutPrefix(target, "/"); ok {
		return rooted
	}
	return path.Join(folder, target)
}

func openPart(archive *zip.Reader, name string) (io.ReadCloser, error) {
	for _, part := range archive.File {
		if strings.EqualFold(strings.ReplaceAll(part.Name, `\`, "/"), name) {
			return part.Open()
		}
	}
	return nil, fmt.Errorf("it lacks the part %q", name)
}

// findElement returns the first such element with attributes in a part, or an empty one.
func findElement(archive *zip.Reader, part string, is func(xml.StartElement) bool) xml.StartElement {
	r, err := openPart(archive, part)
	if err != nil {
		return xml.StartElement{}
	}
	defer r.Close() //nolint:errcheck // Only read.
	for decoder := newXMLDecoder(r); ; {
		token, err := decoder.RawToken()
		if element, _ := token.(xml.StartElement); err != nil || len(element.Attr) > 0 && is(element) {
			return element
		}
	}
}

func newXMLDecoder(r io.Reader) *xml.Decoder {
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = charset.NewReaderLabel
	return decoder
}
