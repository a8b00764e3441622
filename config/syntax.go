package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// unreadable replaces a value that is not TOML, so that the rest of the file
// can be checked and the key does not count as missing.
const unreadable = "\uFFFD"

// maxSyntaxErrors bounds how often a file is parsed again after such a repair.
// A very large file gets fewer tries.
const maxSyntaxErrors = 20

// parse returns the top-level section, or nil if the text is beyond repair.
func (d *document) parse(text string) *section {
	// Text pasted from a web page is often indented with no-break spaces.
	lines := strings.Split(strings.ReplaceAll(text, "\u00a0", " "), "\n")
	for range min(maxSyntaxErrors, 1+maxFileSize/(4*len(text)+1)) {
		text = strings.Join(lines, "\n")
		if !d.index(text) {
			return nil
		}
		var values map[string]value
		_, err := toml.Decode(text, &values)
		if err == nil {
			return d.newSection("", "", values)
		}
		syntax, _ := errors.AsType[toml.ParseError](err)
		// The library's own count is one too high when it stumbles on a line end.
		n := 1 + strings.Count(text[:min(max(syntax.Position.Start, 0), len(text))], "\n")
		d.fail(n, explain(lines[n-1], syntax.Message))

		key, rest, isPair := strings.Cut(lines[n-1], "=")
		repaired := fmt.Sprintf("%s= %q", key, unreadable)
		if !isPair || repaired == lines[n-1] || !balanced(rest) || !plainKey.MatchString(key) {
			return nil
		}
		if strings.Contains(syntax.Message, "already") { // a key given twice
			repaired = ""
		}
		lines[n-1] = repaired
	}
	return nil
}

func balanced(s string) bool {
	return strings.Count(s, "[") == strings.Count(s, "]") && strings.Count(s, "{") == strings.Count(s, "}")
}

var (
	plainKey      = regexp.MustCompile(`^\s*[\w.-]+\s*$`)
	decimalComma  = regexp.MustCompile(`(=\s*[-+]?\d+),(\d+)`)
	thousands     = regexp.MustCompile(`=\s*[-+]?[1-9]\d{0,2},\d{3}$`)
	bareFraction  = regexp.MustCompile(`([=\[,]\s*[-+]?)\.(\d)`)
	barePoint     = regexp.MustCompile(`(\d)\.(\s*(?:$|[,\]}]))`)
	leadingZeros  = regexp.MustCompile(`(=\s*)0+(\d+)$`)
	bareDuration  = regexp.MustCompile(`([=\[]\s*)(\d+(?:\.\d+)?) ?(us|µs|ms|s|sec|m|min|h)\b`)
	withUnit      = regexp.MustCompile(`(=\s*[-+]?\d+(?:\.\d+)?)\s*(?:[%°]\S*| \pL+)$`)
	capitalBool   = regexp.MustCompile(`=\s*(?i:true|false)$`)
	bareWord      = regexp.MustCompile(`(=\s*)([\pL/.%°][^"'=]*)$`)
	backslashed   = regexp.MustCompile(`"([^"']*\\[^"']*)"`)
	curlyQuotes   = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'")
	typesetMinus  = strings.NewReplacer("−", "-", "–", "-")
	endingComment = regexp.MustCompile(`\s+#[^"']*$`)
)

// explain turns the parser's complaint about a line into advice, where the
// slip is a usual one.
func explain(line, complaint string) string {
	line = clip(strings.TrimSpace(endingComment.ReplaceAllString(line, "")))
	if strings.Contains(complaint, "already") {
		if strings.HasPrefix(line, "[") {
			return line + ": the table is given twice; merge the two, or for channels write [[input]] and [[output]]"
		}
		return line + ": the key is given twice; remove one, or start the next channel with [[input]] or [[output]]"
	}
	if thousands.MatchString(line) {
		return fmt.Sprintf("%s: a number takes a decimal point and no comma; write %s or %s",
			line, strings.Replace(line, ",", ".", 1), strings.Replace(line, ",", "", 1))
	}
	for _, fix := range []struct{ cause, line string }{
		{"quotes must be straight", curlyQuotes.Replace(line)},
		{"the minus must be a plain hyphen", typesetMinus.Replace(line)},
		{"a backslash in double quotes starts an escape", backslashed.ReplaceAllString(line, "'$1'")},
		{"a duration takes quotes", bareDuration.ReplaceAllString(decimalComma.ReplaceAllString(line, "$1.$2"), `$1"$2$3"`)},
		{"a number needs a digit before its point", bareFraction.ReplaceAllString(line, "${1}0.$2")},
		{"a number needs a digit after its point", barePoint.ReplaceAllString(line, "$1.0$2")},
		{"a number takes no leading zeros", leadingZeros.ReplaceAllString(line, "$1$2")},
		{"a number takes no unit", withUnit.ReplaceAllString(line, "$1")},
		{"true and false are in lower case", capitalBool.ReplaceAllStringFunc(line, strings.ToLower)},
		{"text takes quotes", bareWord.ReplaceAllString(line, `$1"$2"`)},
	} {
		if _, err := toml.Decode(fix.line, new(struct{})); fix.line == line || err != nil {
			continue
		}
		if fix.line == decimalComma.ReplaceAllString(line, "$1.$2") {
			fix.cause = "a number takes a decimal point, not a comma"
		}
		return fmt.Sprintf("%s: %s; write %s", line, fix.cause, fix.line)
	}
	if line == "" {
		return complaint
	}
	return fmt.Sprintf("%q is not valid TOML: %s", line, complaint)
}

// token matches what matters for finding keys: comments, the four kinds of
// string, punctuation, line ends and bare words.
var token = regexp.MustCompile(`#.*|(?s:"""(?:\\.|.)*?"{3,5}|'''.*?'{3,5})|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[\[\]{}=.,\n]|[\w-]+`)

// index notes the line of each table and key, which the TOML library does not
// tell for arrays of tables. Keys inside a value share the line of that value.
// It refuses nesting so deep that the library would choke on it.
func (d *document) index(text string) bool {
	d.lines = map[string]int{}
	var (
		counts           = map[string]int{} // elements of each array of tables so far
		table            string
		key              []string
		line             = 1
		depth, dots      int
		inValue, isArray bool
	)
	for _, t := range token.FindAllString(text, -1) {
		switch t[0] {
		case '#':
		case ',':
			dots = 0
		case '.':
			dots++
		case '\n':
			dots = 0
			if depth <= 0 {
				depth, key, inValue = 0, nil, false
			}
		case '[', '{':
			depth++
			isArray = depth == 2
		case ']', '}':
			depth--
			if !inValue && key != nil {
				table, key = tablePath(key, isArray, counts), nil
				d.note(table, line)
			}
		case '=':
			if !inValue {
				d.note(join(table, strings.Join(key, ".")), line)
			}
			inValue = true
		default:
			if !inValue {
				key = append(key, strings.Trim(t, `"'`))
			}
		}
		if depth > maxNesting || dots > maxNesting {
			d.fail(line, fmt.Sprintf("tables and lists nest more than %d deep", maxNesting))
			return false
		}
		line += strings.Count(t, "\n")
	}
	return true
}

// note gives a line to a path, and to those of its parents that have none.
func (d *document) note(path string, line int) {
	for d.lines[path] == 0 {
		d.lines[path] = line
		if dot := strings.LastIndexByte(path, '.'); dot >= 0 {
			path = path[:dot]
		}
	}
}

// tablePath returns the path of a table's header, with the index of the newest
// element after each array of tables.
func tablePath(key []string, isArray bool, counts map[string]int) (path string) {
	for i, part := range key {
		path = join(path, part)
		if isArray && i == len(key)-1 {
			counts[path]++
		}
		if n := counts[path]; n > 0 {
			path = join(path, strconv.Itoa(n-1))
		}
	}
	return path
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
