package lattice

import (
	"cmp"
	"math"
	"slices"
)

// A member is a line with its place on a lattice.
type member struct {
	tone
	k vector
}

// members returns the lines that can be labelled beyond doubt, largest first.
// An alias has no label, since its frequency is not that of its point.
func (s *search) members(c *candidate) []member {
	var members []member
	for i := range s.estimate.Lines {
		l := &s.estimate.Lines[i]
		if l.Angle()*s.steps < 2*math.Pi || !s.lasting(l) || l.Noise && !s.steady(l) {
			continue
		}
		t := s.tone(i)
		m := c.match(t)
		taken := slices.ContainsFunc(members, func(other member) bool { return other.k == m.k })
		// Faint lines are many, so each needs evidence of its own.
		likely := m.odds >= 3 || t.share >= notableShare && m.fits()
		if m.generator || likely && m.certain && !m.alias && !taken {
			members = append(members, member{t, m.k})
		}
	}
	return members
}

// express labels the lines in the basis that a reader would choose: that of the
// largest and sharpest lines which span the whole lattice.
func (s *search) express(c *candidate) Lattice {
	d, members := len(c.generators), s.members(c)
	merit := func(m member) float64 {
		return m.share * square(m.share) / max(s.estimate.Lines[m.index].AngleError, slightSlip/s.steps)
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(merit(b), merit(a)) })
	lattice := Lattice{Labels: make([][]int32, len(s.estimate.Lines))}
	frame := unitFrame
	if basis := spanning(members, d); basis != nil {
		slices.SortFunc(basis, func(a, b member) int { return cmp.Compare(b.angle, a.angle) })
		frame = frameOf(basis)
		for _, b := range basis {
			lattice.Basis = append(lattice.Basis, b.angle)
			lattice.Coordinates = append(lattice.Coordinates, []Term{{b.index, 1}})
		}
	} else if terms := fundamental(members); terms != nil {
		lattice.Basis, lattice.Coordinates = []float64{members[0].angle / float64(members[0].k[0])}, [][]Term{terms}
	} else {
		return Lattice{}
	}
	for _, m := range members {
		k := frame.coordinates(m.k)
		for _, n := range k[:d] {
			lattice.Labels[m.index] = append(lattice.Labels[m.index], int32(n))
		}
	}
	// The mean, where a method lists it, is the lattice's origin.
	for i := range s.estimate.Lines {
		if l := &s.estimate.Lines[i]; l.Angle() == 0 && !l.Noise && math.Abs(l.Growth())*s.steps <= slightGrowth {
			lattice.Labels[i] = make([]int32, d)
			break
		}
	}
	return lattice
}

// spanning returns the first d members of which all points are whole combinations.
func spanning(members []member, d int) []member {
	for places := range subsets(len(members), d) {
		var basis []member
		for _, place := range places {
			basis = append(basis, members[place])
		}
		if det := frameOf(basis).determinant(); det == 1 || det == -1 {
			return basis
		}
	}
	return nil
}

// fundamental returns the multiples of some harmonics that add up to the first,
// by Euclid's algorithm, or nil if there are none.
func fundamental(harmonics []member) []Term {
	var terms []Term
	divisor := 0
	for _, h := range harmonics {
		common, x, y := bezout(divisor, h.k[0])
		if common == divisor {
			continue
		}
		for i := range terms {
			terms[i].Times *= x
		}
		if divisor, terms = common, append(terms, Term{h.index, y}); divisor == 1 {
			return terms
		}
	}
	return nil
}
