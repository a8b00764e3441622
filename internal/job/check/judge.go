package check

import (
	"fmt"
	"math"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/link/register"
)

// judge notes what is doubtful about a channel's value. It returns an error for
// a value that the loop would take for a missing one.
func (r *Report) judge(rig *config.Rig, c *Channel) error {
	v, e := float64(c.Value), c.entry
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		c.Doubt = "is not a number"
	case e.Role == register.Output && guard.IsSentinel(&rig.Outputs[e.Index], v):
		c.Doubt = "is a sentinel: the sensor has failed"
	default:
		if c.Doubt = outOfPlace(rig, e, v); c.Doubt == "" && c.Register != nil {
			c.Doubt = unlikely(e.Register, v)
		}
		if c.Doubt != "" {
			r.warn("%s: %.6g %s", e.Label(), v, c.Doubt)
		}
		return nil
	}
	return fmt.Errorf("%s: %.6g %s", e.Label(), v, c.Doubt)
}

// outOfPlace holds a value against what the rig file says of its channel.
func outOfPlace(rig *config.Rig, e register.Entry, v float64) string {
	switch e.Role {
	case register.Input:
		if in := rig.Inputs[e.Index]; v < in.Min || v > in.Max {
			return fmt.Sprintf("lies outside min..max (%g..%g)", in.Min, in.Max)
		}
	case register.Output, register.Setpoint:
		out := rig.Outputs[e.Index]
		if v < out.TripMin || v > out.TripMax {
			return fmt.Sprintf("lies outside the trip limits (%g..%g)", out.TripMin, out.TripMax)
		}
		// A rig at rest may well lie outside its soft limits, but not by their own size.
		margin := 0.0
		for _, limit := range []float64{out.Min, out.Max} {
			if !math.IsInf(limit, 0) {
				margin = max(margin, math.Abs(limit))
			}
		}
		if v < out.Min-margin || v > out.Max+margin {
			return fmt.Sprintf("lies far outside min..max (%g..%g)", out.Min, out.Max)
		}
	case register.Enable:
		if v == 0 {
			return "keeps the device in charge of the inputs"
		}
	}
	return ""
}

// unlikely looks at the raw number alone. Bytes in the wrong order give a float
// a random exponent, and move an integer's busy low bits to the top.
func unlikely(r config.Register, v float64) string {
	raw := (v - r.Offset) / r.Scale
	if r.Type == config.Int16 && math.Abs(math.Round(raw)) >= math.MaxInt16 || r.Type == config.Uint16 && math.Round(raw) == math.MaxUint16 {
		return "is the end of the register's range; if it marks a failed sensor, list it in sentinels"
	}
	if size := math.Abs(raw); size > 1e6 || 0 < size && size < 1e-6 {
		return "is an unlikely number; check type, order and address"
	}
	return ""
}

var allOrders = []config.Order{config.ABCD, config.CDAB, config.BADC, config.DCBA}

func inAllOrders(r config.Register, words []uint16) map[config.Order]nullable.Float {
	values := map[config.Order]nullable.Float{}
	for _, r.Order = range allOrders {
		values[r.Order] = nullable.Float(register.Decode(r, words))
	}
	return values
}
