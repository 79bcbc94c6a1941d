package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
)

// A past is what a session of format 1 knew, from steps that it no longer had samples of. It
// never changes.
type past struct {
	// first is the step at which the samples begin.
	first int64
	// lines are read from the steps from from up to to.
	lines    []estimator.Line
	from, to int64
}

// pooled returns the modes with those of the past, and widens the estimate's span to it. A mode
// in both is their mean by inverse variance, with the error of the better, as the two share
// samples. The past counts until the horizon has passed the middle of it.
func (p *past) pooled(modes []whittle.Mode, e *estimator.Estimate, horizon float64) []whittle.Mode {
	if len(p.lines) == 0 || float64(e.Last-(p.from+p.to)/2) > horizon || e.First > p.to {
		return modes
	}
	turn := func(z []complex128, angle float64, steps int64) []complex128 {
		z = slices.Clone(z)
		for c := range z {
			z[c] *= cmplx.Rect(1, angle*float64(steps))
		}
		return z
	}
	for i := range modes {
		modes[i].Amplitudes = turn(modes[i].Amplitudes, modes[i].Angle(), p.from-e.First)
	}
	resolution, count := 2*math.Pi/float64(e.Last-e.First+1), len(modes)
	var taken []int
	for _, l := range p.lines {
		apart := func(m whittle.Mode) float64 { return cmplx.Abs(m.Exponent - l.Exponent) }
		at := -1
		for i, m := range modes[:count] {
			if !slices.Contains(taken, i) && apart(m) < resolution+m.Width+math.Abs(l.Growth())+4*(m.AngleError+l.AngleError) && (at < 0 || apart(m) < apart(modes[at])) {
				at = i
			}
		}
		if at < 0 {
			// The newer samples may be too few to show it. If they are not, it has gone.
			if l.Kind == estimator.Transient || e.Last-e.First < p.to-p.from {
				old := whittle.Mode{Line: l, Last: make([]complex128, len(l.Amplitudes))}
				if l.Kind == estimator.Sustained {
					old.Last = turn(l.Amplitudes, l.Angle(), e.Last-p.from)
				}
				modes = append(modes, old)
			}
			continue
		}
		m := &modes[at]
		taken = append(taken, at)
		if math.Abs(m.Angle()-l.Angle()) > 5*math.Hypot(m.AngleError, l.AngleError)+resolution/8 {
			m.Drifting = true
			continue
		}
		weight := func(now, then float64) float64 { return now * now / (now*now + then*then + 1e-300) }
		growth := m.Growth() + weight(m.GrowthError, l.GrowthError)*(l.Growth()-m.Growth())
		angle := m.Angle() + weight(m.AngleError, l.AngleError)*(l.Angle()-m.Angle())
		if l.AngleError < m.AngleError || l.Kind == estimator.Transient {
			m.Amplitudes, m.AmplitudeErrors, m.Half, m.Kind = l.Amplitudes, l.AmplitudeErrors, l.Half, l.Kind
			m.Initial, m.Drifting = l.Initial, m.Drifting || l.Drifting
		}
		m.Exponent, m.AngleError, m.GrowthError = complex(growth, angle), min(m.AngleError, l.AngleError), min(m.GrowthError, l.GrowthError)
	}
	e.Rows, e.First = e.Rows+max(e.First-p.from, 0), p.from
	return modes
}
