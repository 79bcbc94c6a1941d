package main

import (
	"bytes"
	"os"
	"runtime"
	"syscall"
)

// hugeHeap is how much of the heap gets huge pages. Only what is used becomes resident.
const hugeHeap = 64 << 20

// useHugePages asks for huge pages under the start of the heap, where the system gives them
// only on request. A solve would otherwise spend a quarter of its time in page faults. The
// runtime makes no such request, so this makes it for one large object and frees that, and
// the runtime then hands the same addresses out again.
func useHugePages() {
	mode, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if err != nil || !bytes.Contains(mode, []byte("[madvise]")) {
		return
	}
	_ = syscall.Madvise(make([]byte, hugeHeap), syscall.MADV_HUGEPAGE) // a refusal only costs time
	runtime.GC()
}
