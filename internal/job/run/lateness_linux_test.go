package run

import (
	"context"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"deepcbridge/internal/job/serve"
	"deepcbridge/storage"
)

const latenessRig = `
period = "1ms"
[device]
backend = "modbus"
url = "tcp://127.0.0.1:502"
plant = "motor"
[[input]]
name = "voltage"
min = 0
max = 12
safe = 0
address = 0
[[output]]
name = "speed"
setpoint = { sine = { mean = 100, amplitude = 50, period = "1s" } }
address = 0
[control]
past = 4
`

// BenchmarkLateness runs the whole loop at 1 kHz, over loopback Modbus TCP and
// with its log on disk, and compares its wake-ups with those of a bare nanosleep
// loop. The two take turns of one second, so that both meet the same machine.
// Use -benchtime 20x for twenty turns each.
func BenchmarkLateness(b *testing.B) {
	const turn = 1000
	rig := parseRig(b, latenessRig)
	rig.DataDir = b.TempDir()
	server, err := serve.New(rig, serve.Options{Listen: "127.0.0.1:0"})
	if err != nil {
		b.Fatal(err)
	}
	info, err := server.Listen()
	if err != nil {
		b.Fatal(err)
	}
	rig.Device.Address = info.Address
	ctx, stop := context.WithCancel(b.Context())
	served := make(chan error)
	go func() { served <- server.Serve(ctx) }()
	defer func() {
		stop()
		if err := <-served; err != nil {
			b.Error(err)
		}
	}()

	var ours, bare histogram
	p := trained(b, rig)
	p.createLog = func() (logFile, string, error) {
		log, err := storage.Open(rig).CreateLog(time.Now())
		return timedLog{log, &ours}, "", err
	}
	overruns, bareOverruns := 0, 0
	for b.Loop() {
		summary, err := run(ctx, rig, Options{Steps: turn}, p)
		if err != nil {
			b.Fatal(err)
		}
		overruns += summary.Overruns
		bareOverruns += bareLoop(&bare, rig.Period, turn)
	}
	o, n := ours.percentiles(), bare.percentiles()
	for unit, value := range map[string]float64{
		"ns/op": 0, "overruns": float64(overruns), "overruns-bare": float64(bareOverruns),
		"p50-µs": o.P50, "p50-bare-µs": n.P50, "p50-ratio": o.P50 / n.P50,
		"p99-µs": o.P99, "p99-bare-µs": n.P99, "p99-ratio": o.P99 / n.P99,
	} {
		b.ReportMetric(value, unit)
	}
}

// timedLog notes the lateness in each row on its way to the disk.
type timedLog struct {
	logFile
	late *histogram
}

func (l timedLog) Append(row *storage.LogRow) error {
	if row.Time > 0 && row.Mode != modeGap {
		l.late.add(time.Duration(row.LateMicros * 1e3))
	}
	return l.logFile.Append(row)
}

// bareLoop does nothing but sleep to deadlines on a locked thread. Like the real
// loop, it skips those that have passed, and returns their number.
func bareLoop(late *histogram, period time.Duration, cycles int) (skipped int) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := time.Now()
	for range cycles {
		deadline := start.Add(time.Since(start).Truncate(period) + period)
		for left := time.Until(deadline); left > 0; left = time.Until(deadline) {
			wait := unix.NsecToTimespec(int64(left))
			_ = unix.Nanosleep(&wait, nil)
		}
		late.add(time.Since(deadline))
	}
	return int(time.Since(start)/period) - cycles
}
