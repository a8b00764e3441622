package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/lines"
)

// The link is timed this often, or for this long.
const (
	rounds    = 20
	timeLimit = 2 * time.Second
)

// Timing compares the link with the period, in milliseconds.
type Timing struct {
	// RoundTrip is the median time to read all outputs; on a streaming board, between two lines.
	RoundTrip float64 `json:"round_trip_ms"`
	Slowest   float64 `json:"slowest_ms"`
	// Cycle estimates the link's share of a cycle, writes included.
	Cycle     float64 `json:"cycle_ms"`
	Period    float64 `json:"period_ms"`
	Streaming bool    `json:"streaming"`
}

// patient returns a rig whose every read waits for a new streamed line, so that
// the time between lines can be measured. A read waits for half a period.
func patient(rig *config.Rig) *config.Rig {
	if !lines.Streams(rig) {
		return rig
	}
	slow := *rig
	slow.Period = 2 * rig.Device.Timeout
	return &slow
}

// time measures the link. Writes cannot be tried, but reading the inputs back
// takes about as many requests and bytes.
func (v *visit) time(ctx context.Context, d reader) error {
	rig := v.rig
	reading, inputs := backend.NewReading(rig), make([]float64, len(rig.Inputs))
	var reads, writes []float64
	var failures []error
	tries := 0
	for begin := time.Now(); tries < rounds && (tries < 3 || time.Since(begin) < timeLimit) && ctx.Err() == nil; tries++ {
		start := time.Now()
		err := d.Read(ctx, reading)
		read := time.Since(start)
		write := read
		if err == nil && !lines.Streams(rig) && !v.blind {
			if err = d.ReadInputs(ctx, inputs); errors.Is(err, errors.ErrUnsupported) {
				err = nil
			} else {
				write = time.Since(start) - read
			}
		}
		if err != nil {
			failures = append(failures, err)
			continue
		}
		reads, writes = append(reads, milliseconds(read)), append(writes, milliseconds(write))
	}
	if len(reads) == 0 {
		return fmt.Errorf("the requests of a whole cycle fail: %w", errors.Join(append(failures[:min(1, len(failures))], ctx.Err())...))
	}
	if len(failures) > 0 {
		v.warn("failed-readings", "", fmt.Sprintf("%d of %d readings failed, the first with: %v", len(failures), tries, failures[0]), "")
	}
	t := &Timing{RoundTrip: median(reads), Slowest: slices.Max(reads), Period: milliseconds(rig.Period), Streaming: lines.Streams(rig)}
	v.link.Timing = t
	if t.Streaming {
		if t.Cycle = t.RoundTrip; t.Cycle > 1.1*t.Period {
			v.warn("slow-stream", "", "the board sends a line less than once a period", "let it send faster, or lengthen period")
		}
		return nil
	}
	t.Cycle = t.RoundTrip + median(writes)
	if rig.Safety.Heartbeat != nil {
		t.Cycle += median(writes) / float64(max(len(rig.Inputs), 1))
	}
	if slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.OnChange }) && !v.blind {
		t.Cycle += median(writes) // They are read back in every cycle.
	}
	if t.Cycle > t.Period {
		v.warn("slow-link", "", "the link cannot keep the period", fmt.Sprintf("lengthen period to %s or more, or speed up the link", brief(2*t.Cycle)))
	} else if t.Cycle > t.Period/2 {
		v.warn("busy-link", "", "the link takes more than half of the period, which leaves little for the solver and for a slow reply", "")
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1e3 }

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
