package serve

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/wire"
)

// Options are the flags of `bridge emulate`.
type Options struct {
	// Listen replaces the rig's address. For Modbus it may be a whole url.
	Listen string
	// Speed is plant time per real time; 0 takes the rig's, or else 1.
	Speed float64
	// Lockstep lets one period pass with each complete write of the inputs.
	Lockstep bool
	// Watchdog is how long the device waits for a sign of life; 0 is for ever.
	Watchdog time.Duration
	Faults   []string
	// Messages takes what a person should know. It may be nil.
	Messages io.Writer
}

// Server is an emulated device.
type Server struct {
	rig         *config.Rig // with the link and address that are served
	options     Options
	protocol    protocol
	streamEvery time.Duration
	endpoint    endpoint
	started     time.Time

	mu     sync.Mutex // guards the rest, and the protocol's state
	plant  *plant
	faults faults
	random *rand.Rand
	count  int // of messages
}

// New prepares a server. Its errors are mistakes in the rig or the options.
func New(rig *config.Rig, o Options) (*Server, error) {
	switch {
	case o.Speed < 0 || math.IsNaN(o.Speed) || math.IsInf(o.Speed, 0):
		return nil, errors.New("--speed must be a number above 0")
	case o.Speed > 0 && o.Lockstep:
		return nil, errors.New("--speed and --lockstep both set the pace; choose one")
	case o.Watchdog < 0:
		return nil, errors.New("--watchdog must be a time above 0")
	}
	o.Speed = cmp.Or(o.Speed, rig.Device.Emulation.Speed, 1)
	o.Messages = cmp.Or(o.Messages, io.Discard)
	served := *rig
	var err error
	if served.Device, err = place(rig.Device, o); err != nil {
		return nil, err
	}
	const stream = 0x6661756c74 // keeps the faults apart from the plant's noise
	s := &Server{rig: &served, options: o, random: rand.New(rand.NewPCG(rig.Device.Emulation.Seed, stream))}
	for _, text := range o.Faults {
		f, err := parseFault(text, s.rig)
		if err != nil {
			return nil, err
		}
		s.faults = append(s.faults, f)
	}
	if s.plant, err = newPlant(s.rig, o); err != nil {
		return nil, err
	}
	s.chooseProtocol()
	return s, nil
}

func (s *Server) chooseProtocol() {
	switch d := s.rig.Device; {
	case d.Backend == config.TCLab:
		s.protocol = &tclab{plant: s.plant, slow: func() bool { return s.endpoint.slow() }}
	case d.Backend == config.Serial:
		s.protocol = newBoard(s.rig, s.plant)
		if d.Protocol.Read == "" {
			// Several lines to a period and to a timeout, so that the newest is fresh.
			s.streamEvery = max(min(cmp.Or(s.plant.step, d.Timeout), d.Timeout)/4, time.Millisecond)
		}
	case d.Link == config.LinkTCP:
		s.protocol = modbusTCP{newRegisters(s.rig, s.plant)}
	default:
		s.protocol = modbusRTU{newRegisters(s.rig, s.plant)}
	}
}

// Listen binds the address or makes the port. Clients may connect from now on.
func (s *Server) Listen() (Info, error) {
	var err error
	if d := &s.rig.Device; wire.IsPort(*d) {
		s.endpoint, err = openPort(*d)
	} else {
		s.endpoint, err = listen(&d.Address)
	}
	if err != nil {
		return Info{}, err
	}
	s.started = time.Now()
	return s.info(), nil
}

// Serve follows Listen. It answers clients until ctx ends, and then releases the address.
func (s *Server) Serve(ctx context.Context) error {
	var clock sync.WaitGroup
	defer clock.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	clock.Go(func() {
		// Requests bring the plant up to date too; this is for when none come.
		for wire.SleepUntil(ctx, time.Now().Add(20*time.Millisecond)) == nil {
			s.mu.Lock()
			s.plant.catchUp(time.Now())
			s.mu.Unlock()
		}
	})
	return s.endpoint.serve(ctx, s.converse)
}
