package table

import (
	"bytes"
	"fmt"
	"os"
	"unsafe"

	"deepcbridge/internal/file/textfile"
)

// Limits, far above real use. A file beyond them is refused before it is loaded.
const (
	maxFileSize = 256 << 20
	maxLine     = 256 << 10
	maxColumns  = 4096
	maxRows     = 5_000_000
)

// sheet is the text of a table.
type sheet struct {
	place string // the file, and the sheet within a workbook
	text  string
	// workbook says that tabs separate the cells, that a row may leave out its
	// empty cells, and that nothing can have been cut short.
	workbook bool
}

// load returns the one table of a text file, or those of a workbook.
func load(path string) ([]sheet, error) {
	if err := survey(path); err != nil {
		return nil, err
	}
	data, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return sheets(path, data)
}

const zipMark = "PK\x03\x04"

func sheets(path string, data []byte) ([]sheet, error) {
	switch {
	case bytes.HasPrefix(data, []byte(zipMark)):
		return readWorkbook(path, data)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, fmt.Errorf("%s: is an .xls workbook, or one with a password; save it as plain .xlsx or CSV", path)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; save it as CSV or .xlsx", path, err)
	}
	var m meter
	if err := m.add(path, text); err != nil {
		return nil, err
	}
	// Nothing writes to text from here on, and a copy would double a long log's memory.
	return []sheet{{place: path, text: unsafe.String(unsafe.SliceData(text), len(text))}}, nil
}

// survey checks the lines of a large file against the limits, through a small
// buffer. It leaves every other complaint to the reading proper.
func survey(path string) error {
	const large = 4 << 20
	if info, _ := os.Stat(path); info == nil || info.Size() < large || info.Size() > maxFileSize {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // Only read.
	var m meter
	buf := make([]byte, maxLine/4)
	for first := true; ; first = false {
		n, _ := f.Read(buf)
		if n == 0 || first && bytes.HasPrefix(buf, []byte(zipMark)) {
			return nil
		}
		if err := m.add(path, buf[:n]); err != nil {
			return err
		}
	}
}

// meter counts lines, and the bytes of the current one, whatever ends them.
type meter struct {
	feeds, returns, length int
}

func (m *meter) add(path string, text []byte) error {
	for len(text) > 0 {
		chunk := text[:min(len(text), maxLine/64)]
		text = text[len(chunk):]
		m.feeds += bytes.Count(chunk, []byte("\n"))
		m.returns += bytes.Count(chunk, []byte("\r"))
		lines := m.feeds
		if lines == 0 {
			lines = m.returns
		}
		if m.length += len(chunk); bytes.ContainsAny(chunk, "\r\n") {
			m.length = len(chunk) - bytes.LastIndexAny(chunk, "\r\n") - 1
		}
		switch {
		case m.length > maxLine:
			return fmt.Errorf("%s:%d: the line is longer than the limit of %d KiB, so this is no table", path, lines+1, maxLine>>10)
		case lines > maxRows:
			return fmt.Errorf("%s: has more than the limit of %d rows; split it into several files", path, maxRows)
		}
	}
	return nil
}
