package multirate

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// A kind says what evidence a candidate rests on.
type kind int

const (
	line      kind = iota // its phase, through the record
	transient             // an exponential that fits the samples
	resonance             // the correlation of past and future
	sweep                 // a peak that moves from part to part
)

// Why candidates are left out.
const (
	tooVague     = "its frequency and damping are too uncertain for it to be a mode"
	tooBrief     = "it dies away within a cycle, so it describes the colour of the noise"
	noPeak       = "the spectrum has no peak there, so it describes the edge of filtered noise"
	tooSlow      = "it changes too little within the record to be told from a trend"
	tooFaint     = "it does not stand out from the noise around it"
	tooSmall     = "it is under 1e-5 of the largest mode, where rounding and filters leave lines of their own"
	noPower      = "it carries no power of its own"
	partOfLines  = "the lines near it account for it"
	partOfBroad  = "it is a chance peak of a resonance"
	partOfSweep  = "it is part of a line that moves"
	doesNotFit   = "it grows, but the samples do not grow with it"
	samePhysical = "it is the same mode as another, seen at another rate"
)

// A candidate is a mode of one rung. Until export, its exponent is for a sample of
// the rung, and its amplitudes are those of the view's scaled components.
type candidate struct {
	estimator.Line
	kind   kind
	view   *view
	reason string // empty unless it is left out

	// phaseTime is the time of Amplitudes' phases, and finalTime that of final,
	// the complex amplitudes from which a forecast goes on.
	phaseTime, finalTime float64
	final                []complex128
	// wander is the range of the angle over the record, and swing the amplitude's
	// as a share, where they are more than noise explains.
	wander, swing float64
	// unsteadiness is as in lines.Reading.
	unsteadiness float64
	envelope     *lines.Envelope
	// reach is the angles, for a step of the input, that a sweep passes through.
	reach [2]float64
}

// strongest returns the component in which c is largest, and its amplitude.
func (c *candidate) strongest() (component int, amplitude float64) {
	for k, a := range c.Amplitudes {
		if cmplx.Abs(a) > amplitude {
			component, amplitude = k, cmplx.Abs(a)
		}
	}
	return component, amplitude
}

// beyondChance reports whether half of the span would have shown c too. Among the
// thousands of peaks of a broad spectrum, one now and then passes for a line.
func (c *candidate) beyondChance() bool {
	for k, a := range c.Amplitudes {
		if cmplx.Abs(a) > 9*c.AmplitudeErrors[k] {
			return true
		}
	}
	return false
}

// decay returns the decay rate, or 0 for growth.
func (c *candidate) decay() float64 { return max(-c.Growth(), 0) }

// forecastExponent has no growth unless the record shows it beyond doubt.
func (c *candidate) forecastExponent() complex128 {
	if c.kind == line && (math.Abs(c.Growth()) < 4*c.GrowthError || c.unsteadiness > 1e-4) || c.kind != line && c.kind != transient && c.Growth() > 0 {
		return complex(0, c.Angle())
	}
	return c.Exponent
}

// export turns c into steps of the input and the channels' own units, with phases
// at the start of the span and final at its end.
func (c *candidate) export(left *remainder) {
	v := c.view
	var shares []complex128
	if left != nil && c.reason == "" {
		shares = left.shares(c)
	}
	ending := c.coefficient(c.final)
	if c.kind == line && !c.beyondChance() {
		c.Half = estimator.Reading{}
	}
	thin := thinning(v.level)
	toFirst := lines.Turn(c.Angle() * (v.first - c.phaseTime))
	toLast := cmplx.Exp(c.forecastExponent() * complex(v.last-c.finalTime, 0))
	c.Exponent = complex(c.Growth()/thin, c.Angle()/thin)
	passed := gain(v.level, c.Exponent)
	for k, scale := range v.scales {
		c.Amplitudes[k] *= toFirst * complex(scale, 0) / passed
		c.final[k] *= toLast * complex(scale, 0) / passed
		c.AmplitudeErrors[k] *= scale / cmplx.Abs(passed)
	}
	c.Amplitudes, c.final = v.projection.restore(c.Amplitudes), v.projection.restore(c.final)
	c.AmplitudeErrors = v.projection.restoreErrors(c.AmplitudeErrors)
	for k, share := range shares {
		c.Amplitudes[k] += share * toFirst / passed
		c.final[k] += share * ending * toLast / passed
		c.AmplitudeErrors[k] = math.Hypot(c.AmplitudeErrors[k], left.errors[k]/cmplx.Abs(passed))
	}

	// No error is below the rounding of the exponent itself.
	least := 4e-16 * max(cmplx.Abs(c.Exponent), 1/(thin*v.samples))
	c.AngleError, c.GrowthError = max(c.AngleError/thin, least), max(c.GrowthError/thin, least)
	if c.Half.Error > 0 {
		c.Half = estimator.Reading{Angle: c.Half.Angle / thin, Error: max(c.Half.Error/thin, least)}
	}
	c.wander /= thin
	// Lines too close to resolve, and the timing of samples, also move a phase, but
	// by little. Their wander must be well beyond the tolerance to count.
	matters := v.config.Tolerance * c.Angle() / 2
	if c.kind == line && c.unsteadiness < 0.03 {
		matters *= 4
	}
	c.Drifting = c.Drifting || c.wander > matters && (c.kind != line || c.unsteadiness > 1e-3)
	if c.Angle() == 0 {
		c.AngleError = 0
	}
}

// finite reports whether every number of c is.
func (c *candidate) finite() bool {
	sum := cmplx.Abs(c.Exponent) + c.AngleError + c.GrowthError + c.Half.Angle + c.Half.Error + c.Residual
	for k, a := range c.Amplitudes {
		sum += cmplx.Abs(a) + cmplx.Abs(c.final[k]) + c.AmplitudeErrors[k]
	}
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
