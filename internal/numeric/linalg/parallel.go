package linalg

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// workerFlops is the least work, about half a millisecond, that is worth waking a core for.
const workerFlops = 2e7

// workers returns how many goroutines should share a task of so many independent parts.
func workers(parts int, flops float64) int {
	if flops < 2*workerFlops {
		return 1
	}
	return min(parts, int(flops/workerFlops), runtime.GOMAXPROCS(0))
}

// cube estimates the floating-point operations in a product of matrices.
func cube(m, n, k int) float64 { return 2 * float64(m) * float64(n) * float64(k) }

// parallel calls f(0), ..., f(count−1) at the same time. A panic in any is raised again in the
// caller, whose recovery would not otherwise see it.
func parallel(count int, f func(worker int)) {
	var group sync.WaitGroup
	var failure atomic.Pointer[any]
	for w := 1; w < count; w++ {
		group.Go(func() {
			defer func() {
				if p := recover(); p != nil {
					failure.Store(&p)
				}
			}()
			f(w)
		})
	}
	f(0)
	group.Wait()
	if p := failure.Load(); p != nil {
		panic(*p)
	}
}

// Share calls f on ranges that together hold the indices below n: at most parts of them, at the
// same time, if about flops operations in all are worth more cores.
func Share(n, parts int, flops float64, f func(from, to int)) {
	inRanges(n, max((n+parts-1)/parts, 1), flops, f)
}

// Together calls the tasks, at the same time if about flops operations in all are worth more cores.
func Together(flops float64, tasks ...func()) {
	inRanges(len(tasks), 1, flops, func(from, to int) {
		for _, task := range tasks[from:to] {
			task()
		}
	})
}

// inRanges shares out the indices below n in runs that start at multiples of unit.
func inRanges(n, unit int, flops float64, f func(from, to int)) {
	parts := (n + unit - 1) / unit
	count := workers(parts, flops)
	if count <= 1 {
		f(0, n)
		return
	}
	parallel(count, func(w int) { f(w*parts/count*unit, min((w+1)*parts/count*unit, n)) })
}
