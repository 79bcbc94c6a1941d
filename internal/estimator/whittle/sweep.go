package whittle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// A line that sweeps over a wide band has the spectrum of noise, and the background takes it.
// It shows in the parts of the record: in each, a band of its own stands above the variance.

// sweeps numbers, from 1, the crowds that follow a slower sweep: exponentials that decay give its
// start, and ones that grow its end.
func (m *model) sweeps() map[*term]int {
	const fewest = 2 // of each
	number := map[*term]int{}
	for i, g := range m.crowds() {
		terms := slices.DeleteFunc(g.terms, m.steady)
		var largest float64
		for _, t := range terms {
			largest = max(largest, m.size(t))
		}
		var growing, decaying int
		for _, t := range terms {
			switch rate := real(t.pole); {
			case m.size(t) < dominant*largest || t.peak != nil:
			case rate > m.bin:
				growing++
			case rate < -m.bin:
				decaying++
			}
		}
		for _, t := range terms {
			if min(growing, decaying) >= fewest {
				number[t] = i + 1
			}
		}
	}
	return number
}

// sweeping returns the line that sweeps through the residual, if one does.
func (m *model) sweeping() (Mode, bool) {
	length := m.n / parts
	if !m.coloured() || length < MinSamples {
		return Mode{}, false
	}
	var angles []float64
	for k := range length / 2 {
		angles = append(angles, 2*math.Pi*float64(k+1)/float64(length))
	}
	innovations, z := m.innovations(), make([]complex128, length/2+1)
	var centres []float64
	for part := range parts {
		p := &Periodogram{Angle: angles, Count: m.ones[:len(angles)]}
		for _, e := range innovations {
			dsp.RealFFT(z, e[part*length:][:length])
			x := make([]float64, len(angles))
			for k := range x {
				x[k] = power(z[k+1]) / float64(length)
			}
			p.Power = append(p.Power, x)
		}
		centres = append(centres, standsOutAt(p, slices.Repeat([][]float64{p.Count}, len(p.Power)), float64(m.n))...)
	}
	return sweepThrough(centres, parts, m.periodogram(), m.bin)
}

// standsOutAt returns the middle of the band in which a part of a record most exceeds the
// variance of the whole, if it does so by its price and is a narrow one.
func standsOutAt(p *Periodogram, precision [][]float64, samples float64) []float64 {
	found := excesses(p, precision, eventPrice(samples)+float64(len(precision)))
	if len(found) == 0 || slices.Max(found[0].ratios) < 2 {
		return nil
	}
	return []float64{(p.Angle[found[0].from] + p.Angle[found[0].to-1]) / 2}
}

// sweepThrough returns the line that passes through the centres of most of so many parts, if
// they all move one way. Its power is that of the whole record's periodogram along the way.
func sweepThrough(centres []float64, count int, whole *Periodogram, bin float64) (Mode, bool) {
	rising := slices.Clone(centres)
	if len(rising) > 0 && rising[0] > rising[len(rising)-1] {
		slices.Reverse(rising)
	}
	if 4*len(centres) < 3*count || !slices.IsSorted(rising) || 2*len(slices.Compact(rising)) < count {
		return Mode{}, false
	}
	angle, err := scatter(centres)
	out := Mode{Width: (floats.Max(centres) - floats.Min(centres)) * 0.6, Wanders: true}
	out.Line = estimator.Line{Exponent: complex(0, angle), AngleError: err, GrowthError: bin, Kind: estimator.Sustained, Drifting: true}
	for _, x := range whole.Power {
		var sum float64
		for k := 1; k < len(x); k++ {
			if math.Abs(whole.Angle[k]-angle) < out.Width {
				sum += x[k] * (whole.Angle[k] - whole.Angle[k-1])
			}
		}
		amplitude := math.Sqrt(2 * sum / math.Pi)
		out.Amplitudes, out.AmplitudeErrors = append(out.Amplitudes, complex(amplitude, 0)), append(out.AmplitudeErrors, amplitude/parts)
		out.Size = math.Hypot(out.Size, amplitude)
	}
	out.First, out.Last = out.Amplitudes, make([]complex128, len(out.Amplitudes))
	return out, true
}

// withSweep returns the modes with a sweep in place of the pieces of it.
func withSweep(modes []Mode, sweep Mode) []Mode {
	for i := range modes {
		m := &modes[i]
		if m.Reason == "" && (!m.Steady || m.Size < sweep.Size/2) && math.Abs(m.Angle()-sweep.Angle()) < 1.2*sweep.Width+m.Width {
			m.Reason = ofSweep
		}
	}
	return append(modes, sweep)
}
