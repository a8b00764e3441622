// Bridge builds a predictive controller from a rig's measured data, and runs it.
package main

import (
	"os"

	"deepcbridge/internal/ui/cli"
)

// commands lists the subcommands in the order of their use. Each has a file of its own.
type commands struct {
	Demo demoCmd `cmd:"" help:"Tune and control an emulated rig, in seconds."`

	Init initCmd `cmd:"" help:"Write a commented rig file."`

	Check checkCmd `cmd:"" help:"Validate the rig file, connect and read. Never writes."`

	Tune tuneCmd `cmd:"" help:"Experiment on the rig, and build its model."`

	Build buildCmd `cmd:"" help:"Build the model from the stored runs, or from the files named."`

	Models modelsCmd `cmd:"" help:"List the earlier models, or go back to one."`

	Run runCmd `cmd:"" help:"Close the loop."`

	Report reportCmd `cmd:"" help:"Write a page with the plots and figures of a log."`

	Export exportCmd `cmd:"" help:"Write the learned plant as a state-space model, and print PID gains for it."`

	Emulate emulateCmd `cmd:"" help:"Serve an emulated plant over Modbus or a serial protocol."`

	Study studyCmd `cmd:"" help:"Repeat the paper's experiments, and compare with true-model MPC and PI."`
}

func main() {
	os.Exit(cli.Main("bridge", "DeePC Bridge: predictive control of a lab rig, from its measured data.", &commands{}))
}
