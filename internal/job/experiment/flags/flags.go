// Package flags holds those that all commands which experiment on a rig share.
package flags

import (
	"fmt"
	"io"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/web"
)

// Experiment are the flags of the live page and of the loop.
type Experiment struct {
	Page web.Flags    `embed:""`
	Loop launch.Flags `embed:""`
}

// Open returns the setup that the flags ask for. It starts the live page, if there
// is to be one, and says where it is.
func (f Experiment) Open(rig *config.Rig, messages io.Writer) (setup experiment.Setup, closePage func(), err error) {
	setup.Setup = launch.Setup{Speed: f.Loop.Speed, Priority: f.Loop.Priority, Messages: messages}
	page, err := f.Page.Listen()
	if page == nil {
		return setup, func() {}, err
	}
	setup.Panel = page.ServeExperiment(rig)
	fmt.Fprintln(messages, "Live page:", page.URL())
	return setup, page.Close, nil
}

// Again returns the arguments of a further command on the same plant, with the speed that it needs.
func (f Experiment) Again(args ...string) []string {
	if f.Loop.Speed != 0 {
		return append(args, strings.Replace(fmt.Sprint("--speed=", f.Loop.Speed), "+Inf", "inf", 1))
	}
	return args
}
