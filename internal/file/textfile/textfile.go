package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns the bytes of a file, unless there are more than limit. Its
// errors start with the path.
func Read(path string, limit int64) ([]byte, error) {
	data, err := read(path, limit)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

func read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // Only read.
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := fmt.Errorf("is larger than the limit of %d MiB", limit>>20)
	switch {
	case info.IsDir():
		return nil, errors.New("is a folder, not a file")
	case info.Mode()&fs.ModeDevice != 0:
		return nil, errors.New("is a device, not a file")
	case info.Size() > limit:
		return nil, tooLarge
	}
	// A pipe has no size, so the limit also bounds the reading itself.
	buf := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buf.ReadFrom(io.LimitReader(f, limit+1)); err != nil {
		return nil, err
	}
	if int64(buf.Len()) > limit {
		return nil, tooLarge
	}
	return buf.Bytes(), nil
}

// Decode returns data as UTF-8 without a byte-order mark, with "\n" for every
// line end. It may reuse data's memory.
func Decode(data []byte) ([]byte, error) {
	if enc := wideEncoding(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	return new(decoder).decode(data, true)
}

// wideEncoding recognises UTF-16 and UTF-32 by their marks, and UTF-16 without
// one by the zero byte that each ASCII character has there.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	head := data[:min(len(data), 512)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(side int) bool { return zeros[side] > len(head)/4 && zeros[1-side] <= len(head)/16 }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// isBinary judges by the control characters at the start, of which random bytes
// have one in ten and text has next to none.
func isBinary(data []byte) bool {
	const escape = 0x1b // which starts a terminal's colours
	head, controls := data[:min(len(data), 1024)], 0
	for _, b := range head {
		if b < '\t' || '\r' < b && b < ' ' && b != escape {
			controls++
		}
	}
	return controls > 1+len(head)/32
}

// plainLineEnds rewrites CR, CR LF and CR CR LF in place, each as one LF.
func plainLineEnds(data []byte) []byte {
	out := data[:0]
	for {
		line, rest, found := bytes.Cut(data, []byte("\r"))
		out = append(out, line...)
		if !found {
			return out
		}
		if bytes.HasPrefix(rest, []byte("\r\n")) {
			rest = rest[1:]
		}
		data = bytes.TrimPrefix(rest, []byte("\n"))
		out = append(out, '\n')
	}
}
