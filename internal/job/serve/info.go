package serve

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// Info says what is served, and where.
type Info struct {
	// URL is fit for a rig file. Address is its host:port, or the port's path.
	URL      string       `json:"url"`
	Address  string       `json:"address"`
	Protocol string       `json:"protocol"`
	Plant    config.Plant `json:"plant"`
	// Speed is 0 in lockstep.
	Speed     float64          `json:"speed"`
	Lockstep  bool             `json:"lockstep"`
	Faults    []string         `json:"faults,omitempty"`
	Registers []register.Entry `json:"registers,omitempty"`
}

var protocolNames = map[config.Link]string{
	config.LinkTCP:        "Modbus TCP",
	config.LinkRTU:        "Modbus RTU",
	config.LinkRTUOverTCP: "Modbus RTU over TCP",
	config.LinkSerial:     "line protocol",
}

func (s *Server) info() Info {
	d := s.rig.Device
	info := Info{
		URL: wire.URL(d), Address: d.Address, Protocol: protocolNames[d.Link],
		Plant: d.Emulation.Plant, Lockstep: s.options.Lockstep, Faults: s.options.Faults,
	}
	if d.Backend == config.TCLab {
		info.Protocol = "TCLab protocol"
	} else if d.Backend != config.Serial {
		info.Registers = register.Map(s.rig)
	}
	if !info.Lockstep {
		info.Speed = s.options.Speed
	}
	return info
}

func (i Info) String() string {
	pace := "in real time"
	if i.Lockstep {
		pace = "one period for each write of the inputs"
	} else if i.Speed != 1 {
		pace = fmt.Sprintf("at %g × real time", i.Speed)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "Serving plant %s at %s (%s), %s. Ctrl-C stops it.\n", i.Plant, i.URL, i.Protocol, pace)
	if len(i.Faults) > 0 {
		fmt.Fprintf(&b, "Faults: %s\n", strings.Join(i.Faults, "; "))
	}
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, e := range i.Registers {
		fmt.Fprintf(table, "  %s\t%s\t%s\n", e.Label(), e.Place(), e.Format())
	}
	_ = table.Flush() // into memory
	return b.String()
}
