package wire

import (
	"math/bits"
	"sync"
)

// A pool lends buffers in sizes that double. gRPC's own has no size between
// 32 KiB and 1 MiB, and clears what it lends, so that a batch of 4,096 samples
// would cost it a megabyte of writes.
type pool struct{ sizes [26]sync.Pool }

var buffers pool

// Get returns a buffer of the given length, whose bytes are not cleared.
func (p *pool) Get(length int) *[]byte {
	class := bits.Len(uint(max(length, 1) - 1))
	if class >= len(p.sizes) {
		buffer := make([]byte, length)
		return &buffer
	}
	if buffer, ok := p.sizes[class].Get().(*[]byte); ok {
		*buffer = (*buffer)[:length]
		return buffer
	}
	buffer := make([]byte, length, 1<<class)
	return &buffer
}

// Put takes back a buffer that Get returned.
func (p *pool) Put(buffer *[]byte) {
	if class := bits.Len(uint(cap(*buffer))) - 1; class >= 0 && class < len(p.sizes) {
		p.sizes[class].Put(buffer)
	}
}
