package incremental

import "math/bits"

// A layout holds the settings and what follows from them. It never changes, so
// clones and snapshots share it.
type layout struct {
	Config
	width int   // columns of H for one channel, n+1
	order int   // columns of H
	leads int   // rows of G that are summed for each channel
	edge  int   // samples of one channel in an edge
	block int   // most rows in a block
	span  int64 // see chunkSpan

	// The weights of a full block's rows, under a half-life, and its totals.
	weights vector
	totals  totals
}

func newLayout(c Config) *layout {
	c = c.withDefaults()
	l := &layout{Config: c, width: c.Delays + 1, block: c.blockRows(), span: c.chunkSpan()}
	l.order, l.leads = c.Channels*l.width, min(c.Stride, l.width)
	l.edge = l.width - l.leads
	if c.HalfLife > 0 {
		l.weights = newVector(l.block)
		w, sigma := one, l.weightAt(int64(c.Stride)).times(0)
		for back := range l.block {
			if back%128 == 0 { // so that the rounding of sigma does not build up
				w = l.weightAt(int64(back) * int64(c.Stride)).times(0)
			}
			l.weights.set(l.block-1-back, w)
			w = w.Mul(sigma)
		}
	}
	l.totals = l.totalsOf(l.block)
	return l
}

func (l *layout) weightAt(age int64) weight { return weightAt(age, l.HalfLife) }

// totalsOf returns the totals of a block, with t in steps from its last row. It
// doubles a block of one row, and adds a row for each set bit.
func (l *layout) totalsOf(rows int) totals {
	row := totals{one}
	older := func(t totals, rows int) totals {
		factor := one
		if l.HalfLife > 0 {
			factor = l.weights.at(l.block - 1 - rows)
		}
		return t.moved(exactly(int64(rows)*int64(l.Stride)), factor)
	}
	sum := row
	for bit := bits.Len(uint(rows)) - 2; bit >= 0; bit-- {
		sum = sum.plus(older(sum, rows>>(bit+1)))
		if rows>>bit&1 == 1 {
			sum = row.plus(older(sum, 1))
		}
	}
	return sum
}

// lagsAt returns where the lag sums hold G[(a, i), (b, 0)], for i < leads.
func (l *layout) lagsAt(a, i, b int) int { return (a*l.leads+i)*l.order + b*l.width }

// triangleAt returns where row i of a packed upper triangle of edge products starts.
func (l *layout) triangleAt(i int) int { return i*l.Channels*l.edge - i*(i-1)/2 }
