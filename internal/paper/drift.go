package paper

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/spectrum"
)

// half returns what the first half of the chunks says of a line's angle.
func half(l *line, shares []share) spectrum.Reading {
	var power, pull complex128
	var weight float64
	for _, s := range shares {
		if weight > 0 && weight+s.weight/2 > 0.5 {
			break
		}
		power, pull, weight = power+s.power, pull+s.pull, weight+s.weight
	}
	if real(power) < 1e-9 {
		return spectrum.Reading{}
	}
	return spectrum.Reading{Angle: l.Angle() + imag(pull/power), Error: l.AngleError / math.Sqrt(min(real(power), 1))}
}

// amplitudeErrors sets them from the scatter of the chunks' power about the even
// or the exponential course, whichever it follows better, and of each channel's
// part about that power.
func (f *fit) amplitudeErrors(l *line, shares []share) {
	expected, _ := f.course(l, shares)
	for c, ch := range f.channels {
		whole := f.Weight(l.mode, ch.inX)
		if cmplx.Abs(whole) < 1e-150 {
			continue
		}
		var relative float64
		for i, s := range shares {
			change := real(s.parts[c]/whole-s.power) + (real(s.power)-expected[i])/2
			relative = math.Hypot(relative, change*s.leverage())
		}
		l.AmplitudeErrors[ch.index] = cmplx.Abs(l.Amplitudes[ch.index]) * (relative*f.overfit() + roundingError)
	}
}

// course returns the shares of its power that a line would have in each chunk if
// it were steady or else followed |λ|, and half the sum of its departures from
// them: 0 for a perfect fit, and near 1 for power that is all in the wrong place.
func (f *fit) course(l *line, shares []share) (expected []float64, departure float64) {
	even, exponential := make([]float64, len(shares)), make([]float64, len(shares))
	rate, chunks := 2*l.Growth(), f.record.Chunks
	origin := chunks[0].First
	if rate > 0 {
		origin = f.gram.Last - int64(f.config.longest())
	}
	var sum float64
	for i, c := range chunks {
		// The mean of exp(rate·t) over the chunk's rows, from its larger end.
		from, to := float64(c.First-origin), float64(c.Last-int64(f.config.longest())-origin)
		fall := max(math.Abs(rate)*(to-from+1), 1e-9)
		even[i] = shares[i].weight
		exponential[i] = even[i] * math.Exp(max(rate*from, rate*to)) * -math.Expm1(-fall) / fall
		sum += exponential[i]
	}
	var offEven, offExponential float64
	for i, s := range shares {
		exponential[i] /= sum
		offEven += math.Abs(real(s.power)-even[i]) / 2
		offExponential += math.Abs(real(s.power)-exponential[i]) / 2
	}
	if offExponential < offEven {
		return exponential, offExponential
	}
	return even, offEven
}

// wanders reports whether the chunks' own angles move together, by more than the
// tolerance: von Neumann's test, which compares the differences between neighbours
// with the scatter about the whole.
func (f *fit) wanders(l *line, shares []share) bool {
	var scatter, jumps, before, count float64
	for _, s := range shares {
		if s.weight < 0.25/chunks || real(s.power) < s.weight/4 {
			continue
		}
		angle := imag(s.pull / s.power)
		if scatter += angle * angle; count > 0 {
			jumps += (angle - before) * (angle - before)
		}
		before = angle
		count++
	}
	if count < leastParts {
		return false
	}
	// For independent chunks the ratio is 2, with this deviation.
	deviation := 2 * math.Sqrt((count-2)/(count*count-1))
	return jumps < max(2-3*deviation, 0.3)*scatter && 2*math.Sqrt(scatter/count) > f.config.Tolerance*l.Angle()
}

// comesAndGoes reports whether a line is in some parts of the record and not in
// others, as each of the lines is that a sweep is cut into. One that starts with
// the record and dies away does not count.
func (f *fit) comesAndGoes(l *line, shares []share) bool {
	// Noise that drives a line makes its power vary too, less so in a longer chunk.
	lifetimes := l.incoherence() * f.gram.Weight * float64(f.config.Stride) / float64(len(shares))
	chance := 0.0
	if l.kind != steady {
		chance = min(1/math.Sqrt(lifetimes), 0.25)
	}
	_, departure := f.course(l, shares)
	if departure < 0.3+chance {
		return false
	}
	first := real(shares[0].power) / shares[0].weight
	for _, s := range shares[1:] {
		if real(s.power) > 0.1 && real(s.power) > first*s.weight {
			return true
		}
	}
	return false
}
