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

	"deepcbridge/internal/link/trait"
)

func (p *parser) readURL(s *section) {
	d, backend := s.on.device, s.on.trait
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
		if backend.Physical() && p.needs(NeedDevice) {
			s.require("url", "say where the device is: "+backend.Example)
		}
		return
	}
	if !s.has("backend") && p.needs(NeedDevice) {
		s.warn(key, "no-backend", "has no backend, so the emulator is used and not the device at this "+key, `add one, as in backend = "modbus"`)
	}
	var err error
	if d.Link, d.Address, err = splitURL(url, backend); err != nil {
		s.reject(key, "%v", err)
		return
	}
	if strings.HasPrefix(d.Address, ".") {
		d.Address = filepath.Join(filepath.Dir(s.doc.path), d.Address)
	}
	for _, other := range p.stations {
		if other != s.on && other.device.Address == d.Address && !d.Link.overNetwork() {
			s.reject(key, "is also the port of [%s], and a port has one user; for units on one bus, give each channel its unit_id", other.table.at)
		}
	}
}

func (l Link) overNetwork() bool { return l == LinkTCP || l == LinkRTUOverTCP }

var portName = regexp.MustCompile(`^(?:[/.\\]|(?i:com)\d+$)`)

func splitURL(url string, backend *trait.Backend) (link Link, address string, err error) {
	scheme, address, found := strings.Cut(url, "://")
	switch {
	case !found && portName.MatchString(url):
		scheme, address = backend.PortLink, url
	case !found:
		scheme, address = backend.HostLink, url
	case squeeze(scheme) == string(TCLab):
		scheme = string(LinkSerial)
	}
	link = Link(squeeze(scheme))
	if address == "" || !slices.Contains(backend.Links, string(link)) {
		return "", "", fmt.Errorf("does not suit the %s backend; write it like %s", backend.Name, backend.Example)
	}
	if link.overNetwork() {
		address, err = hostAndPort(strings.TrimSuffix(address, "/"), backend.TCPPort)
	}
	return link, address, err
}

// hostAndPort checks a network address, and adds the usual port if it has none.
func hostAndPort(address string, usual int) (string, error) {
	if !strings.Contains(address, ":") || strings.HasSuffix(address, "]") {
		address += ":" + strconv.Itoa(usual)
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" || strings.ContainsAny(host, "/ ") {
		return "", fmt.Errorf(`has no proper host; write it like "tcp://host:%d"`, usual)
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", errors.New("has a port that is not a number up to 65535")
	}
	return address, nil
}
