package web

import (
	"math"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

const namespace = "deepc"

// metrics is /metrics. Gauges and counters are read from the newest snapshot
// when they are scraped; only the histograms need to see every cycle.
type metrics struct {
	handler          http.Handler
	step, late, link prometheus.Histogram
}

type snapshot = *panel.Snapshot

func newMetrics(rig *config.Rig, kind panel.Mode, h *history) *metrics {
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	newest := func() snapshot { return h.newest().snapshot }

	gauge := func(name, help string, labels prometheus.Labels, value func(snapshot) float64) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help, ConstLabels: labels},
			func() float64 { return value(newest()) })
	}
	for i, in := range rig.Inputs {
		gauge("input", "The input applied.", prometheus.Labels{"name": in.Name}, func(s snapshot) float64 { return s.Inputs[i] })
		gauge("input_manual", "1 while the operator holds the input.", prometheus.Labels{"name": in.Name}, func(s snapshot) float64 { return flag(isManual(s, i)) })
	}
	for j, out := range rig.Outputs {
		name := prometheus.Labels{"name": out.Name}
		gauge("output", "The reading.", name, func(s snapshot) float64 { return s.Outputs[j] })
		gauge("estimate", "The filtered reading.", name, func(s snapshot) float64 { return s.Estimates[j] })
		gauge("setpoint", "The setpoint.", name, func(s snapshot) float64 { return s.Setpoints[j] })
	}
	for i, d := range rig.Disturbances {
		gauge("disturbance", "The reading of a disturbance.", prometheus.Labels{"name": d.Name}, func(s snapshot) float64 { return s.Disturbances[i] })
	}
	modes := []panel.Mode{starting, panel.Automatic, panel.Manual, panel.Shadow, panel.Disabled, panel.Stopped}
	if kind == panel.Experiment {
		modes = append(modes, panel.Experiment, panel.Computing)
		gauge("progress_ratio", "The share of the experiment that is done.", nil, func(s snapshot) float64 { share, _ := progressOf(s); return share })
		gauge("time_left_seconds", "The time to the end of the experiment.", nil, func(s snapshot) float64 { _, left := progressOf(s); return left })
	} else {
		addLoopGauges(rig, gauge)
	}
	for _, mode := range modes {
		gauge("mode", "1 for the present mode.", prometheus.Labels{"mode": string(mode)}, func(s snapshot) float64 { return flag(s.Mode == mode) })
	}
	gauge("missed_in_a_row", "Bad cycles in a row; max_missed trips the rig.", nil, func(s snapshot) float64 { return float64(s.Missed) })
	gauge("cost", "The cost summed over the run.", nil, func(s snapshot) float64 { return s.Cost })
	gauge("period_seconds", "The period.", nil, func(snapshot) float64 { return rig.Period.Seconds() })

	counter := func(name, help string, value func(snapshot) int) {
		factory.NewCounterFunc(prometheus.CounterOpts{Namespace: namespace, Name: name + "_total", Help: help},
			func() float64 { return float64(value(newest())) })
	}
	counter("steps", "Cycles done.", func(s snapshot) int { return s.Steps })
	counter("overruns", "Deadlines skipped.", func(s snapshot) int { return s.Overruns })
	counter("missed_reads", "Cycles with a bad or missing reading.", func(s snapshot) int { return s.MissedReads })
	counter("missed_writes", "Cycles with a failed write.", func(s snapshot) int { return s.MissedWrites })
	counter("failed_solves", "Solves that ended short of the optimum.", func(s snapshot) int { return s.FailedSolves })
	counter("models_learned", "New models that have taken over.", func(s snapshot) int { return s.Learned })

	histogram := func(name, help string) prometheus.Histogram {
		return factory.NewHistogram(prometheus.HistogramOpts{
			Namespace: namespace, Name: name + "_seconds", Help: help,
			Buckets: prometheus.ExponentialBuckets(4e-6, 4, 11), // 4 µs to 4 s
		})
	}
	return &metrics{
		handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		step:    histogram("step", "Time of filter and QP."),
		late:    histogram("late", "Time from the deadline to the wake-up."),
		link:    histogram("link", "Time of reading and writing."),
	}
}

// addLoopGauges adds the margin, the health and the limits that bind.
func addLoopGauges(rig *config.Rig, gauge func(name, help string, labels prometheus.Labels, value func(snapshot) float64)) {
	margin := func(name, help string, figure func(*panel.Margin) number) {
		gauge(name, help, nil, func(s snapshot) float64 {
			if s.Margin == nil {
				return math.NaN()
			}
			return float64(figure(s.Margin))
		})
	}
	margin("sensitivity_peak", "The peak of the sensitivity function.", func(m *panel.Margin) number { return m.Sensitivity })
	margin("gain_margin", "The factor by which the plant's gain may grow.", func(m *panel.Margin) number { return m.Gain })
	margin("delay_margin_seconds", "The dead time that may be added.", func(m *panel.Margin) number { return m.Delay })
	for _, state := range []panel.HealthState{panel.HealthOK, panel.HealthLoad, panel.HealthChanged, panel.HealthOscillating, panel.HealthBackedOff} {
		gauge("health", "1 for the loop's present health.", prometheus.Labels{"state": string(state)}, func(s snapshot) float64 { return flag(s.Health.State == state) })
	}
	gauge("alarm", "1 while the loop's health calls for a look.", nil, func(s snapshot) float64 { return flag(s.Health.State.Alarming()) })
	binding := func(role config.Role, channels int, keys ...panel.LimitKey) {
		for channel := range channels {
			for _, key := range keys {
				limit := panel.Limit{Role: role, Channel: channel, Key: key}
				gauge("binding", "1 while the limit holds the controller back.", prometheus.Labels{"name": limit.ChannelName(rig), "limit": string(key)},
					func(s snapshot) float64 { return flag(slices.Contains(s.Binding, limit)) })
			}
		}
	}
	binding(config.RoleInput, len(rig.Inputs), panel.LimitMin, panel.LimitMax, panel.LimitMaxMove)
	binding(config.RoleOutput, len(rig.Outputs), panel.LimitMin, panel.LimitMax)
}

func (m *metrics) observe(s *panel.Snapshot) {
	if s.Mode == panel.Stopped || s.Mode == panel.Computing {
		return // It is no cycle.
	}
	observe := func(h prometheus.Histogram, micros float64) {
		if micros >= 0 { // A NaN would spoil the sum for good.
			h.Observe(micros / 1e6)
		}
	}
	observe(m.step, s.StepMicros)
	observe(m.late, s.LateMicros)
	observe(m.link, s.LinkMicros)
}
