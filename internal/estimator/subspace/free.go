package subspace

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
)

const (
	// minEnergy is the least energy of a free response over the noise level near it. That
	// of noise is 4 on average, and exponentially distributed.
	minEnergy = 100
	// An exponential is exact if it leaves under exactShare of its energy near it, and a
	// tone is steady if it leaves under steadyShare.
	exactShare, steadyShare = 1e-12, 0.02
	// maxSize is the most that a term may exceed its channel's deviation by. Larger ones
	// cancel each other.
	maxSize = 10
	// separated is the fewest standard errors between two exponents, or one and zero.
	separated = 8
)

// freeResponses refines those poles that are plain exponentials in the samples: tones,
// ring-downs and pure growth. It returns the fit of all channels to them.
func (s *span) freeResponses(modes []*mode) (fit, error) {
	record := segments(s.components)
	if len(record) == 0 {
		return nil, nil
	}
	// Among few poles of clean data, the jackknife can doubt one that least squares does not.
	free := slices.DeleteFunc(slices.Clone(modes), func(m *mode) bool {
		return m.rejection != "" && (len(modes) > 8 || math.Abs(m.Growth()) > maxWidth || cmplx.Abs(m.Exponent)*s.samples < 2.5)
	})
	free = free[:min(len(free), longest(record)/8)]
	trend, err := newFit(record, nil, false)
	if err != nil {
		return nil, err
	}
	var exponents []complex128
	for _, m := range free {
		exponents = append(exponents, trend.start(m, 2*math.Pi/float64(longest(record))))
	}
	var found []evidence
	for tried := 0; len(free) > 0 && len(free) != tried; {
		refined, evidence, err := refine(record, exponents)
		if err != nil {
			return nil, err
		}
		all := free
		tried, free, exponents, found = len(free), nil, nil, nil
		for j, e := range evidence {
			if isFree(refined, j, e, float64(longest(record))) {
				free, exponents, found = append(free, all[j]), append(exponents, refined[j]), append(found, e)
			}
		}
	}
	f, err := newFit(segments(s.channels), exponents, false)
	if err != nil || len(free) == 0 {
		return f, err
	}
	for j, m := range free {
		s.measure(m, f, j, found[j])
	}
	if half := segments(firstHalf(s.components)); len(half) > 0 {
		refined, evidence, err := refine(half, exponents)
		for j := 0; j < len(free) && err == nil; j++ {
			free[j].Half = estimator.Reading{Angle: imag(refined[j]), Error: evidence[j].error}
		}
	}
	return f, nil
}

// start returns the exponent from which to refine a pole. Least squares finds a tone only
// from within a bin, so a vague one starts at the residual's highest peak within its errors.
func (f fit) start(m *mode, bin float64) complex128 {
	const maxBins = 32
	bins := min(math.Round(3*m.AngleError/bin), maxBins)
	if isReal(m.Exponent) || bins < 1 || math.Abs(m.Growth()) > 3*m.GrowthError {
		return m.Exponent
	}
	var weights []complex128
	for _, a := range m.shape {
		weights = append(weights, cmplx.Conj(a))
	}
	best, highest := m.Angle(), 0.0
	for k := math.Round(m.Angle()/bin) - bins; k <= math.Round(m.Angle()/bin)+bins; k++ {
		var height float64
		for _, r := range f {
			height += r.noise(0, weights, k*bin, 0)
		}
		if height > highest && k > 0 && k*bin < math.Pi {
			best, highest = k*bin, height
		}
	}
	return complex(0, best)
}

// isFree reports whether an exponential stands out, and leaves nothing but noise near it.
// A few exponentials can mimic any smooth change in a tone, so only a tone that is alone
// may leave more.
func isFree(exponents []complex128, j int, e evidence, span float64) bool {
	s, nearest := exponents[j], cmplx.Abs(exponents[j])
	for k, other := range exponents {
		if k != j {
			nearest = min(nearest, cmplx.Abs(other-s))
		}
	}
	if !(e.energy > minEnergy*e.near && separated*e.error < nearest && cmplx.Abs(s)*span > 3) {
		return false
	}
	alone := math.Abs(real(s))*span < 0.5 && nearest*span > 4*math.Pi
	return !e.humped() || e.left < exactShare*e.energy || alone && e.left < steadyShare*e.energy
}

// measure replaces what the correlations say of a mode by term j of a fit.
func (s *span) measure(m *mode, f fit, j int, e evidence) {
	exponent := f[0].terms[j].s
	m.Line = estimator.Line{Exponent: exponent, AngleError: e.error, GrowthError: e.error, Kind: estimator.Sustained}
	if imag(exponent) == 0 || math.Abs(real(exponent)) > max(0.5/float64(retained.Longest(s.held)), 5*e.error) {
		m.Kind = estimator.Transient
	}
	m.Steady, m.pole, m.rejection = m.Kind == estimator.Sustained && len(f) == 1 && !e.humped(), nil, ""
	sides := 2.0
	if isReal(exponent) {
		sides = 1
	}
	last := f[len(f)-1]
	for c, scale := range s.scales {
		var energy, noise, count float64
		for _, r := range f {
			energy += math.Pow(cmplx.Abs(r.terms[j].a[c]), 2) * r.terms[j].energy
			noise += r.noise(c, []complex128{1}, imag(exponent), 10*r.resolution(exponent)) / float64(len(f))
			count += r.count
		}
		if energy > maxSize*maxSize*count {
			m.rejection = cancels
		}
		// The first run may be too short to fit, and a decay is not carried back over it.
		initial := f[0].terms[j].at(c, f[0].First) * cmplx.Rect(scale, imag(exponent)*float64(s.first-f[0].First))
		m.Initial = append(m.Initial, cmplx.Abs(initial))
		m.Amplitudes = append(m.Amplitudes, cmplx.Rect(scale*math.Sqrt(energy/count), cmplx.Phase(initial)))
		m.AmplitudeErrors = append(m.AmplitudeErrors, scale*math.Sqrt(sides*noise/count))
		if last.Trajectory == s.newest().Trajectory {
			// A tone is best known at its middle, and goes on from there without chance growth.
			from := last.End() - 1
			if real(m.forecastExponent()) == 0 {
				from -= int64(last.Len() / 2)
			}
			m.next = append(m.next, times(last.terms[j].at(c, from), scale)*cmplx.Exp(times(m.forecastExponent(), float64(s.newest().End()-from))))
		}
	}
}

// firstHalf returns the first half of the samples.
func firstHalf(runs []retained.Run) (half []retained.Run) {
	left := retained.Count(runs) / 2
	for _, r := range runs {
		if n := min(r.Len(), left); n > 0 {
			half, left = append(half, r.Between(r.First, r.First+int64(n))), left-n
		}
	}
	return half
}
