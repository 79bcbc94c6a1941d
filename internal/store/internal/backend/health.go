package backend

import (
	"cmp"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/koopstream/koopstream/internal/store"
)

// A failure that is not repeated stops counting after this long. Otherwise a
// load balancer that sends nothing to a failing server would keep it failing.
const failureLifetime = 30 * time.Second

// Health keeps a store's Status, and logs each change to it once.
type Health struct {
	logger *slog.Logger

	mu       sync.Mutex
	err      error
	failedAt time.Time
	stall    error // why the write under way counts as failing
	damaged  map[string]bool
}

// NewHealth returns the health of a store that is well.
func NewHealth(logger *slog.Logger) *Health {
	return &Health{logger: logger, damaged: map[string]bool{}}
}

// Wrote records how a write to the medium went.
func (h *Health) Wrote(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case err != nil && h.err == nil:
		h.logger.Error("writes to the store are failing; durable offsets stand still", "error", err)
	case err == nil && h.err != nil:
		h.logger.Info("the store takes writes again")
	}
	h.err, h.failedAt = err, time.Now()
}

// Watch has the store count as failing once a write has lasted longer than
// patience, until done is called.
func (h *Health) Watch(patience time.Duration) (done func()) {
	var over bool
	timer := time.AfterFunc(patience, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if !over {
			h.stall = fmt.Errorf("%w: a write has lasted more than %v", store.ErrUnavailable, patience)
			h.logger.Error("a write to the store hangs; durable offsets stand still", "error", h.stall)
		}
	})
	return func() {
		timer.Stop()
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.stall != nil {
			h.logger.Info("the write that hung has ended")
		}
		over, h.stall = true, nil
	}
}

// Damaged records that a session is set aside, and returns the error for it.
func (h *Health) Damaged(name, reason string) *store.CorruptError {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.damaged[name] {
		h.logger.Error("a session is damaged and set aside", "session", name, "reason", reason)
	}
	h.damaged[name] = true
	return &store.CorruptError{Name: name, Reason: reason}
}

// Forget records that no damaged session has the name.
func (h *Health) Forget(name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.damaged, name)
}

// Reinstated records that a session had been set aside in error.
func (h *Health) Reinstated(name string) {
	h.logger.Info("a session that was set aside has sound checksums, and is no longer", "session", name)
	h.Forget(name)
}

// Status returns what has been recorded.
func (h *Health) Status() store.Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.failedAt) > failureLifetime {
		h.err = nil
	}
	return store.Status{Err: cmp.Or(h.stall, h.err), Damaged: len(h.damaged)}
}
