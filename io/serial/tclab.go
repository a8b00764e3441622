package serial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// TCLab is the Temperature Control Lab with its stock firmware. It is an io.Device.
//
// The firmware turns both heaters off at any command that it does not know, and
// takes a bare Q1 for Q1 0. So only VER, T, R and Q with a value are ever sent,
// and R only to a version that has it or ignores what it does not know.
type TCLab struct {
	device           config.Device
	link             *wire.Link
	heaters, sensors []int
	outputs          int // the sensors behind these are disturbances

	identified int // the link's count of connections when the board last named itself
	firmware   string
	version    [2]int // major, minor
	// untried is set for a firmware of which only asking tells whether it has R.
	untried, hasR bool
	// fine is set for each heater whose max_move is less than its PWM's step.
	fine []bool
}

const (
	tclabBaud    = 115200
	tclabOldBaud = 9600 // before firmware 1.2.3
	tclabProbes  = 3    // the least number of tries at each rate
)

// OpenTCLab opens the rig's port and checks that a TCLab is there: at the rig's
// baud rate, and failing that at the firmware's other one. It sets no heater.
func OpenTCLab(ctx context.Context, rig *config.Rig) (*TCLab, error) {
	if err := wire.OneDevice(rig); err != nil {
		return nil, err
	}
	return openTCLab(ctx, rig, func(d config.Device) wire.Dialer { return wire.Dial(ctx, d) })
}

func openTCLab(ctx context.Context, rig *config.Rig, dial func(config.Device) wire.Dialer) (*TCLab, error) {
	t := &TCLab{
		device:  rig.Device,
		heaters: lines.TCLabHeaters(rig),
		sensors: lines.TCLabSensors(rig),
		outputs: len(rig.Outputs),
	}
	for i, heater := range t.heaters {
		t.fine = append(t.fine, rig.Inputs[i].MaxMove < lines.TCLabStep(heater))
	}
	rates := []int{rig.Device.Baud, tclabOldBaud}
	if rates[0] == tclabOldBaud {
		rates[1] = tclabBaud
	}
	var tries []string
	for _, t.device.Baud = range rates {
		t.link = wire.NewLink(t.device, dial(t.device))
		err := t.probe(ctx)
		if err == nil {
			return t, nil
		}
		if closeErr := t.Close(); closeErr != nil || !errors.Is(err, wire.ErrNoReply) {
			return nil, t.explain(errors.Join(err, closeErr))
		}
		tries = append(tries, fmt.Sprintf("at %d baud, %v", t.device.Baud, err))
	}
	return nil, t.explain(fmt.Errorf("no TCLab answers: %s; check that this is its port, that it has the TCLab firmware, and baud",
		strings.Join(tries, "; ")))
}

// probe asks until the board names itself, since it may boot for longer than
// was thought, or have noise in its buffer.
func (t *TCLab) probe(ctx context.Context) error {
	if err := t.link.Connect(ctx); err != nil {
		return err
	}
	var telling error // the failure that quotes the most
	end := time.Now().Add(t.device.ConnectPause)
	for try := 0; try < tclabProbes || time.Now().Before(end); try++ {
		err := t.ready(ctx)
		if !errors.Is(err, wire.ErrNoReply) {
			return err
		}
		if telling == nil || len(err.Error()) > len(telling.Error()) {
			telling = err
		}
		t.link.Forget(0)
	}
	return telling
}

// whoAreYou is also the fence against late replies, all others being bare numbers.
var whoAreYou = question{text: "VER", end: "\r\n", answers: func(line string) bool { return strings.Contains(strings.ToLower(line), "tclab") }}

// isAlarm tells the line that firmware 1.01 prints while it is hot, with the temperature on the next.
func isAlarm(line string) bool {
	return strings.HasPrefix(strings.ToLower(line), "high temp") && strings.HasSuffix(line, ":")
}

var versionNumber = regexp.MustCompile(`(\d+)\.(\d+)(\.\d+)?`)

// ready connects, and has the board name itself if the connection is new.
func (t *TCLab) ready(ctx context.Context) error {
	if err := t.link.Connect(ctx); err != nil {
		return err
	}
	if t.identified == t.link.Opens() {
		return nil
	}
	line, err := whoAreYou.ask(ctx, t.link, nil)
	if err != nil {
		return err
	}
	t.identified, t.firmware, t.version = t.link.Opens(), line, [2]int{}
	m := versionNumber.FindStringSubmatch(line)
	if m != nil {
		t.version[0], _ = strconv.Atoi(m[1]) // digits; too many give a large number
		t.version[1], _ = strconv.Atoi(m[2])
	}
	// The first firmwares count 1.01, 1.02 and so on, and come before 1.1.0.
	if t.untried = m != nil && m[3] == "" && strings.HasPrefix(m[2], "0"); t.untried {
		t.version[1] = 0
	}
	t.hasR = t.since(1, 1)
	return nil
}

func (t *TCLab) since(major, minor int) bool {
	return slices.Compare(t.version[:], []int{major, minor}) >= 0
}

// Firmware returns what the board calls itself, and the baud rate that reached it.
func (t *TCLab) Firmware() (name string, baud int) { return t.firmware, t.device.Baud }

// Read reads the temperatures, in °C.
func (t *TCLab) Read(ctx context.Context, dst *io.Reading) error {
	blank(dst)
	err := t.readEach(ctx, "T", t.sensors[:t.outputs], dst.Outputs)
	if dst.Disturbances != nil {
		err = errors.Join(err, t.readEach(ctx, "T", t.sensors[t.outputs:], dst.Disturbances))
	}
	dst.Reconnected = t.link.Reopened()
	return err
}

// ReadInputs reads the heaters, in %.
func (t *TCLab) ReadInputs(ctx context.Context, dst []float64) error {
	if t.untried && !t.hasR {
		_, err := t.number(ctx, "R1")
		if errors.Is(err, wire.ErrNoReply) { // The board's name shows that it heard, and that no reply is on its way.
			_, err = whoAreYou.ask(ctx, t.link, nil)
		} else {
			t.hasR = err == nil
		}
		if err != nil {
			return err
		}
		t.untried = false
	}
	if !t.hasR {
		return errors.ErrUnsupported
	}
	return t.readEach(ctx, "R", t.heaters, dst)
}

func (t *TCLab) readEach(ctx context.Context, letter string, channels []int, dst []float64) error {
	errs := make([]error, len(channels))
	for i, c := range channels {
		dst[i], errs[i] = t.number(ctx, letter+strconv.Itoa(c+1))
	}
	return errors.Join(errs...)
}

// Nearest rounds to what the heater really applies, within lo..hi and 0..100 %.
// If the step of its PWM is wider than that range or than max_move, it rounds to
// what the firmware keeps, so that the heater can still move.
func (t *TCLab) Nearest(input int, v, lo, hi float64) (float64, bool) {
	lo, hi = max(lo, 0), min(hi, 100)
	step := max(lines.TCLabStep(t.heaters[input]), math.Pow10(-t.decimals()))
	if first, last := math.Ceil(lo/step), math.Floor(hi/step); first <= last && !t.fine[input] && !math.IsNaN(v) {
		return step * num.Clamp(math.Round(v/step), first, last), true
	}
	return lines.Nearest(v, lo, hi, t.decimals())
}

// decimals is the precision of a heater's value that the board can confirm.
func (t *TCLab) decimals() int {
	if t.since(1, 4) {
		return 2
	}
	return 0
}

// Write sets the heaters, and checks the values that the board confirms.
func (t *TCLab) Write(ctx context.Context, u []float64) error {
	errs := make([]error, len(t.heaters))
	for i, c := range t.heaters {
		errs[i] = t.heat(ctx, c, u[i])
	}
	return errors.Join(errs...)
}

func (t *TCLab) heat(ctx context.Context, heater int, v float64) error {
	sent, ok := lines.Nearest(v, 0, 100, t.decimals())
	command := fmt.Sprintf("Q%d %s", heater+1, lines.Format(sent, t.decimals()))
	if !ok || v < 0 || v > 100 {
		return t.explain(fmt.Errorf("heater Q%d takes 0..100, not %v", heater+1, v))
	}
	kept, err := t.number(ctx, command)
	if err == nil && math.Abs(kept-sent) > math.Pow10(-t.decimals()) {
		return t.explain(fmt.Errorf("sent %q, but the board confirms %v", command, kept))
	}
	return err
}

// Close releases the port. The heaters stay as they are.
func (t *TCLab) Close() error { return t.link.Close() }

// isReply tells a bare number, or what an Arduino prints in its place: every reply but the board's name.
func isReply(line string) bool {
	_, ok := lines.Number(line)
	return ok || slices.Contains([]string{"nan", "inf", "-inf", "ovf"}, strings.ToLower(line))
}

func (t *TCLab) number(ctx context.Context, command string) (float64, error) {
	if err := t.ready(ctx); err != nil {
		return math.NaN(), t.explain(err)
	}
	line, err := question{text: command, end: "\r\n", answers: isReply, announces: isAlarm}.ask(ctx, t.link, whoAreYou)
	if err != nil {
		return math.NaN(), t.explain(err)
	}
	v, ok := lines.Number(line)
	if !ok {
		return math.NaN(), t.explain(fmt.Errorf("sent %q: the reply %q is no number; check the sensor", command, line))
	}
	return v, nil
}

func (t *TCLab) explain(err error) error { return fmt.Errorf("%s: %w", t.device.Address, err) }
