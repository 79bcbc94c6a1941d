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
	// Runs are its retained samples, of which those from the index Passed on had not
	// reached the next stage. Whole says that it has lost none.
	Runs   []retained.Run
	Passed int64
	Whole  bool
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
	s.Runs, s.Whole, e.trajectory = e.samples.Since(0), e.total == int64(e.samples.Len()), e.samples.Newest().Trajectory
	if s.Summed {
		for _, r := range e.samples.Since(s.Passed) {
			e.sums.add(r)
		}
	}
	return s
}

// Restore turns complex amplitudes of the components that the stage summed into those of
// its channels.
func (s Stage) Restore(amplitudes []complex128) []complex128 {
	return s.sums.projection.restore(amplitudes)
}
