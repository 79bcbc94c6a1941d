package analysis

import (
	"math"

	"github.com/koopstream/koopstream/internal/analysis/average"
	"github.com/koopstream/koopstream/internal/analysis/density"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/state"
)

// DefaultMeanTolerance is the default of Settings.MeanTolerance.
const DefaultMeanTolerance = 0.01

// longRun is what a session keeps of its whole stream, whatever its method: the
// blocks that give its means, and the periodograms that give its density and its
// series against time. A nil longRun keeps nothing.
type longRun struct {
	record *average.Record
	// cascade is nil where the density is omitted.
	cascade *density.Cascade
	// since is the step at which both began: above 0 if they were started from the
	// retained samples of a session that was stored without them.
	since int64
}

// remembered returns how many steps the long run reaches back, or 0 for all. A
// half-life stands for the window of the same mean age and the same scatter.
func (s *Settings) remembered(step float64) int64 {
	if steps := s.capacity(step); steps < 1<<60 {
		return int64(math.Ceil(steps))
	}
	return 0
}

func newLongRun(s *Settings, step float64, since int64) *longRun {
	channels, memory := len(s.Channels), s.remembered(step)
	return &longRun{average.New(channels, since, memory), density.New(channels, since, memory), since}
}

func (s *Settings) longRunMemory() int64 {
	return average.Memory(len(s.Channels)) + density.Memory(len(s.Channels), s.Window+s.HalfLife > 0)
}

// longRunStoredBytes is about the stored size after 10,000 samples.
func (s *Settings) longRunStoredBytes() int64 {
	return average.Memory(len(s.Channels)) + density.StoredBytes(len(s.Channels))
}

func (l *longRun) hasDensity() bool { return l != nil && l.cascade != nil }

func (l *longRun) append(channels [][]float64) {
	if l != nil {
		l.record.Append(channels)
	}
	if l.hasDensity() {
		l.cascade.Append(channels)
	}
}

func (l *longRun) interrupt(gap int64) {
	if l != nil {
		l.record.Break(gap)
	}
	if l.hasDensity() {
		l.cascade.Break(gap)
	}
}

func (l *longRun) clone() *longRun {
	if l == nil {
		return nil
	}
	c := &longRun{record: l.record.Clone(), since: l.since}
	if l.hasDensity() {
		c.cascade = l.cascade.Clone()
	}
	return c
}

// codeLongRun codes the long run after the history, from which it is started if it
// was not stored.
func (r *regular) codeLongRun(c *state.Codec) {
	stored := c.Optional("long run", 1, true, func(int) {
		if c.Reading() {
			r.longRun = newLongRun(r.settings, r.step, 0)
		}
		state.Int(c, &r.longRun.since)
		r.longRun.record.Code(c)
		r.longRun.cascade.Code(c)
	})
	if !stored && c.Err() == nil {
		r.longRun = r.history.replay(r.settings, r.step)
	}
}

// replay returns the long run of the retained samples.
func (h *history) replay(s *Settings, step float64) *longRun {
	runs := h.samples.Since(0)
	if len(runs) == 0 {
		return newLongRun(s, step, h.next)
	}
	next := runs[0].First
	l := newLongRun(s, step, next)
	interrupt := func(until int64) {
		if until > next {
			l.interrupt(until - next)
		} else {
			l.interrupt(estimator.NewTrajectory)
		}
	}
	for i, r := range runs {
		if i > 0 {
			interrupt(r.First)
		}
		l.append(r.Values)
		next = r.End()
	}
	if !h.open {
		interrupt(h.next)
	}
	return l
}

func (s *Settings) resolveMeanTolerance() error {
	if !(s.MeanTolerance >= 0 && s.MeanTolerance <= 1) {
		return refusal.New(ErrInvalid, "the mean tolerance is %g: give a share between 0 and 1, such as 0.01", s.MeanTolerance)
	}
	if s.MeanTolerance == 0 {
		s.MeanTolerance = DefaultMeanTolerance
	}
	return nil
}
