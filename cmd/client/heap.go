package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneHeap suits the heap to a short life, unless the user has tuned it. It runs beside the command.
//
// The heap may reach 32 MB, not 4, before it is first collected. Most commands end before
// that, and would spend a tenth of their time collecting.
func tuneHeap() {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	usual := debug.SetGCPercent(-1)
	go func() {
		useHugePages()
		debug.SetGCPercent(800)
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}()
}
