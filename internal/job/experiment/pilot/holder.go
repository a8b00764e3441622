package pilot

import (
	"math"

	"deepcbridge/config"
	"deepcbridge/internal/drive/guard"
)

// holder adds the rig's PIDs to an excitation.
type holder struct {
	rig  *config.Rig
	pids []*PID // nil for an input without one
	u    []float64
}

func newHolder(rig *config.Rig) *holder {
	h := &holder{rig: rig, pids: make([]*PID, len(rig.Inputs)), u: make([]float64, len(rig.Inputs))}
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

// excitation returns what an input has had beside its PID's last answer.
func (h *holder) excitation(input int, applied float64) float64 {
	if pid := h.pids[input]; pid != nil {
		return applied - pid.feedback
	}
	return applied
}
