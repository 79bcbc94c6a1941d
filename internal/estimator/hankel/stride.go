package hankel

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
)

// minMisfit is the departure from λ across the delays that rounding cannot explain.
const minMisfit = 1e-6

// allowForStride finds the large lines that are blends, and widens their errors.
//
// Tones whose sum or difference turns a whole number of times in a stride look the
// same from row to row. The fit then has no residual, at an eigenvalue that is none
// of theirs. Only the delays show it: a true mode's weight is multiplied by λ from
// each column to the next, and a blend's is not.
func (f *fit) allowForStride(lines []line) {
	if f.config.Stride <= 1 || f.spareRows() < 1 {
		return
	}
	for i := range lines {
		l := &lines[i]
		if l.Size < estimator.LeadingShare*lines[0].Size {
			continue
		}
		misfit := f.misfit(l)
		l.blended = misfit > minMisfit+10*l.Residual*l.mode.Condition
		if !l.blended {
			continue
		}
		l.GrowthError = math.Hypot(l.GrowthError, misfit)
		if imag(l.mode.Value) > 0 {
			l.AngleError = math.Hypot(l.AngleError, misfit)
		}
	}
}

// misfit returns the relative rms by which a line's weights differ from λ times
// those of the column before.
func (f *fit) misfit(l *line) float64 {
	var apart, size float64
	for _, ch := range f.channels {
		before := f.Weight(l.mode, ch.inX)
		for j := 1; j < ch.delays; j++ {
			weight := f.Weight(l.mode, ch.inX+j)
			apart = math.Hypot(apart, cmplx.Abs(weight-l.mode.Value*before))
			size, before = math.Hypot(size, cmplx.Abs(before)), weight
		}
	}
	if size == 0 {
		return 0
	}
	return apart / size
}
