// Package crash tests durability with real processes, which it kills, pauses and
// starves of disk while samples stream in. The tests run on Linux and macOS.
//
// By default each makes a few seeded faults. For the full runs:
//
//	go test ./test/crash -v -timeout 30m -faults 100
package crash
