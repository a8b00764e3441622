// Package trait says of each backend what it needs and what it can do, so that
// no other code asks for a backend by name. It imports nothing of the project:
// the reader of rig files depends on it.
//
// What only an open device can tell, such as whether it takes a heartbeat, is
// told by the optional interfaces of package io.
package trait

import (
	"slices"
	"time"
)

// Speech is the way in which a backend is told where its values are.
type Speech int

// The ways.
const (
	// InProcess has no link: the plant is emulated.
	InProcess Speech = iota
	// Registers takes register keys, also for setpoints, enable and heartbeat.
	Registers
	// Lines takes [device.protocol], and a channel's read and label.
	Lines
	// Firmware has a protocol and channels of its own: see [Kit].
	Firmware
)

// Backend describes one kind of device.
type Backend struct {
	Name   string
	Speech Speech
	// Links are the schemes of its urls, and Example shows them. A url without a
	// scheme has PortLink if it looks like a serial port, and else HostLink.
	Links              []string
	PortLink, HostLink string
	Example            string
	// The defaults of a link: the TCP port, the baud rate, and the time that the
	// device takes to start after its serial port is opened.
	TCPPort, Baud int
	Boot          time.Duration
	// Kit is set if the channels are known.
	Kit *Kit
}

// Kit is a board with fixed channels.
type Kit struct {
	Inputs, Outputs       []string
	InputUnit, OutputUnit string
	// Plant is the emulated plant that stands for it, and gives the inputs' range.
	Plant string
	// TripMin is the default of trip_min.
	TripMin float64
}

// arduinoBoot is how long an Arduino takes to start after its port is opened.
const arduinoBoot = 2 * time.Second

var modbusLinks = []string{"tcp", "rtu", "rtuovertcp", "ascii"}

const modbusExample = `"tcp://host:502", "rtu:///dev/ttyUSB0", "rtu://COM3", "rtuovertcp://host:port" or "ascii:///dev/ttyUSB0"`

// backends has the default first. An emulator takes any url, which says where it is served.
var backends = []Backend{
	{
		Name: "emulator", Speech: InProcess,
		Links: append([]string{"serial"}, modbusLinks...), PortLink: "rtu", HostLink: "tcp", Example: modbusExample,
		TCPPort: 502, Baud: 9600,
	},
	{
		Name: "modbus", Speech: Registers,
		Links: modbusLinks, PortLink: "rtu", HostLink: "tcp", Example: modbusExample,
		TCPPort: 502, Baud: 9600,
	},
	{
		Name: "serial", Speech: Lines,
		Links: []string{"serial", "tcp"}, PortLink: "serial", HostLink: "serial", Example: `"serial:///dev/ttyACM0", "COM3" or "tcp://host:5025"`,
		TCPPort: 5025, Baud: 115200, Boot: arduinoBoot,
	},
	{
		Name: "tclab", Speech: Firmware,
		Links: []string{"serial"}, PortLink: "serial", HostLink: "serial", Example: `"serial:///dev/ttyACM0" or "COM3"`,
		Baud: 115200, Boot: arduinoBoot,
		Kit: &Kit{
			Inputs: []string{"Q1", "Q2"}, InputUnit: "%", Outputs: []string{"T1", "T2"}, OutputUnit: "°C", Plant: "tclab",
			TripMin: -40, // A loose sensor reads −50 °C, against which the heater would stay on.
		},
	},
}

// Of describes a backend. An unknown name is taken for the default.
func Of[Name ~string](name Name) *Backend {
	return &backends[max(0, slices.IndexFunc(backends, func(b Backend) bool { return b.Name == string(name) }))]
}

// Names lists the backends, the default first.
func Names[Name ~string]() (names []Name) {
	for _, b := range backends {
		names = append(names, Name(b.Name))
	}
	return names
}

// Physical reports whether there is a real device behind the backend.
func (b *Backend) Physical() bool { return b.Speech != InProcess }

// Text reports whether its messages are lines of text.
func (b *Backend) Text() bool { return b.Speech == Lines || b.Speech == Firmware }
