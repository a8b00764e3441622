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
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/wire"
)

// Options are the flags of `bridge emulate`.
type Options struct {
	// Listen replaces the address of the rig's first device. It may be a whole url.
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

// Server is a rig's emulated devices.
type Server struct {
	rig      *config.Rig
	options  Options
	stations []*station
	started  time.Time

	mu     sync.Mutex // guards the rest, and the stations' state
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
	const stream = 0x6661756c74 // keeps the faults apart from the plant's noise
	s := &Server{rig: rig, options: o, random: rand.New(rand.NewPCG(rig.Device.Emulation.Seed, stream))}
	var err error
	if s.plant, err = newPlant(rig, o); err != nil {
		return nil, err
	}
	for _, part := range backend.Parts(rig) {
		st, err := newStation(part, s.plant, o)
		if err != nil {
			return nil, err
		}
		s.stations, o.Listen = append(s.stations, st), ""
	}
	for _, text := range o.Faults {
		f, err := parseFault(text, rig)
		if err != nil {
			return nil, err
		}
		s.faults = append(s.faults, f)
	}
	return s, nil
}

// Listen binds the addresses or makes the ports. Clients may connect from now on.
func (s *Server) Listen() (Info, error) {
	for i, st := range s.stations {
		if err := st.listen(); err != nil {
			ended, end := context.WithCancel(context.Background())
			end()
			return Info{}, errors.Join(err, s.serve(ended, s.stations[:i]))
		}
	}
	s.started = time.Now()
	return s.info(), nil
}

// Serve follows Listen. It answers clients until ctx ends, and then releases the addresses.
func (s *Server) Serve(ctx context.Context) error { return s.serve(ctx, s.stations) }

func (s *Server) serve(ctx context.Context, stations []*station) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var tasks sync.WaitGroup
	errs := make([]error, len(stations))
	for i, st := range stations {
		tasks.Go(func() {
			defer stop()
			errs[i] = st.endpoint.serve(ctx, func(ctx context.Context, conn io.ReadWriteCloser) error { return s.converse(ctx, st, conn) })
		})
	}
	// Requests bring the plant up to date too; this is for when none come.
	for wire.SleepUntil(ctx, time.Now().Add(20*time.Millisecond)) == nil {
		s.mu.Lock()
		s.plant.catchUp(time.Now())
		s.mu.Unlock()
	}
	tasks.Wait()
	return errors.Join(errs...)
}
