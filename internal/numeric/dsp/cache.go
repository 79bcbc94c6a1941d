package dsp

import (
	"math/bits"
	"sync"
	"unsafe"
)

// plans holds at most twice its generation's bytes, beside its newest plans if they are larger.
var plans = planCache{generation: 16 << 20}

// A planCache keeps plans in two generations. When the young one is full the old one is dropped,
// and with it each plan that was not used since the last time.
type planCache struct {
	generation int

	mu         sync.Mutex
	young, old map[planKey]*plan
	bytes      int // of young
}

func (c *planCache) get(key planKey) *plan {
	c.mu.Lock()
	p, young := c.young[key]
	if !young {
		p = c.old[key]
	}
	c.mu.Unlock()
	if young {
		return p
	}
	if p == nil {
		p = c.newPlan(key)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || c.bytes+p.bytes() > c.generation {
		c.old, c.young, c.bytes = c.young, map[planKey]*plan{}, 0
	}
	c.young[key] = p
	c.bytes += p.bytes()
	return p
}

// A buffer is working memory, on loan from the pool for its power of two.
type buffer struct {
	values []complex128
	pool   *sync.Pool
}

var buffers [bits.UintSize]sync.Pool

// classOf returns the exponent of the least power of two from n > 0 on.
func classOf(n int) int { return bits.Len(uint(n - 1)) }

// borrow returns a buffer of n > 0 arbitrary values.
func borrow(n int) *buffer {
	class := classOf(n)
	b, ok := buffers[class].Get().(*buffer)
	if !ok {
		b = &buffer{aligned(1 << class), &buffers[class]}
	}
	b.values = b.values[:n]
	return b
}

func (b *buffer) release() { b.pool.Put(b) }

// aligned returns n zeros that start on a cache line.
func aligned(n int) []complex128 {
	const line = 64
	z := make([]complex128, n+line/16)
	skip := int(-uintptr(unsafe.Pointer(&z[0])) % line / 16)
	return z[skip : skip+n]
}
