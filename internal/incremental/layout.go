package incremental

import "sync"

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

	// For the rows of a full block: their weights, those times their distances in
	// rows from the last, and the totals of a full block.
	weights, ramp vector
	totals        [3]dd
}

// plainRows returns the weights and the distances of a longest block that
// forgets nothing.
var plainRows = sync.OnceValues(func() (ones, distances []float64) {
	ones, distances = make([]float64, longestBlock), make([]float64, longestBlock)
	for r := range ones {
		ones[r], distances[r] = 1, float64(r+1-longestBlock)
	}
	return ones, distances
})

func newLayout(c Config) *layout {
	c = c.withDefaults()
	l := &layout{Config: c, width: c.Delays + 1, block: c.blockRows(), span: c.chunkSpan()}
	l.order, l.leads = c.Channels*l.width, min(c.Stride, l.width)
	l.edge = l.width - l.leads
	ones, distances := plainRows()
	l.weights, l.ramp = vector{hi: ones}, vector{hi: distances}
	if c.HalfLife > 0 {
		l.weights, l.ramp = newVector(l.block), newVector(l.block)
		w, sigma := one, l.weightAt(int64(c.Stride)).times(0)
		for back := range l.block {
			l.weights.set(l.block-1-back, w)
			l.ramp.set(l.block-1-back, w.MulFloat(-float64(back)))
			w = w.Mul(sigma)
		}
	}
	l.totals = l.totalsOf(l.block)
	return l
}

func (l *layout) weightAt(age int64) weight { return weightAt(age, l.HalfLife) }

// newest returns the last n elements of v, whose low part may be nil.
func newest(v vector, n int) vector {
	if v.lo == nil {
		return vector{hi: v.hi[v.len()-n:]}
	}
	return v.part(v.len()-n, n)
}

// totalsOf returns Σw, Σwt and Σwt² over a block, with t in steps from its last row.
func (l *layout) totalsOf(rows int) [3]dd {
	ones, distances := plainRows()
	sums, k := newVector(3), float64(l.Stride)
	sums.part(0, 1).addLags(newest(l.weights, rows), ones)
	sums.part(1, 1).addLags(newest(l.ramp, rows), ones)
	sums.part(2, 1).addLags(newest(l.ramp, rows), distances[longestBlock-rows:])
	return [3]dd{sums.at(0), sums.at(1).MulFloat(k), sums.at(2).MulFloat(k).MulFloat(k)}
}

// lagsAt returns where a stretch's lag sums hold G[(a, i), (b, 0)], for i < leads.
func (l *layout) lagsAt(a, i, b int) int { return (a*l.leads+i)*l.order + b*l.width }

// triangleAt returns where row i of a packed upper triangle of edge products starts.
func (l *layout) triangleAt(i int) int { return i*l.Channels*l.edge - i*(i-1)/2 }
