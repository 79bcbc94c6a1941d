package analysis

import (
	"math"

	"github.com/koopstream/koopstream/internal/analysis/resample"
)

// Memory returns the most bytes that a session with these resolved settings
// takes during a solve, which works on a clone.
func (s Settings) Memory() int64 {
	if s.IsField() {
		return s.fieldMemory()
	}
	_, solving := s.estimatorMemory()
	return min(solving, math.MaxInt64/2) + 2*s.ownMemory()
}

// StateMemory returns the most bytes that such a session takes between solves.
func (s Settings) StateMemory() int64 {
	if s.IsField() {
		return s.field().Memory()
	}
	between, _ := s.estimatorMemory()
	return min(between, math.MaxInt64/2) + s.ownMemory()
}

// ownMemory is the size of the clock, the history and the long run.
func (s *Settings) ownMemory() int64 {
	return s.clock().Memory() + 12*int64(s.History)*int64(len(s.Channels)) + s.longRunMemory()
}

// nominalStep is the step, or one that makes a window long while none is known.
func (s *Settings) nominalStep() float64 {
	if s.Step != nil {
		return *s.Step
	}
	return resample.MinStep
}

func (s *Settings) clock() resample.Config {
	c := resample.Config{Names: s.Channels, Start: s.StartTime}
	if s.Step != nil {
		c.Step = *s.Step
	}
	return c
}
