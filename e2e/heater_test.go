package e2e

import (
	"io"
	"log"
	"testing"

	"github.com/simonvetter/modbus"
)

const (
	// placeholderURL stands in a rig file until the emulator has a port.
	placeholderURL = "tcp://127.0.0.1:5020"
	safeHeat       = 3

	heaterRig = `
period = "2s"
[device]
backend = "modbus"
url = "` + placeholderURL + `"
timeout = "20s"
plant = "dead-time"
[[input]]
name = "heater"
min = 0
max = 100
max_move = 30
safe = 3
address = 0
[[output]]
name = "T"
trip_max = 90
setpoint = 52
address = 0
[collect]
runs = 3
samples = 150
settle = "2m"
[control]
past = 6
`
)

// heater is a lab whose rig is an emulated heater behind Modbus TCP. Its own
// client looks at the heater's register, past the process under test.
type heater struct {
	*lab
	url      string
	emulator *process
	client   *modbus.ModbusClient
}

// newHeater returns a heater with no data yet. Its plant runs in lockstep.
func newHeater(t *testing.T) *heater {
	t.Helper()
	h := &heater{lab: newLab(t), url: placeholderURL}
	h.write("rig.toml", heaterRig)
	h.serve("--lockstep")
	return h
}

// commissioned returns a heater with runs and a model.
func commissioned(t *testing.T) *heater {
	t.Helper()
	h := newHeater(t)
	h.run(0, "collect --speed inf")
	h.run(0, "bridge build")
	return h
}

// serve points the rig at a new emulator with these flags.
func (h *heater) serve(flags string) {
	h.t.Helper()
	emulator, info := h.emulate("--listen 127.0.0.1:0 " + flags)
	h.edit(h.url, info.URL)
	client, err := modbus.NewClient(&modbus.ClientConfiguration{URL: info.URL, Timeout: patience, Logger: log.New(io.Discard, "", 0)})
	if err == nil {
		err = client.Open()
	}
	if err != nil {
		h.t.Fatal(err)
	}
	h.t.Cleanup(func() { _ = client.Close() })
	h.url, h.emulator, h.client = info.URL, emulator, client
}

func (h *heater) heat() float32        { return h.register(modbus.HOLDING_REGISTER) }
func (h *heater) temperature() float32 { return h.register(modbus.INPUT_REGISTER) }

func (h *heater) register(table modbus.RegType) float32 {
	h.t.Helper()
	value, err := h.client.ReadFloat32(0, table)
	if err != nil {
		h.t.Fatal(err)
	}
	return value
}

// awaitHeat waits until p has switched the heater on.
func (h *heater) awaitHeat(p *process) *process {
	h.t.Helper()
	p.until("the heater is on", func() bool { return h.heat() > safeHeat })
	return p
}

func (h *heater) wantHeat(want float32) {
	h.t.Helper()
	if got := h.heat(); got != want {
		h.t.Errorf("the heater is at %g, want %g", got, want)
	}
}
