package web

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"

	"deepcbridge/internal/testing/testenv"
)

// The truth is the whole signal, kept in a slice.
func TestATrendLosesNoSpike(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	signal, trend := make([]float64, 300_000), newTrend(1)
	for k := range signal {
		if signal[k] = rng.NormFloat64(); k%1000 >= 900 {
			signal[k] = math.NaN()
		}
		if k%1000 < 950 { // Some gaps are missing readings, and some are skipped cycles.
			trend.add(int64(k), signal[k:k+1])
		}
	}
	for range 100 {
		age := int64(math.Pow(float64(trend.newest), rng.Float64()))
		from, points := trend.newest-age, 1+rng.Int64N(2000)
		to := from + rng.Int64N(age+1)
		e := trend.over(from, to, points)
		finest := max((to-from+points)/points, 4*age/mostBuckets, 1)
		if n := int64(len(e.low)); n > points+1 || e.first > from || e.first+n*e.step <= to || e.step > 2*finest {
			t.Fatalf("%d..%d in %d points: got %d of %d from %d", from, to, points, n, e.step, e.first)
		}
		for k := 1; k < len(e.low); k++ { // The first may reach back beyond its level.
			low, high := math.Inf(1), math.Inf(-1)
			for _, v := range signal[e.first+int64(k)*e.step:][:min(e.step, int64(len(signal))-e.first-int64(k)*e.step)] {
				if !math.IsNaN(v) {
					low, high = min(low, v), max(high, v)
				}
			}
			if e.low[k] != low || e.high[k] != high {
				t.Fatalf("%d..%d, point %d: got %g..%g, want %g..%g", from, to, k, e.low[k], e.high[k], low, high)
			}
		}
	}
}

// feed adds cycles from..to, a few of them with events that never repeat.
func feed(s *Server, from, to int) {
	for k := from; k < to; k++ {
		c := cycle(k)
		if c.Time *= 10; k%20 == 0 {
			c.Event = fmt.Sprint("read: bad value ", k)
		}
		s.history.add(c)
	}
}

func TestMemoryAndRepliesStopGrowing(t *testing.T) {
	cycles := 1_000_000
	if testing.Short() || testenv.Race {
		cycles = 100_000
	}
	s := serve(t, "")
	measure := func() (heap, reply int) {
		reply = ask(s, "GET /api/trend", "").Body.Len() + ask(s, "GET /api/events", "").Body.Len()
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // The second empties the pools.
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc), reply
	}
	feed(s, 0, 2*historyLength)
	heap, reply := measure()
	feed(s, 2*historyLength, cycles)
	if laterHeap, laterReply := measure(); laterHeap > heap+256<<10 || laterReply > 2*reply {
		t.Errorf("the heap grew from %d to %d bytes, and the replies from %d to %d", heap, laterHeap, reply, laterReply)
	}
	whole := decode[trendBody](t, ask(s, "GET /api/trend", ""))
	if whole.From != 0 || whole.Inputs[0].Low[0] != 40 || float64(len(whole.Inputs[0].Low))*whole.Step < 10*float64(cycles) {
		t.Errorf("the trend has %d points of %g s from %g", len(whole.Inputs[0].Low), whole.Step, whole.From)
	}
}

func TestATrendIsAskedForInNumbers(t *testing.T) {
	s := serve(t, "")
	for query, want := range map[string]int{
		"": 200, "from=1e300": 200, "from=5&to=5&points=1": 200,
		"from=-1": 400, "from=NaN": 400, "from=5&to=4": 400, "points=0": 400, "points=4001": 400, "to=soon": 400,
	} {
		if w := ask(s, "GET /api/trend?"+query, ""); w.Code != want {
			t.Errorf("%s: %d %s", query, w.Code, w.Body)
		}
	}
	if w := ask(s, "GET /api/log", ""); w.Code != http.StatusNotFound {
		t.Errorf("a log before the run: %d", w.Code)
	}
}

func TestTheJournalKeepsOverrunsAndActions(t *testing.T) {
	j := journal{period: 1}
	j.add(0, "operator: mode set to manual")
	j.add(1, "overrun: 1 deadline skipped; read: no reply; check unit_id")
	j.add(4, "overrun: 2 deadlines skipped; read: no reply; check unit_id")
	j.add(500, "overrun: 1 deadline skipped")
	want := []event{
		{0, 0, 1, "operator", "mode set to manual"}, {1, 4, 2, "overrun", "deadlines skipped"},
		{1, 4, 2, "read", "no reply; check unit_id"}, {500, 500, 1, "overrun", "1 deadline skipped"},
	}
	if !slices.Equal(j.events, want) {
		t.Errorf("got %v", j.events)
	}
	for k := range 2 * keptEvents {
		j.add(600, "read: "+strings.Repeat("?", k))
	}
	if len(j.events) != keptEvents || j.events[0] != want[0] {
		t.Errorf("after a flood of faults there are %d events, from %v on", len(j.events), j.events[0])
	}
}

// BenchmarkTrend is what a page that shows the whole run asks for, after a short run and a long one.
func BenchmarkTrend(b *testing.B) {
	for _, cycles := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint(cycles), func(b *testing.B) {
			s := serve(b, "")
			feed(s, 0, cycles)
			for b.Loop() {
				ask(s, "GET /api/trend", "")
			}
		})
	}
}
