package incremental

import "slices"

// A place is the position of a row.
type place struct {
	step            int64 // of its first sample
	run, trajectory int64
}

// totals are Σw, Σw·t and Σw·t².
type totals [3]dd

func (t totals) plus(u totals) totals { return totals{t[0].Add(u[0]), t[1].Add(u[1]), t[2].Add(u[2])} }

// moved returns the totals with t counted from age steps later, and each weight times factor.
func (t totals) moved(age, factor dd) totals {
	timed := t[1].Sub(age.Mul(t[0]))
	return totals{t[0].Mul(factor), timed.Mul(factor), t[2].Sub(age.Mul(t[1].Add(timed))).Mul(factor)}
}

// moments are Σw·x and Σw·t·x for some columns.
type moments struct{ plain, timed vector }

func newMoments(n int) moments   { return moments{newVector(n), newVector(n)} }
func (m moments) clone() moments { return moments{m.plain.clone(), m.timed.clone()} }

// blockSums holds the sums over some rows, in compact form. Weights and times t
// count from its last row, and each channel is divided by 2^exponentOf(level).
type blockSums struct {
	first, last place
	rows        int64
	levels      []float64
	totals      totals
	lags        vector  // the leading rows of G for each channel
	leading     moments // of the leading columns of each channel

	// head and tail are the first and last n samples of each channel, as they came.
	// They are never changed, so they are shared.
	head, tail []float64
	// The ends and starts of runs among its rows are listed in edges until they
	// outweigh folded, and are summed there from then on.
	edges  []edge
	folded *folded
}

func (l *layout) newBlockSums() *blockSums {
	return &blockSums{
		levels:  make([]float64, l.Channels),
		lags:    newVector(l.Channels * l.leads * l.order),
		leading: newMoments(l.Channels * l.leads),
	}
}

func (s *blockSums) clone() *blockSums {
	c := *s
	c.levels, c.edges = slices.Clone(s.levels), slices.Clone(s.edges)
	c.lags, c.leading = s.lags.clone(), s.leading.clone()
	if s.folded != nil {
		c.folded = &folded{s.folded.products.clone(), s.folded.moments.clone()}
	}
	return &c
}

// A rebasing carries sums from one origin and set of exponents to another.
type rebasing struct {
	weight weight
	age    dd    // steps from the old origin to the new
	shifts []int // each channel's old exponent less its new
	same   bool  // every shift is 0
	lost   []bool
}

// rebasing returns the move of s to the origin step and the given levels.
func (l *layout) rebasing(s *blockSums, step int64, levels []float64) rebasing {
	age := step - s.last.step
	r := rebasing{l.weightAt(age), exactly(age), make([]int, l.Channels), true, make([]bool, l.Channels)}
	for c, level := range levels {
		if s.levels[c] > silent {
			r.shifts[c], r.lost[c] = exponentOf(s.levels[c])-exponentOf(level), level <= silent
			r.same = r.same && r.shifts[c] == 0 && !r.lost[c]
		}
	}
	return r
}

// product returns the factor of a sum of products of channels a and b.
func (r *rebasing) product(a, b int) dd {
	if r.lost[a] || r.lost[b] {
		return dd{}
	}
	return r.weight.times(r.shifts[a] + r.shifts[b])
}

// moveMoments rebases m in place.
func (r *rebasing) moveMoments(m moments) {
	m.timed.add(r.age.Neg(), m.plain)
	each := m.plain.len() / len(r.shifts)
	for c, shift := range r.shifts {
		var factor dd
		if !r.lost[c] {
			factor = r.weight.times(shift)
		}
		m.plain.part(c*each, each).scale(factor)
		m.timed.part(c*each, each).scale(factor)
	}
}

// rebase makes s count from the given step, at the given levels.
func (l *layout) rebase(s *blockSums, step int64, levels []float64) {
	r := l.rebasing(s, step, levels)
	factor := r.weight.times(0)
	s.totals = s.totals.moved(r.age, factor)
	r.moveMoments(s.leading)
	if r.same {
		s.lags.scale(factor)
	} else {
		for row := range l.Channels * l.leads {
			for b := range l.Channels {
				s.lags.part(row*l.order+b*l.width, l.width).scale(r.product(row/l.leads, b))
			}
		}
	}
	if s.folded != nil {
		l.rebaseFolded(s.folded, &r)
	}
	copy(s.levels, levels)
}

// levelsAt returns the levels of s as seen from a later step.
func (l *layout) levelsAt(s *blockSums, step int64) []float64 {
	levels := slices.Clone(s.levels)
	if l.HalfLife > 0 {
		fall := float64(step-s.last.step) / (2 * l.HalfLife)
		for c := range levels {
			levels[c] = max(levels[c]-fall, silent)
		}
	}
	return levels
}

// absorb adds to s the sums of the rows that follow, which it leaves unchanged.
func (l *layout) absorb(s, next *blockSums) {
	levels := l.levelsAt(s, next.last.step)
	for c := range levels {
		levels[c] = max(levels[c], next.levels[c])
	}
	l.rebase(s, next.last.step, levels)
	if !slices.EqualFunc(levels, next.levels, func(level, own float64) bool {
		return own <= silent || exponentOf(own) == exponentOf(level)
	}) {
		next = next.clone()
		l.rebase(next, next.last.step, levels)
	}

	s.rows += next.rows
	s.totals = s.totals.plus(next.totals)
	s.lags.add(one, next.lags)
	s.leading.add(next.leading)
	if s.last.run != next.first.run && l.edge > 0 {
		s.edges = append(s.edges, l.tailOf(s), l.headOf(next))
	}
	s.edges = append(s.edges, next.edges...)
	s.last, s.tail = next.last, next.tail
	l.foldEdges(s, next.folded)
}

func (m moments) add(other moments) {
	m.plain.add(one, other.plain)
	m.timed.add(one, other.timed)
}
