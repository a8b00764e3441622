package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// metrics is /metrics. Gauges and counters are read from the newest snapshot
// when they are scraped; only the histograms need to see every cycle.
type metrics struct {
	handler          http.Handler
	step, late, link prometheus.Histogram
}

func newMetrics(rig *config.Rig, h *history) *metrics {
	const namespace = "deepc"
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	type snapshot = *panel.Snapshot
	newest := func() snapshot { s, _ := h.newest(); return s }

	gauge := func(name, help string, labels prometheus.Labels, value func(snapshot) float64) {
		factory.NewGaugeFunc(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help, ConstLabels: labels},
			func() float64 { return value(newest()) })
	}
	for i, in := range rig.Inputs {
		gauge("input", "The input applied.", prometheus.Labels{"name": in.Name}, func(s snapshot) float64 { return s.Inputs[i] })
	}
	for j, out := range rig.Outputs {
		name := prometheus.Labels{"name": out.Name}
		gauge("output", "The reading.", name, func(s snapshot) float64 { return s.Outputs[j] })
		gauge("estimate", "The filtered reading.", name, func(s snapshot) float64 { return s.Estimates[j] })
		gauge("setpoint", "The setpoint.", name, func(s snapshot) float64 { return s.Setpoints[j] })
	}
	for _, mode := range []panel.Mode{starting, panel.Automatic, panel.Manual, panel.Shadow, panel.Disabled, panel.Stopped} {
		gauge("mode", "1 for the present mode.", prometheus.Labels{"mode": string(mode)}, func(s snapshot) float64 {
			if s.Mode == mode {
				return 1
			}
			return 0
		})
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

func (m *metrics) observe(s *panel.Snapshot) {
	if s.Mode == panel.Stopped {
		return // The last snapshot is no cycle.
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
