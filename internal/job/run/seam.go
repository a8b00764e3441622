package run

import (
	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/qp"
)

// controller is what the loop needs of a controller. Reset, Skip and Lesson
// are those of a control.Controller. No method may wait or take long.
type controller interface {
	Reset(u []float64)
	// Step plans the inputs. The plan is valid until the next Step.
	Step(s *situation) *plan
	// Applied tells what the plant got, and what was asked of it. The two differ for a relay.
	Applied(held, asked []float64)
	Skip()
	Lesson() *control.Lesson
	// TakeOver goes on, without a bump, from where old has left the plant.
	TakeOver(old controller)

	// Edition is higher for a controller that was made later, and so supersedes this one.
	Edition() int
	// Horizon is the number of samples in a plan and in a preview.
	Horizon() int
	// Tuning and Margin return values that are never changed afterwards. The margin is nil if it is unknown.
	Tuning() *panel.Tuning
	Margin() *panel.Margin
}

// situation is what a controller is told in a cycle. NaN is a missing reading.
type situation struct {
	outputs []float64
	// setpoints has one value per output, or one for each sample of the horizon.
	setpoints []float64
	// disturbances holds their readings, and then, if any has a forecast, all of
	// them for each sample of the horizon.
	disturbances []float64
	// hold is NaN for a free input, and else the value that it will keep.
	hold []float64
}

// plan is a controller's answer. Its fields are those of a control.Plan, and
// what a controller cannot tell is empty.
type plan struct {
	inputs, outputs, spread, estimate []float64
	binding                           []panel.Limit
	health                            panel.Health
	status                            qp.Status
	iterations                        int
}

// parts are what a run takes from the data folder.
type parts struct {
	controller controller
	// rebuild returns the controller for the rig with an operator's changes. It is called beside the loop.
	rebuild func(live *config.Rig) (controller, error)
	// relearn and keepModel are those of a learner.
	relearn   relearn
	keepModel func(*control.Model) (path string, err error)
	createLog func() (file logFile, path string, err error)
	// tuned is set for the controller that is tuned for its margin. The paper's
	// counts its moves from the rounded inputs.
	tuned bool
	// warnings are what is known before the start.
	warnings []warn.Warning
}
