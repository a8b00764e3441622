package config

import (
	"bytes"
	_ "embed"
	"fmt"
	"time"

	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/file/textfile"
)

// Need is the set of things that a command needs from the rig file, beyond the
// period and the names of the channels.
type Need uint

// The needs.
const (
	// NeedDevice asks for the way to the device, and for its safe values.
	NeedDevice Need = 1 << iota
	// NeedCollect asks for the range of the experiment.
	NeedCollect
	// NeedControl asks for a setpoint.
	NeedControl
)

// Limits, far above real use, that keep a slip of the finger from taking all
// the time or memory there is.
const (
	maxFileSize   = 1 << 20
	maxNesting    = 16
	maxMistakes   = 50
	maxDevices    = 16
	maxCommands   = 100
	maxChannels   = 64
	maxNameLength = 100
	maxStates     = 200
	maxRuns       = 10_000
	maxSamples    = 1_000_000
	maxRunValues  = 8_000_000   // samples × channels, so that a run's file can be read again
	maxValues     = 100_000_000 // runs × samples × channels
	maxPast       = 200
	maxHorizon    = 500
	maxVariables  = 1000 // inputs × horizon
	maxWindow     = 3000 // channels × (past + horizon)
	minPeriod     = time.Microsecond
	maxPeriod     = 24 * time.Hour
)

// Load reads and validates a rig file. The error joins one error per mistake,
// in the order of their lines.
func Load(path string, need Need) (*Rig, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(text, path, need)
}

// Parse is Load for a text in memory. The path appears in messages, and the
// paths in the text are relative to its folder.
func Parse(text []byte, path string, need Need) (*Rig, error) {
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("%s: is larger than the limit of %d MiB", path, maxFileSize>>20)
	}
	doc := &document{path: path, warnings: textfile.Doubts(path, text)}
	text, err := textfile.Decode(bytes.Clone(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	root := doc.parse(string(text))
	if root == nil {
		return nil, doc.err()
	}
	p := parser{need: need, rig: &Rig{Path: path}}
	p.read(root)
	doc.reportUnknownKeys()
	if err := doc.err(); err != nil {
		return nil, err
	}
	p.rig.Warnings, p.rig.Doubts = warn.Strings(doc.warnings), doc.warnings
	return p.rig, nil
}

//go:embed builtin.toml
var builtin []byte

// Builtin returns the rig that is used when there is no rig file: an emulated
// TCLab, with its data in the folder "data".
func Builtin() *Rig {
	rig, err := Parse(builtin, "", NeedDevice|NeedCollect|NeedControl)
	if err != nil {
		panic(err)
	}
	return rig
}

// parser fills a Rig from the sections of its file.
type parser struct {
	need Need
	rig  *Rig
	// natural is the range of an input where the device implies one.
	natural *inputRange
	// stations are the devices, [device] first.
	stations []*station
}

func (p *parser) needs(n Need) bool { return p.need&n != 0 }

func (p *parser) read(root *section) {
	rig := p.rig
	root.require("period", `write the sampling period at the top of the file, as in period = "1s"`)
	rig.Period = root.duration("period", time.Second)
	if rig.Period < minPeriod || rig.Period > maxPeriod {
		root.reject("period", "lies outside %v..%v", minPeriod, maxPeriod)
	}
	rig.DataDir = root.path("data_dir", "data")

	device := root.section("device")
	p.readDevices(root, device)
	p.readChannels(root)
	p.readSafety(root.section("safety"))
	p.finishDevices()
	p.readEmulation(device)
	p.readCollect(root.section("collect"))
	p.readControl(root.section("control"))
}
