package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"deepcbridge/internal/file/textfile"
)

// readJSONLines reads an object on each line, also behind a stamp or a topic.
func readJSONLines(s sheet, names []string) (sheet, bool) { return readFields(s, names, jsonFields) }

// pythonWords lets a dictionary as Python prints it pass for JSON, and with it
// the NaN that Python and boards write.
var (
	pythonWords = regexp.MustCompile(`([:,\[]\s*)(-?(?:NaN|nan|Infinity|inf)|None|True|False)\b`)
	arrayStart  = regexp.MustCompile(`^(?:\x{FEFF})?\s*\[\s*(?:\[\s*)?\{`)
)

// jsonFields returns the values within an object. Those in a nested object or a list
// are named like data.level and adc(2). A line that is cut short has none.
func jsonFields(line string) []field {
	start, end := strings.IndexByte(line, '{'), strings.LastIndexByte(line, '}')
	if start < 0 || end < start {
		return nil
	}
	object := line[start : end+1]
	if !json.Valid([]byte(object)) {
		if !strings.Contains(object, `"`) {
			object = strings.ReplaceAll(object, "'", `"`)
		}
		if object = pythonWords.ReplaceAllString(object, `$1"$2"`); !json.Valid([]byte(object)) {
			return nil
		}
	}
	decoder := json.NewDecoder(strings.NewReader(object))
	decoder.UseNumber()
	return appendJSON(nil, decoder, "", 0)
}

// appendJSON appends the next value of a valid text.
func appendJSON(fields []field, decoder *json.Decoder, label string, depth int) []field {
	const maxDepth = 8
	if depth > maxDepth {
		_ = decoder.Decode(new(json.RawMessage)) // The text is valid.
		return fields
	}
	token, _ := decoder.Token()
	switch token {
	case json.Delim('{'):
		for decoder.More() {
			key, _ := decoder.Token()
			fields = appendJSON(fields, decoder, strings.TrimPrefix(fmt.Sprint(label, ".", key), "."), depth+1)
		}
	case json.Delim('['):
		for i := 1; decoder.More(); i++ {
			fields = appendJSON(fields, decoder, label+"("+strconv.Itoa(i)+")", depth+1)
		}
	case nil:
		return append(fields, field{label, "null"})
	default:
		return append(fields, field{label, fmt.Sprint(token)})
	}
	_, _ = decoder.Token() // the closing bracket
	return fields
}

func isJSONArray(start []byte) bool { return arrayStart.Match(start[:min(len(start), 256)]) }

// readJSONArray reads a list of objects, or a list of such lists, as if each object
// had a line of its own. Messages count objects in place of lines.
func readJSONArray(path string, data []byte, names []string) ([]sheet, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s, err := sheet{place: path}.withText(inBlocks(func(emit func(string) bool) error {
		if err := emitObjects(data, emit); err != nil {
			return fmt.Errorf("%s: is not a whole JSON list of objects (%w); export it again", path, err)
		}
		return nil
	}))
	if err != nil {
		return nil, err
	}
	if s, ok := readJSONLines(s, names); ok {
		return []sheet{s}, nil
	}
	return nil, fmt.Errorf("%s: its objects have no values", path)
}

func emitObjects(data []byte, emit func(string) bool) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	for objects := 0; ; {
		if next := bytes.TrimLeft(data[decoder.InputOffset():], ", \t\n"); !bytes.HasPrefix(next, []byte("{")) {
			if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			continue
		}
		var object json.RawMessage
		if err := decoder.Decode(&object); err != nil {
			return err
		}
		if objects++; objects > maxRows || len(object) > maxLine {
			return fmt.Errorf("the limits are %d objects of %d KiB each", maxRows, maxLine>>10)
		}
		if !emit(strings.ReplaceAll(string(object), "\n", " ") + "\n") {
			return nil
		}
	}
}
