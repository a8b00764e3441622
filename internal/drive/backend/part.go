package backend

import (
	"context"
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/trait"
	"deepcbridge/io"
)

// Part is one device's share of a rig.
type Part struct {
	// Rig has that device alone, with its channels and registers.
	Rig *config.Rig
	// These say where its channels stand in the whole rig.
	Inputs, Outputs, Disturbances []int
}

// Trait describes the part's backend.
func (p Part) Trait() *trait.Backend { return trait.Of(p.Rig.Device.Backend) }

// Parts splits a rig by device, and leaves out those that have nothing to do.
// The Rig of the only one is the rig itself.
func Parts(rig *config.Rig) (parts []Part) {
	for _, d := range append([]config.Device{rig.Device}, rig.Devices...) {
		own := *rig
		own.Device, own.Devices, own.Device.Emulation = d, nil, rig.Device.Emulation
		has := func(device string) bool { return device == d.Name || len(rig.Devices) == 0 }
		p := Part{Rig: &own}
		own.Inputs, p.Inputs = those(rig.Inputs, func(in config.Input) bool { return has(in.Device) })
		own.Outputs, p.Outputs = those(rig.Outputs, func(out config.Output) bool { return has(out.Device) })
		own.Disturbances, p.Disturbances = those(rig.Disturbances, func(out config.Output) bool { return has(out.Device) })
		if !has(rig.Safety.HeartbeatDevice) {
			own.Safety.Heartbeat = nil
		}
		if !has(rig.Safety.EnableDevice) {
			own.Safety.Enable = nil
		}
		if len(rig.Devices) == 0 {
			p.Rig = rig
		}
		if p.needed() || len(p.Disturbances) > 0 {
			parts = append(parts, p)
		}
	}
	return parts
}

// needed reports whether the loop cannot go on without the device.
func (p Part) needed() bool {
	d, safety := p.Rig.Device, p.Rig.Safety
	return len(p.Inputs)+len(p.Outputs)+len(d.OnStart)+len(d.OnStop) > 0 || safety.Heartbeat != nil || safety.Enable != nil
}

func those[C any](channels []C, keep func(C) bool) (kept []C, at []int) {
	for i, c := range channels {
		if keep(c) {
			kept, at = append(kept, c), append(at, i)
		}
	}
	return kept, at
}

// NewReading returns a reading with room for all of a rig's measured channels.
func NewReading(rig *config.Rig) *io.Reading {
	r := io.NewReading(len(rig.Outputs))
	r.Disturbances = make([]float64, len(rig.Disturbances))
	return r
}

// Gather sets dst to the elements of whole at those places, and returns it.
func Gather[T any](dst, whole []T, at []int) []T {
	dst = slices.Grow(dst[:0], len(at))
	for _, i := range at {
		dst = append(dst, whole[i])
	}
	return dst
}

// scatter is the inverse of Gather. It does nothing to a whole that is nil.
func scatter(whole, part []float64, at []int) {
	for k, i := range at {
		if whole != nil {
			whole[i] = part[k]
		}
	}
}

// Member is a part and its open device.
type Member struct {
	Part   Part
	Device io.Device

	// In a group, these hold the device's values in its own order.
	reading *io.Reading
	u       []float64
	which   []bool
}

// Members returns the devices that make up the rig's. Each may be used by a
// goroutine of its own, while the whole is not used.
func Members(rig *config.Rig, device io.Device) []*Member {
	if g, ok := device.(*group); ok {
		return g.members
	}
	return []*Member{{Part: Whole(rig), Device: device}}
}

// Whole returns all of a rig as one part, as a single device serves it.
func Whole(rig *config.Rig) Part {
	one := *rig
	one.Devices = nil
	part := Parts(&one)[0]
	part.Rig = rig
	return part
}

// ReadSome reads some inputs back from any device. The others are NaN.
func ReadSome(ctx context.Context, d io.Device, dst []float64, which []bool) error {
	if selective, ok := d.(io.Selective); ok {
		return selective.ReadSome(ctx, dst, which)
	}
	err := d.ReadInputs(ctx, dst)
	for i := range dst {
		if !which[i] {
			dst[i] = math.NaN()
		}
	}
	return err
}

// WriteSome writes some inputs to any device: to one that cannot leave any out, all or none.
func WriteSome(ctx context.Context, d io.Device, u []float64, which []bool) error {
	if !slices.Contains(which, true) {
		return nil
	}
	if selective, ok := d.(io.Selective); ok {
		return selective.WriteSome(ctx, u, which)
	}
	return d.Write(ctx, u)
}
