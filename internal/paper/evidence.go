package paper

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/spectrum"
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
	// leastCoherence is the correlation from chunk to chunk of a line that keeps its phase.
	leastCoherence = 0.8
	// leastParts is the fewest chunks whose scatter means something.
	leastParts = 6
	// Scatter is measured for every leading line up to mostMeasured, and for the
	// largest others up to leastMeasured in all.
	leastMeasured, mostMeasured = 6, 64
	// roundingError is the least error of an exponent.
	roundingError = 4e-16
)

// weighEvidence gives lines their kinds, errors and evidence for a verdict.
func (f *fit) weighEvidence(lines []line, steps int64) {
	if len(lines) == 0 {
		return
	}
	phases, peaks := f.phases(), f.newPeaks()
	slips := make([]float64, len(lines))
	for i := range lines {
		l := &lines[i]
		f.regressionErrors(l)
		var coherence float64
		coherence, slips[i] = phases.coherence(l)
		l.kind = f.classify(l, coherence, peaks, steps)
		// NOISE
	}
	if f.spareRows() >= 1 && len(f.record.Chunks) >= leastParts {
		f.measure(measured(lines, steps))
	}
	for i := range lines {
		if l := &lines[i]; l.kind == steady && l.AngleError > 0 {
			// Noise biases a steady line: its phase shows by how much in angle, and its
			// residual in growth.
			l.AngleError = math.Hypot(l.AngleError, slips[i])
			l.GrowthError = math.Hypot(l.GrowthError, l.incoherence())
		}
	}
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
	return math.Log1p(math.Pow(min(l.Residual/max(cmplx.Abs(l.mode.Value), leastModulus), 1e100), 2)) / 2
}

// regressionErrors sets the errors that λ has if its residuals are independent
// from row to row. Those of a steady line partly cancel, so its are too large.
func (f *fit) regressionErrors(l *line) {
	if f.spareRows() < 1 {
		return
	}
	relative := l.mode.Condition * (l.Residual/math.Sqrt(f.spareRows()) + roundingError) / max(cmplx.Abs(l.mode.Value), leastModulus)
	l.GrowthError = min(relative, -math.Log(leastModulus))
	if imag(l.mode.Value) > 0 {
		l.GrowthError /= math.Sqrt2
		l.AngleError = min(l.GrowthError, math.Pi)
	}
	// What the fit leaves unexplained in each channel projects onto the mode by chance.
	l.AmplitudeErrors = make([]float64, f.config.Channels)
	for _, ch := range f.channels {
		size := cmplx.Abs(l.Amplitudes[ch.index])
		l.AmplitudeErrors[ch.index] = size * min(l.GrowthError*min(f.gram.Weight, 1/math.Abs(2*l.Growth())), 1)
	}
}

// classify returns the kind of a line. A negative coherence is unknown.
func (f *fit) classify(l *line, coherence float64, p peaks, steps int64) kind {
	if f.spareRows() < 1 {
		return broad
	}
	n := float64(f.config.longest())
	// The residual is the rms width of the eigenfunction's spectrum, in radians a step.
	width := l.Residual * f.overfit()
	narrow := width*max(n, fewDelays) < 0.5
	if n < fewDelays {
		narrow = narrow || l.GrowthError*n < 0.02 && l.Growth() > -1
	}
	decay := l.incoherence() * f.overfit() * f.overfit()
	if narrow && width*float64(steps) < 0.1 || decay < 0.1*math.Abs(l.Growth()) && l.GrowthError < 0.1*math.Abs(l.Growth()) {
		return free
	}
	sides, summit := p.prominence(l.Angle())
	switch {
	case coherence >= leastCoherence && (narrow || sides > 0):
		return steady
	case sides == 2 && summit && f.Rank == f.columns && -l.Growth()*n > 0.25:
		return resonance
	case coherence < 0 && narrow && sides == 2 && summit:
		return steady
	case narrow || sides == 2 && summit:
		return broad
	}
	return noise
}

// leading returns the oscillations that count toward the verdict.
func leading(lines []line, steps int64) []*line {
	var found []*line
	for i := range lines {
		l := &lines[i]
		if l.kind != noise && l.Oscillates(steps) && (found == nil || l.Size >= spectrum.LeadingShare*found[0].Size) {
			found = append(found, l)
		}
	}
	return found
}

// measured picks the lines whose errors are worth a pass over the chunks.
func measured(lines []line, steps int64) []*line {
	picked := leading(lines, steps)
	picked = picked[:min(len(picked), mostMeasured)]
	counted := make(map[*line]bool)
	for _, l := range picked {
		counted[l] = true
	}
	for i := range lines {
		if l := &lines[i]; len(picked) < leastMeasured && l.kind != noise && !counted[l] {
			picked = append(picked, l)
		}
	}
	return picked
}

// phases holds every mode's value at the first and last row of some chunks.
type phases []ends

type ends struct {
	first, last []complex128
	steps       float64
}

// phases evaluates the modes at the ends of the chunks that lie on one trajectory.
func (f *fit) phases() phases {
	var p phases
	chunks := f.record.Chunks[f.firstChunk():]
	for i, c := range chunks {
		// The last chunk may have only just begun.
		if c.FirstTrajectory == c.LastTrajectory && (i == 0 || i < len(chunks)-1 || 2*c.Rows >= chunks[i-1].Rows) {
			p = append(p, ends{f.evaluate(c.Head), f.evaluate(c.Tail), float64(c.Last - c.First + 1 - int64(f.config.longest()))})
		}
	}
	return p
}

// coherence returns how alike the line's changes over the chunks are, from 0 to 1,
// or −1 if there are too few. slip is the angle a step by which it outruns λ.
func (p phases) coherence(l *line) (coherence, slip float64) {
	if len(p) < leastParts-1 {
		return -1, 0
	}
	var sum complex128
	var power, steps float64
	for _, c := range p {
		a, b := c.first[l.place], c.last[l.place]
		sum += b * cmplx.Conj(a) * cmplx.Rect(1, -l.Angle()*c.steps)
		power += (square(a) + square(b)) / 2
		steps += c.steps
	}
	if !(power > 0 && power <= math.MaxFloat64) {
		return 0, 0
	}
	return cmplx.Abs(sum) / power, cmplx.Phase(sum) * float64(len(p)) / steps
}

func square(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
