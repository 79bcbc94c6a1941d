package jetstream

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// An append is one small entry. But the entries of all sessions lie mixed in
// the stream, and NATS reads a whole block of megabytes to load or remove one.
// So while they are still recent, a new base folds them into a part.
const (
	maxEntries  = 64       // after one base
	maxTail     = 1 << 20  // bytes of payload that entries hold
	inlineBytes = 64 << 10 // a base holds this much payload itself, not as a part

	// parallelWrites is how many sessions of a commit are written at once, for
	// NATS to sync together.
	parallelWrites = 256
)

// A chain is what the owner knows of a session's payload: enough to write a new
// base without reading.
type chain struct {
	series uint64
	parts  []byte // as in an entry
	tail   []byte // the payload after the parts
	room   int    // how many entries may still come before the next base
}

// Commit implements store.Store.
func (s *Store) Commit(ctx context.Context, writes []store.Write) []error {
	errs := backend.CheckWrites(writes)
	each, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	inParallel(len(writes), parallelWrites, func(i int) {
		if errs[i] != nil {
			return
		}
		errs[i] = s.use(writes[i].Lease, func(l *lease) error {
			if l.chain == nil || len(l.damage) > 0 {
				if _, err := l.read(each, false); err != nil {
					return err
				}
			}
			return l.write(each, writes[i], l.next())
		})
		if errors.Is(errs[i], store.ErrUnavailable) {
			cancel(errs[i]) // the rest need not each wait as long
		}
	})
	s.wrote(ctx, errs...)
	return errs
}

// wrote records in the store's health what some writes say of NATS.
func (s *Store) wrote(ctx context.Context, errs ...error) {
	var failure error
	for _, err := range errs {
		if errors.Is(err, store.ErrFull) || errors.Is(err, store.ErrUnavailable) && !errors.Is(ctx.Err(), context.Canceled) {
			failure = cmp.Or(failure, err)
		}
	}
	if failure != nil || slices.Contains(errs, nil) {
		s.health.Wrote(failure)
	}
}

// inParallel calls f with each number below n, in at most width goroutines.
func inParallel(n, width int, f func(i int)) {
	var workers sync.WaitGroup
	work := make(chan int)
	for range min(n, width) {
		workers.Go(func() {
			for i := range work {
				f(i)
			}
		})
	}
	for i := range n {
		work <- i
	}
	close(work)
	workers.Wait()
}

// write makes the write with the entry e, which is from l.next. The lease's
// chain changes only if it succeeds.
func (l *lease) write(ctx context.Context, w store.Write, e entry) error {
	if w.Summary != nil {
		e.summary = bytes.Clone(w.Summary)
	}
	c, size := l.chain, frame.PayloadSize(w)
	err := errOvertaken
	if w.Checkpoint == nil && c.room > 0 && size <= frame.PartSize && len(c.tail)+size <= maxTail {
		for data := range frame.Split(w) {
			e.data = data
		}
		if err = l.swap(ctx, e); err == nil {
			c.tail, c.room = append(c.tail, e.data...), c.room-1
		}
	}
	// A base refers to no other entry, so it also undoes one that overtook it.
	if errors.Is(err, errOvertaken) {
		c.room = 0
		err = l.rebase(ctx, w, e)
	}
	if err == nil {
		l.summary = e.summary
	}
	return err
}

// rebase makes the write with e as a new base.
func (l *lease) rebase(ctx context.Context, w store.Write, e entry) error {
	// Sessions that start together must not all come due together.
	c := chain{series: l.chain.series, parts: slices.Clip(l.chain.parts), tail: slices.Clip(l.chain.tail),
		room: maxEntries - rand.IntN(maxEntries/2)}
	if w.Checkpoint != nil {
		c = chain{series: rand.Uint64(), room: 1 + rand.IntN(maxEntries)}
	}
	listed := len(c.parts)
	if err := l.extend(ctx, &c, w); err != nil {
		if errors.Is(err, store.ErrFull) {
			l.store.withdraw(ctx, c.parts[listed:])
		}
		return err
	}
	e.previous, e.series, e.parts, e.data = 0, c.series, c.parts, c.tail
	err := l.swap(ctx, e)
	for errors.Is(err, errOvertaken) {
		err = l.swap(ctx, e)
	}
	if err != nil {
		return err
	}
	if w.Checkpoint != nil && len(l.chain.parts) > 0 {
		keep := l.sequence
		if len(c.parts) > 0 {
			keep = binary.LittleEndian.Uint64(c.parts)
		}
		l.store.discard(l.store.subject(parts, l.Name()), keep)
	}
	*l.chain = c
	return nil
}

// extend adds the write to the chain's tail, and moves that into parts unless
// it is small.
func (l *lease) extend(ctx context.Context, c *chain, w store.Write) error {
	if len(c.tail)+frame.PayloadSize(w) > inlineBytes {
		defer l.store.inBulk()()
	}
	cut := func(above int) error {
		for len(c.tail) > above {
			n := min(len(c.tail), frame.PartSize)
			piece := frame.Piece{Series: c.series, Index: uint64(len(c.parts) / 8), Data: c.tail[:n]}
			sequence, err := l.store.put(ctx, l.store.subject(parts, l.Name()), frame.Encode(&piece))
			if err != nil {
				return err
			}
			c.parts, c.tail = binary.LittleEndian.AppendUint64(c.parts, sequence), c.tail[n:]
		}
		return nil
	}
	for data := range frame.Split(w) {
		c.tail = append(c.tail, data...)
		if err := cut(frame.PartSize - 1); err != nil {
			return err
		}
	}
	err := cut(inlineBytes)
	c.tail = bytes.Clone(c.tail) // let go of what was cut off
	return err
}
