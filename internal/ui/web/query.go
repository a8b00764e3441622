package web

import (
	"cmp"
	"net/http"
	"path/filepath"
	"strconv"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// rigBody is what stays the same throughout a run.
type rigBody struct {
	File      string         `json:"file"`
	Backend   config.Backend `json:"backend"`
	Shadow    bool           `json:"shadow"`
	Period    float64        `json:"period"`
	Horizon   int            `json:"horizon"`
	MaxMissed int            `json:"max_missed"`
	History   int            `json:"history"`
	Inputs    []rigInput     `json:"inputs"`
	Outputs   []rigOutput    `json:"outputs"`
}

type rigChannel struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	Min  number `json:"min"`
	Max  number `json:"max"`
}

type rigInput struct {
	rigChannel
	MaxMove number `json:"max_move"`
	Safe    number `json:"safe"`
}

type rigOutput struct {
	rigChannel
	TripMin    number `json:"trip_min"`
	TripMax    number `json:"trip_max"`
	Controlled bool   `json:"controlled"`
}

func (s *Server) getRig(w http.ResponseWriter, _ *http.Request) {
	channel := func(c config.Channel) rigChannel { return rigChannel{c.Name, c.Unit, number(c.Min), number(c.Max)} }
	body := rigBody{
		Backend: s.rig.Device.Backend, Period: s.rig.Period.Seconds(), Horizon: s.rig.Control.Horizon,
		MaxMissed: s.rig.Safety.MaxMissed, History: historyLength, Shadow: s.shadow,
	}
	if s.rig.Path != "" {
		body.File = filepath.Base(s.rig.Path)
	}
	for _, in := range s.rig.Inputs {
		body.Inputs = append(body.Inputs, rigInput{channel(in.Channel), number(in.MaxMove), number(in.Safe)})
	}
	for _, out := range s.rig.Outputs {
		body.Outputs = append(body.Outputs, rigOutput{channel(out.Channel), number(out.TripMin), number(out.TripMax), out.Setpoint != nil})
	}
	reply(w, http.StatusOK, body)
}

// stateBody is the newest cycle.
type stateBody struct {
	Started time.Time     `json:"started"`
	Time    float64       `json:"time"`
	Age     float64       `json:"age"`
	Mode    panel.Mode    `json:"mode"`
	Safe    bool          `json:"safe"`
	Event   string        `json:"event"`
	Fault   string        `json:"fault"`
	Missed  int           `json:"missed"`
	Inputs  []stateInput  `json:"inputs"`
	Outputs []stateOutput `json:"outputs"`

	StepMicros number `json:"step_us"`
	LateMicros number `json:"late_us"`
	LinkMicros number `json:"link_us"`
	Iterations int    `json:"iterations"`
	panel.Totals
	// Cost hides that of Totals, which JSON could not hold after an overflow.
	Cost number `json:"cost"`
}

type stateInput struct {
	Name     string   `json:"name"`
	Value    number   `json:"value"`
	Proposed number   `json:"proposed"`
	Plan     []number `json:"plan"`
}

type stateOutput struct {
	Name     string   `json:"name"`
	Value    number   `json:"value"`
	Estimate number   `json:"estimate"`
	Setpoint number   `json:"setpoint"`
	Plan     []number `json:"plan"`
}

func (s *Server) getState(w http.ResponseWriter, _ *http.Request) {
	now, age := s.history.newest()
	body := stateBody{
		Started: s.history.started, Time: now.Time, Age: age.Seconds(),
		Mode: now.Mode, Safe: now.Safe, Event: now.Event, Fault: now.Fault, Missed: now.Missed,
		StepMicros: number(now.StepMicros), LateMicros: number(now.LateMicros), LinkMicros: number(now.LinkMicros),
		Iterations: now.Iterations, Totals: now.Totals, Cost: number(now.Cost),
	}
	for i, in := range s.rig.Inputs {
		body.Inputs = append(body.Inputs, stateInput{
			in.Name, number(now.Inputs[i]), number(now.Proposed[i]), every(now.PlanInputs, i, len(s.rig.Inputs)),
		})
	}
	for j, out := range s.rig.Outputs {
		body.Outputs = append(body.Outputs, stateOutput{
			out.Name, number(now.Outputs[j]), number(now.Estimates[j]), number(now.Setpoints[j]),
			every(now.PlanOutputs, j, len(s.rig.Outputs)),
		})
	}
	reply(w, http.StatusOK, body)
}

type historyBody struct {
	Samples []sample `json:"samples"`
	Next    int      `json:"next"`
}

func (s *Server) getHistory(w http.ResponseWriter, r *http.Request) {
	text := cmp.Or(r.URL.Query().Get("from"), "0")
	from, err := strconv.Atoi(text)
	if err != nil || from < 0 {
		refuse(w, http.StatusBadRequest, "from=%s: give 0, or the next of an earlier reply", text)
		return
	}
	samples, next := s.history.since(from)
	reply(w, http.StatusOK, historyBody{samples, next})
}
