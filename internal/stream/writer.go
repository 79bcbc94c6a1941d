package stream

import (
	"context"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/wire"
)

// Solving is when a writer has its session solved.
type Solving int

// The choices of Solving.
const (
	// Background solves beside ingest, often at first and more rarely later.
	Background Solving = iota
	// InStep solves at fixed sample counts, while ingest waits.
	InStep
	// AtEnd asks for no solve.
	AtEnd
)

// MaxWriterID is the most bytes in a writer's id.
const MaxWriterID = 128

// writerGrace is how long a writer waits for another to go. The server learns
// of a killed client a moment after its successor may have connected.
const writerGrace = 2 * time.Second

// A Writer is the sole right to append to a session.
type Writer struct {
	s       *Session
	id      string
	solving Solving
	ctx     context.Context
	end     context.CancelCauseFunc
	moved   chan struct{}
	solved  chan struct{}
	settled atomic.Uint64 // the received offset after the last whole batch
}

// Write makes the caller the session's writer until ctx ends or it calls Close.
// A writer with the same id, if that is not empty, is replaced at once.
func (s *Session) Write(ctx context.Context, id string, solving Solving) (*Writer, error) {
	if len(id) > MaxWriterID {
		return nil, refusal.New(ErrInvalid, "a writer id of %d bytes is too long; use at most %d", len(id), MaxWriterID)
	}
	w := &Writer{s: s, id: id, solving: solving, moved: make(chan struct{}, 1), solved: make(chan struct{}, 1)}
	w.ctx, w.end = context.WithCancelCause(ctx)
	stop := context.AfterFunc(s.ended, func() { w.end(context.Cause(s.ended)) })
	context.AfterFunc(w.ctx, func() { stop() })

	patience, cancel := context.WithTimeoutCause(ctx, writerGrace, refusal.New(ErrBusy,
		"session %q has another writer; stop that one, or stream to another session", s.name))
	defer cancel()
	for {
		rival, err := s.seat(w)
		if rival != nil {
			_, err = await(patience, s, rival.ctx.Done())
		}
		if err != nil {
			w.end(err)
			return nil, err
		}
		if rival == nil {
			return w, nil
		}
	}
}

// seat makes w the writer, or returns the one in its way.
func (s *Session) seat(w *Writer) (rival *Writer, err error) {
	s.work.Lock()
	defer s.work.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.info.Finished {
		return nil, s.finished()
	}
	if old := s.writer; old != nil && old.ctx.Err() == nil {
		if old.id == "" || old.id != w.id {
			return old, nil
		}
		old.end(ErrReplaced)
	}
	s.writer = w
	w.settled.Store(s.info.Received)
	return nil, nil
}

// Close gives up the right to append.
func (w *Writer) Close() {
	w.end(context.Canceled)
	w.s.work.Lock()
	defer w.s.work.Unlock()
	w.s.mu.Lock()
	defer w.s.mu.Unlock()
	if w.s.writer == w {
		w.s.writer = nil
	}
}

// Context ends, with a cause for the client, when the writer has lost its right.
func (w *Writer) Context() context.Context { return w.ctx }

// Offsets returns what to acknowledge. A batch counts once Append has returned,
// and so after the solves that it caused.
func (w *Writer) Offsets() (received, durable uint64) {
	received = w.settled.Load()
	return received, min(w.s.Info().Durable, received)
}

// Moved receives when an offset has moved since it last did.
func (w *Writer) Moved() <-chan struct{} { return w.moved }

// Solved receives, with Background, when Session.Newest has changed.
func (w *Writer) Solved() <-chan struct{} { return w.solved }

// Append takes the samples of a batch that the session does not have yet, and
// keeps no reference to it. A batch that is refused changes nothing. With
// InStep it passes each solve to emit.
func (w *Writer) Append(offset uint64, batch analysis.Batch, emit func(Solution)) error {
	s := w.s
	batch, offset, err := s.unseen(offset, batch)
	if err != nil {
		return err
	}
	for len(batch.Values) > 0 {
		count := uint64(min(len(batch.Values)/s.channels, piece(s.channels)))
		milestone := nextMilestone(offset)
		if w.solving == InStep {
			count = min(count, milestone-offset)
		}
		landmark := nextWaypoint(offset)
		if w.solving == Background {
			count = min(count, landmark-offset)
		}
		var head analysis.Batch
		head, batch = cut(batch, int(count), s.channels)
		if err := w.take(head); err != nil {
			return err
		}
		if offset += count; w.solving == InStep && offset == milestone {
			solution, err := s.Solve(w.ctx, Demand{})
			if err != nil {
				return err
			}
			emit(solution)
		} else if w.solving == Background && offset == landmark {
			s.keepWaypoint()
		}
	}
	w.settled.Store(offset)
	signal(w.moved)
	return nil
}

// piece returns the most samples that go into the state at once, so that solves
// and commits get their turn during a large batch.
func piece(channels int) int { return max(1<<16/(channels*channels), 16) }

// nextMilestone returns the first count above offset at which InStep solves:
// 64, 80, 96, 112, 128, 160, and so on, four to a doubling.
func nextMilestone(offset uint64) uint64 {
	if offset < 64 {
		return 64
	}
	step := uint64(1) << (bits.Len64(offset) - 3)
	return (offset/step + 1) * step
}

// unseen checks a batch, and returns the part that is new and its offset.
func (s *Session) unseen(offset uint64, batch analysis.Batch) (analysis.Batch, uint64, error) {
	s.work.Lock()
	defer s.work.Unlock()
	received := s.info.Received
	if err := s.state.Check(batch); err != nil {
		return batch, 0, err
	}
	if offset > received {
		return batch, 0, refusal.New(ErrHole, "a batch at offset %d would leave a hole, as session %q has %d samples; resend from offset %d",
			offset, s.name, received, received)
	}
	if seen := min(received-offset, uint64(len(batch.Values)/s.channels)); seen > 0 {
		_, batch = cut(batch, int(seen), s.channels)
	}
	return batch, received, nil
}

// cut splits a batch after count samples.
func cut(batch analysis.Batch, count, channels int) (head, tail analysis.Batch) {
	head = analysis.Batch{Values: batch.Values[:count*channels], NewRun: batch.NewRun}
	tail = analysis.Batch{Values: batch.Values[count*channels:]}
	if len(batch.Times) > 0 {
		head.Times, tail.Times = batch.Times[:count], batch.Times[count:]
	}
	return head, tail
}

// take appends checked samples at the received offset.
func (w *Writer) take(batch analysis.Batch) error {
	s := w.s
	s.work.Lock()
	defer s.work.Unlock()
	switch {
	case w.ctx.Err() != nil:
		return context.Cause(w.ctx)
	case s.ended.Err() != nil:
		return context.Cause(s.ended)
	case s.m.serving.Err() != nil:
		return ErrStopping
	}
	if err := s.absorb(batch); err != nil {
		return err
	}
	offset, count := s.info.Received, len(batch.Values)/s.channels
	digest := s.info.Digest.extend(offset, batch)

	s.mu.Lock()
	s.info.Received += uint64(count)
	s.info.Digest = digest
	s.info.Updated = time.Now()
	s.log(offset, batch)
	queued := s.plan.queued
	s.mu.Unlock()

	if !queued {
		s.m.scheduler.consider(s)
	}
	s.m.config.Observer.Ingested(count)
	return nil
}

func (d Digest) extend(offset uint64, batch analysis.Batch) Digest {
	d.Values = wire.Checksum(d.Values, batch.Values)
	d.Times = wire.Checksum(d.Times, batch.Times)
	if batch.NewRun {
		d.Runs = wire.ChecksumRun(d.Runs, offset)
	}
	return d
}
