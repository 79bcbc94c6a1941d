package whittle

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// This file proposes events from a model's residual, by score tests in time: bad readings,
// steps in level, and impacts. They are Tsay's additive outliers, level shifts and
// innovation outliers. Each proposal is a series, which a new search must show to be likelier.

// More steps or impacts than these, of like size, are not events but a misfit, or the noise that
// drives a resonance.
const maxSteps, maxImpacts = 4, 12

// events returns the series that may explain the record better.
func (m *model) events(innovations [][]float64, stretches []stretch) (proposed []*Series) {
	var scores [][]float64
	for c, r := range m.residual {
		scores = append(scores, m.samples(r, m.precision[c]))
	}
	spikes := m.onsets(scores, complex(math.Inf(-1), 0))
	// An event must stand out from the noise around it, which may be louder than elsewhere.
	levels, size := m.localLevels(innovations)
	against := func(gains []float64, usual float64) []float64 {
		for i, level := range levels {
			kernel.Scale(gains[i*size:min((i+1)*size, m.n)], 1/max(level/usual, 1))
		}
		return gains
	}
	rivals := against(slices.Clone(spikes), 1)
	room := MaxSegments - len(m.levelEdges()) + 1
	if times := m.pick(against(m.onsets(scores, 0), 1), m.channels(0)/2, 1, rivals, m.steps, room, maxSteps); len(times) > 0 {
		s := *m.Series
		s.steps = union(s.steps, times)
		proposed = append(proposed, &s)
	}
	// All resonances answer to the same innovations, so their gains do not add, and under its
	// own peak one has but a single degree of freedom.
	gains := make([]float64, m.n)
	for _, pole := range m.ringing() {
		for t, gain := range m.onsets(scores, pole) {
			gains[t] = max(gains[t], gain)
		}
	}
	times, struck := m.pick(against(gains, 1), float64(len(scores)), 2, rivals, m.impacts, room, maxImpacts), m.struck(stretches)
	if len(times) > 0 {
		s := *m.Series
		s.impacts = union(s.impacts, times)
		proposed = append(proposed, &s)
	}
	if struck != nil && (len(times) == 0 || len(struck.blows) > 0) {
		proposed = append([]*Series{struck}, proposed...)
	}
	if s := m.badReadings(scores, against(spikes, 2*stats.Median(slices.Clone(levels)))); s != nil {
		proposed = append([]*Series{s}, proposed...) // the cheapest reading comes first
	}
	return proposed
}

// localLevels returns the innovations' variance in blocks of some size, as a running median
// over a thirtieth of the record.
func (m *model) localLevels(innovations [][]float64) (levels []float64, size int) {
	const reach = 4 // blocks either way
	size = max(m.n/256, 8)
	var own []float64
	for from := 0; from < m.n; from += size {
		to, sum := min(from+size, m.n), 0.0
		for _, e := range innovations {
			sum += dot(e[from:to], e[from:])
		}
		own = append(own, sum/float64((to-from)*len(innovations)))
	}
	for i := range own {
		levels = append(levels, stats.Median(slices.Clone(own[max(i-reach, 0):min(i+reach+1, len(own))])))
	}
	return levels, size
}

// ringing returns the poles that an impact would excite, of the largest terms that are not steady.
func (m *model) ringing() (poles []complex128) {
	const most = 4
	terms := slices.DeleteFunc(slices.Clone(m.terms), func(t *term) bool { return m.steady(t) || imag(t.pole) <= math.Abs(real(t.pole)) })
	slices.SortStableFunc(terms, func(a, b *term) int { return cmp.Compare(m.size(b), m.size(a)) })
	for _, t := range terms {
		pole := complex(-max(math.Abs(real(t.pole)), m.bin/2), imag(t.pole))
		if len(poles) < most && m.size(t) > m.size(terms[0])/100 && !slices.ContainsFunc(poles, func(p complex128) bool { return m.overlap(p, pole) > 0.5 }) {
			poles = append(poles, pole)
		}
	}
	return poles
}

// onsets returns, for each sample, what an exponential that starts there would gain. scores
// has each channel's residual times its precision.
func (m *model) onsets(scores [][]float64, pole complex128) []float64 {
	lambda, gains, response := cmplx.Rect(math.Exp(real(pole)), imag(pole)), make([]float64, m.n), make([]float64, m.bins)
	for k := range response {
		z := m.turn[k+1]
		response[k] = (1/power(1-lambda*z) + 1/power(1-lambda*cmplx.Conj(z))) / float64(m.n)
	}
	for c, u := range scores {
		scale := 1 / dot(response, m.precision[c])
		if isReal(pole) {
			scale /= 2
		}
		var y complex128
		for t, v := range slices.Backward(u) {
			y = complex(v, 0) + lambda*y
			gains[t] += scale * power(y)
		}
	}
	return gains
}

// pick returns up to room samples at which an event of so many amplitudes would pay its
// price, and gain more than a bad reading would. Events that recur at one period are none:
// they are the signal.
func (m *model) pick(gains []float64, amplitudes, dispersion float64, spikes []float64, known []int, room, most int) (times []int) {
	const dwarfed = 0.1 // lesser ones may be echoes, and wait for the next round
	for _, edge := range m.levelEdges() {
		clear(gains[max(edge-MinSegment, 0):min(edge+MinSegment, m.n)])
	}
	best := slices.Max(gains)
	for len(times) <= most {
		gain := slices.Max(gains)
		at := slices.Index(gains, gain)
		if gain < dwarfed*best || gain/dispersion <= eventPrice(float64(m.n))+numbersPrice(gain/dispersion, amplitudes) {
			break
		}
		from, to := at, at
		for from > 0 && gains[from] > dwarfed*gain {
			from--
		}
		for to < m.n-1 && gains[to] > dwarfed*gain {
			to++
		}
		clear(gains[max(2*from-at-MinSegment, 0):min(2*to-at+MinSegment, m.n)])
		if gain*dispersion > nearly*slices.Max(spikes[at-2:at+3]) {
			times = append(times, at)
		}
	}
	if len(times)+len(known) > most || recurs(union(known, times)) {
		return nil
	}
	return times[:min(len(times), max(room, 0))]
}

// recurs reports whether sorted times, taken two at a time, keep to one period.
func recurs(times []int) bool {
	const fewest, jitter = 4, 0.1
	if len(times) < fewest {
		return false
	}
	var periods []float64
	for i, t := range times[2:] {
		periods = append(periods, float64(t-times[i]))
	}
	period := stats.Median(periods)
	regular := len(slices.DeleteFunc(periods, func(p float64) bool { return math.Abs(p-period) > jitter*period }))
	return 4*regular >= 3*(len(times)-2)
}

// badReadings returns the series less the samples that pay their price as outliers, or nil.
// They are measured against the median, which they do not raise.
func (m *model) badReadings(scores [][]float64, spikes []float64) *Series {
	const mostBad = 0.1 // of the samples; more are a signal, or a burst of noise
	channels := float64(len(scores))
	sample := make([]float64, 0, 2048)
	for t := 0; t < m.n; t += 1 + m.n/2048 {
		if _, hole := slices.BinarySearch(m.holes, t); !hole {
			sample = append(sample, spikes[t])
		}
	}
	// The median of χ² is about k·(1 − 2/9k)³, after Wilson and Hilferty.
	root := 1 - 2/(9*channels)
	scale := clamp(stats.Median(sample)/(channels/2*root*root*root), 1e-6, 1) / (m.seen * m.seen)
	pays := func(gain float64) bool {
		return gain > scale*eventPrice(float64(m.n)) && gain/scale > eventPrice(float64(m.n))+numbersPrice(gain/scale, channels/2)
	}
	// Whitening makes much of the least kink in a smooth signal. A bad reading shows without it.
	plain, smooth := make([]float64, m.n), m.smooth()
	for _, r := range m.residual {
		if !smooth {
			break
		}
		x, variance := m.samples(r, nil), 2*dot(r, r)/float64(m.n)+1e-300
		for t, v := range x {
			plain[t] += v * v / (2 * variance)
		}
	}
	var suspects []int
	for t, gain := range spikes {
		if pays(gain) && (!smooth || plain[t] > eventPrice(float64(m.n))) {
			suspects = append(suspects, t)
		}
	}
	if len(suspects) == 0 {
		return nil
	}
	slices.SortStableFunc(suspects, func(a, b int) int { return cmp.Compare(spikes[b], spikes[a]) })
	suspects = suspects[:min(len(suspects), 4096)]

	// Matching pursuit: each one found is taken from the scores of the others.
	unit, kernels, left := make([]float64, 2*m.bins), make([][]float64, len(scores)), newRows(len(scores), len(suspects))
	kernel.Axpy(unit[:m.bins], 1/math.Sqrt(float64(m.n)), m.ones)
	for c, u := range scores {
		kernels[c] = m.samples(unit, m.precision[c])
		for i, t := range suspects {
			left.row(c)[i] = u[t]
		}
	}
	var bad []int
	var price float64
	for i, t := range suspects {
		var gain float64
		for c, h := range kernels {
			gain += left.row(c)[i] * left.row(c)[i] / (2 * h[0])
		}
		if !pays(gain) {
			continue
		}
		bad, price = append(bad, t), price+numbersPrice(gain/scale, channels/2)
		for c, h := range kernels {
			row := left.row(c)
			for j, size := i+1, row[i]/h[0]; j < len(row); j++ {
				row[j] -= size * h[max(suspects[j]-t, t-suspects[j])]
			}
		}
	}
	// A long row of them is a misfit of the model, as at the ends of a smooth record.
	slices.Sort(bad)
	for i := MinSegment; i < len(bad); i++ {
		if bad[i]-bad[i-MinSegment] <= 2*MinSegment {
			return nil
		}
	}
	s := *m.Series
	s.bad = union(s.bad, bad)
	if count := float64(len(s.bad)); len(s.bad) > len(m.bad) && count <= mostBad*float64(m.n) && !recurs(clusters(s.bad)) {
		s.badPrice = (price + float64(len(m.bad))*m.badPrice + float64(len(bad))*eventPrice(float64(m.n)/count)) / count
		return &s
	}
	return nil
}

// clusters returns the first of each group of close times.
func clusters(times []int) (firsts []int) {
	for i, t := range times {
		if i == 0 || t-times[i-1] > MinSegment {
			firsts = append(firsts, t)
		}
	}
	return firsts
}

// placed returns the series with each impact moved to where the fits before and after it
// leave the least, or nil if none moves.
func (m *model) placed() *Series {
	if len(m.impacts) == 0 || len(m.blows) > 0 {
		return nil
	}
	s, trends := *m.Series, make([][]float64, len(m.Values))
	s.impacts = slices.Clone(s.impacts)
	for c := range trends {
		trends[c] = m.trendOf(c)
	}
	for i, at := range m.impacts {
		j := slices.Index(m.edges, at)
		from, to := at-(at-m.edges[j-1]-MinSegment)/2, at+(m.edges[j+1]-at-MinSegment)/2
		if from >= to {
			continue
		}
		advantage := make([]float64, to-from) // of the earlier fit over the later
		for c, x := range m.Values {
			before, after := make([]float64, to-from), make([]float64, to-from)
			for _, t := range m.terms {
				addWave(before, t.amplitude(c, j-1), t.pole, from-m.origin(t.pole, j-1))
				addWave(after, t.amplitude(c, j), t.pole, from-m.origin(t.pole, j))
			}
			for k, v := range x[from:to] {
				a, b := v-before[k]-trends[c][min(from+k, at-1)], v-after[k]-trends[c][max(from+k, at)]
				advantage[k] += clamp(b*b-a*a, -1e6, 1e6)
			}
		}
		best, sum := 0.0, 0.0
		for t := at; t < to; t++ {
			if sum += advantage[t-from]; sum > best {
				best, s.impacts[i] = sum, t+1
			}
		}
		sum = 0
		for t := at - 1; t >= from; t-- {
			if sum -= advantage[t-from]; sum > best {
				best, s.impacts[i] = sum, t
			}
		}
	}
	if slices.Equal(s.impacts, m.impacts) {
		return nil
	}
	return &s
}
