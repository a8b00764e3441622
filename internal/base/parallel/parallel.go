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

type oneCore struct{}

// OnOneCore returns a context under which Each spreads nothing. It is for work
// beside a loop, which would wake late if every core were taken.
func OnOneCore(ctx context.Context) context.Context { return context.WithValue(ctx, oneCore{}, true) }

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
	cores := runtime.GOMAXPROCS(0)
	if ctx.Value(oneCore{}) != nil {
		cores = 1
	}
	var others sync.WaitGroup
	for range min(n, cores) - 1 {
		others.Go(worker)
	}
	worker()
	others.Wait()
	return cmp.Or(errs...)
}
