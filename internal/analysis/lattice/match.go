package lattice

import "math"

const (
	// farthest is how many standard errors a line may lie from its point.
	farthest = 5
	// aliasPrior weighs a point beyond the Nyquist frequency against one below it.
	aliasPrior = 0.1
)

// mostOrder is the highest order of a label, for each dimension.
var mostOrder = [maxDimension + 1]int{1: 128, 2: 16, 3: 8}

// A site is a label, with the prior probability that a line has it.
type site struct {
	k     vector
	order int
	prior float64
	// common says that the prior is still about level here.
	common bool
}

// newSites returns one of each pair ±k of dimension d. The prior is about level up
// to the order that has room for twice so many lines, and then falls as a power.
func newSites(d, lines int) []site {
	var sites []site
	for k := range vectors(d, mostOrder[d]) {
		sites = append(sites, site{k: k, order: k.order()})
	}
	// There are about n, n² and 2n³/3 sites up to order n.
	level := math.Pow(2*float64(lines), 1/float64(d))
	var sum float64
	for i, s := range sites {
		sites[i].prior = 1 / (1 + math.Pow(float64(s.order)/level, float64(2*d)))
		sites[i].common = float64(s.order) <= level
		sum += sites[i].prior
	}
	for i := range sites {
		sites[i].prior /= sum
	}
	return sites
}

// A candidate is a lattice on trial. Its basis is the generators' angles over
// the divisor.
type candidate struct {
	generators []tone
	divisor    int
	sites      []site
	// points has the place of each site.
	points []point
	// matches has one for each witness.
	matches []match
	// evidence is the logarithm of the odds against chance.
	evidence float64
}

// A point is where a site's line would be seen.
type point struct {
	angle, variance float64
	negative, alias bool
}

// at returns k·basis and its variance.
func (c *candidate) at(k vector) (angle, variance float64) {
	for j, g := range c.generators {
		times := float64(k[j]) / float64(c.divisor)
		angle, variance = angle+times*g.angle, variance+square(times*g.sigma)
	}
	return angle, variance
}

func (c *candidate) layOut() {
	c.points = make([]point, len(c.sites))
	for i, s := range c.sites {
		angle, variance := c.at(s.k)
		turns := math.Round(angle / (2 * math.Pi))
		c.points[i] = point{math.Abs(angle - 2*math.Pi*turns), variance, angle < 0, turns != 0}
	}
}

// A match is the likeliest label of a line.
type match struct {
	k vector
	// odds is how much likelier the lattice makes the line's frequency than chance.
	odds float64
	// certain says that no other label comes close.
	certain, alias, generator bool
}

// fits reports whether a line that was expected on the lattice is likelier on it than off.
func (m match) fits() bool { return m.generator || (1-notableStray)*m.odds >= notableStray }

func (c *candidate) match(t tone) match {
	var m match
	for j, g := range c.generators {
		if g.index == t.index {
			m.k[j], m.generator = c.divisor, true
			return m
		}
	}
	var total float64
	for i, p := range c.points {
		miss, variance := square(t.angle-p.angle), square(t.sigma)+p.variance
		if miss > farthest*farthest*variance {
			continue
		}
		// Errors are estimates themselves, so a miss follows Student's t, of 4 degrees.
		s := c.sites[i]
		odds := s.prior * 0.375 * math.Pow(1+miss/variance/4, -2.5) / math.Sqrt(variance) / t.crowd
		if p.alias {
			// Even a square wave's harmonics fall as 1/order.
			if t.share*float64(s.order) > 3 {
				continue
			}
			odds *= aliasPrior
		}
		if total += odds; odds > m.odds {
			m.odds, m.k, m.alias = odds, s.k, p.alias
			if p.negative {
				m.k = s.k.negated()
			}
		}
	}
	m.certain = m.odds >= 0.9*total
	return m
}

// nears reports whether a common point is within the given distance of the angle.
func (c *candidate) nears(angle, distance float64) bool {
	for i, p := range c.points {
		if c.sites[i].common && !p.alias && math.Abs(p.angle-angle) <= distance {
			return true
		}
	}
	return false
}

// resonant reports whether some combination of the basis, up to the given order,
// cannot be told from zero. Labels of half that order are then not unique.
func (c *candidate) resonant(order int) bool {
	if len(c.generators) == 1 {
		return false
	}
	for k := range vectors(len(c.generators), order) {
		if angle, variance := c.at(k); square(angle) <= 9*variance {
			return true
		}
	}
	return false
}
