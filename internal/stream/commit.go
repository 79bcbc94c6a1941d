package stream

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

const (
	// groupBytes is about the most that one call to the store carries.
	groupBytes = 32 << 20
	// compactBytes bounds, for each commit, the checkpoints that could wait.
	compactBytes  = 8 << 20
	commitTimeout = 30 * time.Second
)

// A committer writes all sessions that have changed, many to a commit.
type committer struct {
	m     *Manager
	hurry chan struct{}
	arena []byte // holds the checkpoints of a group, and is used again
	// strained says that the last timed commit took most of its interval. Work that
	// can wait then gives way: the next commit's compaction, and solves.
	strained atomic.Bool
}

// A draft is a write, and what becomes durable with it.
type draft struct {
	s       *Session
	write   store.Write
	version uint64
	offset  uint64
	samples []byte // the log entries of samples, to keep if the write fails
	drawn   time.Time
}

func (c *committer) run() {
	ticker := time.NewTicker(c.m.config.CommitInterval)
	defer ticker.Stop()
	for {
		// A failure reaches those who wait for it, and the store logs it.
		select {
		case <-c.m.serving.Done():
			return
		case <-ticker.C:
			begun := time.Now()
			_ = c.commit(false)
			c.strained.Store(time.Since(begun) > c.m.config.CommitInterval*3/5)
		case <-c.hurry:
			_ = c.commit(true)
		}
	}
}

// commit writes the sessions that have changed, or only the urgent ones, and
// returns one of the errors.
func (c *committer) commit(urgentOnly bool) (err error) {
	var drafts []draft
	var urgent, patient []*Session // those that take a checkpoint
	allowance := compactBytes
	if c.m.serving.Err() != nil {
		allowance = 0
	} else if c.strained.Load() {
		allowance /= 4
	}
	for _, s := range c.m.resident() {
		s.mu.Lock()
		j := &s.journal
		wanted := j.saved < j.version && (j.urgent || !urgentOnly) && s.ended.Err() == nil
		compact := j.logBytes > j.logLimit && allowance > 0 && !j.failing
		checkpoint, waitedFor, size := j.overflowed || compact, j.urgent, j.checkpointBytes
		s.mu.Unlock()
		if !wanted {
			continue
		}
		if compact {
			allowance -= max(size, minLogLimit) // dropping the log has its cost, and the state may have grown
		}
		if !checkpoint {
			if d, ok := s.draftLog(); ok {
				drafts = append(drafts, d)
				continue
			}
		}
		if waitedFor {
			urgent = append(urgent, s)
		} else {
			patient = append(patient, s)
		}
	}
	for i, s := range append(urgent, patient...) {
		if len(c.arena) >= groupBytes {
			err = cmp.Or(err, c.write(drafts))
			drafts = nil
			if err != nil && i >= len(urgent) {
				break // the rest can wait for a store that works
			}
		}
		d, arena, fault := s.draftCheckpoint(c.arena)
		if fault != nil {
			s.end(fault)
			continue
		}
		drafts, c.arena = append(drafts, d), arena
	}
	return cmp.Or(c.write(drafts), err)
}

func (c *committer) write(drafts []draft) (failure error) {
	if len(drafts) == 0 {
		return nil
	}
	writes := make([]store.Write, len(drafts))
	for i, d := range drafts {
		writes[i] = d.write
	}
	ctx, cancel := context.WithTimeout(c.m.storing, commitTimeout)
	defer cancel()
	for i, err := range c.m.config.Store.Commit(ctx, writes) {
		if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
			err = refusal.New(store.ErrUnavailable, "the store did not answer in time; reconnect")
		}
		if errors.Is(err, store.ErrLost) {
			go c.m.fence(drafts[i].s)
			continue
		}
		drafts[i].settle(err)
		failure = cmp.Or(failure, err)
	}
	if c.arena = c.arena[:0]; cap(c.arena) > 2*groupBytes {
		c.arena = nil
	}
	return failure
}

// draw starts a draft of all changes so far. The caller holds mu.
func (s *Session) draw() (draft, Info) {
	j := &s.journal
	d := draft{s: s, write: store.Write{Lease: s.lease}, version: j.version, offset: s.info.Received, samples: j.pending, drawn: time.Now()}
	j.pending, j.unsavedBytes = nil, 0
	j.trackerMoved, j.overflowed, j.urgent = false, false, false
	return d, s.info
}

// draftLog draws up an addition to the log, unless only a checkpoint will do.
func (s *Session) draftLog() (draft, bool) {
	s.mu.Lock()
	if s.journal.overflowed {
		s.mu.Unlock()
		return draft{}, false
	}
	trackerMoved := s.journal.trackerMoved
	d, info := s.draw()
	s.mu.Unlock()
	d.write.Summary = encodeSummary(info)
	if len(d.samples) > 0 {
		d.write.Records = append(d.write.Records, d.samples)
	}
	if trackerMoved {
		d.write.Records = append(d.write.Records, s.trackerEntry())
	}
	return d, true
}

// draftCheckpoint draws up a checkpoint, whose bytes it appends to arena.
func (s *Session) draftCheckpoint(arena []byte) (draft, []byte, error) {
	s.work.Lock()
	defer s.work.Unlock()
	s.mu.Lock()
	d, info := s.draw()
	s.mu.Unlock()
	start := len(arena)
	arena, err := s.encode(arena, info)
	if err != nil {
		return draft{}, nil, err
	}
	d.write.Summary, d.write.Checkpoint = encodeSummary(info), arena[start:]
	return d, arena, nil
}

// settle records how a write ended, and tells those who wait for it.
func (d draft) settle(err error) {
	s := d.s
	s.mu.Lock()
	defer s.mu.Unlock()
	j := &s.journal
	j.failing = err != nil
	switch {
	case err == nil:
		if d.write.Checkpoint != nil {
			j.rebase(len(d.write.Checkpoint))
		} else {
			j.logBytes += d.write.Size()
		}
		j.saved, j.since, s.info.Durable = d.version, d.drawn, d.offset
		if s.writer != nil {
			signal(s.writer.moved)
		}
	case d.write.Checkpoint != nil || j.overflowed:
		j.overflowed, j.pending = true, nil
	default:
		j.pending, j.trackerMoved = append(d.samples, j.pending...), true
	}
	j.waiters = slices.DeleteFunc(j.waiters, func(w flushWaiter) bool {
		if w.version <= d.version {
			w.done <- err
		}
		return w.version <= d.version
	})
}
