package config

import "time"

// Device says how the rig is reached.
type Device struct {
	// Name is that of a table under [devices], and empty for [device].
	Name    string
	Backend Backend
	// Link and Address are the two halves of the url key. Address is a
	// host:port for the network links, and the name of a port for the others.
	Link    Link
	Address string
	// Timeout bounds one request and its reply.
	Timeout time.Duration
	// ConnectPause is the wait after every connect, while a board boots or a
	// gateway wakes. RequestGap is the least silence between two requests.
	ConnectPause, RequestGap time.Duration
	// WriteFunction is the Modbus function of writes: 6 or 16.
	WriteFunction int
	// CoilFunction is that of writes to coils: 15, or else 5.
	CoilFunction int
	// MaxRegisters, if above zero, is the most that one Modbus request may cover.
	MaxRegisters int

	// OnStart is sent before the first input, and OnStop after the safe values.
	OnStart, OnStop []Command
	// RepeatStart sends OnStart again after the device has been out of reach.
	RepeatStart bool

	Baud int
	// DataBits is 7, or else taken to be 8.
	DataBits int
	Parity   Parity
	StopBits int

	// Protocol describes the lines of the serial backend.
	Protocol Protocol
	// Emulation is the plant of the emulator backend, and the plant that
	// stands in for any other backend when the rig is served.
	Emulation Emulation
}

// Command is a Line of text, or on Modbus a Value for a Register.
type Command struct {
	Line     string
	Register Register
	Value    float64
}

// Backend is a kind of device.
type Backend string

// The backends.
const (
	Emulator Backend = "emulator"
	Modbus   Backend = "modbus"
	Serial   Backend = "serial"
	TCLab    Backend = "tclab"
)

// Link is the scheme of a device's url.
type Link string

// The links. The serial and tclab backends use LinkSerial, and the serial
// backend also LinkTCP.
const (
	LinkTCP        Link = "tcp"
	LinkRTU        Link = "rtu"
	LinkRTUOverTCP Link = "rtuovertcp"
	LinkASCII      Link = "ascii"
	LinkSerial     Link = "serial"
)

// Parity is the parity bit of a serial link.
type Parity string

// The parities.
const (
	ParityNone Parity = "none"
	ParityEven Parity = "even"
	ParityOdd  Parity = "odd"
)

// Protocol is a line protocol on a serial port.
type Protocol struct {
	// Read is the line that asks for the outputs. If it is empty, the board
	// streams lines unasked, and the newest whole one counts.
	Read string
	// Prefix, if set, starts every line of readings; other lines are ignored.
	Prefix string
	// Separator stands between the numbers in a line of readings.
	Separator string
	// Fields holds, for each of the device's outputs and then disturbances, its
	// place in that line, from 0.
	Fields []int
	// Labels finds the values by their labels in a line that has them.
	Labels bool
	// Write holds the lines that set the inputs. In them, {name} stands for
	// the value of the input of that name.
	Write []string
	// Decimals is the number of digits written after the point.
	Decimals int
	// Ack, if set, starts the line with which the board confirms each write.
	Ack string
	// ReadBack, if set, asks for a line of the present inputs, in their order.
	ReadBack string
	// LineEnd ends the lines that are sent. Any line end is accepted from the board.
	LineEnd string
	// Silence ends a reply if LineEnd is empty.
	Silence time.Duration
}
