package main

import (
	"context"
	"errors"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/serve"
	"deepcbridge/internal/ui/cli"
)

type emulateCmd struct {
	Listen   string        `placeholder:"ADDR" help:"Serve [device] here, not at its url: host:port, a port's path, or a whole url."`
	Speed    float64       `placeholder:"X" help:"Let the plant's time pass X times as fast as real time."`
	Lockstep bool          `help:"Let one period pass with each complete write of the inputs, or with write = on-change, each reading."`
	Watchdog time.Duration `placeholder:"TIME" help:"Go to the safe values when the heartbeat, or without one the writes, stop for this long."`
	Fault    []string      `sep:"none" placeholder:"FAULT" help:"Misbehave; may be repeated. KIND[,at=WHEN][,for=LENGTH][,every=LENGTH][,chance=P][,output=NAME][,device=NAME]."`
}

// Help is kong's hook for the text below the summary.
func (*emulateCmd) Help() string {
	return "The kinds of fault: " + serve.FaultNames() + ".\n\n" +
		"WHEN and LENGTH count requests (20) or real time (5s). For example: --fault late=450ms,at=20,for=1"
}

func (c *emulateCmd) Run(ctx context.Context, env *cli.Env) error {
	rig, err := env.Rig(config.NeedDevice)
	if err != nil {
		return err
	}
	server, err := serve.New(rig, serve.Options{
		Listen: c.Listen, Speed: c.Speed, Lockstep: c.Lockstep, Watchdog: c.Watchdog, Faults: c.Fault, Messages: env.Stderr,
	})
	if err != nil {
		return exit.Usage(err)
	}
	info, err := server.Listen()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if err = env.Announce(info); err != nil {
		stop() // Serve then only releases the address.
	}
	return errors.Join(err, server.Serve(ctx))
}
