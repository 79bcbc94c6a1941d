package stream

import (
	"context"
	"io"

	"github.com/koopstream/koopstream/internal/refusal"
)

// A Watcher follows a session's solutions. It holds no queue, so one that is
// slow gets the newest and delays nobody.
type Watcher struct {
	s       *Session
	wake    chan struct{}
	started bool
	seen    uint64 // the offset of the last solution returned
}

// Watch returns a Watcher, which must be closed. While it is open the session
// is solved ahead of those that nobody watches.
func (s *Session) Watch() (*Watcher, error) {
	if limit := s.m.config.MaxWatchers; s.m.watchers.Add(1) > int64(limit) {
		s.m.watchers.Add(-1)
		return nil, refusal.New(ErrFullNow, "this server serves at most %d watchers; close some, or raise its --max-watchers", limit)
	}
	w := &Watcher{s: s, wake: make(chan struct{}, 1)}
	s.mu.Lock()
	if s.plan.watchers == nil {
		s.plan.watchers = map[*Watcher]struct{}{}
	}
	s.plan.watchers[w] = struct{}{}
	s.mu.Unlock()
	s.m.scheduler.consider(s)
	return w, nil
}

// Next returns first the spectrum of all samples received, and then each newer
// one. After the last of a finished session it returns io.EOF.
func (w *Watcher) Next(ctx context.Context) (Solution, error) {
	s := w.s
	for {
		s.mu.Lock()
		newest, info := s.plan.newest, s.info
		s.mu.Unlock()
		var err error
		switch {
		case !w.started, info.Finished && w.seen < info.Received:
			newest, err = s.Solve(ctx, Demand{})
			fallthrough
		case newest.Offset > w.seen:
			w.started, w.seen = true, newest.Offset
			return newest, err
		case info.Finished:
			return Solution{}, io.EOF
		}
		if _, err := await(ctx, s, w.wake); err != nil {
			return Solution{}, err
		}
	}
}

// Close ends the watch.
func (w *Watcher) Close() {
	w.s.mu.Lock()
	defer w.s.mu.Unlock()
	delete(w.s.plan.watchers, w)
	w.s.m.watchers.Add(-1)
}

func (p *plan) wakeWatchers() {
	for w := range p.watchers {
		signal(w.wake)
	}
}
