package incremental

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
	totals  [3]dd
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
			l.weights.set(l.block-1-back, w)
			w = w.Mul(sigma)
		}
	}
	l.totals = l.totalsOf(l.block)
	return l
}

func (l *layout) weightAt(age int64) weight { return weightAt(age, l.HalfLife) }

// totalsOf returns Σw, Σwt and Σwt² over a block, with t in steps from its last row.
func (l *layout) totalsOf(rows int) [3]dd {
	m, k := int64(rows), float64(l.Stride)
	w, wt, wtt := exactly(m), exactly(-m*(m-1)/2), exactly(m*(m-1)*(2*m-1)/6)
	if l.HalfLife > 0 {
		weights, timed := l.weights.part(l.block-rows, rows), newVector(rows)
		for r := range rows {
			timed.set(r, weights.at(r).MulFloat(float64(r+1-rows)))
		}
		w, wt = weights.moments()
		_, wtt = timed.moments()
	}
	return [3]dd{w, wt.MulFloat(k), wtt.MulFloat(k).MulFloat(k)}
}

// lagsAt returns where the lag sums hold G[(a, i), (b, 0)], for i < leads.
func (l *layout) lagsAt(a, i, b int) int { return (a*l.leads+i)*l.order + b*l.width }

// triangleAt returns where row i of a packed upper triangle of edge products starts.
func (l *layout) triangleAt(i int) int { return i*l.Channels*l.edge - i*(i-1)/2 }
