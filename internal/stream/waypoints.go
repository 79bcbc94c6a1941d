package stream

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
)

// A file that is streamed at full speed outruns the background solves, and would leave
// its modes' histories a single point. So the writer leaves copies of the state behind
// it, waypoints, which are solved afterwards: when a history is asked for, or in a lull.
// Ingest never waits for one, and one that is not solved when the server stops is lost.
const (
	// fastWriter is the time from one waypoint to the next under which solves may miss it.
	fastWriter = 2 * time.Second
	// Waypoints are solved once no sample has come for lull, or after maxDelay.
	lull, maxDelay = 3 * time.Second, time.Minute
	// Unasked, each solve is followed by a rest of idleRest times its cost, and a session
	// has maxWait for them all.
	idleRest, maxWait = 3, 10 * time.Minute
	// All sessions' waypoints take at most waypointBytes and 1/waypointShare of the
	// memory limit, in which there must be room for minWaypoints of a session's.
	waypointBytes, waypointShare, minWaypoints = 256 << 20, 8, 12
)

type waypoint struct {
	offset uint64
	state  *analysis.State
}

// waypoints are a session's.
type waypoints struct {
	// turn is held while they are solved.
	turn chan struct{}

	mu     sync.Mutex
	kept   []waypoint // oldest first
	passed time.Time  // when the writer last passed one
	timed  bool       // a timer will see to them
}

// retracing is what the waypoints of all sessions share.
type retracing struct {
	bytes atomic.Int64
	// idle has one token, for the one session whose waypoints are solved unasked.
	idle chan struct{}
}

func newRetracing() *retracing {
	r := &retracing{idle: make(chan struct{}, 1)}
	r.idle <- struct{}{}
	return r
}

// nextWaypoint returns the first count above offset at which one is left: every other
// milestone.
func nextWaypoint(offset uint64) uint64 {
	next := nextMilestone(offset)
	if step := nextMilestone(next) - next; next/step%2 == 1 {
		return next + step
	}
	return next
}

// keepWaypoint copies the state, if no solve is likely to come near it and there is room.
func (s *Session) keepWaypoint() {
	w, solved, received := &s.waypoints, s.Newest().Offset, s.Info().Received
	w.mu.Lock()
	defer w.mu.Unlock()
	fast := w.passed.IsZero() || time.Since(w.passed) < fastWriter
	w.passed = time.Now()
	room, size := min(waypointBytes, s.m.budget.limit/waypointShare), s.footprint.state
	if !fast || solved > received/4*3 || size > room/minWaypoints {
		return
	}
	if s.m.retracing.bytes.Add(size) > room {
		s.m.retracing.bytes.Add(-size)
		return
	}
	state, err := s.snapshot(new(uint64))
	if err != nil { // the session has ended, and tells its writer why
		s.m.retracing.bytes.Add(-size)
		return
	}
	w.kept = append(w.kept, waypoint{received, state})
	if !w.timed {
		w.timed = true
		s.retraceInLull(time.Now().Add(maxDelay))
	}
}

// retraceInLull solves the waypoints once samples pause, or at the deadline. Those that
// have no turn in time are dropped.
func (s *Session) retraceInLull(deadline time.Time) {
	time.AfterFunc(lull, func() {
		if time.Since(s.Info().Updated) < lull && time.Now().Before(deadline) && s.ended.Err() == nil {
			s.retraceInLull(deadline)
			return
		}
		ctx, cancel := context.WithTimeout(s.m.serving, maxWait)
		defer cancel()
		s.retraceSlowly(ctx)
		s.waypoints.mu.Lock()
		defer s.waypoints.mu.Unlock()
		s.m.retracing.bytes.Add(-s.footprint.state * int64(len(s.waypoints.kept)))
		s.waypoints.kept, s.waypoints.timed = nil, false
	})
}

// retraceSlowly solves waypoints for nobody, while the scheduler is idle.
func (s *Session) retraceSlowly(ctx context.Context) {
	if _, err := await(ctx, s, s.m.retracing.idle); err != nil {
		return
	}
	defer func() { s.m.retracing.idle <- struct{}{} }()
	for {
		for !s.m.scheduler.idle() {
			if _, err := await(ctx, s, time.After(lull)); err != nil {
				return
			}
		}
		start := time.Now()
		if found, err := s.retraceOne(ctx, math.MaxUint64); !found || err != nil {
			return
		}
		if _, err := await(ctx, s, time.After(idleRest*time.Since(start))); err != nil {
			return
		}
	}
}

// idle reports whether no solve is running, and none has been held back of late to keep
// its audience within its part of the pool.
func (q *scheduler) idle() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.running) == 0 && !slices.ContainsFunc(q.rested[:], time.Now().Before)
}

// Retrace solves the waypoints that a fast writer has left so far, and adds their modes
// to the histories.
func (s *Session) Retrace(ctx context.Context) error {
	for before := s.Newest().Offset; ; {
		if found, err := s.retraceOne(ctx, before); !found || err != nil {
			return err
		}
	}
}

// retraceOne solves the newest waypoint before an offset that has a solve after it to be
// matched with, and reports whether there was one.
func (s *Session) retraceOne(ctx context.Context, before uint64) (found bool, err error) {
	w := &s.waypoints
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-ctx.Done():
		return false, context.Cause(ctx)
	}
	state := s.takeWaypoint(min(before, s.Newest().Offset))
	if state == nil {
		return false, nil
	}
	defer s.m.retracing.bytes.Add(-s.footprint.state)
	if err := s.awaitRoomToSolve(ctx); err != nil {
		return true, err
	}
	defer s.m.budget.endSolve(s, Solution{})
	s.backfill(state)
	return true, nil
}

// takeWaypoint removes the newest before an offset, and returns nil if there is none.
func (s *Session) takeWaypoint(before uint64) *analysis.State {
	w := &s.waypoints
	w.mu.Lock()
	defer w.mu.Unlock()
	for at, p := range slices.Backward(w.kept) {
		if p.offset < before {
			w.kept = slices.Delete(w.kept, at, at+1)
			return p.state
		}
	}
	return nil
}

// awaitRoomToSolve reserves the memory of a solve.
func (s *Session) awaitRoomToSolve(ctx context.Context) error {
	for {
		if err := cmp.Or(context.Cause(ctx), context.Cause(s.ended)); err != nil || s.m.budget.startSolve(s.footprint) {
			return err
		}
		time.Sleep(lookEvery)
	}
}

// backfill adds a waypoint's modes to the histories. One whose solve fails leaves a gap.
func (s *Session) backfill(state *analysis.State) {
	err := contain(s.m.config.Logger, "the solve", func() error {
		result, err := s.m.solve(state)
		if err == nil {
			s.naming.Lock()
			defer s.naming.Unlock()
			s.tracker.Backfill(result)
		}
		return err
	})
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.journal.trackerMoved = true
		s.changed()
	}
}
