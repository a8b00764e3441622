package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// ErrBinary says that a file holds something other than text.
var ErrBinary = errors.New("is not a text file")

// blockSize is about the number of bytes that are decoded at a time.
const blockSize = 64 << 10

// Blocks yields the text of r as [Decode] returns it, in blocks that end with a
// line. Only the last block may lack a line end, or one whose line is longer than
// longest bytes. An error ends the blocks.
func Blocks(r io.Reader, longest int) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		buffered := bufio.NewReader(r)
		start, _ := buffered.Peek(512) // An error comes again with the first read.
		var source io.Reader = buffered
		if enc := wideEncoding(start); enc != nil {
			source = transform.NewReader(buffered, enc.NewDecoder())
		}
		var (
			d       decoder
			pending bytes.Buffer
		)
		for last := false; !last; {
			_, err := io.CopyN(&pending, source, blockSize)
			if last = errors.Is(err, io.EOF); err != nil && !last {
				yield("", err)
				return
			}
			end := wholeLines(pending.Bytes())
			if last || end == 0 && len(bytes.TrimRight(pending.Bytes(), padding)) > longest {
				end = pending.Len()
			}
			if end == 0 {
				continue
			}
			text, err := d.decode(pending.Next(end), last)
			if !yield(string(text), err) || err != nil {
				return
			}
		}
	}
}

// wholeLines returns the length of the lines in data that are sure to have ended.
// A CR at the end may yet be followed by its LF.
func wholeLines(data []byte) int {
	return bytes.LastIndexAny(bytes.TrimRight(data, "\r"), "\r\n") + 1
}

// padding may follow the text: a power cut leaves zeros, and DOS left a Ctrl-Z.
const padding = "\x00\x1a"

// decoder takes the blocks of one file in order.
type decoder struct {
	begun bool
	page  *codePage // nil while all has been UTF-8
}

func (d *decoder) decode(data []byte, last bool) ([]byte, error) {
	if last {
		data = bytes.TrimRight(data, padding)
	}
	if !d.begun {
		d.begun = true
		if data = bytes.TrimPrefix(data, []byte("\uFEFF")); isBinary(data) {
			return nil, ErrBinary
		}
	}
	if !utf8.Valid(data) {
		if d.page == nil {
			d.page, _ = guessCodePage(data)
		}
		data = d.page.decode(data)
	}
	return plainLineEnds(data), nil
}
