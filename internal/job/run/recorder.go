package run

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/launch"
	"deepcbridge/storage"
)

const (
	// queueRows lets the disk stall for eight seconds at 1 kHz.
	queueRows = 8192
	// flushInterval is the pause after a flush. Rows gather meanwhile, so that a
	// fast loop does not have to wake the writer in every cycle.
	flushInterval = 100 * time.Millisecond
	// modeGap marks the row of a skipped deadline.
	modeGap = "gap"
)

// logFile is the part of a storage.LogWriter that a recorder needs.
type logFile interface {
	Append(*storage.LogRow) error
	Flush() error
	Close() error
}

// entry is a row on its way to the disk, with the tick that says which
// deadlines were skipped before it.
type entry struct {
	storage.LogRow
	tick clock.Tick
}

// recorder carries rows from the loop to the log. The rows circulate between
// two queues, so it allocates nothing and its memory is fixed.
type recorder struct {
	file       logFile
	period     time.Duration
	free, full chan *entry
	gap, spare *entry // for skipped deadlines, and for the last row
	closing    chan struct{}
	wait       func() error
	// abandon is nil in real time, where a row that finds no room is dropped. In
	// simulated time the loop waits for the disk instead, until abandon is closed.
	abandon <-chan struct{}
	// dropped counts all rows that were lost, unreported those that the log does not yet mention.
	dropped, unreported int
}

func newRecorder(rig *config.Rig, s *launch.Session, file logFile) *recorder {
	m, p := len(rig.Inputs), len(rig.Outputs)
	blank := func() *entry {
		return &entry{LogRow: storage.LogRow{
			Inputs: num.Gaps(m), Proposed: num.Gaps(m), Outputs: num.Gaps(p), Setpoints: num.Gaps(p), Estimates: num.Gaps(p),
			Disturbances: num.Gaps(len(rig.Disturbances)), Mode: modeGap, StepMicros: math.NaN(), LateMicros: math.NaN(),
		}}
	}
	r := &recorder{
		file: file, period: rig.Period, gap: blank(), spare: blank(), closing: make(chan struct{}),
		free: make(chan *entry, queueRows), full: make(chan *entry, queueRows+1),
	}
	for range queueRows {
		r.free <- blank()
	}
	if s.Clock.Interval() == 0 {
		r.abandon = s.Done()
	}
	r.wait = s.Go(r.write)
	return r
}

// record queues a row. In real time it never waits.
func (r *recorder) record(s *panel.Snapshot, tick clock.Tick) {
	if e := r.take(); e != nil {
		r.send(e, s, tick)
		return
	}
	r.dropped++
	r.unreported++
}

// take returns a free row, or nil.
func (r *recorder) take() *entry {
	if len(r.free) > 0 { // Only the loop takes rows.
		return <-r.free
	}
	if r.abandon != nil {
		select {
		case e := <-r.free:
			return e
		case <-r.abandon:
		}
	}
	return nil
}

func (r *recorder) send(e *entry, s *panel.Snapshot, tick clock.Tick) {
	e.Time, e.Mode, e.Event, e.tick = s.Time, string(s.Mode), s.Event, tick
	e.StepMicros, e.LateMicros, e.Iterations = s.StepMicros, s.LateMicros, s.Iterations
	copy(e.Inputs, s.Inputs)
	copy(e.Proposed, s.Proposed)
	copy(e.Outputs, s.Outputs)
	copy(e.Disturbances, s.Disturbances)
	copy(e.Setpoints, s.Setpoints)
	copy(e.Estimates, s.Estimates)
	if r.unreported > 0 {
		e.Event = panel.JoinEvents(e.Event, fmt.Sprintf("log: %s dropped while the disk was stalled", spell.Count(r.unreported, "row")))
		r.unreported = 0
	}
	r.full <- e
}

// close logs the last row and waits for the disk. The rig is safe by then.
func (r *recorder) close(last *panel.Snapshot, tick clock.Tick) error {
	r.send(r.spare, last, tick)
	close(r.closing)
	close(r.full)
	err, closeErr := r.wait(), r.file.Close()
	return cmp.Or(err, closeErr)
}

// write is the recorder's goroutine. Its failure ends the session.
func (r *recorder) write() error {
	for e := range r.full {
		if err := r.append(e); err != nil {
			return err
		}
		if e != r.spare {
			r.free <- e
		}
		if len(r.full) > 0 {
			continue
		}
		if err := r.file.Flush(); err != nil {
			return err
		}
		if r.abandon == nil {
			select {
			case <-time.After(flushInterval):
			case <-r.closing:
			}
		}
	}
	return nil
}

func (r *recorder) append(e *entry) error {
	for before := e.tick.Skipped; before > 0; before-- {
		r.gap.Time = (e.tick.Time - time.Duration(before)*r.period).Seconds()
		if err := r.file.Append(&r.gap.LogRow); err != nil {
			return err
		}
	}
	return r.file.Append(&e.LogRow)
}
