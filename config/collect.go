package config

import "time"

// Collect describes the experiment.
type Collect struct {
	Runs, Samples int
	Signal        Signal
	// Hold is the number of samples per level.
	Hold int
	// The inputs stay at their centres for Settle before the first run, and
	// for Rest between runs.
	Settle, Rest time.Duration
	Seed         uint64
}

// Signal is a kind of excitation.
type Signal string

// The kinds of excitation.
const (
	PRBS      Signal = "prbs"
	Gaussian  Signal = "gaussian"
	Multisine Signal = "multisine"
)

func (p *parser) readCollect(s *section) {
	p.rig.Collect = Collect{
		Runs:    s.integer("runs", 4, 1, maxRuns),
		Samples: s.integer("samples", 300, 1, maxSamples),
		Signal:  choice(s, "signal", PRBS, Gaussian, Multisine),
		Hold:    s.integer("hold", 4, 1, maxSamples),
		Settle:  s.duration("settle", 0),
		Rest:    s.duration("rest", 0),
		Seed:    s.seed("seed"),
	}
	c, channels := p.rig.Collect, len(p.rig.Inputs)+len(p.rig.Outputs)
	if n := float64(c.Runs) * float64(c.Samples) * float64(channels); n > maxValues {
		s.fail("samples", "runs × samples × channels is %.0f, and the limit is %d; take fewer", n, maxValues)
	} else if n := c.Samples * channels; n > maxRunValues {
		s.fail("samples", "samples × channels is %d, and the limit is %d; take more runs, and shorter ones", n, maxRunValues)
	}
}
