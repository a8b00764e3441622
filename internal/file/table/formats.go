package table

import (
	"fmt"

	"deepcbridge/internal/file/matfile"
)

// fileFormat is a kind of file that is known by its first bytes, and is read whole.
type fileFormat struct {
	recognise func(start []byte) bool
	// read is given the names of the columns that are wanted.
	read func(path string, data []byte, names []string) ([]sheet, error)
}

// A file of none of these formats is text.
var fileFormats = []fileFormat{
	{startsWith(zipMark), readWorkbook},
	{startsWith("\xd0\xcf\x11\xe0"), refuse("is an .xls workbook, or one with a password; save it as plain .xlsx or CSV")},
	{startsWith("\x1f\x8b"), refuse("is compressed with gzip; unpack it first")},
	{matfile.Recognise, readMATLAB},
	{isJSONArray, readJSONArray},
}

// textFormat is a kind of text whose values do not simply stand in columns. It
// returns a sheet in which they do, or false if the text is not of its kind.
type textFormat func(text sheet, names []string) (sheet, bool)

// These are tried in order, if text does not give a table with a time as it stands.
var textFormats = []textFormat{
	readJSONLines,
	readLabelledLines,
	readDecoratedLines,
	readWordedLines,
}

func startsWith(mark string) func([]byte) bool {
	return func(start []byte) bool { return len(start) >= len(mark) && string(start[:len(mark)]) == mark }
}

func refuse(why string) func(string, []byte, []string) ([]sheet, error) {
	return func(path string, _ []byte, _ []string) ([]sheet, error) { return nil, fmt.Errorf("%s: %s", path, why) }
}
