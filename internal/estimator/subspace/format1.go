package subspace

import (
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/state"
)

// readFormat1 reads a session of method subspace, which format 1 stored as a decimation
// cascade of at most one stage.
func (e *Estimator) readFormat1(c *state.Codec) {
	var trajectory, next int64
	var stages, demodulators int
	state.Int(c, &trajectory)
	state.Int(c, &next)
	state.Int(c, &stages)
	if !c.Check(stages == 0 || stages == 1, "the number of stages") || stages == 0 {
		return
	}
	stage := ReadStage(c, e.config.Config)
	if stage.Summed {
		state.Int(c, &demodulators)
	}
	if c.Check(demodulators == 0, "method subspace has no demodulators") {
		*e = *stage.Estimator
		e.trajectory, e.next = trajectory, next
		e.check(c)
	}
}

// A Stage is one stage of the decimation cascade that format 1 stored.
type Stage struct {
	*Estimator
	// Passed is the index from which its samples had not reached the next stage.
	Passed int64
	// Summed says that it had running sums. Its demodulators come next in the data.
	Summed bool
	// Components is the number of channels that were analysed.
	Components int
}

// ReadStage reads a stage up to its demodulators. The settings are in the stage's steps.
// After an error in c the stage must be dropped.
func ReadStage(c *state.Codec, settings estimator.Config) Stage {
	codeConstants(c)
	e := newEstimator(config{settings})
	s := Stage{Estimator: e, Components: e.config.components()}
	state.Int(c, &e.total)
	state.Int(c, &e.next)
	state.Int(c, &s.Passed)
	e.samples.Code(c)
	c.Bool(&s.Summed)
	if s.Summed {
		e.sums = &sums{gram: e.config.newSums()}
		state.Int(c, &e.sums.origin)
		state.Int(c, &e.sums.trajectory)
		state.Int(c, &e.reviewAt)
		e.sums.code(c, e.config)
		e.reviewAt = max(e.reviewAt, e.total+1)
	}
	if !e.check(c) || !c.Check(e.total > 0 && s.Passed <= e.next && (!s.Summed || s.Passed >= e.sums.origin+e.sums.gram.Step()), "a stage") {
		return s
	}
	e.trajectory = e.samples.Newest().Trajectory
	if s.Summed {
		for _, r := range e.samples.Since(s.Passed) {
			e.sums.add(r)
		}
	}
	return s
}

// Runs returns the retained samples, which are good until the next Add.
func (s Stage) Runs() []retained.Run { return s.samples.Since(0) }

// Whole reports whether the retained samples are all that count.
func (s Stage) Whole() bool { return !s.forgot(s.from()) }

// Tones returns the tones that least squares finds in the retained samples from some
// angles, with their phases at the First of Solve. Subspace identification misses those
// that are weak or close together.
func (s Stage) Tones(angles []float64) (tones []estimator.Line) {
	var modes []*mode
	for _, angle := range angles {
		modes = append(modes, &mode{Line: estimator.Line{Exponent: complex(0, angle)}})
	}
	span := s.span()
	if span.rows == nil {
		return nil
	}
	_, err := span.freeResponses(modes)
	for _, m := range modes {
		if err == nil && m.Kind == estimator.Sustained && m.rejection == "" && m.finite() {
			m.qualify(span.samples, s.config.Tolerance)
			tones = append(tones, m.Line)
		}
	}
	return tones
}

// Restore turns complex amplitudes of the components that the stage summed into those of
// its channels.
func (s Stage) Restore(amplitudes []complex128) []complex128 {
	return s.sums.projection.restore(amplitudes)
}

// Complete returns the amplitudes of a mode, as Restore gave them, with the part of its
// shape added that the components do not span. The shape may have any size and phase.
func (s Stage) Complete(restored, shape []complex128) []complex128 {
	p := s.sums.projection
	coordinates := func(amplitudes []complex128) []complex128 {
		out := make([]complex128, len(p.directions))
		for k, direction := range p.directions {
			for c, scale := range p.scales {
				if scale > 0 {
					out[k] += times(amplitudes[c], direction[c]/scale)
				}
			}
		}
		return out
	}
	spanned := coordinates(shape)
	factor := inner(spanned, coordinates(restored)) / inner(spanned, spanned)
	out := p.restore(spanned)
	for c, a := range out {
		out[c] = restored[c] + factor*(shape[c]-a)
	}
	return out
}
