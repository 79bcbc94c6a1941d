// Package lattice finds the few basic frequencies of which a limit cycle's or a
// torus's lines are integer combinations.
package lattice

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
)

// A Lattice explains lines as integer combinations of basic frequencies.
type Lattice struct {
	// Basis has the basic angles a step, fastest first; nil if none fit. Each is
	// that of a line, but for the fundamental of harmonics that lack it.
	Basis []float64
	// Labels has the integers of each line, or nil for a line off the lattice.
	Labels [][]int32
	// Coordinates says how each angle on the torus follows from the phases of
	// the lines' eigenfunctions.
	Coordinates [][]Term
}

// A Term is a whole multiple of the phase of Lines[Line].
type Term struct{ Line, Times int }

const (
	// mostWitnesses is how many of the largest steady lines give evidence, and
	// mostGenerators how many of those are tried in a basis.
	mostWitnesses, mostGenerators = 24, 8
	// mostDivisor is the highest harmonic that the largest line may be of a
	// fundamental that is no line.
	mostDivisor = 12
	// sparsest is the most harmonics of such a fundamental to each one that is there. Round
	// frequencies are all multiples of something.
	sparsest = 4
	// leastResonance is the order up to which a basis must have no relation.
	leastResonance = 6
	// notableShare is the share of the largest steady line from which another is
	// expected on the lattice.
	notableShare = 0.01
	// notableStray and faintStray are the chances that such a line, and a smaller
	// one, have nothing to do with the lattice.
	notableStray, faintStray = 0.2, 0.9
	// leastPower is the share of all oscillations' power that a lattice must hold.
	leastPower = 0.75
	// A record that has not quite settled may slip by slightSlip radians and grow
	// by slightGrowth e-folds, whatever its errors say.
	slightSlip, slightGrowth = 0.02, 0.1
	// plainSlip is the most doubt, in radians over the record, in a line that is
	// taken for a basic frequency with no other line to bear it out.
	plainSlip = 0.2
	// A lattice must make the lines sureOdds times likelier than chance does.
	// Three lines or fewer always lie on some lattice, and fairOdds choose it.
	sureOdds, fairOdds = 1000, 30
)

// Find returns the lattice of an estimate's lines.
//
// Sets of one, two and three steady lines are tried as the basis. Each is scored
// by how much likelier it makes the other steady lines' frequencies than chance
// does, given their errors. docs/method.md has the model.
func Find(e *estimator.Estimate) Lattice {
	s := newSearch(e)
	var best *candidate
	for _, c := range s.candidates() {
		if best != nil && best.subsumes(c) {
			continue
		}
		if s.weigh(c); (best == nil || c.evidence > best.evidence) && s.covered(c) && !c.resonant(leastResonance) {
			best = c
		}
	}
	if best == nil || !s.convincing(best) {
		return Lattice{}
	}
	return s.express(best)
}

// A tone is a line as the search sees it.
type tone struct {
	index              int
	angle, sigma, size float64
	// share is its size over that of the largest steady line.
	share float64
	// crowd is the density at which chance would put a line here.
	crowd float64
}

type search struct {
	estimate *estimator.Estimate
	steps    float64
	// witnesses are the largest steady lines, and power is that of all oscillations.
	witnesses []tone
	power     float64
	// vague says that the record does not show every leading oscillation to be steady.
	vague bool
}

func newSearch(e *estimator.Estimate) *search {
	steps := e.Last - e.First + 1
	s := &search{estimate: e, steps: float64(steps)}
	for i := range e.Lines {
		if l := &e.Lines[i]; l.Oscillates(steps) && l.Size > 0 && s.steady(l) && len(s.witnesses) < mostWitnesses {
			s.witnesses = append(s.witnesses, tone{index: i, angle: l.Angle(), size: l.Size})
		}
	}
	if len(s.witnesses) == 0 {
		return s
	}
	for i := range e.Lines {
		if l := &e.Lines[i]; l.Oscillates(steps) {
			share := l.Size / s.witnesses[0].size
			s.power += square(share)
			s.vague = s.vague || share >= estimator.LeadingShare && (!s.steady(l) || s.sigma(l)*s.steps > plainSlip)
		}
	}
	for i, w := range s.witnesses {
		s.witnesses[i] = s.tone(w.index)
	}
	return s
}

// lasting reports whether the record leaves it open that the line neither grows
// nor decays.
func (s *search) lasting(l *estimator.Line) bool {
	if l.Kind == estimator.Transient || l.Kind == estimator.Resonance || l.Doubt == estimator.Growing {
		return false
	}
	return math.Abs(l.Growth()) <= 4*l.GrowthError+slightGrowth/s.steps
}

// steady reports whether the line lasts, and keeps its phase over the record.
func (s *search) steady(l *estimator.Line) bool {
	return s.lasting(l) && !l.Drifting && l.AngleError > 0 && s.sigma(l)*s.steps <= 1
}

// sigma returns the doubt in a line's angle. The growth of a line that lasts is an
// error of the same kind.
func (s *search) sigma(l *estimator.Line) float64 {
	return max(l.AngleError, math.Abs(l.Growth()), slightSlip/s.steps)
}

func (s *search) tone(index int) tone {
	l := &s.estimate.Lines[index]
	t := tone{index: index, angle: l.Angle(), sigma: s.sigma(l), size: l.Size, share: l.Size / s.witnesses[0].size}
	var distances []float64
	for _, w := range s.witnesses {
		if w.index != index {
			distances = append(distances, max(math.Abs(w.angle-t.angle), 1/s.steps))
		}
	}
	slices.Sort(distances)
	t.crowd = 1 / (2 * t.angle)
	for j, d := range distances {
		t.crowd = max(t.crowd, float64(j+1)/(2*d*float64(len(distances)+1)))
	}
	return t
}

// candidates returns the bases to try, smallest first, each with the logarithm of
// its prior as its evidence: few and large lines are the likelier basis.
func (s *search) candidates() []*candidate {
	n := min(len(s.witnesses), mostGenerators)
	var all []*candidate
	for size := 1; size <= min(n, maxDimension); size++ {
		sites := newSites(size, len(s.witnesses))
		for places := range subsets(n, size) {
			// Faint lines do not make a torus of a limit cycle.
			if size > 1 && s.witnesses[places[size-1]].share < notableShare {
				continue
			}
			c := &candidate{divisor: 1, sites: sites, evidence: -0.5 * float64(size-1)}
			for j, place := range places {
				c.generators = append(c.generators, s.witnesses[place])
				c.evidence -= 2 * math.Log(float64(place-j+1))
			}
			all = append(all, c)
		}
		for divisor := 2; divisor <= mostDivisor && size == 1 && n > 1; divisor++ {
			all = append(all, &candidate{generators: s.witnesses[:1], divisor: divisor, sites: sites, evidence: -2 * math.Log(float64(divisor))})
		}
	}
	return all
}

// weigh matches the witnesses to the candidate's points, and adds up the evidence.
func (s *search) weigh(c *candidate) {
	c.layOut()
	for _, w := range s.witnesses {
		m := c.match(w)
		c.matches = append(c.matches, m)
		stray := notableStray
		if w.share < notableShare {
			stray = faintStray
		}
		if !m.generator {
			c.evidence += math.Log(stray + (1-stray)*m.odds)
		}
	}
}

// covered reports whether every leading steady line is on the lattice, and the
// lattice holds most of what oscillates. Points closer than the record resolves
// blend into a line between them, which does not count against a sure lattice.
func (s *search) covered(c *candidate) bool {
	var power float64
	for i, w := range s.witnesses {
		if c.matches[i].fits() || i > 0 && c.sure() && c.nears(w.angle, math.Pi/s.steps) {
			power += square(w.share)
		} else if w.share >= estimator.LeadingShare {
			return false
		}
	}
	return power >= leastPower*s.power
}

func (c *candidate) sure() bool { return c.evidence >= math.Log(sureOdds) }

// subsumes reports whether c is sure, and already explains the whole of a larger
// basis. An alias would otherwise pass for another basic frequency.
func (c *candidate) subsumes(other *candidate) bool {
	return len(other.generators) > len(c.generators) && c.sure() &&
		!slices.ContainsFunc(other.generators, func(g tone) bool { return !c.match(g).fits() })
}

// convincing reports whether the best candidate is good enough to be told.
func (s *search) convincing(c *candidate) bool {
	notable, fitting, order := 0, 0, 1
	for i, w := range s.witnesses {
		if w.share < notableShare {
			continue
		}
		if notable++; c.matches[i].fits() {
			fitting, order = fitting+1, max(order, c.matches[i].k.order())
		}
	}
	switch {
	case c.resonant(2 * order), c.divisor > 1 && order > sparsest*fitting:
		return false
	case c.sure():
		return true
	}
	return !s.vague && notable <= maxDimension && fitting == notable && (notable == len(c.generators) || c.evidence >= math.Log(fairOdds))
}

func square(x float64) float64 { return x * x }
