package whittle

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// A proposal is a pole, and the energy that it would explain in units of the noise.
type proposal struct {
	pole   complex128
	energy float64
}

const (
	// rateStep is the ratio between the decay rates that are tried, which loses a tenth of
	// the energy at worst; the grid of angles loses up to a fifth more. So a proposal is
	// worth a fit from the share nearly of its price.
	rateStep, nearly = 4.0, 0.8
	// lifetime is the e-folds after which an exponential is spent.
	lifetime = 4.0
	// maxGrowth is the most e-folds over a segment that a growth is looked for with.
	maxGrowth = 300.0
)

// baseband returns the bins from from up to to, times a filter, as a complex series of the
// given length that spans the record, with bin from at zero frequency.
func (r *record) baseband(bins []float64, from, to, length int, filter func(k int) float64) []complex128 {
	y := make([]complex128, length)
	for k := from; k < to; k++ {
		y[k-from] = scaled(complex(bins[k], bins[r.bins+k]), filter(k))
	}
	dsp.InverseFFT(y)
	return y
}

// proposals returns the exponentials within a band that best match the whitened residual,
// best first, if they come near a share of their price.
func (m *model) proposals(within band, share float64) []proposal {
	from, to := m.index(within.low), m.index(within.high)+1
	length := 16 * dsp.FastLength((to-from+17)/16)
	step := float64(m.n) / float64(length)
	var whitened [][]complex128
	for c, r := range m.residual {
		whitened = append(whitened, m.baseband(r, from, to, length, func(k int) float64 { return math.Sqrt(m.precision[c][k] / float64(length)) }))
	}
	var longest int
	for j := range m.segments() {
		longest = max(longest, m.edges[j+1]-m.edges[j])
	}
	rates := []float64{0}
	for rate := lifetime / float64(longest); rate < min(maxWidth, within.high-within.low)/2; rate *= rateStep {
		if rates = append(rates, -rate); rate*float64(longest) < maxGrowth {
			rates = append(rates, rate)
		}
	}
	var found []proposal
	buffer := make([]complex128, 2*length+32)
	for _, rate := range rates {
		reach := int(math.Ceil(min(float64(longest), lifetime/math.Abs(rate)) / step))
		size := min(16*dsp.FastLength((reach+7)/8), len(buffer))
		energies, x := make([]float64, size), buffer[:size]
		for j := range m.segments() {
			a, b := int(math.Round(float64(m.edges[j])/step)), int(math.Round(float64(m.edges[j+1])/step))
			count := min(b-a, reach, size)
			norm, weight, ratio := float64(count)*meanSquare(rate*step, float64(count)), 1.0, math.Exp(-math.Abs(rate)*step)
			if rate > 0 {
				a, weight, ratio = b-count, math.Pow(ratio, float64(count-1)), 1/ratio
			}
			for _, y := range whitened {
				if count == 0 || m.blank(j) {
					continue
				}
				w := weight / math.Sqrt(norm)
				for t, v := range y[a : a+count] {
					x[t], w = scaled(v, w), w*ratio
				}
				clear(x[count:])
				dsp.FFT(x)
				m.effort.spend(0, 8*size)
				for i, v := range x {
					energies[i] += power(v)
				}
			}
		}
		spacing, least := 2*math.Pi/(float64(size)*step), share*(surcharge+3)
		for i, energy := range energies {
			angle := m.angles[from] + spacing*float64(i)
			if energy < least || angle > m.angles[to-1]+spacing/2 || i > 0 && energy <= energies[i-1] || energy < energies[(i+1)%size] {
				continue
			}
			pole := complex(rate, min(angle, math.Pi-m.bin/4))
			if from == 0 && rate != 0 && angle < math.Abs(rate) {
				found = append(found, proposal{complex(rate, 0), energy})
			}
			if energy > share*math.Log(float64(m.n)) && energy > share*termPrice(float64(m.n), energy, m.channels(angle)*float64(m.segments()), false) {
				found = append(found, proposal{pole, energy})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b proposal) int { return cmp.Compare(b.energy, a.energy) })
	return m.distinct(found)
}

// maxProposals is the most that one pass gives.
const maxProposals = 96

// distinct returns the proposals that are not the leakage of better ones.
func (m *model) distinct(sorted []proposal) (kept []proposal) {
	chance := float64(len(m.residual)*m.segments()) - 1
	for _, p := range sorted {
		var leaked float64
		for _, q := range kept {
			if isReal(p.pole) == isReal(q.pole) {
				leaked = max(leaked, m.overlap(p.pole, q.pole)*(q.energy-chance))
			}
		}
		if p.energy-chance > 2*leaked {
			if kept = append(kept, p); len(kept) == maxProposals {
				break
			}
		}
	}
	return kept
}

// maxTerms bounds the work of a solve.
const maxTerms = 600

// grow fits each proposal beside its neighbours, keeps those that gain a share of their
// price while the variance is held, and returns how many it kept. It passes over those
// under a share, dwarfed, of the best, which may be no more than its side lobes.
func (m *model) grow(proposals []proposal, share, dwarfed, crowding float64) (kept int) {
	if len(m.holes) > m.n/100 {
		dwarfed = max(dwarfed, 0.5) // holes give every line side lobes far from it
	}
	for _, p := range proposals {
		if len(m.terms) >= m.room || m.tired() || p.energy < dwarfed*proposals[0].energy {
			break
		}
		members := m.neighbours(p.pole)
		if m.crowding(p.pole, members) > crowding {
			continue
		}
		b := m.newBlock(members, p.pole)
		s := b.fit(append(slices.Clone(members), m.silent(p.pole, nil)))
		if t := s.terms[len(s.terms)-1]; math.Abs(real(t.pole)) < maxWidth && !m.unseen(t.pole) && m.crowding(t.pole, s.terms[:len(members)]) <= crowding && m.profit(b, s) > (share-1)*m.price(t) {
			b.commit(s)
			kept++
		}
	}
	return kept
}

// maxCrowding is the most that a new term may overlap the others in all. Enough exponentials
// can follow any envelope, by cancelling, and are then no modes: that is work for a peak, or
// for an event.
// A first pass, against a level that may be too low, allows less.
const maxCrowding, firstCrowding = 1.45, 0.65

func (m *model) crowding(pole complex128, others []*term) (sum float64) {
	for _, t := range others {
		if t.peak == nil {
			sum += m.overlap(pole, t.pole)
		}
	}
	return sum
}

// profit returns what a solution would lower the score by, while the variance is held.
func (m *model) profit(b *block, s *solution) float64 {
	gain := (b.cost - s.cost) * m.seen
	for _, t := range b.members {
		gain += m.price(t) - t.strain()
	}
	for _, t := range s.terms {
		gain -= m.price(t) - t.strain()
	}
	return gain
}

// prune drops the free terms in a band that do not pay their price, or makes them real,
// while the variance is held. It reports whether it changed any.
func (m *model) prune(within band) (changed bool) {
	// Terms are known by their place, since a neighbour's change renews them.
	var poles []complex128
	weakest := slices.SortedStableFunc(slices.Values(m.terms), func(a, b *term) int { return cmp.Compare(m.energy(a), m.energy(b)) })
	for _, t := range weakest {
		if t.peak == nil && within.meets(imag(t.pole), m.width(t.pole)) {
			poles = append(poles, t.pole)
		}
	}
	for _, pole := range poles {
		members := m.neighbours(pole)
		if len(members) == 0 {
			break
		}
		t := slices.MinFunc(members, func(a, b *term) int { return cmp.Compare(power(a.pole-pole), power(b.pole-pole)) })
		others := slices.DeleteFunc(slices.Clone(members), func(u *term) bool { return u == t })
		edge := math.Pi * math.Round(imag(t.pole)/math.Pi)
		nearEdge := math.Abs(imag(t.pole)-edge) < 2*m.width(t.pole)+float64(m.degree-1)*m.bin
		crowded := slices.ContainsFunc(others, func(u *term) bool { return m.overlap(t.pole, u.pole) > 10*coupled })
		gone := math.Abs(real(t.pole)) >= maxWidth || m.unseen(t.pole)
		if t.peak != nil || !gone && !nearEdge && !crowded && m.energy(t) > 3*m.price(t) {
			continue
		}
		b := m.newBlock(members)
		best := b.fit(others)
		if nearEdge && !gone && !isReal(t.pole) {
			if s := b.fit(append(others, m.silent(complex(real(t.pole), edge), nil))); m.profit(b, s) > m.profit(b, best) {
				best = s
			}
		}
		if gone || m.profit(b, best) > 0 {
			b.commit(best)
			changed = true
		}
	}
	return changed
}
