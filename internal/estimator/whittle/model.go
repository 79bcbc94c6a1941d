package whittle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A term is an exponential in the mean. If noise drives it, it also has a peak in the
// variance; the exponential is then its free response, which takes away its leakage.
// A term's pole and amplitudes never change, so models share them.
type term struct {
	// pole is the growth and the angle a sample.
	pole complex128
	// amplitudes has, for each channel, the real and the imaginary part in each segment.
	amplitudes [][]float64
	peak       *peak
	// growthError and angleError are standard errors.
	growthError, angleError float64
}

// A spring holds a free response's pole to its peak's, as firmly as the peak knows it.
type spring struct{ stretch, stiffness float64 }

func (t *term) springs() []spring {
	p := t.peak
	if p == nil {
		return nil
	}
	return []spring{{real(t.pole) + p.width, 1 / (p.widthError * p.widthError)}, {imag(t.pole) - p.angle, 1 / (p.angleError * p.angleError)}}
}

// strain returns the cost of the springs.
func (t *term) strain() (cost float64) {
	for _, s := range t.springs() {
		cost += s.stiffness * s.stretch * s.stretch / 2
	}
	return cost
}

func (t *term) amplitude(channel, segment int) complex128 {
	return complex(t.amplitudes[channel][2*segment], t.amplitudes[channel][2*segment+1])
}

// A model is a mean and a variance for a record.
type model struct {
	*record
	terms []*term
	// room is the most terms that are looked for.
	room int
	// searched says that moves have been tried on the model, and cutShort that not all could
	// be within the limit on the effort.
	searched, cutShort bool
	limit              float64
	// trend has each channel's coefficients, for a polynomial of this degree.
	trend  [][]float64
	degree int
	noise  variance
	// residual has each channel's bins less the mean, and precision their weights over
	// the variance.
	residual, precision [][]float64
	// misfit is the negative log likelihood, as of the last fit of the variance.
	misfit float64

	// Scratch, which copies share.
	ones    []float64
	scratch rows
	powers  [][]float64
}

// representable is the error, in a unit exponential's largest bin over n^1.5, that comes
// from rounding its angle. Nothing can be fitted more closely.
const representable = 3e-16

// newModel returns a model with no terms, whose residual is the series.
func newModel(s *Series) *model {
	r := newRecord(s)
	m := &model{record: r, degree: 1, ones: slices.Repeat([]float64{1}, r.bins), scratch: newRows(2, 2*r.bins)}
	// A record cannot resolve a peak much narrower than half a bin.
	m.noise = variance{dispersion: 1, effort: s.effort, samples: float64(r.n), bin: r.bin, narrowest: 0.4 * r.bin}
	for c, x := range s.Values {
		x = bridged(x, r.holes)
		r.variances = append(r.variances, stat.Variance(x, nil))
		m.noise.rounding = append(m.noise.rounding, s.Rounding[c]+representable*representable*math.Pow(float64(r.n), 3)*(dot(x, x)/float64(r.n)+1e-30))
		m.residual, m.trend = append(m.residual, r.transform(x)), append(m.trend, make([]float64, r.fixed))
		m.precision, m.powers = append(m.precision, slices.Clone(r.weights)), append(m.powers, make([]float64, r.bins))
	}
	return m
}

func (m *model) clone() *model {
	c := *m
	c.noise, c.terms = m.noise.clone(), slices.Clone(m.terms)
	c.trend, c.residual, c.precision = cloneAll(m.trend), cloneAll(m.residual), cloneAll(m.precision)
	for j, t := range c.terms {
		twin := *t
		if c.terms[j] = &twin; t.peak != nil {
			twin.peak = c.noise.peaks[slices.Index(m.noise.peaks, t.peak)]
		}
	}
	return &c
}

// exchange takes some terms out of the mean, and puts others in.
func (m *model) exchange(out, in []*term) {
	m.terms = append(slices.DeleteFunc(slices.Clone(m.terms), func(t *term) bool { return slices.Contains(out, t) }), in...)
	audible := func(terms []*term) []*term {
		return slices.DeleteFunc(slices.Clone(terms), func(t *term) bool { return m.freeSize(t) == 0 })
	}
	out, in = audible(out), audible(in)
	m.effort.spend(0, m.bins*(len(out)+len(in))*(2+len(m.residual)))
	if m.segments() > 1 && len(out)+len(in) > 0 { // one FFT is then quicker than the formula
		for c, r := range m.residual {
			x := m.fitted(c, 0, m.n, out)
			kernel.Axpy(x, -1, m.fitted(c, 0, m.n, in))
			kernel.Axpy(r, 1, m.transform(x))
		}
		return
	}
	for i, t := range slices.Concat(out, in) {
		m.waves(t.pole, m.every, m.scratch, rows{})
		for c, r := range m.residual {
			m.scratch.addTo(r, math.Copysign(1, float64(len(out)-i)-0.5), t.amplitudes[c])
		}
	}
}

// add adds a term that has no amplitude yet.
func (m *model) add(pole complex128, p *peak) *term {
	t := m.silent(pole, p)
	m.terms = append(m.terms, t)
	return t
}

func (m *model) silent(pole complex128, p *peak) *term {
	return &term{pole: pole, peak: p, amplitudes: slices.Repeat([][]float64{make([]float64, 2*m.segments())}, len(m.residual))}
}

// remove takes a term out of the mean. Its peak stays.
func (m *model) remove(t *term) { m.exchange([]*term{t}, nil) }

// drop takes the terms of which something is true out of the mean and the variance.
func (m *model) drop(unwanted func(*term) bool) {
	for _, t := range slices.Clone(m.terms) {
		if unwanted(t) {
			m.remove(t)
			m.noise = *m.noise.without(t.peak)
		}
	}
}

// setDegree changes the degree of the trend.
func (m *model) setDegree(degree int) {
	count := m.fixed + degree - 1
	for c, coefficients := range m.trend {
		for j := count; j < len(coefficients); j++ {
			kernel.Axpy(m.residual[c], coefficients[j], m.trends[j])
		}
		m.trend[c] = append(coefficients, make([]float64, degree)...)[:count]
	}
	m.degree = degree
}

// meanSquare returns that of exp(growth·t) over n samples, where its largest is 1.
func meanSquare(growth, n float64) float64 {
	if g := -2 * math.Abs(growth); g*n < -1e-9 {
		return math.Expm1(g*n) / (n * math.Expm1(g))
	}
	return 1
}

// segmentPower returns a term's mean squared amplitude in one channel and segment.
func (m *model) segmentPower(t *term, channel, segment int) float64 {
	return power(t.amplitude(channel, segment)) * meanSquare(real(t.pole), float64(m.edges[segment+1]-m.edges[segment]))
}

// termPower returns that over the record.
func (m *model) termPower(t *term, channel int) (sum float64) {
	for j := range m.segments() {
		sum += m.segmentPower(t, channel, j) * float64(m.edges[j+1]-m.edges[j])
	}
	return sum / float64(m.n)
}

// energy returns about what a term explains, in units of the noise.
func (m *model) energy(t *term) (sum float64) {
	k := m.index(max(imag(t.pole), math.Abs(real(t.pole))))
	for c, precision := range m.precision {
		sum += m.termPower(t, c) * precision[k]
	}
	if isReal(t.pole) {
		sum *= 2
	}
	return sum * float64(m.n) * m.seen / 4
}

// channels returns how many are independent at an angle.
func (m *model) channels(angle float64) float64 {
	return max(float64(len(m.residual))*m.weights[min(m.index(angle), m.bins-2)]/m.seen, 1)
}

func (m *model) price(t *term) float64 {
	channels := m.channels(imag(t.pole))
	price := termPrice(float64(m.n), m.energy(t), channels*float64(m.segments()), isReal(t.pole)) + math.Log1p(m.passedOver/channels)
	if t.peak != nil {
		if price += peakPrice(channels, t.peak); m.passive(t) {
			return price
		}
		price += t.strain()
		// Its pole may be known from beside a narrow peak, far better than its energy says.
		if known := m.width(t.pole) / t.growthError; known < math.Inf(1) && !isReal(t.pole) {
			price += max(math.Log1p(known*known)-math.Log1p(m.energy(t)+t.peak.width*float64(m.n)), 0)
		}
	}
	return price
}

// prices returns the price of all that the model holds.
func (m *model) prices() float64 {
	price := m.noise.knotsPrice() + degreePrice*float64(m.degree-1)
	for _, t := range m.terms {
		price += m.price(t)
	}
	squares := m.scratch.row(0)
	for j, column := range m.trendBins(len(m.trend[0])) {
		multiply(squares, column, column)
		var energy float64
		for c, precision := range m.precision {
			energy += m.trend[c][j] * m.trend[c][j] * (dot(precision, squares) + dot(precision, squares[m.bins:]))
		}
		price += numbersPrice(energy, m.channels(0)/2)
	}
	return price
}

// score is what the search lowers.
func (m *model) score() float64 { return m.misfit + m.prices() }

// periodogram returns the residual's, which is good until the next call on any copy of m.
func (m *model) periodogram() *Periodogram {
	for c, r := range m.residual {
		re, im := r[:m.bins], r[m.bins:]
		for k := range m.powers[c] {
			m.powers[c][k] = re[k]*re[k] + im[k]*im[k]
		}
	}
	return &Periodogram{Angle: m.angles, Count: m.weights, Power: m.powers}
}

// cells returns the residual's periodogram, pooled. Each unknown of the mean has taken the
// noise out of about one bin near it, and those bins do not count (restricted likelihood).
func (m *model) cells() *cells {
	p := m.noise.pool(m.periodogram())
	taken := make([]float64, len(p.count))
	take := func(angle, width, unknowns float64) {
		centre, w := angle/m.bin, max(width/m.bin, unknowns/math.Pi)
		from, _ := slices.BinarySearch(p.edges, int(centre-12*w))
		for i := max(from-1, 0); i < len(taken) && float64(p.edges[i]) < centre+12*w; i++ {
			low, high := float64(p.edges[i])+0.5-centre, float64(p.edges[i+1])+0.5-centre
			taken[i] += unknowns / math.Pi * (math.Atan(high/w) - math.Atan(low/w)) / (high - low)
		}
	}
	take(0, 0, float64(len(m.trend[0])+1))
	for _, t := range m.terms {
		if m.passive(t) {
			continue
		}
		unknowns := float64(m.segments())
		if t.peak == nil {
			unknowns += 1 / m.channels(imag(t.pole))
		}
		take(imag(t.pole), math.Abs(real(t.pole)), unknowns)
	}
	for i, share := range taken {
		p.count[i] *= max(1-share, 0.05)
	}
	return p
}

// fitNoise fits the variance to the residual.
func (m *model) fitNoise() {
	p := m.cells()
	m.noise.fit(p, 12)
	m.applyNoise(p)
}

// applyNoise sets the precision and the misfit from the variance. The cells are the last
// that were made.
func (m *model) applyNoise(p *cells) {
	shapes, logs := m.noise.shapes(&p.axis), m.scratch.row(0)[:m.bins]
	m.misfit = 0
	m.effort.spend(0, 10*m.bins*len(m.residual))
	for c, precision := range m.precision {
		_, s := m.noise.spectrum(c, &p.axis, shapes)
		p.spread(precision, m.angles, s)
		kernel.Log(logs, precision)
		for k, w := range m.weights {
			precision[k] = w / precision[k]
		}
		m.misfit += dot(m.weights, logs) + dot(precision, m.powers[c])
	}
}

// settle fits the mean within a band and the variance in turn, until neither gains.
func (m *model) settle(within band) {
	for round := range 16 {
		gain := m.sweep(within)
		if round > 0 && (gain < settled || m.tired()) {
			break
		}
		before := m.misfit
		if m.fitNoise(); round > 0 && before-m.misfit < 5*settled {
			break
		}
	}
}

// fitted returns a channel's mean at the samples from from up to to, less its level. Before
// the record the first segment goes on, without the trend.
func (m *model) fitted(channel, from, to int, terms []*term) []float64 {
	x := make([]float64, to-from)
	for j := range m.segments() {
		a, b := m.edges[j], m.edges[j+1]
		if j == 0 {
			a = from
		}
		if a, b = max(a, from), min(b, to); a < b {
			for _, t := range terms {
				addWave(x[a-from:b-from], t.amplitude(channel, j), t.pole, a-m.origin(t.pole, j))
			}
		}
	}
	return x
}

// trendOf returns a channel's trend, with the level that its samples have beside the terms.
func (m *model) trendOf(channel int) []float64 {
	x := make([]float64, m.n)
	for j, coefficient := range m.trend[channel] {
		kernel.Axpy(x, coefficient, m.trendSamples(j))
	}
	waves, noise := m.fitted(channel, 0, m.n, m.terms), m.samples(m.residual[channel], nil)
	var level float64
	holes := m.holes
	for t, v := range m.Values[channel] {
		if len(holes) > 0 && holes[0] == t {
			holes = holes[1:]
		} else {
			level += v - x[t] - waves[t] - noise[t]
		}
	}
	level /= float64(m.n - len(m.holes))
	for t := range x {
		x[t] += level
	}
	return x
}
