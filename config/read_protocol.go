package config

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/link/trait"
)

// defaultSilence outlasts the 16 ms for which a USB adapter may hold bytes back.
const defaultSilence = 50 * time.Millisecond

var lineEnds = map[string]string{"lf": "\n", "cr": "\r", "crlf": "\r\n", `\n`: "\n", `\r`: "\r", `\r\n`: "\r\n", "": "", "none": ""}

// readProtocol reads the lines of a device, whose channels are known by now.
func readProtocol(s *section) Protocol {
	proto := Protocol{
		Read:      s.text("read", ""),
		Prefix:    s.text("prefix", ""),
		Separator: s.text("separator", ","),
		Decimals:  s.integer("decimals", 3, 0, 15),
		Ack:       s.text("ack", ""),
		ReadBack:  s.text("read_back", ""),
		LineEnd:   s.text("line_end", "\n"),
		Labels:    !s.has("fields"),
	}
	if proto.Separator == "" || strings.ContainsAny(proto.Separator, "0123456789.+-\r\n") {
		s.reject("separator", "cannot be told from the numbers that it separates")
	}
	if end, ok := lineEnds[strings.ToLower(proto.LineEnd)]; ok {
		proto.LineEnd = end
	} else if strings.Trim(proto.LineEnd, "\r\n") != "" {
		s.reject("line_end", `must be "\n", "\r\n", "\r", or "" for none`)
	}
	if proto.LineEnd == "" {
		proto.Silence = readSilence(s)
	} else {
		s.warnUnused(`line_end = ""`, "silence")
	}
	proto.Fields = readFields(s)
	proto.Write = readWrites(s, proto.Separator)

	asked := func(c Channel) bool { return c.Query != "" }
	streamed := proto.Read == "" && slices.ContainsFunc(s.on.measured, func(c Channel) bool { return !asked(c) })
	if streamed && proto.Prefix == "" && slices.ContainsFunc(s.on.measured, asked) && s.on.trait.Speech == trait.Lines {
		s.fail("read", "some channels have a read of their own and others none, so that replies would pass for streamed lines; give each one a read, or give read or prefix here")
	}
	return proto
}

func readSilence(s *section) time.Duration {
	d := s.on.device
	const bits = 10 * 11 // of ten characters
	silence := s.duration("silence", max(defaultSilence, bits*time.Second/time.Duration(d.Baud)))
	if silence == 0 {
		s.reject("silence", "must be above 0")
	} else if d.Timeout > 0 && silence >= d.Timeout {
		s.reject("silence", "of %v leaves no time for a reply within the timeout of %v; lengthen timeout", silence, d.Timeout)
	}
	return silence
}

func readFields(s *section) []int {
	measured := len(s.on.measured)
	fields := get(s, "fields", nil, nil, listOf(func(v value) (int, error) { return asInteger(v, 1, 1000) }))
	if fields == nil {
		for i := range measured {
			fields = append(fields, i+1)
		}
	} else if len(fields) != measured {
		s.reject("fields", "must have one place for each output, and then for each disturbance, of this device (%s in all)", spell.Count(measured, "place"))
	}
	for i := range fields {
		fields[i]-- // The file counts from 1, as it does for columns.
	}
	return fields
}

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

func readWrites(s *section, separator string) []string {
	inputs := names(s.on.inputs)
	write := get(s, "write", nil, nil, listOf(asText))
	if write == nil {
		if len(inputs) == 0 {
			return nil
		}
		return []string{"{" + strings.Join(inputs, "}"+separator+"{") + "}"}
	}
	rest := strings.Join(write, "\n")
	var unwritten []string
	for _, name := range inputs {
		if !strings.Contains(rest, "{"+name+"}") {
			unwritten = append(unwritten, name)
		}
		rest = strings.ReplaceAll(rest, "{"+name+"}", "0")
	}
	// Other braces may be meant as they are, as in a line of JSON.
	stray := placeholder.FindAllString(rest, -1)
	if i := slices.IndexFunc(stray, func(t string) bool { return !strings.Contains(t, ":") }); i >= 0 {
		s.reject("write", "has %s, but the inputs are %s", clip(stray[i]), cmp.Or(strings.Join(inputs, ", "), "all on other devices"))
	} else if unwritten != nil {
		s.reject("write", "never sends input %q; add {%[1]s}", unwritten[0])
	}
	return write
}
