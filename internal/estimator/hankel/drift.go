package hankel

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
)

// half returns what the first half of the chunks says of a line's angle.
func half(l *line, shares []share) estimator.Reading {
	var power, influence complex128
	var weight float64
	for _, s := range shares {
		if weight > 0 && weight+s.weight/2 > 0.5 {
			break
		}
		power, influence, weight = power+s.power, influence+s.influence, weight+s.weight
	}
	if real(power) < 1e-9 {
		return estimator.Reading{}
	}
	return estimator.Reading{Angle: l.Angle() + imag(influence/power), Error: l.AngleError / math.Sqrt(min(real(power), 1))}
}

// amplitudeErrors raises them to the jackknife error of the chunks' power about its course.
func (f *fit) amplitudeErrors(l *line, shares []share) {
	expected, _ := f.course(l, shares)
	var relative float64
	for i, s := range shares {
		relative = math.Hypot(relative, (real(s.power)-expected[i])/2*s.leverage())
	}
	for _, ch := range f.channels {
		jackknife := cmplx.Abs(l.Amplitudes[ch.index]) * (relative*f.overfit() + roundingError)
		l.AmplitudeErrors[ch.index] = max(f.noiseAmplitude(l, ch), jackknife)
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

// hasFrequencyExcursion reports whether the chunks' own angles move together, by more than the
// tolerance: von Neumann's test, which compares the differences between neighbours
// with the scatter about the whole.
//
// Two tones that the delays do not resolve also look like one line that moves. They modulate its
// amplitude about as much as its phase, and do not count.
func (f *fit) hasFrequencyExcursion(l *line, shares []share) bool {
	var angles, phases, levels []float64
	var phase float64
	for i, s := range shares {
		if s.weight < 0.1/chunks && f.config.HalfLife == 0 || real(s.power) <= s.weight/16 {
			continue
		}
		c, angle := f.record.Chunks[i], imag(s.influence/s.power)
		turn := angle * float64(c.Rows) * float64(f.config.Stride)
		if i >= f.firstChunk() {
			angles, phases = append(angles, angle), append(phases, phase+turn/2)
			levels = append(levels, math.Log(real(s.power)/s.weight)/2)
			phase += turn
		}
	}
	if len(angles) < minChunks {
		return false
	}
	var jumps float64
	for i := range angles[1:] {
		jump := angles[i+1] - angles[i]
		jumps += jump * jump
	}
	// For independent chunks the ratio of jumps to scatter is 2, with this deviation.
	count, variance := float64(len(angles)), stat.Variance(angles, nil)
	deviation := 2 * math.Sqrt((count-2)/(count*count-1))
	return jumps < max(2-3*deviation, 0.3)*(count-1)*variance &&
		2*math.Sqrt(variance) > f.config.Tolerance*l.Angle() &&
		stat.StdDev(phases, nil) > 4*stat.StdDev(levels, nil)
}

// isIntermittent reports whether a line is in some parts of the record and not in
// others, as each of the lines is that a sweep is cut into. One that starts with
// the record and dies away does not count.
func (f *fit) isIntermittent(l *line, shares []share) bool {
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

// misfits reports whether a line with a small residual is still only one of several
// that mimic a smooth change, such as a slow sweep. Its residuals then push one way
// for long spells, so that its error is well above what independent ones would give,
// and shows as phase over the record.
func (f *fit) misfits(l *line, ifIndependent float64) bool {
	rows := f.gram.Weight * float64(f.config.Stride)
	return l.AngleError > 2*ifIndependent && l.AngleError*rows > 0.02 || l.AngleError*min(rows, 1/math.Abs(l.Growth())) > 0.05
}

// hasPhaseDrift is misfits for a line with a larger residual, which takes more
// evidence: the chunks' angles lie so far apart that it loses a radian over the record.
func (f *fit) hasPhaseDrift(l *line, ifIndependent float64) bool {
	return l.AngleError > 10*ifIndependent && l.AngleError*f.gram.Weight*float64(f.config.Stride) > 1 &&
		2*l.AngleError > f.config.Tolerance*l.Angle()
}

// isSpurious reports whether a line that misfits is one of several that cancel to
// mimic the first moments of a run: it dies within a tenth of the record, and is
// nearly parallel to others.
func (f *fit) isSpurious(l *line) bool {
	return -l.Growth()*f.gram.Weight*float64(f.config.Stride) > 10 && l.mode.Condition > 10
}
