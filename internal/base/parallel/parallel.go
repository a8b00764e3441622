// Package parallel spreads independent pieces of work over the processor's cores.
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"deepcbridge/internal/base/rescue"
)

// Each calls work(0) … work(n−1), several at a time, and returns the error of the
// lowest that failed or panicked. Once ctx ends, no further one begins.
func Each(ctx context.Context, n int, work func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	worker := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if errs[i] = context.Cause(ctx); errs[i] == nil {
				errs[i] = rescue.Call(func() error { return work(i) })
			}
		}
	}
	var others sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		others.Go(worker)
	}
	worker()
	others.Wait()
	return cmp.Or(errs...)
}
