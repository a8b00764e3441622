package serve

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/config"
)

// kind is a way to misbehave.
type kind string

const (
	silent        kind = "silent"         // ignore the request
	mute          kind = "mute"           // obey it, but do not reply
	late          kind = "late"           // delay the reply
	corrupt       kind = "corrupt"        // damage one byte of it
	truncate      kind = "truncate"       // send half of it
	noise         kind = "noise"          // send junk before it
	split         kind = "split"          // send it byte by byte
	disconnect    kind = "disconnect"     // hang up
	reboot        kind = "reboot"         // hang up and forget the inputs
	slowStart     kind = "slow-start"     // ignore requests soon after a connect
	needsGap      kind = "needs-gap"      // ignore requests soon after a reply
	exception     kind = "exception"      // refuse every request
	refuseWrites  kind = "refuse-writes"  // refuse writes
	writeFunction kind = "write-function" // accept only function 6, or only 16
	disable       kind = "disable"        // clear the enable register
	notANumber    kind = "nan"            // a sensor reads NaN
	stuck         kind = "value"          // a sensor reads a given value
	frozen        kind = "frozen"         // a sensor repeats its last reading
	oldFirmware   kind = "old-firmware"   // a TCLab that needs 9600 baud
	impostor      kind = "impostor"       // a modem in the board's place
)

// examples has every kind, with an example of its value if it takes one.
var examples = map[kind]string{
	silent: "", mute: "", late: "450ms", corrupt: "", truncate: "", noise: "", split: "",
	disconnect: "", reboot: "", slowStart: "1s", needsGap: "100ms",
	exception: "4", refuseWrites: "", writeFunction: "6", disable: "",
	notANumber: "", stuck: "-999", frozen: "", oldFirmware: "", impostor: "",
}

// FaultNames lists the kinds of fault as they are written.
func FaultNames() string {
	var names []string
	for _, k := range slices.Sorted(maps.Keys(examples)) {
		names = append(names, strings.TrimSuffix(string(k)+"="+examples[k], "="))
	}
	return strings.Join(names, ", ")
}

// fault is one --fault: what goes wrong, and when.
type fault struct {
	kind   kind
	delay  time.Duration // of late, slowStart and needsGap
	number float64       // of exception, writeFunction and stuck
	output int           // the rig's output, or -1 for all
	schedule
}

// parseFault reads KIND[=VALUE][,at=WHEN][,for=LENGTH][,every=LENGTH][,chance=P][,output=NAME].
func parseFault(text string, rig *config.Rig) (*fault, error) {
	parts := strings.Split(text, ",")
	name, value, _ := strings.Cut(strings.TrimSpace(parts[0]), "=")
	f := &fault{kind: kind(strings.ToLower(name)), output: -1, schedule: schedule{chance: 1}}
	err := f.setValue(value)
	for _, part := range parts[1:] {
		key, value, _ := strings.Cut(strings.TrimSpace(part), "=")
		err = errors.Join(err, f.setOption(key, value, rig))
	}
	if err == nil {
		err = f.suits(rig)
	}
	if err != nil {
		return nil, fmt.Errorf("--fault %s: %w", text, err)
	}
	if f.every != (span{}) && f.length == (span{}) {
		f.length.messages = 1
	}
	return f, nil
}

func (f *fault) setValue(value string) error {
	example, known := examples[f.kind]
	if !known {
		return fmt.Errorf("no such fault; there are %s", FaultNames())
	}
	if example == "" {
		if value != "" {
			return fmt.Errorf("%s takes no value", f.kind)
		}
		return nil
	}
	var err error
	var ok bool
	switch f.kind {
	case late, slowStart, needsGap:
		f.delay, err = time.ParseDuration(value)
		ok = f.delay > 0
	case stuck:
		f.number, err = strconv.ParseFloat(value, 64)
		ok = true
	default:
		var code uint64
		code, err = strconv.ParseUint(value, 10, 8)
		f.number, ok = float64(code), code == 6 || code == 16 || code > 0 && f.kind == exception
	}
	if err != nil || !ok {
		return fmt.Errorf("write it like %s=%s", f.kind, example)
	}
	return nil
}

func (f *fault) setOption(key, value string, rig *config.Rig) (err error) {
	switch key {
	case "at":
		f.at, err = parseSpan(key, value)
	case "for":
		f.length, err = parseSpan(key, value)
	case "every":
		f.every, err = parseSpan(key, value)
	case "chance":
		if f.chance, err = strconv.ParseFloat(value, 64); err != nil || !(0 <= f.chance && f.chance <= 1) {
			return errors.New("chance must lie in 0..1")
		}
	case "output":
		if f.kind != notANumber && f.kind != stuck && f.kind != frozen {
			return errors.New("only nan, value and frozen take an output")
		}
		if f.output = slices.Index(rig.OutputNames(), value); f.output < 0 {
			return fmt.Errorf("the outputs are %s", strings.Join(rig.OutputNames(), ", "))
		}
	default:
		return fmt.Errorf("no option %q; there are at, for, every, chance and output", key)
	}
	return err
}

// suits refuses a fault that would do nothing on this rig.
func (f *fault) suits(rig *config.Rig) error {
	board := rig.Device.Link == config.LinkSerial
	switch {
	case board && (f.kind == exception || f.kind == writeFunction || f.kind == disable):
		return errors.New("only a Modbus device can do that")
	case f.kind == disable && rig.Safety.Enable == nil:
		return errors.New("the rig has no enable register")
	case f.kind == oldFirmware && rig.Device.Backend != config.TCLab:
		return errors.New("only a TCLab can do that")
	case f.kind == impostor && !board:
		return errors.New("only a serial board can do that")
	}
	return nil
}

// faults are those that strike one message.
type faults []*fault

func (fs faults) find(k kind) *fault {
	if i := slices.IndexFunc(fs, func(f *fault) bool { return f.kind == k }); i >= 0 {
		return fs[i]
	}
	return nil
}

func (fs faults) has(k kind) bool { return fs.find(k) != nil }
