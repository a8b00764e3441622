package config

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"deepcbridge/internal/base/warn"
)

// section is one table of the rig file. Its getters report what is wrong with a
// value and carry on, and they note each key as known: the code that reads a
// table is the only list of its keys.
//
// A number that is wrong comes back as NaN. Every comparison with it is false,
// so one mistake does not raise others.
type section struct {
	doc   *document
	at    string // path of the table, such as "input.0"
	label string // its name in messages
	// channel is the name of the channel that the table describes, if any.
	channel string
	// on is the device that has the channel or register that the table describes.
	on     *station
	values map[string]value
	known  []string
	failed map[string]bool
}

func (d *document) newSection(at, label string, values map[string]value) *section {
	s := &section{doc: d, at: at, label: label, values: values, failed: map[string]bool{}}
	d.sections = append(d.sections, s)
	return s
}

func (s *section) has(key string) bool {
	if !slices.Contains(s.known, key) {
		s.known = append(s.known, key)
	}
	return s.values[key] != nil
}

// present reports whether the file has this table.
func (s *section) present() bool { return s.values != nil }

// fail reports a mistake at the line of a key, unless that key already has one.
func (s *section) fail(key, format string, args ...any) {
	if s.failed[key] || s.values[key] == unreadable {
		return
	}
	s.failed[key] = true
	s.doc.fail(s.doc.line(join(s.at, key)), s.labelled(fmt.Sprintf(format, args...)))
}

func (s *section) labelled(text string) string {
	if s.label == "" {
		return text
	}
	return s.label + ": " + text
}

// warn notes a doubt at the line of a key.
func (s *section) warn(key string, code warn.Code, text, cure string) {
	text = s.doc.place(s.doc.line(join(s.at, key))) + s.labelled(text)
	s.doc.warnings = append(s.doc.warnings, Warning{Code: code, Channel: s.channel, Text: text, Cure: cure})
}

// warnUnused warns of those keys that are given, though they need another setting.
func (s *section) warnUnused(setting string, keys ...string) {
	for _, key := range keys {
		if s.has(key) {
			s.warn(key, "unused-key", key+" has no effect without "+setting, "remove it, or add that")
		}
	}
}

// reject reports a mistake in words that follow "key = value".
func (s *section) reject(key, format string, args ...any) {
	subject := "the default " + key
	if s.has(key) {
		subject = key + " = " + show(s.values[key])
	}
	s.fail(key, "%s %s", subject, fmt.Sprintf(format, args...))
}

func (s *section) require(key, advice string) {
	if !s.has(key) {
		s.fail(key, "%s is missing; %s", key, advice)
	}
}

// get returns the value of a key: fallback if it is absent, wrong if it is wrong.
func get[T any](s *section, key string, fallback, wrong T, convert func(value) (T, error)) T {
	if !s.has(key) {
		return fallback
	}
	x, err := convert(s.values[key])
	if err != nil || s.values[key] == unreadable {
		s.reject(key, "%v", err)
		s.failed[key] = true
		return wrong
	}
	return x
}

// choice returns one of the options, by default the first.
func choice[T ~string](s *section, key string, options ...T) T {
	return get(s, key, options[0], "", func(v value) (T, error) { return asChoice(v, options) })
}

func (s *section) text(key, fallback string) string {
	return get(s, key, fallback, fallback, asText)
}

func (s *section) boolean(key string, fallback bool) bool {
	return get(s, key, fallback, fallback, asBoolean)
}

func (s *section) duration(key string, fallback time.Duration) time.Duration {
	return get(s, key, fallback, fallback, asDuration)
}

func (s *section) integer(key string, fallback, lo, hi int) int {
	return get(s, key, fallback, fallback, func(v value) (int, error) { return asInteger(v, lo, hi) })
}

func (s *section) seed(key string) uint64 {
	return get(s, key, 1, 1, func(v value) (uint64, error) {
		if n, ok := v.(int64); ok {
			return uint64(n), nil
		}
		n, err := asInteger(v, 0, math.MaxInt32)
		return uint64(n), err
	})
}

func (s *section) limit(key string, fallback float64) float64 {
	return get(s, key, fallback, math.NaN(), asLimit)
}

func (s *section) number(key string, fallback float64) float64 {
	return get(s, key, fallback, math.NaN(), asNumber)
}

func (s *section) positive(key string, fallback float64) float64 {
	x := s.number(key, fallback)
	if s.has(key) && x <= 0 {
		s.reject(key, "must be above 0")
		return math.NaN()
	}
	return x
}

func (s *section) nonNegative(key string, fallback float64) float64 {
	x := s.number(key, fallback)
	if x < 0 {
		s.reject(key, "must not be negative")
		return math.NaN()
	}
	return x
}

// weight returns nil for a weight that is left to the controller.
func (s *section) weight(key string) *float64 {
	if !s.has(key) {
		return nil
	}
	return new(s.nonNegative(key, 0))
}

func (s *section) numbers(key string) []float64 {
	return get(s, key, nil, nil, listOf(asNumber))
}

// each returns nil, or one number for each of n things. A single number serves them all.
func (s *section) each(key string, n int, thing string) []float64 {
	list := s.numbers(key)
	if len(list) == 1 {
		return slices.Repeat(list, max(n, 1))
	}
	if list != nil && n > 0 && len(list) != n {
		s.reject(key, "must be one number, or one for each %s (%d)", thing, n)
	}
	return list
}

func (s *section) variances(key string, n int, thing string) []float64 {
	list := s.each(key, n, thing)
	if len(list) > 0 && slices.Min(list) < 0 {
		s.reject(key, "must not be negative: it is a variance")
	}
	return list
}

// unescape gives back the backslashes that TOML took for escapes.
var unescape = strings.NewReplacer("\b", `\b`, "\t", `\t`, "\n", `\n`, "\f", `\f`, "\r", `\r`, "\x1b", `\e`)

// path returns a path joined to the folder of the file. A backslash separates
// folders on every system, so that one file serves a laptop and a Raspberry Pi.
func (s *section) path(key, fallback string) string {
	path := get(s, key, fallback, fallback, func(v value) (string, error) {
		path, err := asText(v)
		if err == nil && path == "" {
			err = errors.New("is empty")
		}
		if strings.ContainsFunc(path, unicode.IsControl) {
			err = fmt.Errorf("has a backslash in double quotes, which starts an escape; write %s = '%s'", key, clip(unescape.Replace(path)))
		}
		return path, err
	})
	path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/"))
	if len(path) > 2 && path[1:3] == ":/" {
		s.reject(key, "names a Windows drive, which this system does not have")
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(s.doc.path), path)
}

// section returns the table under a key, which is empty if there is none.
func (s *section) section(key string) *section {
	at := join(s.at, key)
	values, ok := s.values[key].(map[string]value)
	if s.has(key) && !ok {
		s.reject(key, "must be one table: %s = { … }", key)
	}
	label := key
	if s.label != "" {
		label = s.label + " " + key
	}
	sub := s.doc.newSection(at, label, values)
	sub.on = s.on
	return sub
}

// sections returns the array of at most limit tables under a key.
func (s *section) sections(key string, limit int) []*section {
	tables, isArray := s.values[key].([]map[string]value)
	if !isArray {
		tables = get(s, key, nil, nil, listOf(func(v value) (map[string]value, error) {
			if table, ok := v.(map[string]value); ok {
				return table, nil
			}
			return nil, fmt.Errorf("must be a table that starts with [[%s]]", key)
		}))
	}
	if s.has(key) && len(tables) > limit {
		s.fail(key, "there are %d [[%s]] tables, and the limit is %d", len(tables), key, limit)
		tables = tables[:limit]
	}
	list := make([]*section, len(tables))
	for i, values := range tables {
		at := join(join(s.at, key), strconv.Itoa(i))
		if _, single := s.values[key].(map[string]value); single {
			at = join(s.at, key)
		}
		list[i] = s.doc.newSection(at, fmt.Sprintf("%s %d", key, i+1), values)
		list[i].on = s.on
	}
	return list
}
