package whittle

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// draft returns a first model of a series, from the poles given, if any, and from what stands
// out. It looks for no more than so many terms.
func draft(s *Series, poles []complex128, terms int) *model {
	m := newModel(s)
	m.room = min(terms, m.bins*2/(3*m.segments()+3))
	m.allow(draftEffort)
	m.sweep(everywhere)
	if len(poles) > 0 {
		m.plant(poles)
	}
	m.seed(everywhere, 1)
	if len(m.terms) > maxProposals {
		// Among so many lines, those beside the largest hide each other.
		m.allow(draftEffort)
		m.seed(m.leadingBand(), boldly)
	}
	m.decorrelate()
	m.noise.dispersion = m.unsteadiness()
	m.allow(draftEffort)
	m.restart()
	m.fitNoise()
	m.cutShort = m.tired()
	return m
}

// search lowers the model's score as far as a climb can: each move edits a copy, fits it anew,
// and is kept if the score falls. It returns m.
func (m *model) search() *model {
	if m.searched {
		return m
	}
	c := &climb{model: m, tried: map[move]bool{}}
	if m.allow(searchEffort); m.cutShort {
		m.shapeNoise()
		m.tidy(everywhere)
	}
	c.run()
	if m.decorrelate() {
		m.settle(everywhere)
		c.run()
	}
	m.sweep(everywhere)
	m.fitNoise()
	m.boundErrors()
	m.searched, m.cutShort = true, m.tired()
	return m
}

// boundErrors makes no free term's errors smaller than the noise at its own frequency allows.
// Where the variance falls steeply, its far tails seem to say more, but there all terms' tails
// are alike.
func (m *model) boundErrors() {
	for _, t := range m.terms {
		life := min(float64(m.n/m.segments())/math.Sqrt(12), 1/(2*math.Abs(real(t.pole))))
		least := 1 / (life * math.Sqrt(2*m.energy(t)/m.seen))
		widened := 1.0
		if b := around(imag(t.pole), m.width(0)); m.tired() && t.peak == nil && math.Abs(real(t.pole)) < m.width(0) {
			// A search that was cut short may have left a neighbour, which pulls on the term.
			widened = math.Sqrt(max(m.excessIn(b), 1))
		}
		for _, err := range []*float64{&t.growthError, &t.angleError} {
			if t.peak == nil && !isReal(t.pole) && (*err < 0.7*least || !(*err < math.Inf(1))) {
				*err = least
			}
			*err *= widened
		}
	}
}

// restart fits a variance that has no peaks, from nothing.
func (m *model) restart() {
	for _, t := range m.terms {
		t.peak = nil
	}
	m.noise.peaks = nil
	m.noise.flatten(m.cells())
	m.fitNoise()
	m.shapeNoise()
	m.tidy(everywhere)
}

// tidy settles a band, and prunes it.
func (m *model) tidy(within band) {
	m.settle(within)
	for round := 0; round < 4 && (round == 0 || !m.tired()); round++ {
		if peaks, terms := m.prunePeaks(within), m.prune(within); !peaks && !terms {
			break
		}
		m.settle(within)
	}
}

// prunePeaks drops the peaks in a band that plainly do not pay their price, and gives one that
// has left its exponential a free response of its own. It reports whether it did either.
func (m *model) prunePeaks(within band) (changed bool) {
	if len(m.noise.peaks) == 0 {
		return false
	}
	p := m.cells()
	cost := m.noise.cost(p)
	for _, t := range slices.Clone(m.terms) {
		q := t.peak
		if q == nil || !within.meets(imag(t.pole), m.width(t.pole)) {
			continue
		}
		if less := m.noise.without(q); less.cost(p)-cost < peakPrice(m.channels(q.angle), q) {
			m.noise, t.peak, cost, changed = *less, nil, less.cost(p), true
		} else if !m.passive(t) && t.strain() > eventPrice(float64(m.n)) {
			t.peak, changed = nil, true
			m.add(complex(-q.width, q.angle), q)
		}
	}
	if changed {
		m.applyNoise(p)
	}
	return changed
}

// shapeNoise chooses the peaks and the knots, and gives each peak its free response.
func (m *model) shapeNoise() {
	owner := func(p *peak) int { return slices.IndexFunc(m.terms, func(t *term) bool { return t.peak == p }) }
	m.noise.reshape(shaping{
		periodogram: m.periodogram(), precision: m.precision, pool: m.cells, apply: m.applyNoise, tired: m.tired,
		price: func(p *peak) float64 {
			place, drive := termPrice(float64(m.n), 1, 1, p.angle == 0), peakPrice(m.channels(p.angle), p)
			if j := owner(p); j >= 0 && m.energy(m.terms[j]) > place+drive { // its exponential stands without it
				return drive * m.noise.dispersion
			}
			return (place + drive + m.passedOver*mixedPrice) * m.noise.dispersion
		},
	})
	for _, t := range m.terms {
		if !slices.Contains(m.noise.peaks, t.peak) {
			t.peak = nil
		}
	}
	for _, p := range m.noise.peaks {
		if owner(p) < 0 {
			m.add(complex(-p.width, p.angle), p)
		}
	}
}

// A climb is a model, and the moves that have been tried on it.
type climb struct {
	*model
	tried    map[move]bool
	improved bool
}

// A move is known by its kind and, roughly, its place.
type move struct {
	kind         string
	place, count int
}

// try keeps an edit if it lowers the score. It makes no move twice.
func (c *climb) try(kind string, at band, count int, edit func(m *model)) bool {
	key := move{kind, int((at.low + at.high) / (4 * c.bin)), count}
	if c.tried[key] || c.tired() {
		return false
	}
	c.tried[key] = true
	m := c.clone()
	edit(m)
	if !(m.score() < c.score()-settled) {
		return false
	}
	*c.model, c.improved = *m, true
	return true
}

func (c *climb) run() {
	for range 12 {
		c.improved = false
		c.extend()
		c.merge()
		c.split()
		c.slowly()
		c.reseed()
		if !c.improved {
			return
		}
		c.shapeNoise()
		c.tidy(everywhere)
	}
}

// extend adds the exponentials that pay their price as the variance stands.
func (c *climb) extend() {
	for range 8 {
		before := c.score()
		// If the effort runs out, it should have gone to the largest.
		proposals := c.proposals(everywhere, nearly)
		size := func(p proposal) float64 { return p.energy / c.precision[0][c.index(imag(p.pole))] }
		if len(proposals) > maxProposals/4 {
			slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(size(b), size(a)) })
		}
		if c.grow(proposals, 1, 0, maxCrowding) == 0 {
			return
		}
		if c.tidy(everywhere); c.score() > before-settled {
			return
		}
		c.improved = true
	}
}

// extent returns the band that a term fills.
func (m *model) extent(t *term) band {
	if t.peak != nil {
		return around(t.peak.angle, 2*t.peak.width+m.width(0))
	}
	return around(imag(t.pole), 1.5*math.Abs(real(t.pole))+2.5*m.width(0))
}

// A crowd is terms whose bands join up.
type crowd struct {
	band
	terms []*term
}

// crowds returns those of the terms that turn faster than they decay.
func (m *model) crowds() (all []crowd) {
	terms := slices.DeleteFunc(slices.Clone(m.terms), func(t *term) bool { return isReal(t.pole) || imag(t.pole) < 3*math.Abs(real(t.pole)) })
	slices.SortFunc(terms, func(a, b *term) int { return cmp.Compare(m.extent(a).low, m.extent(b).low) })
	for _, t := range terms {
		own := m.extent(t)
		if n := len(all); n == 0 || own.low > all[n-1].high {
			all = append(all, crowd{band: own})
		}
		last := &all[len(all)-1]
		last.high, last.terms = max(last.high, own.high), append(last.terms, t)
	}
	return all
}

// among returns a test for the terms of a copy that stand for some terms.
func among(terms []*term) func(*term) bool {
	return func(t *term) bool { return slices.ContainsFunc(terms, func(u *term) bool { return u.pole == t.pole }) }
}

// excessIn returns by how many standard deviations a band's residual exceeds its variance.
func (m *model) excessIn(b band) float64 {
	var sum, count float64
	for c, r := range m.residual {
		for k := m.index(b.low); k <= m.index(b.high); k++ {
			sum += m.precision[c][k] * (r[k]*r[k] + r[m.bins+k]*r[m.bins+k])
			count += m.weights[k]
		}
	}
	return (sum - count) / math.Sqrt(count)
}

// dwarfed reports whether all of a crowd, but for one exponential, is negligible beside the
// largest term, or the crowd is not wanted. No other reading of it would then change the answer.
func (m *model) dwarfed(g crowd) bool {
	var sum, most float64
	for _, t := range g.terms {
		sum, most = sum+m.size(t), max(most, m.freeSize(t))
	}
	return !m.wanted().meets((g.low+g.high)/2, (g.high-g.low)/2) || len(g.terms) > 1 && sum-most < negligible*negligible*m.largest()/100
}

// merge tries one resonance in place of a crowd, or of a term that leaves much around it.
func (c *climb) merge() {
	for _, g := range c.crowds() {
		if c.dwarfed(g) {
			continue
		}
		t, peaks := g.terms[0], 0
		for _, t := range g.terms {
			if t.peak != nil {
				peaks++
			}
		}
		if peaks > 0 && peaks < len(g.terms) {
			c.try("absorb", g.band, len(g.terms), func(m *model) {
				m.drop(func(t *term) bool { return t.peak == nil && among(g.terms)(t) })
				m.fitNoise()
				m.tidy(g.band)
			})
		}
		lone := len(g.terms) == 1
		if lone && (t.peak != nil || c.excessIn(around(imag(t.pole), 8*c.width(t.pole))) < 1 && c.energy(t) > 6*c.price(t)) {
			continue
		}
		c.try("merge", g.band, len(g.terms), func(m *model) { m.fuse(g) })
	}
}

// fuse replaces a crowd by one resonance.
func (m *model) fuse(g crowd) {
	strongest := slices.MaxFunc(g.terms, func(a, b *term) int { return cmp.Compare(m.energy(a), m.energy(b)) })
	m.drop(among(g.terms))
	p, from, to := m.periodogram(), m.index(g.low), m.index(g.high)+1
	var total, first, second float64
	for c, x := range p.Power {
		for k := from; k < to; k++ {
			w := x[k] * m.precision[c][from]
			total, first, second = total+w, first+w*m.angles[k], second+w*m.angles[k]*m.angles[k]
		}
	}
	centre := first / total
	if !(centre > 0) {
		return
	}
	spread := math.Sqrt(max(second/total-centre*centre, 0))
	q := &peak{angle: centre, width: clamp(spread, m.noise.narrowest, maxWidth), tilt: usualTilt, order: 1}
	q.angleError, q.widthError = 2*q.width, 2*q.width
	pole := complex(-q.width, q.angle)
	if len(g.terms) == 1 {
		pole = strongest.pole
	}
	for _, x := range p.Power {
		q.logHeights = append(q.logHeights, math.Log(dot(x[from:to], m.ones)*m.bin/(math.Pi*q.width)+1e-300))
	}
	m.noise.peaks = append(m.noise.peaks, q)
	m.add(pole, q)
	m.applyNoise(m.cells())
	m.sweep(g.band)
	m.fitNoise()
	if p := m.cells(); m.noise.chooseOrder(len(m.noise.peaks)-1, p) {
		m.applyNoise(p)
	}
	m.tidy(g.band)
}

const (
	// widestCrowd is the half-width of a peak, in bins, beyond which lines under it would be
	// far enough apart to have been seen singly, and maxCrowd the most that replace one.
	widestCrowd, maxCrowd = 64, 32
)

// split tries exponentials in place of each peak, the largest first, for as long as they
// could still cost less than it does.
func (c *climb) split() {
	for _, g := range c.crowds() {
		var peaks []*peak
		for _, t := range g.terms {
			if p := t.peak; p != nil && p.width < widestCrowd*c.width(0)*2 && (p.wanders || p.width < 6*c.width(0) || c.lumpy(c.extent(t)) > 2) {
				peaks = append(peaks, p)
			}
		}
		if len(peaks) == 0 || c.dwarfed(g) {
			continue
		}
		at := around((g.low+g.high)/2, g.high-g.low+8*c.width(0))
		target := c.score()
		c.try("split", g.band, len(g.terms), func(m *model) {
			for _, t := range m.terms {
				if t.peak != nil && slices.ContainsFunc(peaks, func(p *peak) bool { return p.angle == t.peak.angle }) {
					m.noise, t.peak = *m.noise.without(t.peak), nil
				}
			}
			m.applyNoise(m.cells())
			m.sweep(at)
			first, before := len(m.terms), math.Inf(1)
			for len(m.terms) < first+maxCrowd && !m.tired() {
				// The score if all that is left in the band could be explained for nothing.
				m.applyNoise(m.cells())
				count := float64(m.index(at.high)-m.index(at.low)+1) * m.channels((g.low+g.high)/2)
				left := m.excessIn(at) * math.Sqrt(count)
				if m.score()-left > target || left > 0.8*before || m.grow(m.proposals(at, nearly), 1, 0.2, maxCrowding) == 0 {
					break
				}
				m.sweep(at)
				before = left
			}
			m.fitNoise()
			if m.score() < target+float64(len(m.terms)-first+1)*eventPrice(float64(m.n)) {
				m.tidy(at)
			}
		})
	}
}

// maxDegree bounds the trend.
const maxDegree = 10

// slow returns the band of what the trend competes with, and a test for its terms.
func (m *model) slow() (band, func(*term) bool) {
	b := band{0, 4 * m.bin * float64(m.segments())}
	return b, func(t *term) bool { return imag(t.pole) < max(b.high, math.Abs(real(t.pole))) }
}

// red reports whether the variance is much higher in the lowest bins than above them.
func (m *model) red() bool {
	return slices.ContainsFunc(m.precision, func(w []float64) bool { return 4*w[0] < slices.Max(w[:min(len(w), 256)]) })
}

// slowly tries the readings of the lowest bins against each other: a polynomial, slow
// exponentials, and red noise.
func (c *climb) slowly() {
	b, isSlow := c.slow()
	if c.Low > 0 || !c.red() && c.degree == 1 && !slices.ContainsFunc(c.terms, isSlow) && c.excessIn(b) < 2 {
		return
	}
	finish := func(m *model) {
		m.settle(b)
		m.shapeNoise()
		m.tidy(b)
		m.lowerDegree()
	}
	if lowest := func(t *term) bool { return imag(t.pole) < 2*b.high && c.energy(t) < 100*c.price(t) }; slices.ContainsFunc(c.terms, lowest) {
		c.try("noise", b, len(c.terms), func(m *model) {
			m.drop(func(t *term) bool { return isSlow(t) || lowest(t) })
			m.setDegree(1)
			m.refit(nil)
			m.noise.flatten(m.cells())
			m.fitNoise()
			m.noise.chooseKnots(m.cells())
			m.tidy(everywhere)
		})
	}
	if degree := min(maxDegree, c.bins/6); degree > 1 {
		c.try("polynomial", b, len(c.terms), func(m *model) {
			m.drop(isSlow)
			m.setDegree(degree)
			m.refit(nil)
			m.fitNoise()
			finish(m)
		})
	}
	if key := (move{"slow", 0, len(c.terms)}); !c.tried[key] {
		c.tried[key] = true
		for i, poles := range c.hankelPoles(c.unexplained(func(t *term) bool { return !isSlow(t) }), max(c.n/c.segments()/96, 1)) {
			poles = slices.DeleteFunc(poles, func(p complex128) bool { return !isSlow(&term{pole: p}) })
			if len(poles) == 0 || len(poles) > 2*maxBlock {
				continue
			}
			c.try("exponentials", b, 2*len(c.terms)+i, func(m *model) {
				m.drop(isSlow)
				m.setDegree(1)
				m.refit(nil)
				var planted []*term
				for _, pole := range poles {
					planted = append(planted, m.add(pole, nil))
				}
				// The variance has taken up what these should explain, so they start from least squares.
				for _, precision := range m.precision {
					highest := slices.Max(precision)
					copy(precision, m.weights)
					kernel.Scale(precision, highest)
				}
				m.refit(planted)
				if len(m.noise.peaks) == 0 {
					m.noise.flatten(m.cells())
				}
				m.fitNoise()
				finish(m)
			})
		}
	}
	if red, ok := c.noise.reddened(c.cells()); ok {
		c.try("red", b, 0, func(m *model) {
			m.drop(func(t *term) bool { return t.peak != nil && t.peak.broad() })
			m.noise = red
			for _, t := range m.terms {
				if t.peak != nil {
					t.peak = m.noise.peaks[slices.IndexFunc(m.noise.peaks, func(p *peak) bool { return p.angle == t.peak.angle })]
				}
			}
			m.fitNoise()
			m.shapeNoise()
			finish(m)
		})
	}
}

// lowerDegree drops the trend's highest degrees while they do not pay their price.
func (m *model) lowerDegree() {
	b, _ := m.slow()
	for misses := 0; m.degree-misses > 1 && misses < 2; {
		lower := m.clone()
		lower.setDegree(m.degree - 1 - misses)
		lower.refit(lower.neighbours(0))
		if lower.fitNoise(); lower.score() < m.score() {
			*m, misses = *lower, 0
		} else {
			misses++
		}
	}
	m.tidy(b)
}

// coloured reports whether the variance is far from flat.
func (m *model) coloured() bool {
	return slices.ContainsFunc(m.precision, func(w []float64) bool { return slices.Max(w) > 8*slices.Min(w) })
}

// reseed tries other starts where the variance has taken up much: a bolder pass of the
// matched filter, and Hankel-DMD.
func (c *climb) reseed() {
	if !c.coloured() {
		return
	}
	if c.lumpy(c.wanted()) > significant {
		c.try("bold", everywhere, 0, func(m *model) {
			m.seed(everywhere, boldly)
			m.restart()
		})
	}
	if key := (move{kind: "hankel"}); !c.tried[key] && c.Low == 0 && c.n*min(len(c.residual), 4) <= 4*hankelSamples {
		c.tried[key] = true
		for i, poles := range c.hankelPoles(c.unexplained(func(*term) bool { return false }), 1) {
			c.try("hankel", everywhere, i+1, func(m *model) {
				m.drop(func(*term) bool { return true })
				m.setDegree(1)
				m.levelLocally()
				m.plant(poles)
				m.seed(everywhere, 1)
				m.restart()
			})
		}
	}
}

// lumpy returns by how many standard deviations the whitened residual's power, from the start
// of a band up to some bin in it, varies more than noise's does. It will over lines that are
// too many for any one to stand out.
func (m *model) lumpy(b band) (most float64) {
	const highest = 6.0 // so that no one bin decides
	from, to := m.index(b.low), m.index(b.high)+1
	for c, r := range m.residual {
		var sum float64
		for k := from; k < to; k++ {
			ratio := min((r[k]*r[k]+r[m.bins+k]*r[m.bins+k])*m.precision[c][k]/m.weights[k], highest)
			// For exponential ratios each summand has about the mean 0 and the variance 1/2.
			if sum += ratio*ratio/2 - 2*ratio + 1; sum > 0 && k-from >= min(localBins, to-from-1) {
				most = max(most, sum*math.Sqrt(2/float64(k-from+1)))
			}
		}
	}
	return most - math.Log(float64(len(m.residual)))/2
}

// decorrelate weighs each bin by the share of the channels that is independent there, from
// the residual's coherence (Satterthwaite's approximation). Otherwise noise that channels
// share would count once for each. It reports whether the weights changed much.
func (m *model) decorrelate() (changed bool) {
	channels := len(m.residual)
	if channels == 1 {
		return false
	}
	size := max(localBins, m.bins/256)
	shares := make([]float64, m.bins)
	for from := 0; from < m.bins; {
		to := from + size
		if to+size/2 > m.bins {
			to = m.bins
		}
		n := to - from
		plain, turned := newRows(channels, 2*n), newRows(channels, 2*n)
		for c, r := range m.residual {
			for i := range n {
				root := math.Sqrt(m.precision[c][from+i] / m.weights[from+i])
				re, im := root*r[from+i], root*r[m.bins+from+i]
				plain.row(c)[i], plain.row(c)[n+i], turned.row(c)[i], turned.row(c)[n+i] = re, im, im, -re
			}
		}
		g, sum := plain.gram(), 0.0
		for c := range channels {
			quadrature := plain.slice(0, c).times(turned.row(c))
			for d, im := range quadrature {
				coherence := (g.row(c)[d]*g.row(c)[d] + im*im) / (g.row(c)[c]*g.row(d)[d] + 1e-300)
				sum += 2 * (coherence*float64(n) - 1) / float64(n-1)
			}
		}
		for k := from; k < to; k++ {
			shares[k] = 1 / (1 + max(sum, 0)/float64(channels))
		}
		changed = changed || math.Abs(math.Log(shares[from]*m.seen/m.weights[from])) > math.Ln2
		from = to
	}
	old := m.weights
	m.weigh(shares)
	for _, precision := range m.precision {
		for k, w := range m.weights {
			precision[k] *= w / old[k]
		}
	}
	if m.noise.backgrounds != nil {
		m.applyNoise(m.cells())
	}
	return changed
}
