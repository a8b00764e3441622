package spell

import "strings"

// OneLine returns the text of err with its lines joined.
func OneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", ", ") }

// FirstLine returns the first line of the text of err.
func FirstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}
