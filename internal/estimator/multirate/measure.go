package multirate

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// A fittedLine is a candidate from the samples at hand.
type fittedLine struct {
	*candidate
	// component and height are where it stands highest in a plain periodogram of them.
	component int
	height    float64
}

// measure turns the lines of the fit that lie in the band into candidates.
func (v *view) measure(rest *lines.Periodogram) []fittedLine {
	var found []fittedLine
	for j, s := range v.fit.Exponents {
		if !v.near(s, 0) {
			continue
		}
		noise := make([]float64, len(v.scales))
		width, excess := math.Abs(real(s)), false
		k, amplitude := v.fit.Strongest(j)
		for i := range noise {
			noise[i] = rest.Mean(i, imag(s), max(16*v.bin(), 4*width)) + 1e-34
			if near := rest.Mean(i, imag(s), max(3*v.bin(), width)); near > 2.5*noise[i] {
				noise[i], excess = 4*near, excess || i == k
			}
		}
		c, crowding := v.fromFit(j, noise)
		span := float64(v.record.Span())
		stretches := int(min(32, min(imag(s), math.Pi-imag(s))*span/(2*math.Pi)))
		if e := v.envelopeOf(j, stretches); e != nil && (len(v.record) == 1 || v.archived) && width*span < 12 && (c.kind == line || real(s) > 0 || v.archived) {
			read := v.fromEnvelope(e, e.Read())
			// Few stretches cannot tell noise from unsteadiness, but the periodogram can.
			// Many also give the true scatter of several channels that share their noise.
			if many := stretches >= 16; many && (read.unsteadiness > 0 || len(noise) > 1) || !many && (excess || read.unsteadiness > 0.02) {
				c = read
				c.AngleError, c.GrowthError, c.Half.Error = c.AngleError*crowding, c.GrowthError*crowding, c.Half.Error*crowding
			} else {
				c.envelope, c.Half = e, estimator.Reading{Angle: read.Half.Angle, Error: max(read.Half.Error*crowding, math.Sqrt2*c.AngleError)}
				if read.Half.Error == 0 {
					c.Half = estimator.Reading{}
				}
			}
		}
		found = append(found, fittedLine{c, k, rest.Height(amplitude)})
	}
	return found
}

func (v *view) envelopeOf(j, stretches int) *lines.Envelope {
	if stretches < lines.FewestStretches {
		return nil
	}
	e := v.fit.Envelope(j, stretches)
	if len(e.Stretches) < lines.FewestStretches {
		return nil
	}
	return &e
}

// fromFit takes a line as least squares gives it, with the errors that the noise
// near it implies.
func (v *view) fromFit(j int, noise []float64) (c *candidate, crowding float64) {
	s, span, last := v.fit.Exponents[j], float64(v.record.Span()), len(v.record)-1
	c = &candidate{kind: line, view: v, phaseTime: float64(v.record[0].First)}
	c.Exponent = s
	c.GrowthError, c.AngleError, crowding = v.fit.Errors(j, noise)
	c.Half = estimator.Reading{Angle: imag(s), Error: math.Sqrt2 * c.AngleError}
	if math.Abs(real(s)) > max(0.5/span, 5*c.GrowthError) || imag(s) == 0 {
		c.kind = transient
	}
	c.Steady = c.kind == line && len(v.record) == 1

	// A line is best known at its middle, and goes on from there without chance growth.
	middle := float64(len(v.record[last].Mask)-1) / 2
	if c.kind == transient {
		middle = v.last - float64(v.record[last].First)
	}
	c.final, c.finalTime = v.fit.At(j, last, middle), float64(v.record[last].First)+middle

	// The filters cost the rung the ends of the span, where a transient is largest.
	lead := 0.0
	if c.kind == transient && !v.archived {
		lead = delay(v.level) / thinning(v.level)
	}
	n := float64(len(v.record[0].Mask))
	whole := math.Exp(math.Abs(real(s))*lead) * math.Sqrt(meanSquare(real(s), n+2*lead)/meanSquare(real(s), n))
	for k, a := range v.fit.At(j, 0, 0) {
		c.Amplitudes = append(c.Amplitudes, cmplx.Rect(whole*v.fit.Amplitude(j, k), cmplx.Phase(a)))
		c.AmplitudeErrors = append(c.AmplitudeErrors, whole*math.Sqrt(2*noise[k]/v.record.Samples()))
	}
	return c, crowding
}

// meanSquare returns the mean square over n samples of an exponential whose largest is 1.
func meanSquare(growth, n float64) float64 {
	if x := 2 * math.Abs(growth) * n; x > 1e-9 {
		return -math.Expm1(-x) / x
	}
	return 1
}

// fromEnvelope takes a line as its phase through the record gives it.
func (v *view) fromEnvelope(e *lines.Envelope, r lines.Reading) *candidate {
	c := &candidate{
		kind: line, view: v, envelope: e,
		phaseTime: r.FirstTime, finalTime: r.FinalTime, final: r.Final,
		wander: r.Wander, swing: r.Swing, unsteadiness: r.Unsteadiness,
	}
	c.Line = estimator.Line{
		Exponent: r.Exponent, Amplitudes: r.Amplitudes,
		AngleError: r.Error, GrowthError: r.Error, AmplitudeErrors: r.AmplitudeErrors,
		Steady: r.Unsteadiness == 0, Half: estimator.Reading{Angle: r.HalfAngle, Error: r.HalfError},
	}
	// A line that comes or goes is drifting, and one whose amplitude and phase both
	// stray is not known to be a line at all.
	c.Drifting = r.Swing > 0.8 && r.Fades
	if r.Unsteadiness > 0.05 {
		c.Half = estimator.Reading{}
	}
	return c
}
