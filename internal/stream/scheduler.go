package stream

import (
	"sync"
	"time"
)

const (
	// lookEvery is how often sessions with unsolved samples are looked over.
	lookEvery = 50 * time.Millisecond
	// longSolve is the age at which a solve no longer keeps out those that
	// somebody is waiting for.
	longSolve = time.Second
)

// A scheduler decides which session is solved next.
//
// Solves that a caller or a watcher waits for go first, in the order in which
// they came due; a session has one at a time, so sessions take turns. All others
// get a part of the pool's time, and start only when none of the first kind is waiting.
type scheduler struct {
	m    *Manager
	wake chan struct{}

	mu      sync.Mutex // taken before any Session.mu
	queued  map[*Session]struct{}
	running map[*Session]job
	rested  [none]time.Time // when each audience is back within its part of the pool
}

type job struct {
	s     *Session
	who   audience
	since time.Time // when it came due, or, once it runs, when it began
}

func (j job) awaited() bool { return j.who <= watched }

func (j job) before(other job) bool {
	if j.awaited() != other.awaited() {
		return j.awaited()
	}
	return j.since.Before(other.since)
}

func newScheduler(m *Manager) *scheduler {
	return &scheduler{m: m, wake: make(chan struct{}, 1), queued: map[*Session]struct{}{}, running: map[*Session]job{}}
}

// consider tells the scheduler that a session may need a solve.
func (q *scheduler) consider(s *Session) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	who, _ := s.next()
	if who == none {
		return
	}
	if !s.plan.queued {
		s.plan.queued, s.plan.since = true, time.Now()
	}
	if who == asked || len(q.queued) == 0 {
		signal(q.wake)
	}
	q.queued[s] = struct{}{}
}

func (q *scheduler) run() {
	for {
		var again <-chan time.Time
		if q.dispatch() {
			again = time.After(lookEvery)
		}
		select {
		case <-q.m.serving.Done():
			return
		case <-q.wake:
		case <-again:
		}
	}
}

// dispatch starts the solves that are due and fit, and reports whether any
// session is still queued.
func (q *scheduler) dispatch() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for {
		now := time.Now()
		next, ok := q.pick(now)
		if !ok || !q.fits(next, now) || !q.m.budget.startSolve(next.s.footprint) {
			return len(q.queued) > 0
		}
		next.since = now
		q.running[next.s] = next
		go q.solve(next)
	}
}

// pick returns the most deserving solve that is due, and forgets the sessions
// that need none.
func (q *scheduler) pick(now time.Time) (best job, found bool) {
	for s := range q.queued {
		if _, running := q.running[s]; running {
			continue
		}
		s.mu.Lock()
		who, due := s.next()
		s.plan.queued = who != none
		s.mu.Unlock()
		switch candidate := (job{s, who, due}); {
		case who == none:
			delete(q.queued, s)
		case due.After(now), q.rested[who].After(now):
		case !found || candidate.before(best):
			best, found = candidate, true
		}
	}
	return best, found
}

// fits reports whether the pool has room for a solve. Long solves cannot fill
// it: as many again may run beside them, and share the processors. A solve that
// nobody waits for does not take the last processor from ingest and commits.
func (q *scheduler) fits(next job, now time.Time) bool {
	size := q.m.config.Solvers
	var young, unawaited int
	for _, j := range q.running {
		if now.Sub(j.since) < longSolve {
			young++
		}
		if !j.awaited() {
			unawaited++
		}
	}
	if next.awaited() {
		return young < size && len(q.running) < 2*size
	}
	return len(q.running) < max(size-1, 1) && unawaited < max(size/2, 1)
}

func (q *scheduler) solve(j job) {
	solution := j.s.solveNow()
	cost := time.Since(j.since)
	q.m.config.Observer.Solved(cost, solution.Err)
	j.s.publish(solution, cost)

	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.running, j.s)
	if !j.awaited() {
		charge := cost * cadences[j.who].part / time.Duration(q.m.config.Solvers)
		if q.m.committer.strained.Load() {
			charge *= 4
		}
		q.rested[j.who] = later(q.rested[j.who], j.since).Add(charge)
	}
	signal(q.wake)
}
