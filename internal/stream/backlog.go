package stream

import (
	"math/rand/v2"

	"github.com/koopstream/koopstream/internal/analysis"
)

const (
	// backlogShare and maxBacklog bound a backlog, as a fraction of the state's
	// memory and in bytes.
	backlogShare = 8
	maxBacklog   = 256 << 10
	// smallBatch is the number of values under which a batch joins the backlog.
	smallBatch = 4096
)

// A backlog gathers a session's small batches, which are received and logged,
// and gives them to the state together. Whatever reads the state empties it first.
//
// An estimator does milliseconds of extra work at certain counts of samples, and
// sensors that were switched on together would all reach those at once. So a backlog
// is emptied at offsets of its own, which spreads that work over its length. The
// state does not depend on how samples were cut. Session.work guards a backlog.
type backlog struct {
	batch  analysis.Batch
	period uint64 // it is emptied each time the offset passes a multiple of this
	phase  uint64 // after this is added
}

func backlogBytes(stateMemory int64) int64 { return min(stateMemory/backlogShare, maxBacklog) }

func newBacklog(settings analysis.Settings) backlog {
	width := settings.Width()
	if settings.Step == nil {
		width++
	}
	period := uint64(max(min(int(backlogBytes(settings.StateMemory()))/(8*width), piece(settings.Width())), 1))
	return backlog{period: period, phase: rand.Uint64N(period)}
}

// absorb takes checked samples at the received offset. The caller holds work.
func (s *Session) absorb(batch analysis.Batch) error {
	b := &s.backlog
	room := b.period - (s.info.Received+b.phase)%b.period
	if len(batch.Values) >= smallBatch || batch.NewRun || uint64(len(batch.Values)/s.channels) >= room {
		return s.catchUp(batch)
	}
	b.batch.Values = append(b.batch.Values, batch.Values...)
	b.batch.Times = append(b.batch.Times, batch.Times...)
	return nil
}

// catchUp gives the state the backlog, and then any further batches. After a
// fault the state is in doubt, so the session ends, and the next call starts from
// the store. The caller holds work, or is alone.
func (s *Session) catchUp(further ...analysis.Batch) error {
	if s.fault != nil {
		return s.fault
	}
	s.fault = contain(s.m.config.Logger, "taking in samples", func() error {
		if waiting := s.backlog.batch; len(waiting.Values) > 0 {
			s.backlog.batch = analysis.Batch{}
			s.state.Append(waiting)
		}
		for _, batch := range further {
			s.state.Append(batch)
		}
		return nil
	})
	if s.fault != nil {
		s.end(s.fault)
	}
	return s.fault
}
