package study

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// inParallel returns job(0) … job(n−1), computed on all cores, or the first error.
func inParallel[T any](ctx context.Context, n int, job func(i int) (T, error)) ([]T, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	results := make([]T, n)
	var taken atomic.Int64
	var workers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for ctx.Err() == nil {
				i := int(taken.Add(1)) - 1
				if i >= n {
					return
				}
				var err error
				if results[i], err = job(i); err != nil {
					cancel(err)
				}
			}
		})
	}
	workers.Wait()
	return results, context.Cause(ctx)
}
