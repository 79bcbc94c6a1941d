package whittle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Of many channels, most are often plain white noise. They are left out of the search, which
// they would slow, and in which they would raise the price of every term.

// A choice is the channels that are searched, and the variance of each channel were it white.
type choice struct {
	searched  []int
	variances []float64
}

// fewChannels are all searched.
const fewChannels = 2

// choose picks the channels whose periodogram is not flat, or for which uneven is true. It
// picks all if the others have a peak between them.
func choose(p *Periodogram, uneven func(channel int) bool) choice {
	var out choice
	least := math.Log(float64(len(p.Angle)*len(p.Power))) + surcharge
	rest, others := make([]float64, len(p.Angle)), 0.0
	for c, x := range p.Power {
		variance := stat.Mean(x, p.Count) + 1e-300
		out.variances = append(out.variances, variance)
		precision := slices.Clone(p.Count)
		kernel.Scale(precision, 1/variance)
		// A filter leaves white noise flat only to within some per cent.
		const ripple = 1.2
		found := excesses(&Periodogram{Angle: p.Angle, Count: p.Count, Power: p.Power[c : c+1]}, [][]float64{precision}, least)
		peaked := slices.ContainsFunc(found, func(e excess) bool { return e.ratios[0] > ripple })
		multiply(precision, precision, x)
		if len(p.Power) <= fewChannels || peaked || standsOut(precision, p.Count, 1, least) || uneven(c) {
			out.searched = append(out.searched, c)
		} else {
			kernel.Axpy(rest, 1, precision)
			others++
		}
	}
	if len(out.searched) == 0 || others > 0 && standsOut(rest, p.Count, others, least) {
		out.searched = nil
		for c := range p.Power {
			out.searched = append(out.searched, c)
		}
	}
	return out
}

// standsOut reports whether any one sum, of so many channels' whitened power times a count,
// exceeds chance by least.
func standsOut(sums, counts []float64, channels, least float64) bool {
	for k, sum := range sums {
		if count := counts[k] * channels; sum > 1.2*count+least && sum-numbersPrice(sum, count) > least {
			return true
		}
	}
	return false
}

// chosen returns the series of the channels that are worth a search.
func (s *Series) chosen() (*Series, choice) {
	if len(s.Values) <= fewChannels {
		return s, choice{}
	}
	m := newModel(s)
	// A brief decay may show only in time.
	out := choose(m.periodogram(), func(c int) bool {
		x := bridged(s.Values[c], s.Missing)
		variance := stat.Variance(x, nil)
		for n := 8; n < len(x)/2; n *= 4 {
			if energy := stat.Variance(x[:n], nil) * float64(n) / (2 * variance); energy-numbersPrice(energy, float64(n)/2) > eventPrice(1) {
				return true
			}
		}
		return false
	})
	part := *s
	part.Values, part.Rounding, part.Faint = subset(s.Values, out.searched), subset(s.Rounding, out.searched), subset(s.Faint, out.searched)
	part.passedOver = float64(len(s.Values) - len(out.searched))
	return &part, out
}

func subset[T any](all []T, indexes []int) []T {
	out := make([]T, len(indexes))
	for i, k := range indexes {
		out[i] = all[k]
	}
	return out
}

// spread returns the values of the searched channels among those of the others.
func spread[T any](c choice, values []T, other func(channel int) T) []T {
	out := make([]T, len(c.variances))
	for k := range out {
		if i, found := slices.BinarySearch(c.searched, k); found {
			out[k] = values[i]
		} else {
			out[k] = other(k)
		}
	}
	return out
}

// widen puts the channels that were left out back into a fit of so many samples.
func (c choice) widen(f *Fit, samples float64) {
	if len(c.searched) == len(c.variances) {
		return
	}
	none := func(int) complex128 { return 0 }
	for i := range f.Modes {
		m := &f.Modes[i]
		m.Amplitudes, m.First, m.Last = spread(c, m.Amplitudes, none), spread(c, m.First, none), spread(c, m.Last, none)
		m.AmplitudeErrors = spread(c, m.AmplitudeErrors, func(k int) float64 { return 2 * math.Sqrt(c.variances[k]/samples) })
	}
	if searched := f.Continuum; searched != nil {
		f.Continuum = func(angle float64) []float64 {
			return spread(c, searched(angle), func(k int) float64 { return c.variances[k] })
		}
	}
}

// flat returns the trend of a channel that is white noise.
func flat(s *Series, channel int) Trend {
	x := bridged(s.Values[channel], s.Missing)
	mean := floats.Sum(x) / float64(len(x))
	return Trend{Mean: mean, Last: mean, Noise: stat.Variance(x, nil)}
}
