package web

import "deepcbridge/internal/base/exit"

// Flags are the flags of the commands that can serve the live page.
type Flags struct {
	HTTP  string `placeholder:"ADDR" help:"Serve the live page and its API here, such as :8080 (this computer alone)."`
	Token string `placeholder:"TEXT" env:"BRIDGE_TOKEN" help:"What the page's users must know. Needed for any address but loopback."`
}

// Listen takes the page's address, or returns nil if there is none. Call it
// before any use of the device, so that a mistake costs nothing.
func (f Flags) Listen() (*Server, error) {
	if f.HTTP == "" {
		return nil, nil
	}
	page, err := Listen(f.HTTP, f.Token)
	return page, exit.Usage(err)
}
