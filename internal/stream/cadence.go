package stream

import "time"

// An audience is who would see a session's next solve, most deserving first.
type audience int

const (
	asked     audience = iota // a call waits for it
	watched                   // a watcher
	written                   // only the session's writer
	unwatched                 // nobody, but for listings and metrics
	none                      // no solve is called for
)

// A cadence is how often one audience gets a solve. While a session grows fast
// against its length, solves follow each other after a rest. Once it does not,
// they would say little that is new, and come only to refresh.
type cadence struct {
	rest    time.Duration // the least time after a solve, or before the first
	share   time.Duration // or this many times the cost of that solve, if that is more
	refresh time.Duration // the time after a solve when the session has hardly grown
	part    time.Duration // all such sessions together get 1/part of the pool's time
}

var cadences = [...]cadence{
	watched:   {rest: 100 * time.Millisecond, share: 1, refresh: 2 * time.Second},
	written:   {rest: 100 * time.Millisecond, share: 4, refresh: 3 * time.Second, part: 4},
	unwatched: {rest: 5 * time.Second, share: 20, refresh: time.Minute, part: 16},
}

// growth is the fraction, 1/growth, by which a session grows to earn a solve.
const growth = 8

// refreshShare times the cost of a solve stretches a refresh, to at most twice its time.
const refreshShare = 40

// next returns for whom the session's next solve is, and when it is due. The
// caller holds mu.
func (s *Session) next() (audience, time.Time) {
	p := &s.plan
	writing := s.writer != nil && s.writer.ctx.Err() == nil
	var who audience
	switch {
	case s.ended.Err() != nil:
		return none, time.Time{}
	case len(p.askers) > 0:
		return asked, p.askers[0].since
	case p.newest.Offset == s.info.Received:
		return none, time.Time{}
	case writing && s.writer.solving == InStep:
		// The writer's own solves are the only ones, so that ids are repeatable.
		return unwatched, time.Now().Add(time.Hour)
	case len(p.watchers) > 0:
		who = watched
	case writing && s.writer.solving == Background:
		who = written
	case s.m.config.SolveUnwatched:
		who = unwatched
	default:
		return none, time.Time{}
	}
	c := cadences[who]
	if p.lastEnd.IsZero() {
		return who, p.since.Add(c.rest)
	}
	wait := max(c.rest, c.share*p.lastCost)
	if s.info.Received-p.newest.Offset < p.newest.Offset/growth {
		wait = max(wait, c.refresh, min(refreshShare*p.lastCost, 2*c.refresh))
	}
	// A long silence earns no place ahead of others.
	return who, later(p.lastEnd.Add(wait), p.since)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
