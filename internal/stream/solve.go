package stream

import (
	"context"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
)

// A Solution is the outcome of one solve. Nothing in it may be changed.
type Solution struct {
	// Offset is the received offset that it covers.
	Offset uint64
	// Spectrum is nil if the solve failed, and then Err says why.
	Spectrum *analysis.Spectrum
	Err      error
	// Result answers further questions. Only Demand.Result makes sure of it.
	Result *analysis.Result
}

func (s Solution) exists() bool { return s.Spectrum != nil || s.Err != nil }

// A Demand says which solution will do. The zero Demand is for the spectrum of
// every sample received.
type Demand struct {
	// Stale accepts an earlier solution, if there is one that did not fail.
	Stale bool
	// Result asks for Solution.Result.
	Result bool
}

// A plan is who wants a session solved, and how its last solve went.
// Session.mu guards it.
type plan struct {
	newest   Solution // without its Result
	askers   []*asker
	watchers map[*Watcher]struct{}
	queued   bool          // the scheduler knows of the session
	since    time.Time     // when it was queued
	lastEnd  time.Time     // of the last solve
	lastCost time.Duration // of the last solve
}

type asker struct {
	offset uint64
	since  time.Time
	answer chan Solution
}

// Newest returns the last solution, or the zero Solution before the first.
func (s *Session) Newest() Solution {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.plan.newest
}

// Solve returns a solution that meets the demand, waiting for a solve if need
// be. A solve that fails is a Solution with Err set.
func (s *Session) Solve(ctx context.Context, demand Demand) (Solution, error) {
	s.mu.Lock()
	offset, newest := s.info.Received, s.plan.newest
	if demand.Stale && newest.Spectrum != nil {
		offset = newest.Offset
	}
	if newest.exists() && newest.Offset >= offset && (!demand.Result || newest.Err != nil) {
		s.mu.Unlock()
		return newest, nil
	}
	if kept, ok := s.m.budget.solution(s, offset); ok {
		s.mu.Unlock()
		return kept, nil
	}
	a := &asker{offset: offset, since: time.Now(), answer: make(chan Solution, 1)}
	s.plan.askers = append(s.plan.askers, a)
	s.mu.Unlock()
	s.m.scheduler.consider(s)

	solution, err := await(ctx, s, a.answer)
	if err != nil {
		s.mu.Lock()
		s.plan.askers = slices.DeleteFunc(s.plan.askers, func(other *asker) bool { return other == a })
		s.mu.Unlock()
	}
	return solution, err
}

// solveNow solves a copy of the state, and names its modes.
func (s *Session) solveNow() (solution Solution) {
	solution.Err = contain(s.m.config.Logger, "the solve", func() error {
		state, err := s.snapshot(&solution.Offset)
		if err != nil {
			return err
		}
		result, err := s.m.solve(state)
		if err != nil {
			return err
		}
		s.naming.Lock()
		defer s.naming.Unlock()
		s.tracker.Track(result)
		spectrum := result.Spectrum // a copy, which does not keep the model alive
		solution.Spectrum, solution.Result = &spectrum, result
		return nil
	})
	return solution
}

// publish hands a solution to all who wait for it, and frees its solve's memory.
func (s *Session) publish(solution Solution, cost time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := &s.plan
	wanted := len(p.askers) > 0 || len(p.watchers) > 0
	repeated := p.newest.exists() && p.newest.Offset == solution.Offset
	p.lastEnd, p.lastCost = time.Now(), cost
	p.askers = slices.DeleteFunc(p.askers, func(a *asker) bool {
		if a.offset <= solution.Offset {
			a.answer <- solution
		}
		return a.offset <= solution.Offset
	})
	p.newest = solution
	p.newest.Result = nil
	if !wanted {
		solution = p.newest
	}
	s.m.budget.endSolve(s, solution)
	if repeated {
		return
	}
	if solution.Err == nil {
		s.info.Verdict = solution.Spectrum.Verdict
		s.journal.trackerMoved = true
		s.changed()
	}
	p.wakeWatchers()
	if s.writer != nil && s.writer.solving == Background {
		signal(s.writer.solved)
	}
}
