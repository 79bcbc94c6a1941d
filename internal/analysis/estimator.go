package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/hankel"
	"github.com/koopstream/koopstream/internal/estimator/multirate"
	"github.com/koopstream/koopstream/internal/estimator/subspace"
	"github.com/koopstream/koopstream/internal/refusal"
)

// estimatorMemory returns the most bytes that the estimator takes between solves,
// and during one.
func (s *Settings) estimatorMemory() (between, solving int64) {
	step := s.nominalStep()
	if s.Method.fromPaper() {
		return hankel.StateMemory(s.config(step)), hankel.Memory(s.config(step))
	}
	if s.Method == Subspace {
		return subspace.StateMemory(s.config(step)), subspace.Memory(s.config(step))
	}
	return multirate.StateMemory(s.config(step)), multirate.Memory(s.config(step))
}

var (
	algorithms = map[Method]hankel.Algorithm{Exact: hankel.Exact, SVD: hankel.SVD, Companion: hankel.Companion}
	scalings   = map[Scale]dmd.Scaling{ScaleEqual: dmd.Equal, ScalePaper: dmd.Printed, ScaleNone: dmd.Unscaled}
)

func (s *Settings) estimator(step float64) estimator.Estimator {
	if s.Method.fromPaper() {
		return hankel.New(s.config(step), algorithms[s.Method])
	}
	if s.Method == Subspace {
		return subspace.New(s.config(step))
	}
	return multirate.New(s.config(step))
}

// failure names the method in a solve's error, and makes a refusal of one that
// other settings would mend.
func (s *Settings) failure(err error) error {
	if _, dependent := errors.AsType[*dmd.DependentError](err); dependent || errors.Is(err, hankel.ErrScale) {
		return refusal.New(ErrPrecondition, "method %v: %v", s.Method, err)
	}
	return fmt.Errorf("method %v: %w", s.Method, err)
}

// config returns the settings as estimators take them, on a clock of this step.
func (s *Settings) config(step float64) estimator.Config {
	c := estimator.Config{
		Channels: len(s.Channels), Names: s.Channels, Delays: s.Delays, Rank: s.order(), Tolerance: s.Tolerance,
		Window: inSteps(s.Window, step), HalfLife: inSteps(s.HalfLife, step),
		Scale: scalings[s.Scale], Stride: s.Stride, Principal: s.principal,
	}
	if len(s.Delays) == 1 {
		c.Delays = slices.Repeat(s.Delays, len(s.Channels))
	}
	if s.Threshold != nil {
		c.Threshold = *s.Threshold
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
