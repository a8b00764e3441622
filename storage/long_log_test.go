package storage

import (
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"
	"time"

	"deepcbridge/config"
)

// longLog writes a log of two inputs and two outputs, with numbers of full length.
func longLog(dir string, rows int) (path string, rig *config.Rig) {
	rig = newRig(dir, []string{"Q1", "Q2"}, []string{"T1", "T2"})
	w, random := must(Open(rig).CreateLog(time.Time{})), rand.New(rand.NewPCG(1, 2))
	two := func() []float64 { return []float64{100 * random.Float64(), 100 * random.Float64()} }
	for k := range rows {
		must(0, w.Append(&LogRow{
			Time: float64(k), Inputs: two(), Outputs: two(), Setpoints: []float64{50, 40}, Estimates: two(), Proposed: two(),
			StepMicros: 31.5, LateMicros: 120, Iterations: k % 7, Mode: "automatic",
		}))
	}
	must(0, w.Close())
	return w.Path(), rig
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestScanningHoldsLittleOfALog(t *testing.T) {
	const rows = 40_000
	path, _ := longLog(t.TempDir(), rows)
	before, k := liveHeap(), 0
	_, scan, err := ScanLog(path)
	must(0, err)
	for row, err := range scan {
		if err != nil || row.Time != float64(k) || row.Iterations != k%7 {
			t.Fatalf("row %d is %v, %v", k, row, err)
		}
		if k++; k == rows/2 {
			if held, size := liveHeap()-before, must(os.Stat(path)).Size(); held > size/3 {
				t.Errorf("%d bytes are held of a file of %d", held, size)
			}
		}
	}
	if k != rows {
		t.Errorf("got %d rows", k)
	}
	for _, err := range scan {
		must(0, err)
		break // A loop may end early, and the next starts anew.
	}
}

// What 1.234 means may show only long after it.
func TestAThousandsMarkIsSettledByLaterRows(t *testing.T) {
	text := "time;u;y;y_setpoint;y_estimate;u_proposed;step_us;late_us;iterations;mode;event\n0;0,5;1;1;1;1;1.234;1;1;manual;\n" +
		strings.Repeat("1;0,5;1;1;1;1;7;1;1;manual;\n", 5000) + "2;0,5;1;1;1;1;7,5;1;1;manual;\n"
	if log, err := ReadLog(save(t, text)); err != nil || log.Rows[0].StepMicros != 1234 {
		t.Errorf("got %v", err)
	}
}

// reportPeakHeap samples the heap, garbage included, while work runs.
func reportPeakHeap(b *testing.B, work func()) {
	b.Helper()
	runtime.GC()
	var (
		peak    uint64
		sampler sync.WaitGroup
	)
	done := make(chan struct{})
	sampler.Go(func() {
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		for tick := time.Tick(time.Millisecond); ; {
			metrics.Read(sample)
			peak = max(peak, sample[0].Value.Uint64())
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
	for b.Loop() {
		work()
		runtime.GC()
	}
	close(done)
	sampler.Wait()
	b.ReportMetric(float64(peak)/1e6, "peak-heap-MB")
}

// BenchmarkMillionRows reads one log as a build does, row by row, and whole.
func BenchmarkMillionRows(b *testing.B) {
	path, rig := longLog(b.TempDir(), 1_000_000)
	b.Run("ImportRun", func(b *testing.B) {
		reportPeakHeap(b, func() {
			_, _, err := ImportRun(path, rig)
			must(0, err)
		})
	})
	b.Run("ScanLog", func(b *testing.B) {
		reportPeakHeap(b, func() {
			_, rows, err := ScanLog(path)
			must(0, err)
			for _, err := range rows {
				must(0, err)
			}
		})
	})
	b.Run("ReadLog", func(b *testing.B) { reportPeakHeap(b, func() { must(ReadLog(path)) }) })
}
