package lines

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/config"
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

// failures are what boards print in place of a number.
var failures = []string{"", "nan", "-nan", "inf", "-inf", "ovf", "err", "error", "none", "null"}

// Readings parses a line of readings into dst, with NaN for a sensor that has
// failed. It reports false, and leaves dst undefined, for any other line.
func Readings(dst []float64, p config.Protocol, line string) bool {
	rest, found := strings.CutPrefix(line, strings.TrimLeft(p.Prefix, " \t"))
	if !found || line == "" {
		return false
	}
	if p.Prefix != "" && !strings.HasSuffix(p.Prefix, p.Separator) { // it may be a field of its own
		rest = strings.TrimPrefix(strings.TrimSpace(rest), p.Separator)
	}
	fields := Split(rest, p.Separator)
	for i, place := range p.Fields {
		if place >= len(fields) {
			return false
		}
		field := fields[place]
		if p.Prefix != "" { // with a prefix to vouch for the line, a field may have a label
			field = strings.TrimSpace(field[strings.LastIndexAny(field, ":=")+1:])
		}
		v, ok := Number(field)
		if !ok {
			if p.Prefix == "" && !slices.Contains(failures, strings.ToLower(field)) {
				return false
			}
			v = math.NaN()
		}
		dst[i] = v
	}
	return true
}

// Numbers parses a line of exactly len(dst) numbers.
func Numbers(dst []float64, separator, line string) bool {
	fields := Split(line, separator)
	if len(fields) != len(dst) {
		return false
	}
	for i, f := range fields {
		var ok bool
		if dst[i], ok = Number(f); !ok {
			return false
		}
	}
	return true
}
