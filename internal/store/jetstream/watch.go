package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// A connection can be up while JetStream has no quorum, or has lost the stream.
// So the stream itself is examined, whether or not there is anything to write.
const (
	examinePause = 2 * time.Second
	// doubtTime is how long examinations fail before the Status says so.
	doubtTime = 6 * time.Second
	// missingTime is how long a stream is missing before it is made anew. By then every
	// replica has seen that, and given up the sequence numbers of the old one.
	missingTime = 5 * time.Second
)

var (
	errDisconnected = errors.New("not connected to NATS")
	errMissing      = errors.New("NATS has lost the stream")
)

// A condition is what the examinations have found. Store.mu guards it.
type condition struct {
	err          error
	failingSince time.Time
	used, limit  int64
}

// A watcher examines the stream. One goroutine uses it at a time.
type watcher struct {
	*Store
	replicas     int
	created      time.Time // of the stream
	missingSince time.Time
}

func (w *watcher) run() {
	for {
		err := w.examine(w.life)
		pause := examinePause
		if err != nil {
			pause /= 4
		}
		if !sleep(w.life, pause) {
			return
		}
	}
}

// examine finds out whether the stream takes writes, makes it if it is not
// there, and records the outcome.
func (w *watcher) examine(ctx context.Context) error {
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	err := w.find(ctx)
	if err == nil {
		// This removes nothing and needs no room, but a majority must agree to it.
		err = w.stream.Purge(ctx, jetstream.WithPurgeSubject(w.subject(aside, "?")), jetstream.WithPurgeSequence(1))
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	previous := w.condition.err
	w.condition.err = err
	switch {
	case err != nil && previous == nil:
		w.condition.failingSince = start
	case errors.Is(err, ErrUnfit) && !errors.Is(previous, ErrUnfit) && w.watching:
		w.logger.Error("NATS cannot keep sessions", "error", err)
	case err == nil && previous != nil && errors.Is(w.health.Status().Err, store.ErrUnavailable):
		w.health.Wrote(nil)
	}
	return err
}

func (w *watcher) find(ctx context.Context) error {
	if !w.conn.IsConnected() {
		if cause := w.conn.LastError(); cause != nil {
			return fmt.Errorf("%w: %w", errDisconnected, cause)
		}
		return errDisconnected
	}
	if limit := w.conn.MaxPayload(); limit < minPayload {
		return refusal.New(ErrUnfit, "NATS takes messages of only %d bytes: set its max_payload to 1MB", limit)
	}
	stream, err := w.js.Stream(ctx, w.name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if w.attached.Load() && !w.longMissing() {
			return errMissing
		}
		stream, err = w.js.CreateStream(ctx, w.streamConfig())
	}
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	if err := checkStream(info.Config); err != nil {
		return err
	}
	switch {
	case !w.attached.Load():
		w.stream = stream
		w.attached.Store(true)
	case info.Created.Sub(w.created).Abs() > time.Second:
		w.logger.Error("NATS has a new stream: the stored sessions are lost but for those in memory; restore a backup", "stream", w.name)
		if w.missingSince.IsZero() {
			w.markVanished(true)
		}
		w.endVanished()
	case !w.missingSince.IsZero():
		w.markVanished(false)
	}
	w.created, w.missingSince = info.Created, time.Time{}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.condition.used, w.condition.limit = int64(info.State.Bytes), max(info.Config.MaxBytes, 0)
	return nil
}

// longMissing notes that the stream is missing, and reports whether it has been for missingTime.
func (w *watcher) longMissing() bool {
	if w.missingSince.IsZero() {
		w.missingSince = time.Now()
		w.markVanished(true)
	}
	return time.Since(w.missingSince) > missingTime
}

// markVanished sets what every lease's Vanished says. It also calls off the
// purges, whose sequence numbers would mean other messages in a new stream.
func (s *Store) markVanished(vanished bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.leases {
		l.vanished.Store(vanished)
	}
	clear(s.litter)
	s.streams.Add(1)
	s.index = nil
}

func (s *Store) endVanished() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, l := range s.leases {
		if l.Vanished() {
			l.End()
			delete(s.leases, name)
		}
	}
}

// Vanished reports whether NATS has lost the session, with the whole stream.
func (l *lease) Vanished() bool { return l.vanished.Load() }

// Status implements store.Store.
func (s *Store) Status() store.Status {
	status := s.health.Status()
	s.mu.Lock()
	found := s.condition
	s.mu.Unlock()
	certain := !s.attached.Load() || errors.Is(found.err, errMissing) || errors.Is(found.err, ErrUnfit)
	switch {
	case found.err != nil && (certain || time.Since(found.failingSince) > doubtTime):
		status.Err = fmt.Errorf("%w: the stream %q takes no writes: %w", store.ErrUnavailable, s.name, found.err)
	case !s.conn.IsConnected():
		status.Err = fmt.Errorf("%w: %w", store.ErrUnavailable, errDisconnected)
	}
	return status
}

// Usage returns the bytes of one copy of the stream, and their limit or 0.
func (s *Store) Usage() (used, limit int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.condition.used, s.condition.limit
}
