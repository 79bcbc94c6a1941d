package incremental

import (
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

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
