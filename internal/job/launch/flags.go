package launch

// Flags are the flags of every command that drives a rig.
type Flags struct {
	Speed    float64 `placeholder:"X" help:"Run the clock X times faster, to keep pace with 'emulate --speed X'; inf for 'emulate --lockstep'. Never on a real rig."`
	Priority int     `placeholder:"N" help:"Give the loop real-time priority N, from 1 to 99 (Linux)."`
}
