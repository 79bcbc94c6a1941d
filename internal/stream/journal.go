package stream

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
)

const (
	// pendingShare bounds the samples that await a commit to this fraction of
	// the state's memory. Past that a checkpoint is the cheaper write.
	pendingShare = 4
	// smallWrite is a size under which a write's cost does not depend on it.
	smallWrite = 256 << 10
	// minLogLimit is a size under which a log is not worth replacing.
	minLogLimit = 4 * smallWrite
	// hurryAfter is the bytes of samples at which a commit comes early, so that
	// a fast writer's resend buffer does not fill.
	hurryAfter = 16 << 20
)

// A journal is what a session has yet to write. Session.mu guards it.
type journal struct {
	version, saved uint64    // counts of changes made, and of those committed
	since          time.Time // of the oldest sample that is not durable
	pending        []byte    // log entries
	unsavedBytes   int       // of the samples since the last write was drawn up
	trackerMoved   bool      // mode ids or histories have changed
	overflowed     bool      // pending is incomplete: only a checkpoint will do
	urgent         bool      // somebody is waiting
	failing        bool      // the last write failed
	waiters        []flushWaiter

	outdated    bool      // the stored checkpoint and log are of an earlier format
	damaged     bool      // what is stored is, so the next checkpoint must heal it
	logOnly     bool      // a checkpoint would be too large for the store
	failedBytes int       // of a checkpoint that failed, until one succeeds
	retryAt     time.Time // before which it is not written again

	checkpointBytes    int // of the stored checkpoint
	logBytes, logLimit int // of the stored log, and where a checkpoint replaces it
}

type flushWaiter struct {
	version uint64
	done    chan error
}

// rebase notes a new checkpoint. The limit on the log is drawn at random, so
// that sessions which began together do not all reach it together.
func (j *journal) rebase(checkpointBytes int) {
	limit := max(checkpointBytes, minLogLimit)
	j.checkpointBytes, j.logBytes, j.logLimit = checkpointBytes, 0, limit+rand.IntN(limit)
}

// changed notes that there is something to commit. The caller holds mu.
func (s *Session) changed() {
	if s.m.config.Store != nil {
		s.journal.version++
	}
}

// log notes samples that have been taken in. The caller holds mu.
func (s *Session) log(offset uint64, batch analysis.Batch) {
	if s.m.config.Store == nil {
		s.info.Durable = s.info.Received
		return
	}
	s.changed()
	j := &s.journal
	if s.info.Durable == offset {
		j.since = s.info.Updated
	}
	size := 8 * (len(batch.Values) + len(batch.Times))
	room := int(s.footprint.state / (pendingShare + 1))
	if !j.logOnly {
		room = min(room, max(j.checkpointBytes/2, smallWrite))
	}
	if j.overflowed || len(j.pending)+size > room {
		j.overflowed, j.pending = true, nil
	} else {
		j.pending = appendBatchEntry(j.pending, offset, batch)
	}
	if j.unsavedBytes += size; j.unsavedBytes >= max(hurryAfter, 4*j.checkpointBytes) {
		s.hurry()
	}
}

// hurry brings the session's next commit forward. The caller holds mu.
func (s *Session) hurry() {
	s.journal.urgent = true
	signal(s.m.committer.hurry)
}

// Hurry has the samples received so far committed now, and does not wait.
func (s *Session) Hurry() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.info.Durable < s.info.Received && !s.journal.failing {
		s.hurry()
	}
}

// Flush returns once every change so far is durable, or with the error of the
// commit that should have made it so. The session keeps trying either way.
func (s *Session) Flush(ctx context.Context) error {
	s.mu.Lock()
	j := &s.journal
	if j.saved == j.version {
		s.mu.Unlock()
		return nil
	}
	done := make(chan error, 1)
	j.waiters = append(j.waiters, flushWaiter{j.version, done})
	s.hurry()
	s.mu.Unlock()
	failure, err := await(ctx, s, done)
	if err != nil {
		return err
	}
	return failure
}
