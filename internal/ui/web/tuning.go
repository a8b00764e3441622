package web

import (
	"encoding/json"
	"errors"
	"math"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// tuningRequest changes keys of the rig file, of at most one channel.
type tuningRequest struct {
	Input          string  `json:"input"`
	Output         string  `json:"output"`
	Min            setting `json:"min"`
	Max            setting `json:"max"`
	Weight         setting `json:"weight"`
	MoveWeight     setting `json:"move_weight"`
	MaxSensitivity setting `json:"max_sensitivity"`
}

// setting tells a key that is left out from one that is null.
type setting struct {
	given bool
	value *float64
}

func (s *setting) UnmarshalJSON(data []byte) error {
	s.given = true
	return json.Unmarshal(data, &s.value)
}

// or returns the value, with none in place of null, or nil if the key was left out.
func (s setting) or(none float64) *float64 {
	if s.given && s.value == nil {
		return &none
	}
	return s.value
}

type tuningReply struct {
	Tuning *tuningBody   `json:"tuning"`
	Margin *panel.Margin `json:"margin"`
}

func (s *Server) setTuning(r tuningRequest) (reply tuningReply, err error) {
	change := panel.Change{
		Min: r.Min.or(math.Inf(-1)), Max: r.Max.or(math.Inf(1)), MaxSensitivity: r.MaxSensitivity.or(math.Inf(1)),
		Weight: r.Weight.or(math.NaN()), MoveWeight: r.MoveWeight.or(math.NaN()),
	}
	switch {
	case r.Input != "" && r.Output != "":
		err = errors.New(`give either "input" or "output", and change one channel at a time`)
	case r.Input != "":
		change.Role = config.RoleInput
		change.Channel, err = find("input", s.rig.InputNames(), r.Input)
	case r.Output != "":
		change.Role = config.RoleOutput
		change.Channel, err = find("output", s.rig.OutputNames(), r.Output)
	}
	if err != nil {
		return reply, err
	}
	next, err := s.panel.Retune(change)
	if err != nil {
		return reply, err
	}
	return tuningReply{s.tuning(next.Tuning), next.Margin}, nil
}
