// Package testutil has what tests of concurrent parts share.
package testutil

import (
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for anything, even on a loaded machine.
const Patience = 90 * time.Second

// Eventually waits until a condition holds. It gives up after Patience, or as
// soon as the test has failed.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if t.Failed() || time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// A Buffer gathers text, which a test may read while others write.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

// Write appends p.
func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

// String returns the text so far.
func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
