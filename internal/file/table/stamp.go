package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const day = 24 * 60 * 60 // seconds

// stamp is a date, a time of day, both, or a duration.
type stamp struct {
	hasDate bool
	// days counts from 1970, if the day comes first and if the month does. A
	// reading that gives no date is NaN.
	days [2]float64
	// clock is in seconds from midnight, less the zone's offset.
	clock float64
	// wrap is where a clock without a date starts again, in seconds.
	wrap float64
	// pair says that the clock is like 12:34, which without a date may also be
	// minutes and seconds.
	pair bool
}

var (
	clockPattern = regexp.MustCompile(`(?i)(?:^|[-\sT_,])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?\s*(?:([ap])\.?m\.?)?\s*(?:Z|[A-Z]{1,3}T|UTC)?\s*(?:([-+])(\d\d):?(\d\d)?)?(?:\s+([A-Z]{3,4}|\d{4}))?$`)
	datePattern  = regexp.MustCompile(`^(?:\pL{2,9}\.?,? )??(\d{1,4}|\pL{3,9})(?:[-/ ]|\. ?) ?(\d{1,2}|\pL{3,9})(?:[-/ ]|[.,] ?)(\d{1,4})$`)
	// compact matches 20240131T235959, 20240131235959 and 2024-01-31_23-59-59, as in file names.
	compact = regexp.MustCompile(`^((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-.:]?(\d\d)[-.:]?(\d\d)(\D|$)`)
	// dotted matches the time in 31.01.2024 23.59.59.
	dotted = regexp.MustCompile(` (\d\d?)\.(\d\d)\.(\d\d)(,\d+)?$`)
	// matlabUnits turns 90 sec into 90s.
	matlabUnits = strings.NewReplacer(" sec", "s", " min", "m", " hr", "h")
	plainSpaces = strings.NewReplacer("\u202f", " ", "\u00a0", " ")
	months      = strings.Fields("jan feb mar apr may jun jul aug sep oct nov dec")
)

func parseStamp(cell string) (s stamp, ok bool) {
	if len(cell) < 2 || len(cell) > 64 || !hasDigit(cell) {
		return s, false
	}
	if d, err := time.ParseDuration(matlabUnits.Replace(cell)); err == nil && d >= 0 && !strings.HasSuffix(cell, "0") { // 1m30s, as in the rig file
		return stamp{clock: d.Seconds()}, true
	}
	cell = strings.TrimPrefix(cell, "DT#") // as a PLC writes it
	if !strings.Contains(cell, ":") {
		cell = dotted.ReplaceAllString(cell, " $1:$2:$3$4")
	}
	if !strings.Contains(cell, ":") || !strings.ContainsAny(cell[:min(len(cell), 8)], "-/:.") {
		cell = compact.ReplaceAllString(cell, "$1-$2-$3 $4:$5:$6$7")
	}
	cell = plainSpaces.Replace(cell)
	if m := clockPattern.FindStringSubmatch(cell); m != nil {
		if !s.setClock(m) {
			return s, false
		}
		cell = strings.TrimRight(cell[:len(cell)-len(m[0])], ", ")
		if cell == "" {
			return s, true
		}
		if days, _, ok := strings.Cut(cell, " day"); ok { // 0 days 00:00:01, from pandas
			s.clock += float64(whole(days) * day)
			return s, true
		}
		if year := m[9]; whole(year) > 0 { // Mon Jan 2 15:04:05 2006
			cell += " " + year
		}
	}
	m := datePattern.FindStringSubmatch(cell)
	return s, m != nil && s.setDate(m[1], m[2], m[3])
}

func isStamp(cell string) bool {
	_, ok := parseStamp(cell)
	return ok
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func (s *stamp) setClock(m []string) bool {
	hour, minute, second := whole(m[1]), whole(m[2]), whole(m[3])
	fraction, _ := strconv.ParseFloat("0."+m[4], 64)
	s.wrap, s.pair = day, m[3] == "" && m[4] == "" && m[5] == ""
	if m[3] == "" && m[4] != "" { // 12:34.5
		hour, minute, second, s.wrap = 0, hour, minute, 60*60
	} else if minute > 59 {
		return false
	}
	switch strings.ToLower(m[5]) {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	zone := whole(m[6]+m[7])*60 + whole(m[6]+m[8])
	s.clock = float64((hour*60+minute-zone)*60+second) + fraction
	return second <= 60
}

func (s *stamp) setDate(a, b, c string) bool {
	month := func(field string) int {
		if n := whole(field); n > 0 {
			return n
		}
		return 1 + slices.IndexFunc(months, func(m string) bool { return strings.HasPrefix(strings.ToLower(field), m) })
	}
	switch {
	case len(a) == 4 && whole(a) > 0:
		s.days[0] = civilDays(whole(a), month(b), whole(c))
		s.days[1] = s.days[0]
	case len(c) == 2 || len(c) == 4:
		s.days = [2]float64{civilDays(whole(c), month(b), whole(a)), civilDays(whole(c), month(a), whole(b))}
	default:
		return false
	}
	s.hasDate = !math.IsNaN(s.days[0]) || !math.IsNaN(s.days[1])
	return s.hasDate
}

// civilDays counts the days from 1970 to a date, or is NaN if there is no such date.
func civilDays(year, month, dayOfMonth int) float64 {
	if year < 100 {
		year += 2000
	}
	t := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if int(t.Month()) != month || t.Day() != dayOfMonth {
		return math.NaN()
	}
	return float64(t.Unix() / day)
}

// calendar turns a column of stamps into seconds from the first day.
type calendar struct {
	// seconds has a series for each order of day and month.
	seconds [2][]float64
	first   stamp
	wraps   float64
	// pairs stays true while every stamp is like 12:34, without a date.
	pairs bool
}

func (c *calendar) add(s stamp) {
	n := len(c.seconds[0])
	if n == 0 {
		c.first, c.pairs = s, true
	}
	c.pairs = c.pairs && s.pair && !s.hasDate
	if !s.hasDate && n > 0 {
		// A clock that falls by most of its turn has passed midnight; one that
		// rises so is listed newest first.
		fall := c.seconds[0][n-1] - (s.clock + c.wraps)
		if fall > s.wrap/2 && fall < s.wrap || -fall > 0.9*s.wrap && -fall < s.wrap {
			c.wraps += math.Copysign(s.wrap, fall)
		} else if turn := 60.0 * 60 * 60; c.pairs && fall > 0.9*turn && fall < turn {
			c.wraps += turn // from 59:59 to 00:00, which were minutes and seconds
		}
	}
	for order := range c.seconds {
		t := s.clock + c.wraps
		if s.hasDate && c.first.hasDate {
			t += (s.days[order] - c.first.days[order]) * day
		}
		c.seconds[order] = append(c.seconds[order], t)
	}
}

// series returns the times in the order of day and month that holds for every
// date. If both do, it takes the one with the shorter path: a log goes from 1/2
// to 2/2 overnight, not in a month.
func (c *calendar) series() (seconds []float64, ok bool) {
	var path [2]float64
	for order, t := range c.seconds {
		for i := range t {
			path[order] += math.Abs(t[i] - t[max(i-1, 0)])
		}
	}
	if math.IsNaN(path[0]) || path[1] < path[0] {
		return c.seconds[1], !math.IsNaN(path[1])
	}
	return c.seconds[0], true
}
