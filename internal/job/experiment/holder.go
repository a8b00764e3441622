package experiment

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/guard"
)

// holder adds the rig's PIDs to an excitation.
type holder struct {
	rig    *config.Rig
	pids   []*PID // nil for an input without one
	center []float64
	u      []float64
}

func newHolder(rig *config.Rig) *holder {
	h := &holder{rig: rig, pids: make([]*PID, len(rig.Inputs)), u: make([]float64, len(rig.Inputs))}
	for _, in := range rig.Inputs {
		h.center = append(h.center, in.Center)
	}
	h.reset()
	return h
}

func (h *holder) reset() {
	for i, in := range h.rig.Inputs {
		if in.PID != nil {
			h.pids[i] = NewPID(*in.PID, h.rig.Period, in.Min, in.Max)
		}
	}
}

// inputs returns the excitation plus the PIDs' answer to the cycle's reading.
func (h *holder) inputs(c *guard.Cycle, excitation []float64) []float64 {
	if !c.InCharge {
		h.reset() // Nothing is integrated while the device is in charge.
		return c.Asked
	}
	copy(h.u, excitation)
	for i, pid := range h.pids {
		if pid == nil {
			continue
		}
		for range c.Skipped {
			pid.Step(math.NaN(), 0)
		}
		pid.Limit(c.Lo[i], c.Hi[i])
		h.u[i] = pid.Step(c.Outputs[pid.gains.Output], excitation[i])
	}
	return h.u
}

// settling returns the samples that it takes to get from held to the centre at
// max_move, and then to settle.
func (h *holder) settling(held []float64) int {
	ramp := 0.0
	for i, in := range h.rig.Inputs {
		ramp = max(ramp, math.Ceil(math.Abs(in.Center-held[i])/in.MaxMove))
	}
	return int(min(ramp, math.MaxInt32/2)) + samplesIn(h.rig.Collect.Settle, h.rig.Period)
}

func samplesIn(d, period time.Duration) int { return int((d + period - 1) / period) }
