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
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// TCLab is the Temperature Control Lab with its stock firmware. It is an io.Device.
//
// The firmware turns both heaters off at any command that it does not know, and
// takes a bare Q1 for Q1 0. So only VER, T, R and Q with a value are ever sent,
// and R only to a version that has it.
type TCLab struct {
	device           config.Device
	link             *wire.Link
	heaters, sensors []int

	identified int // the link's count of connections when the board last named itself
	firmware   string
	version    [2]int // major, minor
}

const (
	tclabBaud    = 115200
	tclabOldBaud = 9600 // before firmware 1.2.3
	tclabProbes  = 3    // the least number of tries at each rate
)

// OpenTCLab opens the rig's port and checks that a TCLab is there: at the rig's
// baud rate, and failing that at the firmware's other one. It sets no heater.
func OpenTCLab(ctx context.Context, rig *config.Rig) (*TCLab, error) {
	return openTCLab(ctx, rig, wire.Dial)
}

func openTCLab(ctx context.Context, rig *config.Rig, dial func(config.Device) wire.Dialer) (*TCLab, error) {
	t := &TCLab{
		device:  rig.Device,
		heaters: lines.TCLabChannels("Q", rig.InputNames()),
		sensors: lines.TCLabChannels("T", rig.OutputNames()),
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
var whoAreYou = question{"VER", "\r\n", func(line string) bool { return strings.Contains(strings.ToLower(line), "tclab") }}

var versionNumber = regexp.MustCompile(`(\d+)\.(\d+)`)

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
	if m := versionNumber.FindStringSubmatch(line); m != nil {
		t.version[0], _ = strconv.Atoi(m[1]) // digits; too many give a large number
		t.version[1], _ = strconv.Atoi(m[2])
	}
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
	err := t.readEach(ctx, "T", t.sensors, dst.Outputs)
	dst.Reconnected = t.link.Reopened()
	return err
}

// ReadInputs reads the heaters, in %.
func (t *TCLab) ReadInputs(ctx context.Context, dst []float64) error {
	if !t.since(1, 1) {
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

// Nearest rounds to what the firmware keeps, within lo..hi and 0..100 %.
func (t *TCLab) Nearest(_ int, v, lo, hi float64) (float64, bool) {
	return lines.Nearest(v, max(lo, 0), min(hi, 100), t.decimals())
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
	sent, ok := t.Nearest(heater, v, 0, 100)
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

// bareNumber is the protocol of every reply but the board's name.
var bareNumber = config.Protocol{Fields: []int{0}}

func (t *TCLab) number(ctx context.Context, command string) (float64, error) {
	v := make([]float64, 1)
	parse := func(line string) bool { return lines.Readings(v, bareNumber, line) }
	if err := t.ready(ctx); err != nil {
		return math.NaN(), t.explain(err)
	}
	line, err := question{command, "\r\n", parse}.ask(ctx, t.link, whoAreYou)
	if err != nil {
		return math.NaN(), t.explain(err)
	}
	if parse(line); math.IsNaN(v[0]) {
		return v[0], t.explain(fmt.Errorf("sent %q: the reply %q is no number; check the sensor", command, line))
	}
	return v[0], nil
}

func (t *TCLab) explain(err error) error { return fmt.Errorf("%s: %w", t.device.Address, err) }
