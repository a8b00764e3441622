package config

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// value is what the TOML library decodes: a string, int64, float64, bool, time,
// list or table. The functions here give it a type, or say what is wrong with
// it in words that follow "key = value".
type value = any

// show spells a value as the file does.
func show(v value) string {
	switch v := v.(type) {
	case string:
		return strconv.Quote(clip(v))
	case []value:
		items := make([]string, min(len(v), 20))
		for i := range items {
			items[i] = show(v[i])
		}
		return clip("[" + strings.Join(items, ", ") + "]")
	case map[string]value, []map[string]value:
		return "{…}"
	case time.Time:
		return v.Format(time.TimeOnly)
	}
	return fmt.Sprint(v)
}

func asText(v value) (string, error) {
	s, ok := v.(string)
	if !ok {
		return "", errors.New("must be text in quotes")
	}
	return s, nil
}

// asLimit takes any number but NaN.
func asLimit(v value) (float64, error) {
	switch v := v.(type) {
	case int64:
		return float64(v), nil
	case float64:
		if !math.IsNaN(v) {
			return v, nil
		}
	case string:
		x, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(v), ",", ".", 1), 64)
		if err != nil {
			break
		}
		if strings.Contains(v, ",") {
			return 0, fmt.Errorf("has a comma; write a decimal point and no quotes, as in %v", x)
		}
		return asLimit(x)
	}
	return 0, errors.New("must be a number")
}

func asNumber(v value) (float64, error) {
	x, err := asLimit(v)
	if math.IsInf(x, 0) {
		return 0, errors.New("must be finite")
	}
	return x, err
}

func asInteger(v value, lo, hi int) (int, error) {
	x, err := asNumber(v)
	if err != nil || x != math.Trunc(x) || x < float64(lo) || x > float64(hi) {
		return 0, fmt.Errorf("must be a whole number from %d to %d", lo, hi)
	}
	return int(x), nil
}

func asBoolean(v value) (bool, error) {
	switch strings.ToLower(fmt.Sprint(v)) {
	case "true":
		return true, nil
	case "false":
		return false, nil
	}
	return false, errors.New("must be true or false")
}

var (
	letters   = regexp.MustCompile(`[a-z]+`)
	longUnits = map[string]string{
		"msec": "ms", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
		"min": "m", "mins": "m", "minute": "m", "minutes": "m", "hr": "h", "hour": "h", "hours": "h",
	}
)

func asDuration(v value) (time.Duration, error) {
	text := strings.ToLower(strings.Join(strings.Fields(fmt.Sprint(v)), ""))
	text = letters.ReplaceAllStringFunc(text, func(unit string) string {
		if short, ok := longUnits[unit]; ok {
			return short
		}
		return unit
	})
	pointed := strings.ReplaceAll(text, ",", ".")
	d, err := time.ParseDuration(pointed)
	if x, notNumber := asNumber(pointed); err != nil && notNumber == nil {
		if x == 0 {
			return 0, nil
		}
		plain := strconv.FormatFloat(math.Abs(x), 'f', -1, 64)
		return 0, fmt.Errorf(`has no unit; write "%ss" for seconds or "%[1]sms" for milliseconds`, clip(plain))
	}
	switch {
	case err != nil:
		return 0, errors.New(`is not a duration; write one like "500ms", "2.5s", "10m" or "1h30m"`)
	case pointed != text:
		return 0, fmt.Errorf("has a decimal comma; write %q", pointed)
	case d < 0:
		return 0, errors.New("must not be negative")
	}
	return d, nil
}

// listOf converts each item of a list. A single value is a list of one.
func listOf[T any](convert func(value) (T, error)) func(value) ([]T, error) {
	return func(v value) ([]T, error) {
		items, isList := v.([]value)
		if !isList {
			x, err := convert(v)
			return []T{x}, err
		}
		list := make([]T, len(items))
		for i, item := range items {
			var err error
			if list[i], err = convert(item); err != nil {
				return nil, fmt.Errorf("holds %s, which %w", show(item), err)
			}
		}
		return list, nil
	}
}

// squeeze drops what does not tell one enumerated value from another.
func squeeze(s string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(s))
}

// synonyms maps other usual spellings, squeezed, to enumerated values.
var synonyms = map[string]string{
	"n": "none", "e": "even", "o": "odd", "none": "off",
	"coils": "coil", "discreteinput": "discrete", "discreteinputs": "discrete", "bool": "bit", "boolean": "bit",
	"float": "float32", "real": "float32", "double": "float64",
	"tanks": "four-tanks", "fourtank": "four-tanks", "quadrupletank": "four-tanks",
	"tanksmp": "four-tanks", "fourtanksmp": "four-tanks", "fourtanksminimumphase": "four-tanks",
	"tanksnmp": "four-tanks-nmp", "fourtanknmp": "four-tanks-nmp", "fourtanksnonminimumphase": "four-tanks-nmp",
	"dcmotor": "motor", "ballandbeam": "ball-beam", "delay": "dead-time",
}

func asChoice[T ~string](v value, options []T) (T, error) {
	text := squeeze(fmt.Sprint(v))
	names := make([]string, len(options))
	for i, option := range options {
		if text == squeeze(string(option)) || synonyms[text] == string(option) {
			return option, nil
		}
		names[i] = string(option)
	}
	return "", fmt.Errorf("is not one of %s", strings.Join(names, ", "))
}
