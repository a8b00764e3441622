package emulator_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"deepcbridge/config"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
)

// A PI controller brings an emulated TCLab to 50 °C, and holds it there when a
// draught sets in. An hour of the plant's time passes in a moment.
func Example() {
	ctx := context.Background()
	plant, err := emulator.New(config.Emulation{
		Plant: config.PlantTCLab, Seed: 1, Load: []float64{-15}, LoadAt: 30 * time.Minute,
	}, 10*time.Second)
	if err != nil {
		log.Fatal(err)
	}

	reading, integral := io.NewReading(1), 0.0
	for range 360 {
		if err := plant.Read(ctx, reading); err != nil {
			log.Fatal(err)
		}
		e := 50 - reading.Outputs[0]
		integral += 0.2 * e
		if err := plant.Write(ctx, []float64{3*e + integral}); err != nil {
			log.Fatal(err)
		}
		plant.Advance(1)
	}

	temperature := make([]float64, 1)
	plant.Truth(temperature)
	fmt.Printf("%.0f °C\n", temperature[0])
	// Output: 50 °C
}
