package web

import (
	"math"
	"net/http"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/panel"
)

// stateBody is the newest cycle.
type stateBody struct {
	Started time.Time `json:"started"`
	// Origin is the date at the plant's time zero, and Wall that at Time.
	Origin       time.Time          `json:"origin"`
	Wall         time.Time          `json:"wall"`
	Time         float64            `json:"time"`
	Age          float64            `json:"age"`
	Mode         panel.Mode         `json:"mode"`
	Safe         bool               `json:"safe"`
	Event        string             `json:"event"`
	Events       int                `json:"events"`
	Fault        string             `json:"fault"`
	Missed       int                `json:"missed"`
	Inputs       []stateInput       `json:"inputs"`
	Outputs      []stateOutput      `json:"outputs"`
	Disturbances []stateDisturbance `json:"disturbances"`

	Binding  []stateLimit   `json:"binding"`
	Margin   *panel.Margin  `json:"margin"`
	Health   *panel.Health  `json:"health"`
	Tuning   *tuningBody    `json:"tuning"`
	Progress *stateProgress `json:"progress"`
	warn.Report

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
	Manual   bool     `json:"manual"`
	Plan     []number `json:"plan"`
}

type stateOutput struct {
	Name      string       `json:"name"`
	Value     number       `json:"value"`
	Estimate  number       `json:"estimate"`
	Setpoint  number       `json:"setpoint"`
	Plan      []number     `json:"plan"`
	Spread    []number     `json:"spread"`
	Setpoints []number     `json:"setpoints"`
	Upcoming  *stateCorner `json:"upcoming"`
}

type stateCorner struct {
	Time  number `json:"time"`
	Value number `json:"value"`
}

type stateDisturbance struct {
	Name     string   `json:"name"`
	Value    number   `json:"value"`
	Forecast []number `json:"forecast"`
}

type stateLimit struct {
	Role  config.Role    `json:"role"`
	Name  string         `json:"name"`
	Limit panel.LimitKey `json:"limit"`
}

type stateProgress struct {
	Phase string `json:"phase"`
	Share number `json:"share"`
	Left  number `json:"left_s"`
}

type tuningBody struct {
	Inputs         []channelTuning `json:"inputs"`
	Outputs        []channelTuning `json:"outputs"`
	MaxSensitivity number          `json:"max_sensitivity"`
}

type channelTuning struct {
	Name       string  `json:"name"`
	Min        number  `json:"min"`
	Max        number  `json:"max"`
	Weight     number  `json:"weight"`
	MoveWeight *number `json:"move_weight,omitempty"`
}

func (s *Server) getState(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, s.state()) }

func (s *Server) state() stateBody {
	p := s.history.newest()
	now, rig := p.snapshot, s.rig
	body := stateBody{
		Started: s.history.started, Origin: p.origin, Wall: now.Wall, Time: now.Time, Age: p.age.Seconds(),
		Mode: now.Mode, Safe: now.Safe, Event: now.Event, Events: p.events, Fault: now.Fault, Missed: now.Missed,
		Disturbances: []stateDisturbance{}, Binding: []stateLimit{},
		Margin: now.Margin, Tuning: s.tuning(now.Tuning), Report: warn.NewReport(s.warnings(now)...),
		StepMicros: number(now.StepMicros), LateMicros: number(now.LateMicros), LinkMicros: number(now.LinkMicros),
		Iterations: now.Iterations, Totals: now.Totals, Cost: number(now.Cost),
	}
	for i, in := range rig.Inputs {
		body.Inputs = append(body.Inputs, stateInput{
			in.Name, number(now.Inputs[i]), number(now.Proposed[i]), isManual(now, i), every(now.PlanInputs, i, len(rig.Inputs)),
		})
	}
	for j := range rig.Outputs {
		body.Outputs = append(body.Outputs, s.output(now, j))
	}
	for i, d := range rig.Disturbances {
		body.Disturbances = append(body.Disturbances, stateDisturbance{d.Name, number(now.Disturbances[i]), every(now.Forecast, i, len(rig.Disturbances))})
	}
	for _, limit := range now.Binding {
		body.Binding = append(body.Binding, stateLimit{limit.Role, limit.ChannelName(rig), limit.Key})
	}
	if now.Health.State != "" {
		body.Health = &now.Health
	}
	if s.panel.Kind() == panel.Experiment && now.Mode != starting {
		share, left := progressOf(now)
		body.Progress = &stateProgress{now.Progress.Phase, number(share), number(left)}
	}
	return body
}

func (s *Server) output(now *panel.Snapshot, j int) stateOutput {
	p := len(s.rig.Outputs)
	out := stateOutput{
		Name: s.rig.Outputs[j].Name, Value: number(now.Outputs[j]), Estimate: number(now.Estimates[j]), Setpoint: number(now.Setpoints[j]),
		Plan: every(now.PlanOutputs, j, p), Spread: every(now.PlanSpread, j, p), Setpoints: every(now.PlanSetpoints, j, p),
	}
	if j < len(now.Upcoming) && !math.IsNaN(now.Upcoming[j].Time) {
		out.Upcoming = &stateCorner{number(now.Upcoming[j].Time), number(now.Upcoming[j].Value)}
	}
	return out
}

// progressOf returns the share of an experiment that is done, and the seconds left. NaN is unknown.
func progressOf(now *panel.Snapshot) (share, left float64) {
	share, left = math.NaN(), math.NaN()
	if now.Progress.Share >= 0 {
		share = now.Progress.Share
	}
	if now.Progress.Left > 0 {
		left = now.Progress.Left.Seconds()
	}
	return share, left
}

func (s *Server) tuning(t *panel.Tuning) *tuningBody {
	if t == nil {
		return nil
	}
	body := &tuningBody{MaxSensitivity: number(t.MaxSensitivity)}
	for i, c := range t.Inputs {
		body.Inputs = append(body.Inputs, channelTuning{s.rig.Inputs[i].Name, number(c.Min), number(c.Max), number(c.Weight), new(number(c.MoveWeight))})
	}
	for j, c := range t.Outputs {
		body.Outputs = append(body.Outputs, channelTuning{s.rig.Outputs[j].Name, number(c.Min), number(c.Max), number(c.Weight), nil})
	}
	return body
}

// warnings names each output whose setpoint, or the next one to come, lies beyond its limits or the data.
func (s *Server) warnings(now *panel.Snapshot) (warnings []warn.Warning) {
	if now.Tuning == nil {
		return nil
	}
	for j, out := range now.Tuning.Outputs {
		doubt := out.Doubt(s.rig.Outputs[j].Name, now.Setpoints[j])
		if doubt.Code == "" && j < len(now.Upcoming) {
			doubt = out.Doubt(s.rig.Outputs[j].Name, now.Upcoming[j].Value)
		}
		if doubt.Code != "" {
			warnings = append(warnings, doubt)
		}
	}
	return warnings
}
