package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// localBins is the length of the blocks whose medians give the local level.
const localBins = 24

// levelLocally takes the running median of the periodogram for the variance, as a detector
// of constant false-alarm rate does. Lines stand out from it however many there are.
func (m *model) levelLocally() {
	p, blocks := m.periodogram(), &cells{edges: []int{0}}
	for from := 0; from < m.bins; {
		to := from + clamp(from, 8, localBins)
		if to+localBins/2 > m.bins {
			to = m.bins
		}
		blocks.edges, blocks.angle = append(blocks.edges, to), append(blocks.angle, (m.angles[from]+m.angles[to-1])/2)
		from = to
	}
	levels, sorted := make([]float64, len(blocks.angle)), make([]float64, 0, 2*localBins)
	for c, x := range p.Power {
		for i := range levels {
			sorted = append(sorted[:0], x[blocks.edges[i]:blocks.edges[i+1]]...)
			levels[i] = stats.Median(sorted)/math.Ln2 + m.noise.rounding[c]
		}
		// A median that is low by chance would raise false alarms: take at least the middle
		// one of it and its neighbours.
		for i, own := range slices.Clone(levels) {
			if i > 0 && i+1 < len(levels) {
				levels[i] = max(own, min(levels[i-1], levels[i+1]))
			}
		}
		blocks.spread(m.precision[c], m.angles, levels)
		for k, w := range m.weights {
			m.precision[c][k] = w / m.precision[c][k]
		}
	}
}

// seed adds the exponentials that stand out from the local level, round after round as
// their leakage goes and the level falls. They need only a share of their price: the
// likelihood judges them later.
func (m *model) seed(within band, share float64) {
	var closed []band
	for range 12 {
		if m.levelLocally(); m.tired() {
			return
		}
		open := slices.DeleteFunc(m.proposals(within, share), func(p proposal) bool {
			return slices.ContainsFunc(closed, func(b band) bool { return b.meets(imag(p.pole), math.Abs(real(p.pole))) })
		})
		if m.grow(open, share, 0, firstCrowding) == 0 {
			return
		}
		for range 4 + 8*min(len(m.holes), 1) {
			if m.levelLocally(); m.sweep(within) < surcharge || m.tired() {
				break
			}
		}
		closed = append(closed, m.dropSurrogates()...)
	}
}

// dropSurrogates drops the crowds whose terms have come to overlap so much that they only
// follow an envelope, and returns their bands.
func (m *model) dropSurrogates() (bands []band) {
	for _, g := range m.crowds() {
		if slices.ContainsFunc(g.terms, func(t *term) bool { return m.crowding(t.pole, g.terms) > 1+maxCrowding }) {
			m.drop(among(g.terms))
			bands = append(bands, around((g.low+g.high)/2, g.high-g.low))
		}
	}
	return bands
}

// boldly is the share of their price that exponentials need, where many may hide each other.
const boldly = 0.5

// leadingBand returns the band of the terms that count toward the verdict.
func (m *model) leadingBand() band {
	largest := m.largest()
	b := band{math.Pi, 0}
	for _, t := range m.terms {
		if m.size(t) >= estimator.LeadingShare*estimator.LeadingShare*largest {
			b = band{min(b.low, imag(t.pole)-localBins*m.bin), max(b.high, imag(t.pole)+localBins*m.bin)}
		}
	}
	return b
}

// The size of the Hankel matrices from which poles are proposed.
const hankelSamples, hankelColumns = 400, 64

// hankelPoles returns sets of poles that Hankel-DMD finds in the first samples of the
// longest segment, after means of so many samples are taken: one set for each likely rank.
// It is best where the matched filter is worst, on clean, short or crowded records.
func (m *model) hankelPoles(x [][]float64, thin int) (sets [][]complex128) {
	var start, length int
	for j := range m.segments() {
		if n := m.edges[j+1] - m.edges[j]; n > length {
			start, length = m.edges[j], n
		}
	}
	x = x[:min(len(x), 4)]
	n := min(length/thin-1, hankelSamples)
	delays := min(n/(len(x)+1), hankelColumns/len(x))
	if delays < 2 {
		return nil
	}
	var h dmd.Observables
	for _, samples := range x {
		steps := make([]float64, n) // differences, which have no level
		for i := range steps {
			at := samples[start+i*thin:]
			steps[i] = dot(m.ones[:thin], at[thin:]) - dot(m.ones[:thin], at)
		}
		matrix := mat.NewDense(n-delays, delays+1, nil)
		for i := range n - delays {
			matrix.SetRow(i, steps[i:i+delays+1])
		}
		h = append(h, matrix)
	}
	whole, _, err := dmd.Hankel(h, dmd.Unscaled, dmd.Truncation{Rank: 1})
	if err != nil {
		return nil
	}
	for _, rank := range likelyRanks(whole.SingularValues) {
		d, _, err := dmd.Hankel(h, dmd.Unscaled, dmd.Truncation{Rank: rank})
		if err != nil {
			continue
		}
		var poles []complex128
		for _, mode := range d.Modes {
			if s := cmplx.Log(mode.Value); math.Abs(real(s)) < maxWidth && (thin == 1 || imag(s) < math.Pi/2) {
				poles = append(poles, complex(real(s)/float64(thin), math.Abs(imag(s))/float64(thin)))
			}
		}
		sets = append(sets, poles)
	}
	return sets
}

// likelyRanks returns the ranks at the widest gap between singular values, and at the last
// clear one.
func likelyRanks(values []float64) []int {
	const clear = 3.0
	var widest, last int
	ratio := clear
	for i := 1; i < len(values) && values[i-1] > 1e-12*values[0]; i++ {
		if values[i-1] > clear*values[i] {
			last = i
		}
		if values[i-1] > ratio*values[i] {
			widest, ratio = i, values[i-1]/values[i]
		}
	}
	return slices.DeleteFunc(slices.Compact([]int{widest, last}), func(rank int) bool { return rank == 0 })
}

// unexplained returns each channel's samples less the terms of which something is true.
func (m *model) unexplained(explains func(*term) bool) (x [][]float64) {
	rest := slices.DeleteFunc(slices.Clone(m.terms), explains)
	for c, r := range m.residual {
		samples := m.samples(r, nil)
		kernel.Axpy(samples, 1, m.fitted(c, 0, m.n, rest))
		for j, coefficient := range m.trend[c] {
			kernel.Axpy(samples, coefficient, m.trendSamples(j))
		}
		x = append(x, samples)
	}
	return x
}

// plant adds terms at some poles, and fits them against the local level.
func (m *model) plant(poles []complex128) {
	for _, pole := range poles {
		m.add(pole, nil)
	}
	for range 4 {
		m.sweep(everywhere)
		m.levelLocally()
	}
}
