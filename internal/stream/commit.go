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
	compactBytes = 8 << 20
	// maxLogLines bounds the sessions that one commit names in the log.
	maxLogLines   = 10
	commitTimeout = 30 * time.Second
	// A checkpoint that has failed waits in proportion to its size, so that writing
	// it again and again takes little from the other sessions.
	retryBytesPerSecond = 16 << 20
	maxRetryWait        = 8 * time.Second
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
	whole   bool   // samples has all that came since the last write
	drawn   time.Time
}

func (c *committer) run() {
	ticker := time.NewTicker(c.m.config.CommitInterval)
	defer ticker.Stop()
	for {
		// A failure is logged, and reaches those who wait for it.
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
	drafts, checkpoints := c.choose(urgentOnly)
	for _, next := range checkpoints {
		// What is drawn up does not wait for a checkpoint that is large or likely to fail.
		if len(c.arena) >= groupBytes || next.size >= groupBytes || next.rank == failed && len(c.arena) == 0 {
			failure := c.write(drafts)
			drafts, err = nil, cmp.Or(err, failure)
			if errors.Is(failure, store.ErrUnavailable) && next.rank != urgent {
				break // the rest can wait for a store that works
			}
		}
		d, arena, fault := next.s.draftCheckpoint(c.arena)
		if fault != nil {
			next.s.end(fault)
			continue
		}
		drafts, c.arena = append(drafts, d), arena
	}
	return cmp.Or(c.write(drafts), err)
}

// A candidate is a session that takes a checkpoint.
type candidate struct {
	s    *Session
	rank int
	size int // of its last one
}

// The ranks of candidates, in the order in which they are written.
const (
	urgent = iota
	patient
	failed
)

// choose draws up the additions to logs, and lists the checkpoints that are due.
func (c *committer) choose(urgentOnly bool) (drafts []draft, checkpoints []candidate) {
	closing := c.m.serving.Err() != nil
	allowance := compactBytes
	if closing {
		allowance = 0
	} else if c.strained.Load() {
		allowance /= 4
	}
	for _, s := range c.m.resident() {
		s.mu.Lock()
		j := &s.journal
		wanted := j.saved < j.version && (j.urgent || !urgentOnly) && s.ended.Err() == nil && (closing || time.Now().After(j.retryAt))
		compact := j.logBytes > j.logLimit && allowance > 0 && !j.failing && !j.logOnly
		checkpoint := j.overflowed || compact || j.outdated && !j.logOnly
		next := candidate{s, patient, max(j.checkpointBytes, j.failedBytes)}
		if j.failing {
			next.rank = failed
		} else if j.urgent {
			next.rank = urgent
		}
		s.mu.Unlock()
		if !wanted {
			continue
		}
		if compact {
			allowance -= max(next.size, minLogLimit) // dropping the log has its cost, and the state may have grown
		}
		if !checkpoint {
			if d, ok := s.draftLog(); ok {
				drafts = append(drafts, d)
				continue
			}
		}
		checkpoints = append(checkpoints, next)
	}
	slices.SortStableFunc(checkpoints, func(a, b candidate) int { return cmp.Or(a.rank-b.rank, a.size-b.size) })
	return drafts, checkpoints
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
	logger, lines := c.m.config.Logger, 0
	for i, err := range c.m.config.Store.Commit(ctx, writes) {
		s := drafts[i].s
		if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
			err = refusal.New(store.ErrUnavailable, "the store did not answer in time; reconnect")
		}
		if errors.Is(err, store.ErrLost) {
			go c.m.fence(s)
			continue
		}
		failure = cmp.Or(failure, err)
		if !drafts[i].settle(err) {
			continue
		}
		lines++
		switch {
		case lines > maxLogLines:
		case err != nil:
			logger.Error("a session's commits are failing", "session", s.name, "error", err)
		default:
			logger.Info("a session's commits succeed again", "session", s.name)
		}
	}
	if lines > maxLogLines {
		logger.Warn("more sessions' commits have begun or ceased to fail", "sessions", lines-maxLogLines)
	}
	c.arena = c.arena[:0]
	if cap(c.arena) > 2*groupBytes {
		c.arena = nil
	}
	return failure
}

// draw starts a draft of all changes so far. The caller holds mu.
func (s *Session) draw() (draft, Info) {
	j := &s.journal
	d := draft{s: s, write: store.Write{Lease: s.lease}, version: j.version, offset: s.info.Received, samples: j.pending, whole: !j.overflowed, drawn: time.Now()}
	d.write.Heal = j.damaged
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
	// A log of an earlier format takes batches as they are, but no tracker of today's.
	trackerMoved := s.journal.trackerMoved && !s.journal.outdated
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

// settle records how a write ended, and tells those who wait for it. It reports
// whether the session's writes have just begun to fail, or ceased to.
func (d draft) settle(err error) (changed bool) {
	s := d.s
	s.mu.Lock()
	defer s.mu.Unlock()
	j := &s.journal
	changed, j.failing = j.failing != (err != nil), err != nil
	if err == nil {
		d.succeeded()
	} else if d.retriesAtOnce(err) {
		s.hurry()
		return changed
	} else if s.ended.Err() != nil {
		err = context.Cause(s.ended)
	}
	j.waiters = slices.DeleteFunc(j.waiters, func(w flushWaiter) bool {
		if w.version <= d.version {
			w.done <- err
		}
		return w.version <= d.version
	})
	return changed
}

// succeeded makes durable what the draft holds. The caller holds mu.
func (d draft) succeeded() {
	s, j := d.s, &d.s.journal
	if d.write.Checkpoint != nil {
		j.rebase(len(d.write.Checkpoint))
		j.outdated, j.damaged, j.logOnly, j.failedBytes = false, false, false, 0
	} else {
		j.logBytes += d.write.Size()
	}
	j.saved, j.since, s.info.Durable = d.version, d.drawn, d.offset
	if s.writer != nil {
		signal(s.writer.moved)
	}
}

// retriesAtOnce prepares the write that follows a failed one, and reports whether
// that is of another kind, and may well succeed. It ends a session that no write
// can save. The caller holds mu.
func (d draft) retriesAtOnce(err error) bool {
	s, j := d.s, &d.s.journal
	_, damaged := errors.AsType[*store.CorruptError](err)
	checkpoint := d.write.Checkpoint != nil
	tooLarge := checkpoint && errors.Is(err, store.ErrInvalid)
	if damaged || j.overflowed || checkpoint && (!tooLarge || !d.whole) {
		j.overflowed, j.pending = true, nil
	} else {
		j.pending, j.trackerMoved = append(d.samples, j.pending...), true
	}
	switch {
	case damaged && !d.write.Heal:
		j.damaged = true // memory has all that the store had, and more
		return true
	case tooLarge && !j.overflowed:
		j.logOnly = true
		return true
	case damaged:
		s.giveUp(err)
	case tooLarge:
		s.giveUp(refusal.New(ErrLimit, "session %q has outgrown the store (%v), and keeps only its %d durable samples; "+
			"stream to a session with fewer channels or delays, or a smaller stride", s.name, err, s.info.Durable))
	case checkpoint:
		j.failedBytes = len(d.write.Checkpoint)
		wait := min(time.Duration(j.failedBytes)*(time.Second/retryBytesPerSecond), maxRetryWait)
		j.retryAt = time.Now().Add(wait)
		time.AfterFunc(wait+time.Millisecond, func() { signal(s.m.committer.hurry) })
	}
	return false
}

// giveUp ends the calls of a session that cannot be stored, and so takes it out of
// memory.
func (s *Session) giveUp(cause error) {
	s.m.config.Logger.Error("a session cannot be stored, so its calls are ended", "session", s.name, "error", cause)
	s.end(cause)
}
