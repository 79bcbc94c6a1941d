// Package analysis is the numerics of one session. It puts batches on a regular
// clock, feeds them to an estimator, and gives the answers in physical units.
//
// A State is a pure function of the samples, however they were cut into
// batches, and a Result is a pure function of the State. Only a Tracker depends
// on which solves ran. Nothing here starts a goroutine.
package analysis

import (
	"math"

	"github.com/koopstream/koopstream/internal/analysis/field"
	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/state"
)

// A Batch is consecutive samples.
type Batch struct {
	// Values are sample after sample, each with one value a channel.
	Values []float64
	// Times has one time a sample, or none in a session that has a step.
	Times []float64
	// NewRun says that the first sample starts another trajectory. It has no
	// effect in an empty batch.
	NewRun bool
}

// A State is all that a session knows of its samples. It is not safe for
// concurrent use.
type State struct {
	settings Settings
	clock    *resample.Clock
	regular  regular
	// field takes the samples of a session of snapshots, whose clock then stays idle.
	field *field.Stream
}

// regular is what receives the samples of the regular clock.
type regular struct {
	settings *Settings
	// step is the one for which the estimator was made, or 0 while there is none.
	step      float64
	estimator estimator.Estimator
	history   history
	// longRun is nil before the first sample, and stays so with modesOnly.
	longRun   *longRun
	modesOnly bool
	noDensity bool
}

// Start implements clock.Sink.
func (r *regular) Start(step float64) {
	r.step, r.estimator = step, r.settings.estimator(step)
	r.history.Start(step)
	if !r.modesOnly {
		r.longRun = newLongRun(r.settings, step, 0)
	}
	if r.longRun != nil && r.noDensity {
		r.longRun.cascade = nil
	}
}

// Append implements clock.Sink.
func (r *regular) Append(channels [][]float64) {
	r.estimator.Append(channels)
	r.history.Append(channels)
	r.longRun.append(channels)
}

// Break implements clock.Sink.
func (r *regular) Break(gap int64) {
	r.estimator.Break(gap)
	r.history.Break(gap)
	r.longRun.interrupt(gap)
}

// New returns an empty State. It resolves the settings first.
func New(settings Settings) (*State, error) {
	settings, err := settings.Resolve()
	if err != nil {
		return nil, err
	}
	s := &State{settings: settings, clock: resample.New(settings.clock())}
	s.regular = regular{settings: &s.settings, history: newHistory(len(settings.Channels), settings.History)}
	if settings.IsField() {
		s.field = field.New(settings.field())
	}
	return s, nil
}

// OmitDensity spares an empty State the work of its density and its series against
// time. It must then not be stored, nor asked for either.
func (s *State) OmitDensity() { s.regular.noDensity = true }

// Settings returns the settings in force, which must not be changed.
func (s *State) Settings() Settings { return s.settings }

// Check says whether Append can take the batch.
func (s *State) Check(b Batch) error {
	channels := s.settings.Width()
	samples := len(b.Values) / channels
	switch {
	case len(b.Values)%channels != 0 && s.field != nil:
		return refusal.New(ErrInvalid, "a batch of %s is ragged: a snapshot of dimensions %v has %d", phrase.Count(len(b.Values), "value"), s.settings.Dimensions, channels)
	case len(b.Values)%channels != 0:
		return refusal.New(ErrInvalid, "a batch of %s is ragged: each sample needs one for each of the %d channels", phrase.Count(len(b.Values), "value"), channels)
	case s.settings.Step != nil && len(b.Times) > 0:
		return refusal.New(ErrInvalid, "the batch carries times, but the session has a step: leave the times out, or create a session with no step")
	case s.settings.Step != nil:
		return nil
	case len(b.Times) == 0 && samples > 0:
		return refusal.New(ErrInvalid, "the session has no step and the batch carries no times: send one time a sample, or create a session with a step")
	case len(b.Times) != samples:
		return refusal.New(ErrInvalid, "the batch has %s and %s: send one time a sample", phrase.Count(samples, "sample"), phrase.Count(len(b.Times), "time"))
	case kernel.MaxAbs(b.Times) <= math.MaxFloat64:
		return nil
	}
	i := 0
	for math.Abs(b.Times[i]) <= math.MaxFloat64 {
		i++
	}
	return refusal.New(ErrInvalid, "the time of sample %d of the batch is %g: send finite times, and leave out a sample that has none", i+1, b.Times[i])
}

// Append takes a batch that has passed Check. It neither keeps nor changes the
// batch's slices.
func (s *State) Append(b Batch) {
	if s.field != nil {
		s.field.Append(b.Values, b.Times, b.NewRun)
		return
	}
	s.clock.Push(b.Values, b.Times, b.NewRun, &s.regular)
}

// Clone returns an independent copy.
func (s *State) Clone() *State {
	c := &State{settings: s.settings, clock: s.clock.Clone()}
	c.regular = regular{settings: &c.settings, step: s.regular.step, history: s.regular.history.clone(), longRun: s.regular.longRun.clone()}
	c.regular.noDensity = s.regular.noDensity
	if s.regular.estimator != nil {
		c.regular.estimator = s.regular.estimator.Clone()
	}
	if s.field != nil {
		c.field = s.field.Clone()
	}
	return c
}

// Code writes the state, or reads it into a State that New has just made with
// the same settings. After an error in reading, the State must be dropped.
func (s *State) Code(c *state.Codec) {
	c.Section("analysis", 1, func(int) { s.code(c) })
}

func (s *State) code(c *state.Codec) {
	if s.field != nil {
		s.field.Code(c)
		return
	}
	s.clock.Code(c)
	r := &s.regular
	c.Float(&r.step)
	if !c.Check(s.clock.Started() == (r.step != 0), "the clock and the estimator disagree") || r.step == 0 {
		return
	}
	if !c.Check(r.step >= resample.MinStep && r.step <= math.MaxFloat64, "the step is out of range") {
		return
	}
	if c.Reading() {
		r.estimator = s.settings.estimator(r.step)
	}
	c.Section("history", 1, func(int) { r.history.code(c) })
	r.estimator.Code(c)
	r.codeLongRun(c)
}

// Recent returns up to count of the newest retained samples, oldest first, and
// the step between them. It leaves the State as it is. A field has only Result.Recent.
func (s *State) Recent(count int) (runs []Run, step float64) {
	flushed, retained := s.clock.Clone(), s.regular.history.clone()
	flushed.Flush(&retained)
	for _, t := range retained.tracks(flushed, count) {
		runs = append(runs, t.run())
	}
	return runs, flushed.Step()
}

// Solve estimates the spectrum of all samples, with those that the clock still
// holds back. It uses the State up, so call it on a Clone.
func (s *State) Solve() (*Result, error) {
	if s.field != nil {
		return s.solveField()
	}
	return s.solve(view{settings: new(s.settings)})
}

func (s *State) solve(v view) (*Result, error) {
	s.clock.Flush(&s.regular)
	if f := s.clock.TooFast(); f > 0 {
		return nil, refusal.New(ErrPrecondition, "the times are uneven, and the samples fit a line near %.6g cycles per unit of time, which is too fast for "+
			"their mean step of %.3g, so only its alias could be found: use a Lomb-Scargle periodogram, or sample more often", f, s.clock.Step())
	}
	estimator := s.regular.estimator
	if estimator == nil {
		estimator = s.settings.estimator(s.settings.nominalStep())
	}
	estimate, err := estimator.Solve()
	if err != nil {
		return nil, s.settings.failure(err)
	}
	listed, terms := v.list(estimate, s.clock.Step())
	r := &Result{view: v, terms: terms, model: listed.Model, next: s.clock.Next(), history: s.regular.history.tracks(s.clock, s.settings.History)}
	lattice := findLattice(listed, terms)
	r.Spectrum, r.torus = describe(listed, lattice, &s.settings, s.clock), lattice.Coordinates
	v.finish(&r.Spectrum, terms)
	r.solved = solved{s.settings, s.clock, s.regular.longRun, estimate}
	r.addStatistics()
	return r, nil
}
