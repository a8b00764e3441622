package web

import (
	"net/http"
	"path/filepath"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// rigBody is what stays the same throughout a run.
type rigBody struct {
	File         string         `json:"file"`
	Backend      config.Backend `json:"backend"`
	Shadow       bool           `json:"shadow"`
	Experiment   bool           `json:"experiment"`
	Period       float64        `json:"period"`
	Horizon      int            `json:"horizon"`
	MaxMissed    int            `json:"max_missed"`
	History      int            `json:"history"`
	Inputs       []rigInput     `json:"inputs"`
	Outputs      []rigOutput    `json:"outputs"`
	Disturbances []rigMeasured  `json:"disturbances"`
}

type rigChannel struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	Min  number `json:"min"`
	Max  number `json:"max"`
}

type rigInput struct {
	rigChannel
	MaxMove number   `json:"max_move"`
	Safe    number   `json:"safe"`
	Target  *float64 `json:"target"`
}

type rigMeasured struct {
	rigChannel
	TripMin number `json:"trip_min"`
	TripMax number `json:"trip_max"`
}

type rigOutput struct {
	rigMeasured
	Controlled bool    `json:"controlled"`
	Band       float64 `json:"band"`
}

func (s *Server) getRig(w http.ResponseWriter, _ *http.Request) {
	channel := func(c config.Channel) rigChannel { return rigChannel{c.Name, c.Unit, number(c.Min), number(c.Max)} }
	measured := func(o config.Output) rigMeasured {
		return rigMeasured{channel(o.Channel), number(o.TripMin), number(o.TripMax)}
	}
	body := rigBody{
		Backend: s.rig.Device.Backend, Period: s.rig.Period.Seconds(), Horizon: s.rig.Control.Horizon,
		MaxMissed: s.rig.Safety.MaxMissed, History: historyLength, Disturbances: []rigMeasured{},
		Shadow: s.panel.Kind() == panel.Shadow, Experiment: s.panel.Kind() == panel.Experiment,
	}
	if plan := s.history.newest().snapshot.PlanInputs; len(plan) > 0 { // A controller may choose its own.
		body.Horizon = len(plan) / len(s.rig.Inputs)
	}
	if s.rig.Path != "" {
		body.File = filepath.Base(s.rig.Path)
	}
	for _, in := range s.rig.Inputs {
		body.Inputs = append(body.Inputs, rigInput{channel(in.Channel), number(in.MaxMove), number(in.Safe), in.Target})
	}
	for _, out := range s.rig.Outputs {
		body.Outputs = append(body.Outputs, rigOutput{measured(out), out.Setpoint != nil && !body.Experiment, out.Band})
	}
	for _, d := range s.rig.Disturbances {
		body.Disturbances = append(body.Disturbances, measured(d))
	}
	reply(w, http.StatusOK, body)
}
