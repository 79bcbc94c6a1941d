package hankel

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
)

// errRange guards the promise that every number of an estimate is finite.
var errRange = errors.New("a mode is beyond the range of floating point: use `scale` equal, or a lower `rank`")

// A line is a mode as it is reported, with what was learnt about it on the way.
type line struct {
	estimator.Line
	mode *dmd.Mode
	// place is the mode's index in the decomposition.
	place int
	kind  kind
	// coherence and slip are as phases.coherence returns them.
	coherence, slip float64
	// bias is the part of AngleError that more samples do not lessen.
	bias float64
	// opening is the mode's size at the first row, over its rms.
	opening float64
	// blended says that the stride hides the difference between tones in this line.
	blended bool
}

// minModulus stands in for an eigenvalue of 0, which has no logarithm.
const minModulus = 1e-300

// firstChunk returns the chunk at which the reported span starts. Under a
// half-life it passes over the far past, which has next to no weight.
func (f *fit) firstChunk() int {
	chunks := f.record.Chunks
	first, passed := 0, chunks[0].Weight
	for f.config.HalfLife > 0 && first+1 < len(chunks) && passed < f.gram.Weight/24 {
		first++
		passed += chunks[first].Weight
	}
	return first
}

// lines returns the modes with their amplitudes and phases, largest first.
func (f *fit) lines() []line {
	if len(f.Modes) == 0 {
		return nil
	}
	atFirst := f.evaluate(f.record.Chunks[f.firstChunk()].Head)
	lines := make([]line, len(f.Modes))
	for k := range lines {
		m, l := &f.Modes[k], &lines[k]
		l.mode, l.place, l.Residual = m, k, m.Residual
		l.Exponent = complex(math.Log(max(cmplx.Abs(m.Value), minModulus)), math.Abs(cmplx.Phase(m.Value)))
		l.Amplitudes = make([]complex128, f.config.Channels)
		// χ has norm 1, so its rms is 1/√m.
		rms := cmplx.Rect(1/math.Sqrt(f.gram.Weight), cmplx.Phase(atFirst[k]))
		if imag(m.Value) == 0 {
			rms = complex(real(rms), 0)
		}
		l.opening = cmplx.Abs(atFirst[k]) * math.Sqrt(f.gram.Weight)
		for _, ch := range f.channels {
			a := f.weight(m, ch, 0) * rms * complex(f.genuine(l, ch), 0)
			l.Amplitudes[ch.index] = a
			l.Size = math.Hypot(l.Size, cmplx.Abs(a)/ch.spread)
		}
		l.Size *= f.channels[0].spread / math.Sqrt(float64(len(f.channels)))
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(b.Size, a.Size) })
	return lines
}

// genuine returns the share of a line's weight in a channel's first column that is
// its amplitude.
//
// A mode's weight falls by |λ| from each column to the next. Where that is because
// the mode loses its phase and not its power, the fit makes up for it with first
// columns that are far too large and cancel. The last column, less only the true
// loss of power, does not have that fault.
func (f *fit) genuine(l *line, ch channel) float64 {
	first, last := cmplx.Abs(f.Weight(l.mode, ch.inX)), cmplx.Abs(f.Weight(l.mode, ch.inX+ch.delays-1))
	if first == 0 || last == 0 {
		return 1
	}
	// Up to a slight excess, the amplitude is the first column's, as in plain DMD.
	const slight = 0.01
	steps := float64(ch.delays - 1)
	fromLast := math.Log(last/first) - steps*(l.Growth()+l.incoherence())
	return math.Exp(min(max(fromLast, -steps*l.incoherence())+slight, 0))
}

// estimate gathers all that is reported.
func (f *fit) estimate(last newest) (*estimator.Estimate, error) {
	e := &estimator.Estimate{Rows: f.gram.Rows, Rank: f.Rank, First: f.record.Chunks[f.firstChunk()].First, Last: f.gram.Last}
	lines, steps := f.lines(), e.Last-e.First+1
	f.assess(lines, steps)
	setKinds(lines, steps)
	e.Explained, e.Warnings = f.explained(lines, steps), f.warnings(lines, steps)
	m := &model{fit: f, lines: lines, newest: last}
	e.Model, e.SingularValues = m, m.pod(0).SingularValues
	for i := range lines {
		l := &lines[i]
		sum := l.Size + l.opening + l.Residual + l.AngleError + l.GrowthError + l.Half.Angle + l.Half.Error
		for _, err := range l.AmplitudeErrors {
			sum += err
		}
		if !(math.Abs(sum) <= math.MaxFloat64) {
			return nil, errRange
		}
		e.Lines = append(e.Lines, l.Line)
	}
	// The model outlives the solve, and needs no more than the sizes of the matrix.
	f.gram = f.gram.Fewer(0)
	return e, nil
}
