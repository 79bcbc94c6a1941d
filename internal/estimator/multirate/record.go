package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A record is samples of one node, and their fit.
type record struct {
	*whittle.Fit
	path path
	// scales are the components' units in the fit.
	scales []float64
	// starts has the node's index of each run's first sample that was used, and offsets its
	// place among those. end is the index after the last, and count how many there are.
	starts  []int64
	offsets []int
	end     int64
	count   int
	// dropped says that there were more runs than a fit takes.
	dropped bool
}

// joined returns runs as a series: across gaps that are no longer in all than the samples, and
// otherwise as runs of their own. It keeps the newest that are long enough, and returns each
// one's first index.
func joined(runs []retained.Run) (s *whittle.Series, firsts []int64, dropped bool) {
	var groups [][]retained.Run
	for end := len(runs); end > 0; {
		begin, last := end-1, runs[end-1]
		samples := last.Len()
		for ; begin > 0; begin-- {
			before := runs[begin-1]
			if before.Trajectory != last.Trajectory || last.End()-before.First > 2*int64(samples+before.Len()) {
				break
			}
			samples += before.Len()
		}
		if dropped = len(groups) == whittle.MaxSegments; dropped {
			break
		}
		if samples >= whittle.MinSegment {
			groups = append(groups, runs[begin:end])
		}
		end = begin
	}
	if len(groups) == 0 {
		return nil, nil, false
	}
	s = &whittle.Series{Values: make([][]float64, len(runs[0].Values))}
	for _, group := range slices.Backward(groups) {
		at := s.Len()
		if firsts = append(firsts, group[0].First); at > 0 {
			s.Runs = append(s.Runs, at)
		}
		for _, r := range group {
			start := at + int(r.First-group[0].First)
			for t := s.Len(); t < start; t++ {
				s.Missing = append(s.Missing, t)
			}
			for c, x := range r.Values {
				s.Values[c] = append(append(s.Values[c], make([]float64, start-len(s.Values[c]))...), x...)
			}
		}
	}
	return s, firsts, dropped
}

// A fitter fits the records of one solve.
type fitter struct {
	tolerance float64
	// rounding and faint are as a series has them, for the input's components.
	rounding, faint []float64
}

// fit returns the record of a node's runs, or nil if they are too short.
func (f fitter) fit(runs []retained.Run, p path, head bool) *record {
	s, firsts, dropped := joined(runs)
	if s == nil || s.Len()-len(s.Missing) < whittle.MinSamples {
		return nil
	}
	r := &record{path: p, dropped: dropped}
	for c, x := range s.Values {
		scale := kernel.MaxAbs(x) + math.Sqrt(f.rounding[c]) + 1e-150
		kernel.Scale(x, 1/scale)
		scale *= unit(x)
		r.scales, s.Faint = append(r.scales, scale), append(s.Faint, f.faint[c]/scale)
		s.Rounding = append(s.Rounding, f.rounding[c]/p.factor()/(scale*scale))
	}
	// The tolerance is relative to the input's frequency, and the node's is about its middle.
	tolerance := f.tolerance
	if p.bands() > 0 {
		tolerance *= imag(p.pole(complex(0, math.Pi/2))) * p.factor() / (math.Pi / 2)
	}
	if low, high := p.owned(); len(p) > 0 {
		s.Low, s.High = max(float64(low)*zoneWidth-margin, 0), float64(high)*zoneWidth+margin
	}
	r.Fit = whittle.New(s, tolerance, head)
	for i, offset := range append([]int{0}, s.Runs...) {
		r.starts, r.offsets = append(r.starts, firsts[i]+int64(r.Skipped)), append(r.offsets, offset-i*r.Skipped)
	}
	r.count = s.Len() - len(firsts)*r.Skipped
	r.end = r.starts[len(r.starts)-1] + int64(r.count-r.offsets[len(r.offsets)-1])
	return r
}

// unit scales x, which is at most 1, to a mean square of about 1, and returns what it divided by.
func unit(x []float64) float64 {
	size := max(math.Sqrt(kernel.Dot(x, x)/float64(len(x))), 1e-3)
	kernel.Scale(x, 1/size)
	return size
}

// step returns the input's step at one of the samples that were used.
func (r *record) step(sample int) float64 {
	i, _ := slices.BinarySearch(r.offsets, sample+1)
	return r.path.step(float64(r.starts[i-1] + int64(sample-r.offsets[i-1])))
}

// margin is how far beyond its zones a node is read.
const margin = zoneWidth / 16

// A reading is a mode as one record has it, in the input's steps and its components.
type reading struct {
	whittle.Mode
	// from and to are the steps of the mode's First and Last amplitudes.
	from, to float64
	// resolution is the angle that its record tells apart.
	resolution float64
	// record is nil for averages, and fit is that of either.
	record *record
	fit    *whittle.Fit
}

// readings returns the record's modes within the zones that its node answers for. A mode
// near their edge is in two records, and is made one later.
func (r *record) readings() (all []reading) {
	low, high := r.path.owned()
	for _, m := range r.Modes {
		if len(r.path) > 0 && (m.Angle() < float64(low)*zoneWidth-margin || m.Angle() > float64(high)*zoneWidth+margin || m.Width > zoneWidth/2) {
			continue
		}
		first, last := r.path.lift(m.Exponent, float64(r.starts[0])), r.path.lift(m.Exponent, float64(r.end-1))
		out := reading{Mode: lifted(m, r.path, r.scales, first, last), from: r.step(0), to: r.step(r.count - 1), record: r, fit: r.Fit}
		out.resolution = 2 * math.Pi / (float64(r.count) * r.path.factor())
		// The band at the Nyquist frequency also holds the mirror images beyond it.
		if beyond := out.Angle() - math.Pi; len(r.path) > 0 && math.Abs(beyond) < out.resolution/4 {
			out.Exponent, out.Half.Angle = complex(out.Growth(), math.Pi), out.Half.Angle-beyond
			for _, z := range [][]complex128{out.Amplitudes, out.First, out.Last} {
				for c := range z {
					z[c] /= 2
				}
			}
		} else if beyond > 0 {
			continue
		}
		out.measure()
		all = append(all, out)
	}
	return all
}

// lifted returns a node's mode in the input's steps. first and last are the factors on its
// amplitudes at the two ends.
func lifted(m whittle.Mode, p path, scales []float64, first, last complex128) whittle.Mode {
	factor := p.factor()
	times := func(z []complex128, by complex128) []complex128 {
		out := make([]complex128, len(z))
		for c := range out {
			out[c] = scaled(z[c]*by, scales[c])
		}
		return out
	}
	m.Amplitudes, m.First, m.Last = times(m.Amplitudes, first), times(m.First, first), times(m.Last, last)
	m.AmplitudeErrors = slices.Clone(m.AmplitudeErrors)
	for c := range m.AmplitudeErrors {
		m.AmplitudeErrors[c] *= scales[c]
	}
	m.Exponent, m.Width = p.pole(m.Exponent), m.Width/factor
	m.AngleError, m.GrowthError = m.AngleError/factor, m.GrowthError/factor
	m.Half = estimator.Reading{Angle: imag(p.pole(complex(0, m.Half.Angle))), Error: m.Half.Error / factor}
	return m
}

// measure sets the size from the amplitudes.
func (r *reading) measure() {
	r.Size = 0
	for _, a := range r.Amplitudes {
		r.Size = math.Hypot(r.Size, cmplx.Abs(a))
	}
}
