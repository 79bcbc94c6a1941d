package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/auto"
	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/paper"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/spectrum"
)

// A plan is an estimator's configuration, which knows its size in bytes.
type plan interface {
	Memory() int64
	StateMemory() int64
}

func (s *Settings) plan(step float64) plan {
	if s.Method.fromPaper() {
		return s.paper(step)
	}
	return s.auto(step)
}

func (s *Settings) estimator(step float64) spectrum.Estimator {
	if s.Method.fromPaper() {
		return paper.New(s.paper(step))
	}
	return auto.New(s.auto(step))
}

// failure names the method in a solve's error, and makes a refusal of one that
// other settings would mend.
func (s *Settings) failure(err error) error {
	if _, dependent := errors.AsType[*dmd.DependentError](err); dependent || errors.Is(err, paper.ErrScale) {
		return refusal.New(ErrPrecondition, "method %v: %v", s.Method, err)
	}
	return fmt.Errorf("method %v: %w", s.Method, err)
}

func (s *Settings) paper(step float64) paper.Config {
	delays := s.Delays
	if len(delays) == 1 {
		delays = slices.Repeat(delays, len(s.Channels))
	}
	return paper.Config{
		Channels: len(s.Channels), Names: s.Channels, Delays: delays, Stride: s.Stride,
		Algorithm: map[Method]paper.Algorithm{Exact: paper.Exact, SVD: paper.SVD, Companion: paper.Companion}[s.Method],
		Scale:     map[Scale]paper.Scale{ScaleEqual: paper.Equal, ScalePaper: paper.Paper, ScaleNone: paper.None}[s.Scale],
		Threshold: *s.Threshold, Rank: s.Rank, Tolerance: s.Tolerance,
		Window: inSteps(s.Window, step), HalfLife: inSteps(s.HalfLife, step),
	}
}

func (s *Settings) auto(step float64) auto.Config {
	c := auto.Config{
		Channels: len(s.Channels), Names: s.Channels, SingleRate: s.Method == Subspace,
		Rank: s.Rank, Tolerance: s.Tolerance,
		Window: inSteps(s.Window, step), HalfLife: inSteps(s.HalfLife, step),
	}
	if len(s.Delays) > 0 {
		c.Delays = s.Delays[0]
	}
	return c
}

// capacity returns the longest record, in steps, that forgetting leaves. Weights
// of half-life h scatter as 2h/ln 2 equal ones do.
func (s *Settings) capacity(step float64) float64 {
	if steps := inSteps(s.Window, step) + 2/math.Ln2*inSteps(s.HalfLife, step); steps > 0 {
		return steps
	}
	return math.Inf(1)
}

// inSteps turns a window or a half-life into steps, within what an estimator
// can count.
func inSteps(span, step float64) float64 {
	if span == 0 {
		return 0
	}
	return max(MinMemorySteps, min(span/step, 1<<60))
}
