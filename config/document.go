package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// document is a rig file while it is read, with the mistakes found so far.
type document struct {
	path string
	// lines maps the path of a key, such as "input.0.safe", to its line.
	lines    map[string]int
	sections []*section
	mistakes []mistake
	warnings []Warning
}

type mistake struct {
	line int // zero if the mistake has no place
	text string
}

func (d *document) fail(line int, text string) {
	d.mistakes = append(d.mistakes, mistake{line, text})
}

// line returns the line of a key or, failing that, of the nearest table around it.
func (d *document) line(path string) int {
	for {
		if line, ok := d.lines[path]; ok {
			return line
		}
		dot := strings.LastIndexByte(path, '.')
		if dot < 0 {
			return 0
		}
		path = path[:dot]
	}
}

// place starts a message about a line.
func (d *document) place(line int) string { return fmt.Sprintf("%s:%d: ", d.path, max(line, 1)) }

func (d *document) err() error {
	slices.SortStableFunc(d.mistakes, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for i, m := range d.mistakes {
		if i == maxMistakes {
			errs = append(errs, fmt.Errorf("%s: has more mistakes than these %d", d.path, i))
			break
		}
		errs = append(errs, errors.New(d.place(m.line)+m.text))
	}
	return errors.Join(errs...)
}

// reportUnknownKeys reports the keys that the parser never asked for.
func (d *document) reportUnknownKeys() {
	for _, s := range d.sections {
		for _, key := range slices.Sorted(maps.Keys(s.values)) {
			if slices.Contains(s.known, key) || len(d.mistakes) > 20*maxMistakes {
				continue
			}
			hint := fmt.Sprintf("the nearest known key is %q", nearest(key, s.known))
			if home := d.home(key); home != "" {
				hint += fmt.Sprintf(", and %q belongs %s", key, home)
			}
			s.fail(key, "unknown key %q; %s", clip(key), hint)
		}
	}
}

// home says where a misplaced key is known, if anywhere.
func (d *document) home(key string) string {
	for _, s := range d.sections {
		if !slices.Contains(s.known, key) {
			continue
		}
		switch table, rest, _ := strings.Cut(s.at, "."); {
		case table == "":
			return "at the top, above the first [table]"
		case !slices.Contains([]Role{RoleInput, RoleOutput, RoleDisturbance}, Role(table)):
			return "in [" + s.at + "]"
		case !strings.Contains(rest, "."):
			return "in [[" + table + "]]"
		}
	}
	return ""
}

// nearest returns the candidate that word most likely stands for.
func nearest(word string, candidates []string) string {
	word = strings.ToLower(clip(word))
	score := func(c string) float64 {
		c = strings.ToLower(c)
		share := float64(editDistance(word, c)) / float64(max(len(word), len(c)))
		if min(len(word), len(c)) >= 3 && (strings.Contains(word, c) || strings.Contains(c, word)) {
			share /= 2 // "baudrate" for "baud"
		}
		return share
	}
	return slices.MinFunc(candidates, func(a, b string) int { return cmp.Compare(score(a), score(b)) })
}

// editDistance counts the insertions, deletions, changes and swaps of
// neighbours that turn a into b.
func editDistance(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}

// clip shortens a text from the file for a message.
func clip(s string) string {
	const width = 80
	if len(s) <= width {
		return s
	}
	return strings.ToValidUTF8(s[:width], "") + "…"
}
