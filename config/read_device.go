package config

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// boardBoot is how long an Arduino takes to start after its port is opened.
const boardBoot = 2 * time.Second

// readDevice reads the link's keys, and returns the default unit id.
func (p *parser) readDevice(s *section) (unit uint8) {
	d := &p.rig.Device
	d.Backend = choice(s, "backend", Emulator, Modbus, Serial, TCLab)
	baud, pause := 9600, time.Duration(0)
	if d.Backend == Serial || d.Backend == TCLab {
		baud, pause = 115200, boardBoot
	}
	p.readURL(s)
	d.Timeout = s.duration("timeout", time.Second)
	if d.Timeout == 0 {
		s.reject("timeout", "must be above 0")
	}
	d.ConnectPause = s.duration("connect_pause", pause)
	d.RequestGap = s.duration("request_gap", 0)
	d.WriteFunction = s.integer("write_function", 16, 1, 127)
	if d.WriteFunction != 6 && d.WriteFunction != 16 {
		s.reject("write_function", "must be 6 or 16")
	}
	d.Baud = s.integer("baud", baud, 50, 20_000_000)
	d.Parity = choice(s, "parity", ParityNone, ParityEven, ParityOdd)
	d.StopBits = s.integer("stop_bits", 1, 1, 2)
	p.readPlant(s)
	return p.readUnit(s, 1)
}

func (p *parser) readURL(s *section) {
	d := &p.rig.Device
	key := "url"
	if hasURL := s.has("url"); s.has("port") {
		key = "port"
		if hasURL {
			s.reject("port", `stands beside url; keep one of them, with any TCP port in the url: "tcp://host:502"`)
			return
		}
	}
	url := strings.TrimSpace(s.text(key, ""))
	if !s.has(key) {
		if example, physical := urlExamples[d.Backend]; physical && p.needs(NeedDevice) {
			s.require("url", "say where the device is: "+example)
		}
		return
	}
	if !s.has("backend") && p.needs(NeedDevice) {
		s.warn(key, "no-backend", "has no backend, so the emulator is used and not the device at this "+key, `add one, as in backend = "modbus"`)
	}
	var err error
	if d.Link, d.Address, err = splitURL(url, d.Backend); err != nil {
		s.reject(key, "%v", err)
	} else if strings.HasPrefix(d.Address, ".") {
		d.Address = filepath.Join(filepath.Dir(s.doc.path), d.Address)
	}
}

var urlExamples = map[Backend]string{
	Modbus: `"tcp://host:502", "rtu:///dev/ttyUSB0", "rtu://COM3" or "rtuovertcp://host:port"`,
	Serial: `"serial:///dev/ttyACM0" or "COM3"`,
	TCLab:  `"serial:///dev/ttyACM0" or "COM3"`,
}

var portName = regexp.MustCompile(`^(?:[/.\\]|(?i:com)\d+$)`)

func splitURL(url string, backend Backend) (link Link, address string, err error) {
	board := backend == Serial || backend == TCLab
	scheme, address, found := strings.Cut(url, "://")
	switch {
	case found:
		link, err = asChoice(scheme, []Link{LinkTCP, LinkRTU, LinkRTUOverTCP, LinkSerial, Link(TCLab)})
		if link == Link(TCLab) {
			link = LinkSerial
		}
	case board:
		link, address = LinkSerial, url
	case portName.MatchString(url):
		link, address = LinkRTU, url
	default:
		link, address = LinkTCP, url
	}
	example, physical := urlExamples[backend]
	if err != nil || address == "" || physical && board != (link == LinkSerial) {
		if !physical {
			example = urlExamples[Modbus]
		}
		return "", "", fmt.Errorf("does not suit the %s backend; write it like %s", backend, example)
	}
	if link == LinkTCP || link == LinkRTUOverTCP {
		address, err = hostAndPort(strings.TrimSuffix(address, "/"))
	}
	return link, address, err
}

// hostAndPort checks a network address, and adds Modbus's own port if it has none.
func hostAndPort(address string) (string, error) {
	if !strings.Contains(address, ":") || strings.HasSuffix(address, "]") {
		address += ":502"
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" || strings.ContainsAny(host, "/ ") {
		return "", errors.New(`has no proper host; write it like "tcp://host:502"`)
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", errors.New("has a port that is not a number up to 65535")
	}
	return address, nil
}

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

func (p *parser) readProtocol(s *section) {
	inputs, outputs := p.rig.InputNames(), len(p.rig.Outputs)
	proto := Protocol{
		Read:      s.text("read", ""),
		Prefix:    s.text("prefix", ""),
		Separator: s.text("separator", ","),
		Fields:    get(s, "fields", nil, nil, listOf(func(v value) (int, error) { return asInteger(v, 1, 1000) })),
		Write:     get(s, "write", nil, nil, listOf(asText)),
		Decimals:  s.integer("decimals", 3, 0, 15),
		Ack:       s.text("ack", ""),
		ReadBack:  s.text("read_back", ""),
		LineEnd:   s.text("line_end", "\n"),
	}
	if proto.Separator == "" || strings.ContainsAny(proto.Separator, "0123456789.+-\r\n") {
		s.reject("separator", "cannot be told from the numbers that it separates")
	}
	if end, ok := lineEnds[strings.ToLower(proto.LineEnd)]; ok {
		proto.LineEnd = end
	} else if proto.LineEnd == "" || strings.Trim(proto.LineEnd, "\r\n") != "" {
		s.reject("line_end", `must be "\n", "\r\n" or "\r"`)
	}

	if proto.Fields == nil {
		for i := range outputs {
			proto.Fields = append(proto.Fields, i+1)
		}
	} else if len(proto.Fields) != outputs {
		s.reject("fields", "must have one place for each output (%d)", outputs)
	}
	for i := range proto.Fields {
		proto.Fields[i]-- // The file counts from 1, as it does for columns.
	}

	if proto.Write == nil {
		proto.Write = []string{"{" + strings.Join(inputs, "}"+proto.Separator+"{") + "}"}
	}
	rest := strings.Join(proto.Write, "\n")
	var unwritten []string
	for _, name := range inputs {
		if !strings.Contains(rest, "{"+name+"}") {
			unwritten = append(unwritten, name)
		}
		rest = strings.ReplaceAll(rest, "{"+name+"}", "0")
	}
	if s.has("write") {
		// Other braces may be meant as they are, as in a line of JSON.
		stray := placeholder.FindAllString(rest, -1)
		if i := slices.IndexFunc(stray, func(t string) bool { return !strings.Contains(t, ":") }); i >= 0 {
			s.reject("write", "has %s, but the inputs are %s", clip(stray[i]), strings.Join(inputs, ", "))
		} else if unwritten != nil {
			s.reject("write", "never sends input %q; add {%[1]s}", unwritten[0])
		}
	}
	p.rig.Device.Protocol = proto
}

var lineEnds = map[string]string{"lf": "\n", "cr": "\r", "crlf": "\r\n", `\n`: "\n", `\r`: "\r", `\r\n`: "\r\n"}
