package build

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// progress tells of a build that takes more than a moment: of its stage, every few seconds.
type progress struct {
	stage   atomic.Pointer[string]
	stopped chan struct{}
	teller  sync.WaitGroup
}

func startProgress(messages io.Writer) *progress {
	const every = 2 * time.Second
	p, start := &progress{stopped: make(chan struct{})}, time.Now()
	p.begin("starting")
	p.teller.Go(func() {
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				fmt.Fprintf(messages, "building for %v: %s\n", time.Since(start).Round(time.Second), *p.stage.Load())
			case <-p.stopped:
				return
			}
		}
	})
	return p
}

// begin may be called from any goroutine, also after stop.
func (p *progress) begin(stage string) { p.stage.Store(&stage) }

// stop returns once nothing more will be written.
func (p *progress) stop() {
	close(p.stopped)
	p.teller.Wait()
}
