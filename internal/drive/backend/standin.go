package backend

import (
	"context"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
)

// standIn is an emulated device beside real ones. It has its channels of the
// rig's emulated plant, which keeps real time.
type standIn struct {
	part    Part
	plant   *emulator.Device
	reading *io.Reading
	u       []float64
	// The plant has been brought up to this time.
	reached time.Time
}

func openStandIn(rig *config.Rig, part Part) (io.Device, error) {
	plant, err := emulator.Open(rig)
	if err != nil {
		return nil, exit.Usage(err)
	}
	s := &standIn{part: part, plant: plant, reading: NewReading(rig), u: make([]float64, len(rig.Inputs)), reached: time.Now()}
	return s, plant.ReadInputs(context.Background(), s.u)
}

func (s *standIn) Read(ctx context.Context, dst *io.Reading) error {
	period := s.part.Rig.Period
	due := time.Since(s.reached).Round(period)
	s.plant.Advance(int(due / period))
	s.reached = s.reached.Add(due)
	err := s.plant.Read(ctx, s.reading)
	Gather(dst.Outputs, s.reading.Outputs, s.part.Outputs)
	Gather(dst.Setpoints, s.reading.Setpoints, s.part.Outputs)
	Gather(dst.Disturbances, s.reading.Disturbances, s.part.Disturbances)
	dst.Enable = s.reading.Enable
	return err
}

func (s *standIn) ReadInputs(_ context.Context, dst []float64) error {
	Gather(dst, s.u, s.part.Inputs)
	return nil
}

func (s *standIn) Nearest(input int, v, lo, hi float64) (float64, bool) {
	return s.plant.Nearest(s.part.Inputs[input], v, lo, hi)
}

func (s *standIn) Write(ctx context.Context, u []float64) error {
	scatter(s.u, u, s.part.Inputs)
	return s.plant.Write(ctx, s.u)
}

func (s *standIn) Close() error { return s.plant.Close() }
