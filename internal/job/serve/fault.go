package serve

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/trait"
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
	firstFirmware kind = "first-firmware" // a TCLab without R1 and R2, whose alarm speaks unasked
	echo          kind = "echo"           // send the request back first, as an adapter may
	pad           kind = "pad"            // fill a read beyond so many registers with FFFF
	maxRegisters  kind = "max-registers"  // refuse a request for more
	clamp         kind = "clamp"          // keep no input above a value
	writeOnly     kind = "write-only"     // ignore reads of the inputs
	dropWrites    kind = "drop-writes"    // confirm writes of the inputs, and lose them
	brownout      kind = "brownout"       // forget the inputs and the start, and stay connected
	wear          kind = "wear"           // refuse writes of the inputs after so many, as a worn EEPROM
	welded        kind = "welded"         // keep the relays on, whatever is written
	needsStart    kind = "needs-start"    // ignore all lines until on_start
	lineStyle     kind = "style"          // print readings in another way
)

// examples has every kind, with an example of its value if it takes one.
var examples = map[kind]string{
	silent: "", mute: "", late: "450ms", corrupt: "", truncate: "", noise: "", split: "",
	disconnect: "", reboot: "", slowStart: "1s", needsGap: "100ms",
	exception: "4", refuseWrites: "", writeFunction: "6", disable: "",
	notANumber: "", stuck: "-999", frozen: "", oldFirmware: "", impostor: "", firstFirmware: "",
	echo: "", pad: "2", maxRegisters: "2", clamp: "80", writeOnly: "", dropWrites: "", brownout: "", wear: "1000",
	welded: "", needsStart: "", lineStyle: "json",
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
	kind     kind
	delay    time.Duration // of late, slowStart and needsGap
	number   float64       // of those that take one
	word     string        // of lineStyle
	output   int           // among the rig's outputs and disturbances, or -1 for all
	device   *string       // the name of the only one that it strikes, if not nil
	schedule schedule
}

// parseFault reads KIND[=VALUE][,at=WHEN][,for=LENGTH][,every=LENGTH][,chance=P][,output=NAME][,device=NAME].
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
		err = f.suitsAny(rig)
	}
	if err != nil {
		return nil, fmt.Errorf("--fault %s: %w", text, err)
	}
	if f.schedule.every != (span{}) && f.schedule.length == (span{}) {
		f.schedule.length.messages = 1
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
	case stuck, clamp:
		f.number, err = strconv.ParseFloat(value, 64)
		ok = f.kind == stuck || num.Finite(f.number)
	case lineStyle:
		if f.word = strings.ToLower(value); !slices.Contains(styles, f.word) {
			return fmt.Errorf("write it like style=json; the styles are %s", strings.Join(styles, ", "))
		}
		return nil
	case writeFunction:
		var code uint64
		code, err = strconv.ParseUint(value, 10, 8)
		f.number, ok = float64(code), frame.Function(code).IsWrite()
	default:
		var count uint64
		count, err = strconv.ParseUint(value, 10, 32)
		f.number, ok = float64(count), count > 0 && (f.kind != exception || count <= math.MaxUint8)
	}
	if err != nil || !ok {
		return fmt.Errorf("write it like %s=%s", f.kind, example)
	}
	return nil
}

func (f *fault) setOption(key, value string, rig *config.Rig) (err error) {
	switch key {
	case "at":
		f.schedule.at, err = parseSpan(key, value)
	case "for":
		f.schedule.length, err = parseSpan(key, value)
	case "every":
		f.schedule.every, err = parseSpan(key, value)
	case "chance":
		if f.schedule.chance, err = strconv.ParseFloat(value, 64); err != nil || !(0 <= f.schedule.chance && f.schedule.chance <= 1) {
			return errors.New("chance must lie in 0..1")
		}
	case "output":
		if f.kind != notANumber && f.kind != stuck && f.kind != frozen {
			return errors.New("only nan, value and frozen take an output")
		}
		names := append(rig.OutputNames(), rig.DisturbanceNames()...)
		if f.output = slices.Index(names, value); f.output < 0 {
			return fmt.Errorf("the outputs are %s", strings.Join(names, ", "))
		}
	case "device":
		return f.setDevice(value, rig)
	default:
		return fmt.Errorf("no option %q; there are at, for, every, chance, output and device", key)
	}
	return err
}

// setDevice takes the name of one of the [devices], or "device" for [device].
func (f *fault) setDevice(name string, rig *config.Rig) error {
	var names []string
	for _, part := range backend.Parts(rig) {
		own := part.Rig.Device.Name
		if names = append(names, cmp.Or(own, "device")); strings.EqualFold(names[len(names)-1], name) {
			f.device = &own
			return nil
		}
	}
	return fmt.Errorf("the devices are %s", strings.Join(names, ", "))
}

// concerns reports whether the fault can strike the rig of one device.
func (f *fault) concerns(rig *config.Rig) bool {
	return (f.device == nil || *f.device == rig.Device.Name) && f.suits(rig) == nil
}

// suitsAny refuses a fault that would do nothing on this rig.
func (f *fault) suitsAny(rig *config.Rig) (err error) {
	for _, part := range backend.Parts(rig) {
		if f.concerns(part.Rig) {
			return nil
		}
		err = cmp.Or(err, f.suits(part.Rig))
	}
	return cmp.Or(err, errors.New("that device cannot do that"))
}

func (f *fault) suits(rig *config.Rig) error {
	backend := trait.Of(rig.Device.Backend)
	is := func(kinds ...kind) bool { return slices.Contains(kinds, f.kind) }
	switch {
	case is(exception, writeFunction, disable, pad, maxRegisters) && backend.Text():
		return errors.New("only a Modbus device can do that")
	case is(disable) && rig.Safety.Enable == nil:
		return errors.New("the rig has no enable register")
	case is(oldFirmware, firstFirmware) && backend.Kit == nil:
		return errors.New("only a TCLab can do that")
	case is(impostor) && !backend.Text():
		return errors.New("only a serial board can do that")
	case is(lineStyle, needsStart) && backend.Speech != trait.Lines:
		return errors.New("only the serial backend can do that")
	case is(writeOnly) && backend.Kit != nil:
		return errors.New("a TCLab does that as first-firmware")
	case is(needsStart) && len(rig.Device.OnStart) == 0:
		return errors.New("the device has no on_start")
	case is(welded) && !slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.Relay != nil }):
		return errors.New("the rig has no relay")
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
