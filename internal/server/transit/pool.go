// Package transit bounds the memory of requests and responses that are on their
// way in or out, and the time for which a peer that has stalled can hold it.
//
// This memory lies beside that of the sessions, so no reader can take what a
// writer needs. Each message holds a share of a Pool. A peer that moves no byte
// is cut off at a deadline, or sooner if others are waiting for its share.
package transit

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/koopstream/koopstream/wire"
)

const (
	// DefaultPatience is how long a peer may move no byte.
	DefaultPatience = 30 * time.Second
	// Small is the size up to which a message never waits for room.
	Small = 256 << 10
	// Piece is the size by which a peer's progress is seen.
	Piece = 64 << 10

	leastAllowance = 32 << 20
)

// Pools are one server's allowances. They are apart so that a writer never
// waits for a reader, nor a small message for a large one.
type Pools struct {
	// Requests and Responses are for large messages.
	Requests, Responses *Pool
	// Bodies is for those of HTTP requests, which go on to make gRPC requests.
	Bodies *Pool
	// Updates is for small responses and live spectra. It has no deadline, as a
	// watcher may pause for as long as nobody needs its room.
	Updates *Pool
	// Patience is the deadline of the others.
	Patience time.Duration
}

// Allowance returns the bytes of all pools of a server with that much memory
// for its sessions.
func Allowance(maxMemory int64) int64 { return 3*share(maxMemory) + share(maxMemory)/2 }

func share(maxMemory int64) int64 { return max(maxMemory/16, leastAllowance) }

// New returns the pools of a server with that much memory for its sessions.
// A patience of zero means DefaultPatience.
func New(maxMemory int64, patience time.Duration) *Pools {
	patience = cmp.Or(patience, DefaultPatience)
	pool := func(limit int64, deadline time.Duration) *Pool {
		return &Pool{limit: limit, grace: patience / 15, deadline: deadline, longestWait: max(2*patience, time.Minute), holds: map[*Hold]struct{}{}}
	}
	limit := share(maxMemory)
	return &Pools{
		Requests: pool(limit, patience), Responses: pool(limit, patience), Bodies: pool(limit, patience),
		Updates: pool(limit/2, 0), Patience: patience,
	}
}

// Held returns the bytes that all pools hold.
func (p *Pools) Held() (bytes int64) {
	for _, pool := range []*Pool{p.Requests, p.Responses, p.Bodies, p.Updates} {
		pool.mu.Lock()
		bytes += pool.held
		pool.mu.Unlock()
	}
	return bytes
}

// A Pool shares out an allowance, first come first served. What is larger than
// the whole allowance goes alone. It is safe for concurrent use.
type Pool struct {
	limit int64
	// A peer may stall for grace while its room is needed, and otherwise until
	// the deadline, if there is one.
	grace, deadline time.Duration
	longestWait     time.Duration

	mu         sync.Mutex
	held       int64
	holds      map[*Hold]struct{}
	queue      []*waiter
	burden     int64 // of the queue
	patrolling bool
}

type waiter struct {
	hold     *Hold
	burden   int64
	admitted chan struct{}
}

// A Hold is a share of a Pool. A nil Hold holds nothing.
type Hold struct {
	pool *Pool

	// The pool's mu guards these.
	bytes int64
	since time.Time // when the peer last moved
	cut   func()    // nil unless the peer is being waited for
}

var errFull = sync.OnceValue(func() error {
	return wire.FullNowError("the server has too many large messages under way; try again, or raise koopstreamd's --max-memory")
})

// Charge holds bytes at once, room or not, for memory that is already spent.
func (p *Pool) Charge(bytes int64) *Hold {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.add(&Hold{pool: p, bytes: bytes})
}

// Try holds bytes if that takes no wait, and otherwise returns nil.
func (p *Pool) Try(bytes int64) *Hold {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.queue) > 0 || !p.fits(p.held, bytes) {
		return nil
	}
	return p.add(&Hold{pool: p, bytes: bytes})
}

// Take waits for room and holds it. The burden is the memory that the caller
// keeps while it waits. If the queue's burden is too great, or the wait too
// long, the error is a status for which wire.FullNow holds.
func (p *Pool) Take(ctx context.Context, bytes, burden int64) (*Hold, error) {
	w := &waiter{&Hold{pool: p, bytes: bytes}, burden, make(chan struct{})}
	p.mu.Lock()
	if burden > 0 && p.burden > 0 && p.burden+burden > 2*p.limit {
		p.mu.Unlock()
		return nil, errFull()
	}
	p.queue = append(p.queue, w)
	p.burden += burden
	p.admit()
	p.mu.Unlock()

	err := errFull()
	select {
	case <-w.admitted:
		return w.hold, nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-time.After(p.longestWait):
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if at := slices.Index(p.queue, w); at >= 0 {
		p.queue = slices.Delete(p.queue, at, at+1)
		p.burden -= burden
	}
	p.remove(w.hold)
	return nil, err
}

func (p *Pool) fits(held, more int64) bool { return held == 0 || held+more <= p.limit }

func (p *Pool) add(h *Hold) *Hold {
	p.holds[h] = struct{}{}
	p.held += h.bytes
	if !p.patrolling {
		p.patrolling = true
		go p.patrol()
	}
	return h
}

func (p *Pool) remove(h *Hold) {
	if _, ok := p.holds[h]; ok {
		delete(p.holds, h)
		p.held -= h.bytes
		h.cut = nil
	}
	p.admit()
}

// admit lets in the waiters for which there is room.
func (p *Pool) admit() {
	for len(p.queue) > 0 && p.fits(p.held, p.queue[0].hold.bytes) {
		w := p.queue[0]
		p.queue = slices.Delete(p.queue, 0, 1)
		p.burden -= w.burden
		p.add(w.hold)
		close(w.admitted)
	}
}

// patrol cuts off stalled peers, for as long as anything is held.
func (p *Pool) patrol() {
	for more := true; more; {
		time.Sleep(p.grace / 8)
		p.mu.Lock()
		p.cutStalled()
		more = len(p.holds) > 0
		p.patrolling = more
		p.mu.Unlock()
	}
}

// cutStalled cuts off the peers that are past the deadline and, largest first,
// those whose room is needed.
func (p *Pool) cutStalled() {
	now := time.Now()
	var stalled []*Hold
	for h := range p.holds {
		if h.cut != nil && now.Sub(h.since) > p.grace {
			stalled = append(stalled, h)
		}
	}
	slices.SortFunc(stalled, func(a, b *Hold) int { return cmp.Compare(b.bytes, a.bytes) })
	for _, h := range stalled {
		needed := h.bytes > 0 && (len(p.queue) > 0 || p.held > p.limit && p.held > h.bytes)
		if needed || p.deadline > 0 && now.Sub(h.since) > p.deadline {
			go h.cut()
			p.remove(h)
		}
	}
}

// Resize changes what is held, without waiting.
func (h *Hold) Resize(bytes int64) {
	h.locked(func(p *Pool) {
		p.held += bytes - h.bytes
		h.bytes = bytes
		p.admit()
	})
}

// Await says that from now on it is the peer that is waited for. If it stalls,
// the hold is released and cut is called, which must free the memory. A nil cut
// says that the server is at work again.
func (h *Hold) Await(cut func()) {
	h.locked(func(*Pool) { h.since, h.cut = time.Now(), cut })
}

// Moved says that the peer has sent or read some bytes.
func (h *Hold) Moved() {
	h.locked(func(*Pool) { h.since = time.Now() })
}

// Release gives the share back. It may be repeated.
func (h *Hold) Release() {
	h.locked(func(p *Pool) { p.remove(h) })
}

// locked runs f under the pool's lock, unless the hold has been released.
func (h *Hold) locked(f func(*Pool)) {
	if h == nil {
		return
	}
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	if _, ok := h.pool.holds[h]; ok {
		f(h.pool)
	}
}
