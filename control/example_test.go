package control_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"deepcbridge/control"
)

// heater stands in for a rig. Nothing of it is known to the controller.
type heater struct {
	temperature, draught float64
	random               *rand.Rand
}

func (h *heater) read() []float64 { return []float64{h.temperature + 0.05*h.random.NormFloat64()} }

func (h *heater) write(u []float64) {
	h.temperature += 0.1 * (20 + 0.6*u[0] - h.draught - h.temperature)
}

func Example() {
	rig := &heater{temperature: 20, random: rand.New(rand.NewPCG(1, 1))}

	var run control.Run
	for range 300 {
		u := []float64{25 + 50*rig.random.Float64()}
		run.Y, run.U = append(run.Y, rig.read()), append(run.U, u)
		rig.write(u)
	}
	model, _, err := control.Build([]control.Run{run}, control.Options{Horizon: 15})
	if err != nil {
		log.Fatal(err)
	}

	settings := model.Settings()
	settings.Inputs[0].Min, settings.Inputs[0].Max = 0, 100
	controller, err := control.New(model, settings)
	if err != nil {
		log.Fatal(err)
	}
	for _, rig.draught = range []float64{0, 8} {
		for range 100 {
			u := controller.Step(rig.read(), []float64{60}).First()
			rig.write(u)
			controller.Applied(u)
		}
		fmt.Printf("draught %v: %.0f °C\n", rig.draught, rig.temperature)
	}
	// Output:
	// draught 0: 60 °C
	// draught 8: 60 °C
}
