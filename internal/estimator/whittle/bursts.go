package whittle

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// A stretch is samples of one level of noise.
type stretch struct {
	from, to int
	// variance is that of the whitened residual.
	variance float64
}

// innovations returns each channel's whitened residual.
func (m *model) innovations() (all [][]float64) {
	roots := make([]float64, m.bins)
	for c, r := range m.residual {
		for k, w := range m.weights {
			roots[k] = math.Sqrt(m.precision[c][k] / w)
		}
		all = append(all, m.samples(r, roots))
	}
	return all
}

// stretches cuts the record where the level of the innovations changes by its price, by
// binary segmentation. The quietest third of the record has the variance 1.
func (m *model) stretches(innovations [][]float64) (all []stretch) {
	size := max(4, m.n/1024)
	sums, counts := []float64{0}, []float64{0}
	for from := 0; from < m.n; from += size {
		to, sum := min(from+size, m.n), 0.0
		for _, e := range innovations {
			sum += dot(e[from:to], e[from:]) / float64(len(innovations))
		}
		a, _ := slices.BinarySearch(m.holes, from)
		b, _ := slices.BinarySearch(m.holes, to)
		sums, counts = append(sums, sums[len(sums)-1]+sum), append(counts, counts[len(counts)-1]+float64(to-from-b+a))
	}
	variance := func(a, b int) float64 { return max((sums[b]-sums[a])/(counts[b]-counts[a]+1e-9), 1e-12) }
	cost := func(a, b int) float64 { return (counts[b] - counts[a]) * math.Log(variance(a, b)) * m.channels(1) / 2 }
	var cut func(a, b int)
	cut = func(a, b int) {
		at, least := a, cost(a, b)-eventPrice(float64(m.n))
		for i := a + 1; i < b; i++ {
			if both := cost(a, i) + cost(i, b); both < least && min(counts[i]-counts[a], counts[b]-counts[i]) >= 4 {
				at, least = i, both
			}
		}
		if at == a {
			all = append(all, stretch{a * size, min(b*size, m.n), variance(a, b)})
			return
		}
		cut(a, at)
		cut(at, b)
	}
	cut(0, len(sums)-1)
	variances, lengths := variancesOf(all)
	stat.SortWeighted(variances, lengths)
	quiet := stat.Quantile(1.0/3, stat.Empirical, variances, lengths)
	for i := range all {
		all[i].variance /= quiet
	}
	return all
}

// unsteadiness returns the mean square of the innovations' level over its squared mean. Noise
// whose level changes has bins that are alike for some way, and bands of them then stand out
// by chance so many times as far (a quasi-likelihood's dispersion).
func (m *model) unsteadiness() float64 {
	const size = 32
	blocks := min(m.n/size, 256)
	levels := make([]float64, max(blocks, 1))
	for _, e := range m.innovations() {
		for i := range blocks {
			block := e[i*m.n/blocks : (i+1)*m.n/blocks]
			levels[i] += dot(block, block)
		}
	}
	sum := floats.Sum(levels)
	return max(dot(levels, levels)*float64(blocks)/(sum*sum+1e-300)-4.0/size, 1)
}

// loud is the variance, over the quiet one, from which a stretch is a burst. Milder changes
// cost little precision.
const loud = 3.0

// bursts returns the starts of the loud stretches.
func bursts(stretches []stretch) (starts []int) {
	for i, s := range stretches {
		if s.variance > loud && (i == 0 || stretches[i-1].variance <= loud) {
			starts = append(starts, s.from)
		}
	}
	return starts
}

// opening returns the end, up to latest, of the stretches that a record opens with, if they are
// a burst beside what follows. It is 0 otherwise.
func opening(stretches []stretch, latest int) (end int) {
	most := loud
	for i := 1; i < len(stretches) && stretches[i].from <= latest; i++ {
		if ratio := stat.Mean(variancesOf(stretches[:i])) / stat.Mean(variancesOf(stretches[i:])); ratio > most {
			end, most = stretches[i].from, ratio
		}
	}
	return end
}

// struck returns the series with an impact after each brief and violent burst, which is the blow
// itself and is blanked, or with one at the start of its only burst. It is nil if there
// are none. The model may have taken up what those rang, and then no score test shows them.
func (m *model) struck(stretches []stretch) *Series {
	const violent, brief = 10 * loud, 100 // the variance, and the record over the length
	if len(m.impacts) > 0 || m.smooth() {
		return nil
	}
	s, level := *m.Series, slices.MaxFunc(stretches, func(a, b stretch) int { return cmp.Compare(a.variance, b.variance) }).variance
	var blows []stretch
	for _, b := range stretches {
		if k := len(blows) - 1; b.variance <= max(violent, level/violent) || brief*(b.to-b.from) >= m.n {
			continue
		} else if b.to = max(b.to, b.from+MinSegment); k >= 0 && b.from < blows[k].to+2*MinSegment {
			blows[k].to = b.to
		} else {
			blows = append(blows, b)
		}
	}
	if len(blows) == 0 {
		if s.impacts = bursts(stretches); len(s.impacts) > 1 {
			return nil
		}
	} else {
		s.Values = cloneAll(s.Values)
	}
	for _, b := range blows {
		if brief*b.from < m.n { // too little comes before it to hold anything
			b.from = 0
		} else {
			s.impacts = append(s.impacts, b.from)
		}
		s.blows, s.impacts = append(s.blows, b.from), append(s.impacts, b.to)
		s.blowPrice += float64((b.to-b.from)*len(s.Values)) * math.Log(level) / 2
		for _, x := range s.Values {
			rest := stats.Median(slices.Clone(x))
			for t := b.from; t < min(b.to, m.n); t++ {
				x[t] = rest
			}
		}
	}
	crowded := slices.ContainsFunc(s.impacts, func(t int) bool {
		return slices.ContainsFunc(m.edges, func(edge int) bool { return max(edge-t, t-edge) < MinSegment || t > m.n })
	})
	if crowded || len(s.impacts) == 0 || len(s.impacts) > min(maxImpacts, MaxSegments-m.segments()) || recurs(s.blows) {
		return nil
	}
	return &s
}

// smooth reports whether the samples have no noise to speak of, so that the residual is what
// the model lacks of a smooth signal.
func (m *model) smooth() bool {
	const clean, steep = 1e-7, 1e4
	for c, w := range m.precision {
		if k := m.bins / 2; w[k] > steep*slices.Min(w) && m.weights[k] < clean*w[k]*m.variances[c] {
			return true
		}
	}
	return false
}

// calmed returns the series with the innovations of its bursts scaled down to the quiet
// level, or nil if it has none.
func (m *model) calmed(stretches []stretch) *Series {
	starts := bursts(stretches)
	if m.gain != nil || m.smooth() || len(starts) == 0 || len(starts) > MaxSegments/2 || recurs(starts) {
		return nil
	}
	s := *m.Series
	s.gain, s.Values = slices.Repeat([]float64{1}, m.n), nil
	for _, b := range stretches {
		if b.variance > loud {
			kernel.Scale(s.gain[b.from:b.to], 1/math.Sqrt(b.variance))
		}
	}
	// A term that lives in a burst, and does not stand out from it, is part of it.
	plain := m.clone()
	for _, t := range slices.Clone(plain.terms) {
		var own, louder float64
		for _, b := range stretches {
			peak := float64(b.from)
			if real(t.pole) > 0 {
				peak = float64(b.to - m.n)
			}
			share := math.Exp(2*real(t.pole)*peak) * float64(b.to-b.from) * meanSquare(real(t.pole), float64(b.to-b.from))
			own, louder = own+share, louder+share*b.variance
		}
		if t.peak != nil || math.Abs(real(t.pole))*MinSamples > 1 || m.energy(t)*own < 2*m.price(t)*louder/stat.Mean(variancesOf(stretches)) {
			plain.remove(t)
		}
	}
	roots := make([]float64, m.bins)
	for c, e := range plain.innovations() {
		for t, g := range s.gain {
			e[t] *= g - 1
		}
		for k, w := range m.weights {
			roots[k] = math.Sqrt(w / m.precision[c][k])
		}
		x := m.samples(m.transform(e), roots)
		kernel.Axpy(x, 1, m.Values[c])
		s.Values = append(s.Values, x)
	}
	return &s
}

// variancesOf returns the stretches' variances and lengths.
func variancesOf(stretches []stretch) (variances, lengths []float64) {
	for _, s := range stretches {
		variances, lengths = append(variances, s.variance), append(lengths, float64(s.to-s.from))
	}
	return variances, lengths
}
