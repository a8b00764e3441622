package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"deepcbridge/internal/file/textfile"
)

// Limits, far above real use. A file beyond them is refused before it is loaded.
const (
	maxFileSize = 256 << 20
	maxLine     = 256 << 10
	maxColumns  = 4096
	maxRows     = 5_000_000
	// maxUnpacked bounds what a packed file unpacks to.
	maxUnpacked = 128 << 20
)

// load returns the one sheet of a text file, or those of a file of another format.
// Only large text is left on disk; a pipe, for one, cannot be read twice.
func load(path string, names []string) ([]sheet, error) {
	const large = 4 << 20
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && large <= info.Size() && info.Size() <= maxFileSize {
		lines, isText, err := survey(path)
		if err != nil {
			return nil, err
		}
		if isText {
			return textSheet(path, lines, func() (io.ReadCloser, error) { return os.Open(path) })
		}
	}
	data, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return sheets(path, data, names)
}

func sheets(path string, data []byte, names []string) ([]sheet, error) {
	if format := formatOf(data); format != nil {
		return format.read(path, data, names)
	}
	return textSheet(path, bytes.Count(data, []byte("\n")), func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil })
}

// formatOf returns nil for text.
func formatOf(start []byte) *fileFormat {
	for i, format := range fileFormats {
		if format.recognise(start) {
			return &fileFormats[i]
		}
	}
	return nil
}

func textSheet(path string, lines int, open func() (io.ReadCloser, error)) ([]sheet, error) {
	s, err := sheet{place: path, lines: lines}.withText(func(yield func(string, error) bool) {
		file, err := open()
		if err != nil {
			yield("", err)
			return
		}
		defer file.Close() //nolint:errcheck // Only read.
		var m meter
		for block, err := range textfile.Blocks(file, maxLine) {
			switch {
			case errors.Is(err, textfile.ErrBinary):
				err = fmt.Errorf("%s: %w; save it as CSV or .xlsx", path, err)
			case err != nil:
				err = fmt.Errorf("%s: %w", path, err)
			default:
				err = m.add(path, []byte(block))
			}
			if !yield(block, err) || err != nil {
				return
			}
		}
	})
	return []sheet{s}, err
}

// survey counts the lines of a large text file through a small buffer, and so
// refuses one beyond the limits at once. It leaves every other complaint to the
// reading proper.
func survey(path string) (lines int, isText bool, err error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, false, err
	}
	defer f.Close() //nolint:errcheck // Only read.
	var m meter
	buf := make([]byte, maxLine/4)
	for first := true; ; first = false {
		n, _ := f.Read(buf)
		if n == 0 || first && formatOf(buf[:n]) != nil {
			return m.lines(), !first, nil
		}
		if err := m.add(path, buf[:n]); err != nil {
			return 0, false, err
		}
	}
}

// meter counts lines, and the bytes of the current one, whatever ends them.
type meter struct {
	feeds, returns, length int
}

func (m *meter) lines() int { return cmp.Or(m.feeds, m.returns) }

func (m *meter) add(path string, text []byte) error {
	for len(text) > 0 {
		chunk := text[:min(len(text), maxLine/64)]
		text = text[len(chunk):]
		m.feeds += bytes.Count(chunk, []byte("\n"))
		m.returns += bytes.Count(chunk, []byte("\r"))
		if m.length += len(chunk); bytes.ContainsAny(chunk, "\r\n") {
			m.length = len(chunk) - bytes.LastIndexAny(chunk, "\r\n") - 1
		}
		switch {
		case m.length > maxLine:
			return fmt.Errorf("%s:%d: the line is longer than the limit of %d KiB, so this is no table", path, m.lines()+1, maxLine>>10)
		case m.lines() > maxRows:
			return fmt.Errorf("%s: has more than the limit of %d rows; split it into several files", path, maxRows)
		}
	}
	return nil
}
