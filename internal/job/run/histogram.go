package run

import (
	"fmt"
	"math"
	"math/bits"
	"time"
)

// Percentiles describe a duration over a run, in microseconds.
type Percentiles struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

func (p Percentiles) String() string {
	return fmt.Sprintf("median %.1f µs, p99 %.1f µs, max %.1f µs", p.P50, p.P99, p.Max)
}

// mantissaBits gives 64 bins per octave: a bin's middle is within 0.8 % of its values.
const mantissaBits = 6

// histogram counts durations in fixed memory, however long the run.
type histogram struct {
	bins  [(64 - mantissaBits) << mantissaBits]int64
	count int64
	max   time.Duration
}

func (h *histogram) add(d time.Duration) {
	ns := uint64(max(d, 0))
	shift := max(bits.Len64(ns)-mantissaBits-1, 0)
	h.bins[shift<<mantissaBits+int(ns>>shift)]++
	h.count++
	h.max = max(h.max, d)
}

func (h *histogram) quantile(q float64) time.Duration {
	rank := int64(math.Ceil(q * float64(h.count)))
	for bin, n := range &h.bins {
		if rank -= n; rank <= 0 {
			shift := max(bin>>mantissaBits-1, 0)
			low := time.Duration(bin-shift<<mantissaBits) << shift
			return min(low+1<<shift/2, h.max)
		}
	}
	return h.max
}

func (h *histogram) percentiles() Percentiles {
	return Percentiles{P50: micros(h.quantile(0.5)), P99: micros(h.quantile(0.99)), Max: micros(h.max)}
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
