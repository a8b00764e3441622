package lines

import (
	"bytes"
	"math"
	"strconv"
	"strings"
)

// MaxLength bounds a line. Anything longer is noise.
const MaxLength = 4096

// Next returns the first whole line of b and the number of bytes up to and with
// its end, which is 0 if there is none. CR and LF each end a line. Spaces around
// it are dropped. Stray bytes are not: one may stand where a digit was.
func Next(b []byte) (line string, size int) {
	end := bytes.IndexAny(b, "\r\n")
	if end < 0 {
		return "", 0
	}
	return strings.TrimSpace(string(b[:end])), end + 1
}

// Number reads a finite decimal number.
func Number(s string) (float64, bool) {
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil && strings.Trim(s, "+-.0123456789eE") == ""
}

// Format writes v with that many decimals, never with an exponent or as -0.
func Format(v float64, decimals int) string {
	s := strconv.FormatFloat(v, 'f', decimals, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

// Nearest returns the value within lo..hi that is closest to v among those with
// that many decimals. It reports false if there is none.
func Nearest(v, lo, hi float64, decimals int) (float64, bool) {
	v = min(max(v, lo), hi)
	step := math.Pow10(-decimals)
	for _, c := range [...]float64{v, v - step, v + step} {
		if x, ok := Number(Format(c, decimals)); ok && lo <= x && x <= hi {
			return x, true
		}
	}
	return 0, false
}

// Split cuts a line into its fields. A blank separator stands for any run of blanks.
func Split(line, separator string) []string {
	separator = strings.TrimSpace(separator)
	if separator == "" {
		return strings.Fields(line)
	}
	fields := strings.Split(line, separator)
	for i, f := range fields {
		fields[i] = strings.TrimSpace(f)
	}
	return fields
}
