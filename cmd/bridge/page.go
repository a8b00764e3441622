package main

import (
	"fmt"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/ui/cli"
	"deepcbridge/internal/ui/web"
)

// pageFlags are the flags of the commands that can serve the live page.
type pageFlags web.Flags

func (f pageFlags) listen() (*web.Server, error) { return web.Flags(f).Listen() }

// servePage starts the page, says where it is, and returns its panel for the run.
func servePage(page *web.Server, rig *config.Rig, shadow bool, env *cli.Env) *panel.Panel {
	panel := page.Serve(rig, shadow)
	fmt.Fprintln(env.Stderr, "Live page:", page.URL())
	return panel
}
