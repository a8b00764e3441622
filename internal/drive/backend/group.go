package backend

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/io"
)

// group is several devices as one. They are served side by side, so a call takes
// as long as the slowest of them, and none fails for another's sake.
type group struct {
	members []*Member
	all     []bool // one true for each input
}

func openGroup(ctx context.Context, rig *config.Rig) (io.Device, error) {
	g := &group{all: slices.Repeat([]bool{true}, len(rig.Inputs))}
	for _, part := range Parts(rig) {
		g.members = append(g.members, &Member{Part: part, reading: NewReading(part.Rig), u: make([]float64, len(part.Inputs))})
	}
	err := g.each(func(m *Member) (err error) {
		if m.Device, err = OpenPart(ctx, rig, m.Part); err == nil && !m.Part.needed() {
			m.Device = newAside(m.Device, m.Part.Rig)
		}
		return err
	})
	if err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

func (g *group) each(f func(*Member) error) error {
	errs := make([]error, len(g.members))
	var calls sync.WaitGroup
	for i, m := range g.members {
		calls.Go(func() { errs[i] = rescue.Call(func() error { return f(m) }) })
	}
	calls.Wait()
	return errors.Join(errs...)
}

func (g *group) Read(ctx context.Context, dst *io.Reading) error {
	err := g.each(func(m *Member) error {
		num.Fill(m.reading.Outputs, math.NaN()) // in case of a panic
		num.Fill(m.reading.Disturbances, math.NaN())
		return m.Device.Read(ctx, m.reading)
	})
	dst.Enable, dst.Reconnected = 1, false
	for _, m := range g.members {
		scatter(dst.Outputs, m.reading.Outputs, m.Part.Outputs)
		scatter(dst.Setpoints, m.reading.Setpoints, m.Part.Outputs)
		scatter(dst.Disturbances, m.reading.Disturbances, m.Part.Disturbances)
		if m.Part.Rig.Safety.Enable != nil {
			dst.Enable = m.reading.Enable
		}
		dst.Reconnected = dst.Reconnected || m.reading.Reconnected
	}
	return err
}

func (g *group) ReadInputs(ctx context.Context, dst []float64) error {
	return g.ReadSome(ctx, dst, g.all)
}

func (g *group) ReadSome(ctx context.Context, dst []float64, which []bool) error {
	return g.each(func(m *Member) (err error) {
		num.Fill(m.u, math.NaN())
		if m.which = Gather(m.which, which, m.Part.Inputs); slices.Contains(m.which, true) {
			err = ReadSome(ctx, m.Device, m.u, m.which)
		}
		scatter(dst, m.u, m.Part.Inputs)
		return err
	})
}

func (g *group) Nearest(input int, v, lo, hi float64) (float64, bool) {
	for _, m := range g.members {
		if k := slices.Index(m.Part.Inputs, input); k >= 0 {
			return m.Device.Nearest(k, v, lo, hi)
		}
	}
	return 0, false
}

func (g *group) Write(ctx context.Context, u []float64) error { return g.WriteSome(ctx, u, g.all) }

func (g *group) WriteSome(ctx context.Context, u []float64, which []bool) error {
	return g.each(func(m *Member) error {
		m.u, m.which = Gather(m.u, u, m.Part.Inputs), Gather(m.which, which, m.Part.Inputs)
		return WriteSome(ctx, m.Device, m.u, m.which)
	})
}

// eachThatIs calls f for those devices that are a D.
func eachThatIs[D any](ctx context.Context, g *group, f func(D, context.Context) error) error {
	return g.each(func(m *Member) error {
		if d, ok := m.Device.(D); ok {
			return f(d, ctx)
		}
		return nil
	})
}

func (g *group) Heartbeat(ctx context.Context) error {
	return eachThatIs(ctx, g, io.Watchdog.Heartbeat)
}
func (g *group) Start(ctx context.Context) error { return eachThatIs(ctx, g, io.Commanded.Start) }
func (g *group) Stop(ctx context.Context) error  { return eachThatIs(ctx, g, io.Commanded.Stop) }

func (g *group) Doubts() (doubts []config.Warning) {
	for _, m := range g.members {
		if d, ok := m.Device.(Doubter); ok {
			doubts = append(doubts, d.Doubts()...)
		}
	}
	return doubts
}

func (g *group) Close() error {
	return g.each(func(m *Member) error {
		if m.Device == nil {
			return nil
		}
		return m.Device.Close()
	})
}
