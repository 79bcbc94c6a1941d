package incremental

import (
	"slices"

	"github.com/koopstream/koopstream/internal/kernel"
	"github.com/koopstream/koopstream/internal/linalg"
)

// A place is the position of a row.
type place struct {
	step            int64 // of its first sample
	run, trajectory int64
}

// moments are Σw·x and Σw·t·x for some columns.
type moments struct{ plain, timed vector }

func newMoments(n int) moments   { return moments{newVector(n), newVector(n)} }
func (m moments) clone() moments { return moments{m.plain.clone(), m.timed.clone()} }

// A stretch holds the sums over some rows, in compact form. Weights and times t
// count from its last row, and each channel is divided by 2^exponentOf(level).
type stretch struct {
	first, last place
	rows        int64
	levels      []float64
	totals      [3]dd   // Σw, Σwt, Σwt²
	lags        vector  // the leading rows of G for each channel
	leading     moments // of the leading columns of each channel

	// head and tail are the first and last n samples of each channel, as they came.
	// They are never changed, so stretches share them.
	head, tail []float64
	// The ends and starts of runs within the stretch are listed in edges until they
	// outweigh folded, and are summed there from then on.
	edges  []edge
	folded *folded
}

func (l *layout) newStretch() *stretch {
	return &stretch{
		levels:  make([]float64, l.Channels),
		lags:    newVector(l.Channels * l.leads * l.order),
		leading: newMoments(l.Channels * l.leads),
	}
}

func (s *stretch) clone() *stretch {
	c := *s
	c.levels, c.edges = slices.Clone(s.levels), slices.Clone(s.edges)
	c.lags, c.leading = s.lags.clone(), s.leading.clone()
	if s.folded != nil {
		c.folded = &folded{s.folded.products.clone(), s.folded.moments.clone()}
	}
	return &c
}

// A rebasing carries sums from one stretch's origin and exponents to another's.
type rebasing struct {
	weight weight
	age    dd    // steps from the old origin to the new
	shifts []int // each channel's old exponent less its new
	same   bool  // every shift is 0
	lost   []bool
}

// rebasing returns the move of s to the origin step and the given levels.
func (l *layout) rebasing(s *stretch, step int64, levels []float64) rebasing {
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
func (l *layout) rebase(s *stretch, step int64, levels []float64) {
	r := l.rebasing(s, step, levels)
	factor, w, wt := r.weight.times(0), s.totals[0], s.totals[1]
	moved := wt.Sub(r.age.Mul(w))
	s.totals = [3]dd{w.Mul(factor), moved.Mul(factor), s.totals[2].Sub(r.age.Mul(wt.Add(moved))).Mul(factor)}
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
func (l *layout) levelsAt(s *stretch, step int64) []float64 {
	levels := slices.Clone(s.levels)
	if l.HalfLife > 0 {
		fall := float64(step-s.last.step) / (2 * l.HalfLife)
		for c := range levels {
			levels[c] = max(levels[c]-fall, silent)
		}
	}
	return levels
}

// absorb adds to s the stretch that follows it, which it leaves unchanged.
func (l *layout) absorb(s, next *stretch) {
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
	for i := range s.totals {
		s.totals[i] = s.totals[i].Add(next.totals[i])
	}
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

// A summer makes stretches from blocks of samples. It holds only scratch space.
type summer struct {
	block   *stretch
	phases  [][]float64 // for each channel and lead, every stride-th sample from it on
	spare   [][]float64 // backs the phases that are not the samples themselves
	scratch scratch
}

// scratch is the space that one core needs to sum leading columns.
type scratch struct{ weighted, strided vector }

func (l *layout) newScratch() (s scratch) {
	if l.HalfLife > 0 {
		s.weighted = newVector(l.block)
	}
	if l.Stride > 1 {
		s.strided = newVector(l.width)
	}
	return s
}

func (l *layout) newSummer() *summer {
	u := &summer{block: l.newStretch(), scratch: l.newScratch()}
	u.phases, u.spare = make([][]float64, l.Channels*l.leads), make([][]float64, l.Channels*l.leads)
	return u
}

// sum sets the sums of u.block to those of the first rows rows of samples.
func (l *layout) sum(u *summer, samples [][]float64, rows int) {
	s, used := u.block, (rows-1)*l.Stride+l.width
	s.rows, s.totals = int64(rows), l.totals
	if rows < l.block {
		s.totals = l.totalsOf(rows)
	}
	for c, x := range samples {
		s.levels[c] = l.split(u, c, x[:used])
	}
	s.lags.clear()
	s.leading.plain.clear()
	s.leading.timed.clear()
	// Each product takes eight operations. Only a wide session has enough to share.
	flops := 8 * float64(rows) * float64(len(u.phases)) * float64(l.order)
	linalg.Share(len(u.phases), len(u.phases), flops, func(from, to int) {
		own := u.scratch
		if from > 0 {
			own = l.newScratch()
		}
		for lead := from; lead < to; lead++ {
			l.sumLead(u, own, lead, rows)
		}
	})
	s.leading.timed.scale(dd{Hi: float64(l.Stride)})
}

// sumLead sets the sums of one leading column, which are zero.
func (l *layout) sumLead(u *summer, own scratch, lead, rows int) {
	s, phase := u.block, u.phases[lead]
	if s.levels[lead/l.leads] <= silent {
		return
	}
	weights := newest(l.weights, rows)
	s.leading.plain.part(lead, 1).addLags(weights, phase)
	s.leading.timed.part(lead, 1).addLags(newest(l.ramp, rows), phase)
	x := vector{hi: phase[:rows]}
	if l.HalfLife > 0 {
		x = own.weighted.part(0, rows)
		for r := range rows {
			x.set(r, weights.at(r).MulFloat(phase[r]))
		}
	}
	for b := range l.Channels {
		if s.levels[b] > silent {
			l.sumLags(u, own, s.lags.part(lead*l.order+b*l.width, l.width), x, b)
		}
	}
}

// split sets the phases of channel c and returns its level.
func (l *layout) split(u *summer, c int, x []float64) float64 {
	phases, spare := u.phases[c*l.leads:][:l.leads], u.spare[c*l.leads:]
	var largest float64
	for p := range phases {
		phases[p] = x
		if l.Stride > 1 {
			spare[p] = spare[p][:0]
			for i := p; i < len(x); i += l.Stride {
				spare[p] = append(spare[p], x[i])
			}
			phases[p] = spare[p]
		}
		largest = max(largest, kernel.MaxAbs(phases[p]))
	}
	level := levelOf(largest)
	if exp := exponentOf(level); exp != 0 {
		for p, phase := range phases {
			spare[p] = slices.Grow(spare[p][:0], len(phase))[:len(phase)]
			shiftAll(spare[p], phase, -exp)
			phases[p] = spare[p]
		}
	}
	return level
}

// sumLags sets dst, which is zero, to the products of x with each column of channel b.
func (l *layout) sumLags(u *summer, own scratch, dst, x vector, b int) {
	if l.Stride == 1 {
		dst.addLags(x, u.phases[b])
		return
	}
	for p := range l.leads {
		sums := own.strided.part(0, (l.Delays-p)/l.Stride+1)
		sums.clear()
		sums.addLags(x, u.phases[b*l.leads+p])
		for q := range sums.len() {
			dst.set(q*l.Stride+p, sums.at(q))
		}
	}
}
