package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector sets, after every collection, how far the heap may grow before the next.
func paceCollector() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(growthPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}

// growthPercent returns the growth that a heap is allowed. A collection costs in proportion
// to the bytes that hold pointers, so a heap that is mostly numbers, as a large field's is,
// need not double first.
func growthPercent(live, scanned uint64) int {
	const leastGrowth, leastPercent = 128 << 20, 10
	return int(min(max(100*max(leastGrowth, 16*scanned)/max(live, 1), leastPercent), 100))
}
