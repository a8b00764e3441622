package pilot

import "deepcbridge/internal/linear/plant"

// tracker runs a model beside the plant, from rest at the start of a stretch.
type tracker struct {
	model *plant.Simulator
	// errors holds each reading less the model's output.
	errors [][]float64
	// stepped counts the cycles whose inputs the model has had.
	stepped int
	// u holds the last of them, less the stretch's first.
	u []float64
}

func newTracker(model plant.Plant) *tracker {
	return &tracker{model: plant.NewSimulator(model), errors: make([][]float64, len(model)), u: make([]float64, model.Channels())}
}

// follow catches up with a stretch.
func (t *tracker) follow(s *stretch) {
	for k := len(t.errors[0]); k < len(s.y[0]); k++ {
		if t.stepped < k {
			for j, u := range s.u {
				t.u[j] = u[t.stepped] - u[0]
			}
			t.model.Step(t.u)
			t.stepped++
		}
		for i, y := range s.y {
			t.errors[i] = append(t.errors[i], y[k]-t.model.Y[i])
		}
	}
}
