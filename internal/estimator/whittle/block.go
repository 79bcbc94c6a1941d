package whittle

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A block is some terms, to be fitted anew while the others and the variance are held.
// Amplitudes are eliminated by least squares (variable projection, Golub and Pereyra),
// and the poles take Gauss–Newton steps.
type block struct {
	m       *model
	members []*term
	// bins stand for cells. Far from every pole the waves are smooth, and a cell has many.
	bins []int
	// roots has each channel's root precision, and targets its residual with the members
	// put back, times that.
	roots, targets [][]float64
	// trend has the trend's columns, if they are fitted too.
	trend rows
	// cost is that of the members as they are.
	cost float64
}

// A solution is a block's best amplitudes at some poles.
type solution struct {
	terms []*term
	// trend has each channel's change in the trend.
	trend [][]float64
	cost  float64
	// curvature is the cost's in the poles' real and imaginary parts; its last row is the
	// way down.
	curvature rows
}

const (
	// coupled is the squared correlation from which two terms are fitted together.
	coupled = 0.03
	// maxBlock is the most terms that are, unless the record has no more than fewBins.
	maxBlock, fewBins = 8, 160
	// cellShare is a cell's width over its distance from the nearest pole.
	cellShare = 1.0 / 6
)

// overlap returns about the squared correlation of two exponentials.
func (r *record) overlap(a, b complex128) float64 {
	wa, wb, apart := r.width(a), r.width(b), imag(a)-imag(b)
	return 4 * wa * wb / ((wa+wb)*(wa+wb) + apart*apart)
}

// width returns the half-width of an exponential's spectrum over a segment.
func (r *record) width(pole complex128) float64 {
	return math.Abs(real(pole)) + r.bin*float64(r.segments())/2
}

// neighbours returns the terms that are most coupled to a pole.
func (m *model) neighbours(pole complex128) []*term {
	most, least := maxBlock, coupled
	if m.segments() > 2 {
		most /= 2
	} else if m.bins <= fewBins {
		most, least = 3*maxBlock, 0
	}
	near := slices.DeleteFunc(slices.Clone(m.terms), func(t *term) bool { return m.overlap(t.pole, pole) < least || m.passive(t) })
	slices.SortStableFunc(near, func(a, b *term) int { return cmp.Compare(m.overlap(b.pole, pole), m.overlap(a.pole, pole)) })
	return near[:min(len(near), most)]
}

// newBlock returns the block of some terms, ready for further ones at the given poles.
func (m *model) newBlock(members []*term, poles ...complex128) *block {
	for _, t := range members {
		poles = append(poles, t.pole)
	}
	b := &block{m: m, members: members}
	from, to, smooth := 0, m.bins, m.fixed == 1
	if !smooth && len(poles) > 0 { // an edge within the record makes every wave ripple: take the bins near the poles
		from, to = m.bins, 0
		for _, p := range poles {
			reach := max(24*m.width(0), 8*math.Pi/float64(m.shortestSegment())) + 6*math.Abs(real(p)) + 16*m.bin
			from, to = min(from, m.index(imag(p)-reach)), max(to, m.index(imag(p)+reach)+1)
		}
	}
	edges := []int{from}
	for k := from; k < to; {
		size := 1
		if smooth {
			distance := m.angles[k] / float64(1+m.degree/4)
			for _, p := range poles {
				distance = min(distance, max(math.Abs(real(p)), math.Abs(imag(p)-m.angles[k])))
			}
			size = (clamp(int(cellShare*distance/m.bin), 1, to-k) - 1) | 1
		}
		b.bins, k = append(b.bins, k+size/2), k+size
		edges = append(edges, k)
	}
	n := len(b.bins)
	m.effort.spend(0, len(m.residual)*(to-from+40*n))
	if from == 0 {
		b.trend = newRows(len(m.trend[0]), 2*n)
		for j, column := range m.trendBins(b.trend.count) {
			for i, k := range b.bins {
				b.trend.row(j)[i], b.trend.row(j)[n+i] = column[k], column[m.bins+k]
			}
		}
	}
	for c, r := range m.residual {
		root, target := make([]float64, 2*n), make([]float64, 2*n)
		for i := range b.bins {
			w := m.precision[c][edges[i]:edges[i+1]]
			sum := dot(w, m.ones)
			root[i], target[i], target[n+i] = math.Sqrt(sum), dot(w, r[edges[i]:])/sum, dot(w, r[m.bins+edges[i]:])/sum
			b.cost += sum * (target[i]*target[i] + target[n+i]*target[n+i])
		}
		copy(root[n:], root[:n])
		b.roots, b.targets = append(b.roots, root), append(b.targets, target)
	}
	waves := newRows(2*m.segments(), 2*n)
	for _, t := range members {
		m.waves(t.pole, b.bins, waves, rows{})
		for c, target := range b.targets {
			waves.addTo(target, 1, t.amplitudes[c])
		}
		b.cost += t.strain()
	}
	for c, target := range b.targets {
		multiply(target, target, b.roots[c])
	}
	return b
}

func multiply(dst, x, y []float64) { kernel.Taper(dst, x, y, 0) }

// solve returns the solution for the poles of some terms, which it leaves as they are.
func (b *block) solve(terms []*term) *solution {
	size, length, poles := 2*b.m.segments(), 2*len(b.bins), 2*len(terms)
	linear := b.trend.count + size*len(terms)
	columns, slopes, weighted := newRows(linear, length), newRows(size*len(terms), length), newRows(linear+poles+1, length)
	b.m.effort.spend(len(b.roots)*weighted.count*len(weighted.data)/2, (2+2*min(b.m.segments(), 3))*len(slopes.data)+len(b.roots)*(2*len(weighted.data)+8*linear*linear))
	copy(columns.data, b.trend.data)
	s := &solution{curvature: newRows(poles+1, poles+1)}
	for j, t := range terms {
		at := b.trend.count + j*size
		b.m.waves(t.pole, b.bins, columns.slice(at, at+size), slopes.slice(j*size, (j+1)*size))
		s.terms = append(s.terms, &term{pole: t.pole, peak: t.peak})
	}
	a, moves, left := weighted.slice(0, linear), weighted.slice(linear, linear+poles+1), weighted.row(linear+poles)
	for c, root := range b.roots {
		for i := range linear {
			multiply(a.row(i), columns.row(i), root)
		}
		f, x := newNormal(a.gram(), linear, 0), make([]float64, linear)
		clear(moves.data)
		copy(left, b.targets[c])
		for range 2 { // the second round removes the rounding of the normal equations
			step := f.solve(a.times(left))
			a.addTo(left, -1, step)
			kernel.Axpy(x, 1, step)
		}
		s.cost += dot(left, left)
		s.trend = append(s.trend, x[:b.trend.count])
		for j, t := range s.terms {
			own := x[b.trend.count+j*size:][:size]
			t.amplitudes = append(t.amplitudes, own)
			turned := make([]float64, size)
			for i := 0; i < size; i += 2 {
				turned[i], turned[i+1] = -own[i+1], own[i]
			}
			for i, factors := range [][]float64{own, turned} {
				slopes.slice(j*size, (j+1)*size).addTo(moves.row(2*j+i), 1, factors)
				multiply(moves.row(2*j+i), moves.row(2*j+i), root)
			}
		}
		taken := newRows(poles+1, linear)
		for i := range poles {
			copy(taken.row(i), f.forward(a.times(moves.row(i))))
		}
		kernel.Axpy(s.curvature.data, 2, moves.gram().data)
		kernel.Axpy(s.curvature.data, -2, taken.gram().data)
	}
	for j, t := range s.terms {
		s.cost += t.strain()
		for i, spring := range t.springs() {
			s.curvature.row(2*j + i)[2*j+i] += spring.stiffness
			s.curvature.row(poles)[2*j+i] -= spring.stiffness * spring.stretch
		}
	}
	return s
}

// fit returns the best solution near the poles of some terms, with their errors.
func (b *block) fit(terms []*term) *solution {
	s, poles := b.solve(terms), 2*len(terms)
	for range 20 {
		before := s.cost
		if down := s.curvature.row(poles)[:poles]; dot(down, newNormal(s.curvature, poles, 0).solve(down))/2 < settled/4 {
			break
		}
		descend(s.cost, func(damping float64) float64 {
			step := newNormal(s.curvature, poles, damping*damping).solve(s.curvature.row(poles))
			moved := make([]*term, len(terms))
			for j, t := range s.terms {
				moved[j] = &term{pole: b.m.moved(t.pole, complex(step[2*j], step[2*j+1])), peak: t.peak}
			}
			next := b.solve(moved)
			if next.cost < s.cost {
				s = next
			}
			return next.cost
		})
		// Where the fit is far from the noise, a small share of the cost is not worth a step.
		if before-s.cost < max(settled, 1e-3*s.cost) || b.m.tired() {
			break
		}
	}
	f := newNormal(s.curvature, poles, 0)
	for j, t := range s.terms {
		t.growthError, t.angleError = math.Sqrt(f.variance(2*j)), math.Sqrt(f.variance(2*j+1))
	}
	return s
}

// moved returns a pole after a step, which is kept within the reach of its linearisation.
func (r *record) moved(pole, step complex128) complex128 {
	step = scaled(step, min(1, r.width(pole)/cmplx.Abs(step)))
	growth := clamp(real(pole+step), -maxWidth, maxWidth)
	if isReal(pole) {
		return complex(growth, imag(pole))
	}
	return complex(growth, clamp(imag(pole+step), r.bin/32, math.Pi-r.bin/32))
}

// commit puts a solution in place of the block's members.
func (b *block) commit(s *solution) {
	m := b.m
	m.exchange(b.members, s.terms)
	for c, change := range s.trend {
		for j, column := range m.trendBins(len(change)) {
			m.trend[c][j] += change[j]
			kernel.Axpy(m.residual[c], -change[j], column)
		}
	}
}

// refit fits some terms anew, and returns the gain.
func (m *model) refit(members []*term) float64 {
	b := m.newBlock(members)
	s := b.fit(members)
	if gain := b.cost - s.cost; gain > settled/2 {
		b.commit(s)
		return gain
	}
	for j, t := range members {
		t.growthError, t.angleError = s.terms[j].growthError, s.terms[j].angleError
	}
	return 0
}

// sweep fits each term in a band with its neighbours, and then the trend. It returns the gain.
func (m *model) sweep(within band) (gain float64) {
	m.followPeaks()
	active := slices.DeleteFunc(slices.Clone(m.terms), m.passive)
	waiting := slices.DeleteFunc(slices.Clone(active), func(t *term) bool { return !within.meets(imag(t.pole), m.width(t.pole)) })
	alone := len(waiting) == 0
	slices.SortStableFunc(waiting, func(a, b *term) int { return cmp.Compare(m.energy(b), m.energy(a)) })
	for len(waiting) > 0 {
		members := m.neighbours(waiting[0].pole)
		if len(active) <= maxBlock/2 && m.fixed == 1 {
			members = active
		}
		gain += m.refit(members)
		waiting = slices.DeleteFunc(waiting[1:], func(t *term) bool { return slices.Contains(members, t) })
	}
	if alone || m.fixed > 1 {
		gain += m.refit(nil)
	}
	return gain + m.fillHoles()
}

// passive reports whether a term is a resonance whose free response leaks nothing of note: it
// is short-lived beside a segment, and broad or low. It then has none, and its pole is its peak's.
func (m *model) passive(t *term) bool {
	const low, broad = 30, 0.1
	p := t.peak
	if p == nil || p.wanders || p.width*float64(m.n) < established*float64(m.segments()) {
		return false
	}
	u := math.Log(p.angle/m.bin + 2)
	for c, b := range m.noise.backgrounds {
		if p.width < broad && p.logHeights[c] > b.level(u)+math.Log(low) {
			return false
		}
	}
	return true
}

// followPeaks gives the passive terms their peaks' poles. A response that one had and that is
// more than chance goes on as a term of its own.
func (m *model) followPeaks() {
	for _, t := range slices.Clone(m.terms) {
		p := t.peak
		if !m.passive(t) {
			continue
		}
		if m.energy(t) > eventPrice(float64(m.n))+m.channels(p.angle) {
			t.peak = nil
		} else {
			m.remove(t)
		}
		t = m.add(complex(-p.width, p.angle), p)
		t.growthError, t.angleError = p.widthError, p.angleError
	}
}

// A band is a range of angles.
type band struct{ low, high float64 }

var everywhere = band{0, math.Pi}

func around(angle, reach float64) band { return band{angle - reach, angle + reach} }

func (b band) meets(angle, reach float64) bool { return angle+reach >= b.low && angle-reach <= b.high }
