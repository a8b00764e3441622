package main

import (
	"fmt"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/ui/cli"
	"deepcbridge/internal/ui/web"
)

// pageFlags are the flags of the commands that can serve the live page.
type pageFlags struct {
	HTTP  string `placeholder:"ADDR" help:"Serve the live page and its API here, such as :8080 (this computer alone)."`
	Token string `placeholder:"TEXT" env:"BRIDGE_TOKEN" help:"What the page's users must know. Needed for any address but loopback."`
}

// listen takes the page's address, or returns nil if there is none. It comes
// before any use of the device, so that a mistake costs nothing.
func (f pageFlags) listen() (*web.Server, error) {
	if f.HTTP == "" {
		return nil, nil
	}
	page, err := web.Listen(f.HTTP, f.Token)
	return page, exit.Usage(err)
}

// servePage starts the page, says where it is, and returns its panel for the run.
func servePage(page *web.Server, rig *config.Rig, shadow bool, env *cli.Env) *panel.Panel {
	panel := page.Serve(rig, shadow)
	fmt.Fprintln(env.Stderr, "Live page:", page.URL())
	return panel
}
