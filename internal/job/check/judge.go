package check

import (
	"fmt"
	"math"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/link/register"
)

// judge notes what is doubtful about a channel's value. It returns an error for
// a value that the loop would take for a missing one.
func (v *visit) judge(c *Channel) error {
	value, e := float64(c.Value), c.entry
	switch {
	case e.Role == register.Command: // It may read as anything.
		return nil
	case !num.Finite(value):
		c.Doubt = "is not a number"
	case (e.Role == register.Output || e.Role == register.Disturbance) && guard.IsSentinel(sensorOf(v.rig, e), value):
		c.Doubt = "is a sentinel: the sensor has failed"
	default:
		code := warn.Code("value-out-of-place")
		if c.Doubt = outOfPlace(v.rig, e, value); c.Doubt == "" && c.Register != nil {
			code, c.Doubt = "unlikely-value", unlikely(e.Register, value)
		}
		if c.Doubt != "" {
			v.warn(code, e.Name, fmt.Sprintf("%s: %.6g %s", e.Label(), value, c.Doubt), "")
		}
		return nil
	}
	return fmt.Errorf("%s: %.6g %s", e.Label(), value, c.Doubt)
}

// sensorOf returns the output or disturbance that an entry belongs to, or nil.
func sensorOf(rig *config.Rig, e register.Entry) *config.Output {
	switch e.Role {
	case register.Output, register.Setpoint:
		return &rig.Outputs[e.Index]
	case register.Disturbance:
		return &rig.Disturbances[e.Index]
	}
	return nil
}

// outOfPlace holds a value against what the rig file says of its channel.
func outOfPlace(rig *config.Rig, e register.Entry, v float64) string {
	switch e.Role {
	case register.Input:
		if in := rig.Inputs[e.Index]; (v < in.Min || v > in.Max) && v != in.Safe && in.Relay == nil {
			return fmt.Sprintf("lies outside min..max (%g..%g)", in.Min, in.Max)
		}
	case register.Output, register.Setpoint, register.Disturbance:
		out := sensorOf(rig, e)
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

var allTypes = []config.Type{config.Int16, config.Uint16, config.Int32, config.Uint32, config.Float32}

// inOtherTypes reads the same words, or the first of them, as each other type. No
// more registers are read than the rig file names, so a wider type is not offered.
func inOtherTypes(r config.Register, words []uint16) map[config.Type]nullable.Float {
	own, values := r.Type, map[config.Type]nullable.Float{}
	for _, r.Type = range allTypes {
		if r.Type != own && r.Type.Words() <= len(words) {
			values[r.Type] = nullable.Float(register.Decode(r, words))
		}
	}
	return values
}
