// Package estimator holds what every method of estimation shares: its settings,
// the form of its result, and the verdict on that.
//
// Estimators count time in steps of the regular clock. Step 0 is the first
// sample; a gap of known length uses up its steps, and a new trajectory goes on
// from the step after the last.
package estimator

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/state"
)

// NewTrajectory is the length of a gap across which nothing is known, so that
// phases do not carry over it.
const NewTrajectory = -1

// An Estimator turns regular, finite samples into an Estimate. Its state is
// bounded, and depends only on the samples and breaks, not on how they were cut
// into calls. It is not safe for concurrent use.
type Estimator interface {
	// Append takes consecutive samples, one slice a channel, all of one length.
	// It keeps no reference to them.
	Append(channels [][]float64)
	// Break ends the run. The next sample comes after gap missing steps, or
	// starts another trajectory if gap is NewTrajectory.
	Break(gap int64)
	// Clone returns an independent copy, to be solved off the ingest path.
	Clone() Estimator
	// Solve estimates the modes. Too few samples give an Estimate with Needed
	// set, not an error. It uses the estimator up, so call it on a Clone.
	Solve() (*Estimate, error)
	// Code writes the state, or reads it into an estimator that was newly made
	// with the same settings.
	Code(c *state.Codec)
}

// An Estimate is the result of one solve, in steps and in the channels' units.
// Every number in it is finite.
type Estimate struct {
	// Needed, when above zero, is how many more samples a first answer takes.
	Needed int64
	// Rows is m, and Rank the order used.
	Rows int64
	Rank int
	// SingularValues are those of X/√m, largest first.
	SingularValues []float64
	// First and Last are the steps of the first and last samples used. Phases
	// refer to First.
	First, Last int64
	// Lines are the modes, largest first.
	Lines []Line
	// Means and Trends are each channel's offset at the middle of the span and
	// its slope a step, where the method sets them apart from the lines.
	Means, Trends []float64
	// Explained is the share of the variance over the span that the lines account
	// for, with channels on an equal footing.
	Explained float64
	// Continuum returns a channel's fitted continuous spectrum, which is the
	// background and the resonances, at an angle from 0 to π. White noise of variance
	// v has v at every angle. It is nil for a method that fits none.
	Continuum func(channel int, angle float64) float64
	Rejected  []Rejection
	Warnings  []string
	// Model is nil while Needed is above zero.
	Model Model
}

// A Kind is what keeps a mode going. The values are those of the API.
type Kind int

// The kinds.
const (
	// Sustained keeps its amplitude: a line of the point spectrum.
	Sustained Kind = iota + 1
	// Transient decays or grows freely.
	Transient
	// Resonance is driven by noise.
	Resonance
)

// A Line is a real eigenvalue or a conjugate pair. An error of 0 means that
// there is no estimate of it.
type Line struct {
	// Exponent is ln λ for one step: the growth in e-folds, and the angle in
	// radians from 0 to π. It is kept in place of λ, which rounds slow modes.
	Exponent complex128
	// Amplitudes hold, for each channel, the amplitude of the steady tone of
	// equal power and, as the angle, the phase at step First.
	Amplitudes []complex128
	// Initial has each channel's amplitude at step First.
	Initial []float64
	Kind    Kind
	// Size orders the lines: the amplitude, with channels on an equal footing.
	Size float64
	// Residual is ‖Yv − λXv‖ / ‖Xv‖.
	Residual float64
	// AngleError, GrowthError and AmplitudeErrors are standard errors.
	AngleError, GrowthError float64
	AmplitudeErrors         []float64
	// Steady says that the line keeps its phase, so that its error falls as
	// m^−3/2 and not as m^−1/2.
	Steady bool
	// Noise says that the line does not stand out from the noise around it. It is
	// listed only by methods that list every eigenvalue, and is no oscillation.
	Noise bool
	// Half is what the first half of the span alone says of the angle.
	Half Reading
	// Drifting says that parts of the span disagree by more than their errors
	// and by enough to matter to the tolerance.
	Drifting bool
	// Doubt is why the line has not converged, whatever its errors.
	Doubt Doubt
}

// A Doubt is a reason to hold back the verdict that a line has converged.
type Doubt int

// The doubts.
const (
	// Imprecise: the errors are not within the tolerance, or were not at half the span.
	Imprecise Doubt = iota + 1
	// Moved: the second half of the span has moved the line by more than the tolerance.
	Moved
	// FewPeriods: the span is too short for a slow change to have shown.
	FewPeriods
	// Growing: the line is still growing.
	Growing
	// Settling: a start-up has not passed, or has only just.
	Settling
	// Unexplained: the model leaves something of note, or has no room for more.
	Unexplained
)

// A Reading is an angle a step and its standard error, which is 0 if there is
// no reading.
type Reading struct{ Angle, Error float64 }

// Angle returns arg λ.
func (l *Line) Angle() float64 { return imag(l.Exponent) }

// Growth returns ln|λ|.
func (l *Line) Growth() float64 { return real(l.Exponent) }

// Eigenvalue returns λ.
func (l *Line) Eigenvalue() complex128 {
	if l.Angle() == math.Pi {
		return complex(-math.Exp(l.Growth()), 0)
	}
	return cmplx.Exp(l.Exponent)
}

// A Rejection is a candidate that was left out.
type Rejection struct {
	Exponent  complex128
	Amplitude float64
	Reason    string
}

// A Model answers further questions about one solve. It is safe for concurrent
// use.
type Model interface {
	// Eigenfunction returns the filter of Lines[line]. With exact, the paper's
	// methods give the exact mode Yv/λ in place of the projected mode Xv.
	Eigenfunction(line int, exact bool) (*Filter, error)
	// Forecast returns the steps after the last sample, one slice a channel.
	Forecast(steps int) ([][]float64, error)
	// POD returns the decomposition of X/√m with count basis functions, or as
	// many as there are.
	POD(count int) (*POD, error)
}

// A Filter is an eigenfunction: at step k its value is
// Constant + Σ Taps[c][j]·x[c][k+j], of mean square 1 over the rows.
type Filter struct {
	Taps     [][]complex128
	Constant complex128
}

// A POD is the singular value decomposition of X/√m.
type POD struct {
	Rows           int64
	Delays         []int
	SingularValues []float64
	// Coordinates are right singular vectors, channel after channel.
	Coordinates [][]float64
	// Scales multiplied the channels. Basis function i at step k is
	// Σ Scales[c]·Coordinates[i][c, j]·x[c][k+j] / SingularValues[i].
	Scales []float64
}
