package serve

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/trait"
	"deepcbridge/internal/link/wire"
)

// station is one emulated device: its share of the plant, and how that is reached.
type station struct {
	rig   *config.Rig // that device alone, with the link and address that are served
	plant *plant
	// Where its inputs, and its outputs and disturbances, are on the plant.
	inputs, sensors []int

	protocol    protocol
	streamEvery time.Duration
	endpoint    endpoint

	// running is false while the device waits for its on_start. Its inputs then
	// have no effect.
	running bool
	writes  int // of inputs
}

func newStation(part backend.Part, p *plant, o Options) (*station, error) {
	served := *part.Rig
	s := &station{rig: &served, plant: p, inputs: backend.Gather(nil, p.inputs, part.Inputs)}
	s.sensors = slices.Concat(backend.Gather(nil, p.sensors, part.Outputs), backend.Gather(nil, p.sensors[len(p.rig.Outputs):], part.Disturbances))
	var err error
	if served.Device, err = place(served.Device, o); err != nil {
		return nil, err
	}
	s.setRunning(len(served.Device.OnStart) == 0)

	switch d := served.Device; {
	case part.Trait().Speech == trait.Firmware:
		s.protocol = newTCLab(s)
	case part.Trait().Speech == trait.Lines:
		s.protocol = newBoard(s)
	case d.Link == config.LinkTCP:
		s.protocol = modbusTCP{newRegisters(s)}
	case d.Link == config.LinkASCII:
		s.protocol = newASCII(newRegisters(s))
	default:
		s.protocol = newRTU(newRegisters(s))
	}
	if d := served.Device; lines.Streams(s.rig) {
		if o.Lockstep && p.byReads {
			return nil, errors.New(`--lockstep cannot tell the cycles of a streaming board with write = "on-change"; use --speed`)
		}
		// Several lines to a period and to a timeout, so that the newest is fresh.
		s.streamEvery = max(min(cmp.Or(p.step, d.Timeout), d.Timeout)/4, time.Millisecond, 2*d.Protocol.Silence)
	}
	return s, nil
}

// listen binds the address or makes the port.
func (s *station) listen() (err error) {
	if d := &s.rig.Device; wire.IsPort(*d) {
		s.endpoint, err = openPort(*d)
	} else {
		s.endpoint, err = listen(&d.Address)
	}
	return err
}

func (s *station) text() bool { return trait.Of(s.rig.Device.Backend).Text() }

// input returns what the device says of its i-th input.
func (s *station) input(i int) float64 { return s.plant.u[s.inputs[i]] }

// set is a client's write of the i-th input. It returns the value that was kept.
func (s *station) set(i int, v float64, active faults) float64 {
	if f := active.find(clamp); f != nil {
		v = min(v, f.number)
	}
	kept := v
	if s.writes++; active.has(dropWrites) {
		v = s.input(i)
	}
	s.plant.set(s.inputs[i], v)
	return kept
}

// refuses reports whether a write of the inputs is refused.
func (s *station) refuses(active faults) bool {
	worn := active.find(wear)
	return active.has(refuseWrites) || worn != nil && float64(s.writes) >= worn.number
}

// force decides, before each message, which inputs the plant does not get as they are written.
func (s *station) force(active faults) {
	for i := range s.rig.Inputs {
		in, d := &s.rig.Inputs[i], &s.plant.drives[s.inputs[i]]
		switch d.forced = nil; {
		case in.Relay != nil && active.has(welded):
			d.forced = &in.Max
		case !s.running:
			d.forced = &in.Safe
		}
	}
}

func (s *station) setRunning(running bool) {
	s.running = running
	s.force(nil)
}

// command obeys on_start and on_stop, and reports whether is took the message for
// one of theirs. The last command of on_start starts the device.
func (s *station) command(is func(config.Command) bool) bool {
	d := s.rig.Device
	starts := slices.ContainsFunc(d.OnStart, is)
	switch {
	case starts && is(d.OnStart[len(d.OnStart)-1]):
		fmt.Fprintf(s.plant.messages, "%s: started\n", wire.URL(d))
		s.setRunning(true)
	case !starts && slices.ContainsFunc(d.OnStop, is):
		if s.running {
			fmt.Fprintf(s.plant.messages, "%s: stopped\n", wire.URL(d))
		}
		s.setRunning(len(d.OnStart) == 0)
	default:
		return starts
	}
	return true
}

// reset puts the device back to how it starts.
func (s *station) reset() {
	for _, i := range s.inputs {
		s.plant.u[i] = s.plant.initial[i]
	}
	clear(s.plant.written)
	s.setRunning(len(s.rig.Device.OnStart) == 0)
}
