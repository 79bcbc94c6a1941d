package whittle

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
)

// A group is the terms that describe one mode. There are several where the mode is not one
// exponential: it wanders, or has not quite settled.
type group struct {
	terms     []*term
	principal *term
	// size is the principal's, and rest that of the others together.
	size, rest float64
	// reason is why the group is no mode, if it is none.
	reason string
}

// The reasons.
const (
	ofBackground = "it only shapes the background: the spectrum has no peak there"
	ofTrend      = "it only describes the trend"
	tooBrief     = "it dies before it turns"
	ofRounding   = "it is within the rounding of the samples"
	ofSkirt      = "it is the skirt of a line"
	ofSweep      = "it is part of a sweep"
)

// established is how many decay times a resonance takes to show itself for one.
const established = 30

// fewestInRed is how many periods tell an oscillation from the wandering of red noise.
const fewestInRed = 2

// significant is how many standard errors tell a value from zero.
const significant = 3.5

// free reports whether noise drives next to nothing of a term.
func (m *model) free(t *term) bool {
	return t.peak == nil || m.size(t)-m.freeSize(t) < 25*negligible*negligible*m.size(t)
}

// steady reports whether a term keeps its amplitude, as far as can be told or matters.
func (m *model) steady(t *term) bool {
	const slight = 0.1 // e-folds over a segment
	g := math.Abs(real(t.pole))
	return m.free(t) && (g*float64(m.n) < slight*float64(m.segments()) || g < significant*t.growthError && g < m.width(0))
}

// sizes returns a term's mean squared amplitude in each channel, with that of its peak.
func (m *model) sizes(t *term) []float64 {
	out := make([]float64, len(m.residual))
	for c := range out {
		if out[c] = m.termPower(t, c); t.peak != nil {
			out[c] += 2 * math.Exp(t.peak.logHeights[c]) * t.peak.width / t.peak.order
		}
	}
	return out
}

func (m *model) size(t *term) (sum float64) {
	for _, s := range m.sizes(t) {
		sum += s
	}
	return sum
}

// largest returns the size of the largest term.
func (m *model) largest() (size float64) {
	for _, t := range m.terms {
		size = max(size, m.size(t))
	}
	return size
}

// faint reports whether a term may be no more than rounding.
func (m *model) faint(t *term) bool {
	k := m.index(imag(t.pole))
	for c, size := range m.sizes(t) {
		if size > m.Faint[c]*m.Faint[c] || m.weights[k] > 4*m.noise.rounding[c]*m.precision[c][k] {
			return false
		}
	}
	return true
}

// present reports whether a term has, in a segment, a notable share of its largest amplitude.
func (m *model) present(t *term, segment int) bool {
	const notable = 0.15
	powers := make([]float64, m.segments())
	for j := range powers {
		for c := range m.residual {
			powers[j] += power(t.amplitude(c, j))
		}
	}
	return powers[segment] > notable*notable*slices.Max(powers)
}

// alike reports whether two terms have much the same shape over the channels.
func (m *model) alike(a, b *term) bool {
	var product, first, second float64
	if a.peak != nil && !m.rings(a) || b.peak != nil && !m.rings(b) {
		x, y := m.sizes(a), m.sizes(b)
		product, first, second = dot(x, y)*dot(x, y), dot(x, x), dot(y, y)
		return product > first*second/4
	}
	for j := range m.segments() {
		var sum complex128
		var x, y float64
		for c := range m.residual {
			sum += a.amplitude(c, j) * cmplx.Conj(b.amplitude(c, j))
			x, y = x+power(a.amplitude(c, j)), y+power(b.amplitude(c, j))
		}
		product, first = product+power(sum), first+x*y
	}
	// Whitening can bring independent shapes near each other, as it does the two senses of a
	// rotation. They stay apart if what the smaller has of its own would pay for a term.
	const same = 0.9
	distinct := product < same*first && (1-product/first)*min(m.energy(a), m.energy(b)) > 8*m.price(a)
	return product >= first/4 && !distinct
}

// joined reports whether two terms are too close to be modes of their own. Steady lines
// never are, unless the record has not seen them beat.
func (m *model) joined(a, b *term) bool {
	if a.peak == nil && b.peak != nil {
		a, b = b, a
	}
	resolution := 2 * m.width(0)
	ga, gb, apart := math.Abs(real(a.pole)), math.Abs(real(b.pole)), math.Abs(imag(a.pole-b.pole))
	var reach float64
	switch p := a.peak; {
	case b.peak != nil:
		reach = p.reach() + b.peak.reach()
	case p != nil && m.standsOut(b, p):
	case p != nil && m.steady(b) && !p.steep():
		reach = (p.width+resolution)/2 + 2*p.angleError
	case p != nil:
		reach = 2*p.reach() + gb + resolution
	case m.steady(a) && m.steady(b):
		reach = resolution / 4
	case (m.steady(a) || real(a.pole) < 0) && (m.steady(b) || real(b.pole) < 0):
		reach = (max(ga, gb) + resolution) / 2
	default:
		reach = ga + gb + 1.5*resolution
	}
	return apart < reach && m.alike(a, b)
}

// standsOut reports whether a free term is far above a peak that is much broader.
func (m *model) standsOut(t *term, p *peak) bool {
	return m.energy(t) > 8*m.price(t) && p.width > 4*m.width(t.pole)
}

// skirt reports whether a term is a peak at the foot of a larger line.
func (m *model) skirt(t *term) bool {
	return t.peak != nil && slices.ContainsFunc(m.terms, func(u *term) bool {
		return m.steady(u) && m.standsOut(u, t.peak) && math.Abs(imag(u.pole)-t.peak.angle) < t.peak.reach()/2+2*t.peak.angleError &&
			m.size(u) > 4*m.size(t) && m.alike(t, u)
	})
}

// steep reports whether a peak is nearer a wandering line's than a resonance's. A forcing that
// is not quite white steepens the skirts a little too.
func (p *peak) steep() bool { return p.order > 1.6 }

// rings reports whether a resonance's free response dwarfs what noise drives.
func (m *model) rings(t *term) bool {
	return m.freeSize(t)*t.peak.width*float64(m.n) > established*(m.size(t)-m.freeSize(t))
}

// freeSize returns the size of a term's exponential alone.
func (m *model) freeSize(t *term) (sum float64) {
	for c := range m.residual {
		sum += m.termPower(t, c)
	}
	return sum
}

// reach returns how far from its middle another term is taken for part of a peak.
func (p *peak) reach() float64 {
	if p.steep() {
		return 1.5 * p.width
	}
	return p.width
}

// prominent reports whether a peak shows as one in some channel's spectrum. A sharp one may
// be a shoulder on another.
func (v *variance) prominent(p *peak) bool {
	const height, sharp = 1.8, 0.08
	if p.angle == 0 {
		return true
	}
	var angles []float64
	for i := -6.0; i <= 6; i++ {
		angles = append(angles, clamp(p.angle+i*p.width/2, p.angle/4, math.Pi))
	}
	for c, s := range v.at(angles...) {
		own := math.Exp(p.logHeights[c])
		if own > s[6]/4 && (s[6] > height*max(slices.Min(s[:6]), slices.Min(s[7:])) || p.width < sharp*p.angle) {
			return true
		}
	}
	return false
}

// evidence returns about what a term with a peak gains near its own frequency.
func (m *model) evidence(t *term) float64 {
	p, gain := t.peak, m.energy(t)
	for c, s := range m.noise.at(p.angle) {
		own := math.Exp(p.logHeights[c])
		ratio := own / max(s[0]-own, own*1e-9)
		gain += max(math.Pi*p.width/m.bin, 1) * (ratio - math.Log1p(ratio))
	}
	return gain
}

// join returns the groups of some terms. A small term that lies between two modes goes with the
// larger, and does not make them one.
func (m *model) join(terms []*term) (all []*group) {
	slices.SortStableFunc(terms, func(a, b *term) int { return cmp.Compare(m.size(b), m.size(a)) })
	sweeps := m.sweeps()
	joined := func(a, b *term) bool { return m.joined(a, b) || sweeps[a] > 0 && sweeps[a] == sweeps[b] }
	for _, t := range terms {
		var home *group
		all = slices.DeleteFunc(all, func(g *group) bool {
			switch {
			case !slices.ContainsFunc(g.terms, func(u *term) bool { return joined(t, u) && m.size(u) > dominant*m.size(g.terms[0]) }):
			case home == nil:
				home = g
			case m.size(t) > dominant*m.size(g.terms[0]):
				home.terms = append(home.terms, g.terms...)
				return true
			}
			return false
		})
		if home == nil {
			home = &group{}
			all = append(all, home)
		}
		home.terms = append(home.terms, t)
	}
	return all
}

// groups sorts the terms into modes, largest first.
func (m *model) groups() (all []*group) {
	var turning, slow []*term
	for _, t := range m.terms {
		growth, angle := math.Abs(real(t.pole)), imag(t.pole)
		switch {
		case m.faint(t):
			all = append(all, &group{terms: []*term{t}, reason: ofRounding})
		case m.skirt(t):
			all = append(all, &group{terms: []*term{t}, reason: ofSkirt})
		case t.peak != nil && !m.noise.prominent(t.peak) && m.energy(t) < 4*m.price(t) && m.freeSize(t) < 0.9*m.size(t):
			all = append(all, &group{terms: []*term{t}, reason: ofBackground})
		case growth > maxWidth/1.5 || real(t.pole)*MinSegment > 2 || angle > 0 && angle < growth && growth > lifetime*m.bin:
			all = append(all, &group{terms: []*term{t}, reason: tooBrief})
		case t.peak == nil && m.energy(t) < m.price(t)/2 && growth > m.bin,
			t.peak != nil && angle > 0 && m.evidence(t) < eventPrice(float64(m.n)):
			// It is the noise's own start or end, which shows far from its frequency.
			all = append(all, &group{terms: []*term{t}, reason: ofBackground})
		case angle > 0 && angle < fewestInRed*m.bin && m.red() && !m.exact():
			all = append(all, &group{terms: []*term{t}, reason: ofTrend})
		case angle < max(growth, m.bin):
			slow = append(slow, t)
		default:
			turning = append(turning, t)
		}
	}
	all = append(all, m.join(turning)...)
	// Slow exponentials are modes if they are the whole story: a polynomial beside them, many
	// of them, or amplitudes that cancel, say that they only follow a curve.
	const maxSlow = 5
	var apart, together float64
	for c := range m.residual {
		x := m.fitted(c, 0, m.n*min(len(slow), 1), slow)
		together += dot(x, x) / float64(m.n)
	}
	for _, t := range slow {
		apart += m.size(t)
	}
	for _, t := range slow {
		g := &group{terms: []*term{t}}
		if t.peak == nil && (m.degree > 1 || apart > 16*together || len(slow) > maxSlow || cmplx.Abs(t.pole) < 2*significant*t.growthError) {
			g.reason = ofTrend
		}
		all = append(all, g)
	}
	for _, g := range all {
		g.principal = slices.MaxFunc(g.terms, func(a, b *term) int { return cmp.Compare(m.size(a), m.size(b)) })
		g.size = m.size(g.principal)
		for _, t := range g.terms {
			if t != g.principal {
				g.rest += m.size(t)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *group) int { return cmp.Compare(b.size, a.size) })
	return all
}

// oscillates reports whether a group is a mode that turns.
func (m *model) oscillates(g *group) bool {
	return g.reason == "" && m.wanted().meets(imag(g.principal.pole), 0) && imag(g.principal.pole) >= max(math.Abs(real(g.principal.pole)), m.bin)
}

// leading returns the largest oscillation, or nil.
func (m *model) leading() *group {
	for _, g := range m.groups() {
		if m.oscillates(g) {
			return g
		}
	}
	return nil
}

// misfitSize returns the size of a residual that is too smooth to be noise, and otherwise 0.
func (m *model) misfitSize() float64 {
	if m.smooth() {
		return m.residualSize()
	}
	return 0
}

func (m *model) residualSize() (size float64) {
	for _, r := range m.residual {
		size += 2 * dot(r, r) / float64(m.bins)
	}
	return size
}

// untidiness returns the amplitude, as a share of the largest oscillation's, by which the
// leading modes depart from lines and exponentials. A resonance that has decayed many times
// over is taken at its word.
func (m *model) untidiness() float64 {
	var largest, departure float64
	for _, g := range m.groups() {
		if !m.oscillates(g) || g.size < estimator.LeadingShare*estimator.LeadingShare*largest {
			continue
		}
		largest, departure = max(largest, g.size), departure+g.rest
		if p := g.principal.peak; p != nil && (p.steep() || p.width*float64(m.n) < established) {
			departure += g.size - m.freeSize(g.principal)
		}
	}
	if largest == 0 {
		return 0
	}
	return math.Sqrt((departure + m.misfitSize()) / largest)
}
