package hankel

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A kind is what a line is taken to be. Each algorithm returns as many eigenvalues
// as its rank, and on a continuous spectrum they settle as m grows, though they
// only tile it. So small errors are not enough: to converge, a line must be one
// of the last three kinds.
type kind int

const (
	// noise does not stand out from the spectrum around it.
	noise kind = iota
	// broad stands out, but loses its phase in a way that the fit does not resolve.
	broad
	// steady keeps its phase through the record.
	steady
	// free follows λ to within far less than its own growth or decay.
	free
	// resonance is driven by noise, and decays within the delays of an untruncated fit.
	resonance
)

const (
	// fewDelays is the number under which a spectrum has no shape to stand out from.
	fewDelays = 16
	// minCoherence is the correlation from chunk to chunk of a line that keeps its phase.
	// At sureCoherence it needs no other evidence, and may lie on a stronger line's flank.
	minCoherence, sureCoherence = 0.8, 0.98
	// minChunks is the fewest chunks whose scatter means something.
	minChunks = 6
	// Jackknife errors are found for every leading line up to maxMeasured, and for the
	// largest others up to minMeasured in all.
	minMeasured, maxMeasured = 6, 64
	// roundingError is the least error of an exponent.
	roundingError = 4e-16
)

// assess gives lines their kinds, errors and evidence for a verdict.
func (f *fit) assess(lines []line, steps int64) {
	if len(lines) == 0 {
		return
	}
	var phases phases
	var peaks peaks
	linalg.Together(400*math.Pow(float64(f.columns), 2), func() { phases = f.phases() }, func() { peaks = f.newPeaks() })
	for i := range f.channels {
		if ch := &f.channels[i]; f.spareRows() >= 1 {
			ch.noise = f.Unexplained(ch.inX+ch.delays-1) / f.gain(*ch) * f.overfit() / math.Sqrt(f.gram.Weight)
		}
	}
	for i := range lines {
		l := &lines[i]
		f.regressionErrors(l)
		l.coherence, l.slip = phases.coherence(l)
		l.kind = f.classify(l, peaks, steps, f.masked(l, lines))
	}
	for _, l := range f.unclaimed(lines, peaks) {
		l.kind = broad
	}
	for i := range lines {
		lines[i].Noise = lines[i].kind == noise
	}
	if f.spareRows() >= 1 && len(f.record.Chunks) >= minChunks {
		f.jackknife(measured(lines, steps))
	}
	for i := range lines {
		if l := &lines[i]; (l.kind == steady || l.kind == broad) && f.spareRows() >= 1 {
			f.allowForBias(l, phases)
		}
	}
	f.allowForStride(lines)
}

// allowForBias widens a line's errors by what the noise that passes its filter does
// to it, however long the record.
func (f *fit) allowForBias(l *line, p phases) {
	n, decay := float64(f.config.longest()), l.incoherence()
	l.GrowthError = math.Hypot(l.GrowthError, decay)
	for c, a := range l.Amplitudes {
		l.AmplitudeErrors[c] = math.Hypot(l.AmplitudeErrors[c], cmplx.Abs(a)*min(decay*n/2, 1))
	}
	if imag(l.mode.Value) == 0 {
		return
	}
	// The angle is pushed by the line's mirror image, less so the more delays part them.
	l.bias = decay * min(1, 2/(n*math.Sin(l.Angle())))
	if l.kind == steady && l.coherence >= 0 && l.bias*p[len(p)-1].steps < 1 {
		// The phase cannot have slipped by a whole turn unseen, so it shows the bias itself.
		l.bias = min(l.bias, math.Abs(l.slip))
		l.AngleError = math.Hypot(l.AngleError, l.slip)
		return
	}
	l.AngleError = math.Hypot(l.AngleError, l.bias)
}

// spareRows returns the rows that the fit leaves to show its errors.
func (f *fit) spareRows() float64 {
	rows := float64(f.gram.Rows)
	if f.config.HalfLife > 0 {
		// Exponential weights scatter as twice their sum of equal ones do.
		rows = min(rows, 2*f.gram.Weight)
	}
	return rows - float64(f.Rank)
}

// overfit returns by how much the fit's own residuals understate the true ones.
func (f *fit) overfit() float64 { return math.Sqrt(1 + float64(f.Rank)/f.spareRows()) }

// incoherence returns the decay a step that the line's residual alone would cause
// on a record of constant power, where |λ|² + residual² = 1.
func (l *line) incoherence() float64 {
	return math.Log1p(math.Pow(min(l.Residual/max(cmplx.Abs(l.mode.Value), minModulus), 1e100), 2)) / 2
}

// regressionErrors sets the errors that λ has if its residuals are independent
// from row to row. Those of a steady line partly cancel, so its are too large.
func (f *fit) regressionErrors(l *line) {
	if f.spareRows() < 1 {
		return
	}
	relative := l.mode.Condition * (l.Residual/math.Sqrt(f.spareRows()) + roundingError) / max(cmplx.Abs(l.mode.Value), minModulus)
	l.GrowthError = min(relative, -math.Log(minModulus))
	if imag(l.mode.Value) > 0 {
		l.GrowthError /= math.Sqrt2
		l.AngleError = min(l.GrowthError, math.Pi)
	}
	l.AmplitudeErrors = make([]float64, f.config.Channels)
	for _, ch := range f.channels {
		// The mode's power varies once in a lifetime, if that is shorter than the record.
		relative := min(l.GrowthError*min(f.gram.Weight, 1/math.Abs(2*l.Growth())), 1)
		l.AmplitudeErrors[ch.index] = max(f.noiseAmplitude(l, ch), relative*cmplx.Abs(l.Amplitudes[ch.index]))
	}
}

// noiseAmplitude returns the amplitude that a channel's noise gives a line by chance.
func (f *fit) noiseAmplitude(l *line, ch channel) float64 {
	parts := 1.0
	if imag(l.mode.Value) > 0 {
		parts = 2
	}
	return ch.noise * math.Sqrt(parts/(f.spareRows()+float64(f.Rank)))
}

// masked reports whether a much narrower line has the better claim to any
// peak near this one.
func (f *fit) masked(l *line, lines []line) bool {
	bin := 2 * math.Pi / float64(f.config.longest())
	for i := range lines {
		if other := &lines[i]; imag(other.mode.Value) > 0 && other.Residual < 0.7*l.Residual && math.Abs(other.Angle()-l.Angle()) < bin {
			return true
		}
	}
	return false
}

// unclaimed returns the lines that tile a peak of the periodogram which no other
// line accounts for, as those of a sweep do.
func (f *fit) unclaimed(lines []line, p peaks) []*line {
	var found []*line
	lobe := 4 * math.Pi / float64(f.config.longest())
	for i := range lines {
		l := &lines[i]
		if sides, _ := p.prominence(l.Angle()); sides == 2 && !slices.ContainsFunc(lines, func(other line) bool {
			return other.kind != noise && math.Abs(other.Angle()-l.Angle()) < lobe
		}) {
			found = append(found, l)
		}
	}
	return found
}

// classify returns the kind of a line.
func (f *fit) classify(l *line, p peaks, steps int64, masked bool) kind {
	sides, summit := p.prominence(l.Angle())
	peak := sides == 2 && summit && !masked
	if f.spareRows() < 1 {
		if peak || len(p) == 0 {
			return broad
		}
		return noise
	}
	n, rate := float64(f.config.longest()), math.Abs(l.Growth())
	// The residual is the rms width of the eigenfunction's spectrum, in radians a step.
	width := l.Residual * f.overfit()
	narrow := width*max(n, fewDelays) < 0.5
	if n < fewDelays {
		narrow = narrow || l.GrowthError*n < 0.02 && l.Growth() > -1 && (l.Angle() == 0 || width < l.Angle())
	}
	known := l.coherence >= 0
	switch {
	case narrow && width*float64(steps) < 0.1,
		width < rate/4 && l.incoherence() < rate/10 && l.GrowthError < rate/10:
		return free
	case l.coherence >= sureCoherence,
		l.coherence >= minCoherence && (narrow || sides > 0),
		!known && narrow && (peak || width*float64(steps) < 1):
		return steady
	case known && l.coherence < minCoherence/2 && peak && f.Rank == f.columns && -l.Growth()*n > 0.25:
		return resonance
	case narrow || peak || len(p) > 0 && f.rings(l, steps):
		return broad
	}
	return noise
}

// rings reports whether a lightly damped line has most of a channel's variance, over
// many periods. Such a line is no noise, even where the delays are too few to part
// its peak from zero.
func (f *fit) rings(l *line, steps int64) bool {
	const maxDamping, minPeriods = 0.1, 20
	if max(-l.Growth(), l.incoherence()) > maxDamping*l.Angle() || l.Angle()*float64(steps) < 2*math.Pi*minPeriods || f.cancels(*l) {
		return false
	}
	return slices.ContainsFunc(f.channels, func(ch channel) bool {
		ratio := cmplx.Abs(l.Amplitudes[ch.index]) / ch.spread
		return 1 < ratio && ratio < 2
	})
}

// leading returns the oscillations that count toward the verdict.
func leading(lines []line, steps int64) []*line {
	var found []*line
	for i := range lines {
		l := &lines[i]
		if l.kind != noise && l.Oscillates(steps) && (found == nil || l.Size >= estimator.LeadingShare*found[0].Size) {
			found = append(found, l)
		}
	}
	return found
}

// measured picks the lines whose errors are worth a pass over the chunks.
func measured(lines []line, steps int64) []*line {
	picked := leading(lines, steps)
	picked = picked[:min(len(picked), maxMeasured)]
	counted := make(map[*line]bool)
	for _, l := range picked {
		counted[l] = true
	}
	for i := range lines {
		if l := &lines[i]; len(picked) < minMeasured && l.kind != noise && !counted[l] {
			picked = append(picked, l)
		}
	}
	return picked
}
