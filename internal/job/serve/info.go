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
	// Devices are those of the rig beyond the first.
	Devices []DeviceInfo `json:"devices,omitempty"`
}

// DeviceInfo is the part of Info that each device has of its own.
type DeviceInfo struct {
	Name      string           `json:"name"`
	URL       string           `json:"url"`
	Address   string           `json:"address"`
	Protocol  string           `json:"protocol"`
	Registers []register.Entry `json:"registers,omitempty"`
}

var protocolNames = map[config.Link]string{
	config.LinkTCP:        "Modbus TCP",
	config.LinkRTU:        "Modbus RTU",
	config.LinkRTUOverTCP: "Modbus RTU over TCP",
	config.LinkASCII:      "Modbus ASCII",
}

func (s *station) info() DeviceInfo {
	d := s.rig.Device
	info := DeviceInfo{Name: d.Name, URL: wire.URL(d), Address: d.Address}
	switch s.protocol.(type) {
	case *tclab:
		info.Protocol = "TCLab protocol"
	case *board:
		info.Protocol = "line protocol"
	default:
		info.Protocol, info.Registers = protocolNames[d.Link], register.Map(s.rig)
	}
	return info
}

func (s *Server) info() Info {
	first := s.stations[0].info()
	info := Info{
		URL: first.URL, Address: first.Address, Protocol: first.Protocol, Registers: first.Registers,
		Plant: s.rig.Device.Emulation.Plant, Lockstep: s.options.Lockstep, Faults: s.options.Faults,
	}
	for _, st := range s.stations[1:] {
		info.Devices = append(info.Devices, st.info())
	}
	if !info.Lockstep {
		info.Speed = s.options.Speed
	}
	return info
}

func (i Info) String() string {
	pace := "in real time"
	if i.Lockstep {
		pace = "one period for each cycle of a client"
	} else if i.Speed != 1 {
		pace = fmt.Sprintf("at %g × real time", i.Speed)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "Serving plant %s at %s (%s), %s. Ctrl-C stops it.\n", i.Plant, i.URL, i.Protocol, pace)
	if len(i.Faults) > 0 {
		fmt.Fprintf(&b, "Faults: %s\n", strings.Join(i.Faults, "; "))
	}
	listRegisters(&b, i.Registers)
	for _, d := range i.Devices {
		fmt.Fprintf(&b, "Device %q is at %s (%s).\n", d.Name, d.URL, d.Protocol)
		listRegisters(&b, d.Registers)
	}
	return b.String()
}

func listRegisters(b *strings.Builder, entries []register.Entry) {
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	for _, e := range entries {
		fmt.Fprintf(table, "  %s\t%s\t%s\n", e.Label(), e.Place(), e.Format())
	}
	_ = table.Flush() // into memory
}
