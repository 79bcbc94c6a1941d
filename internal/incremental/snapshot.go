package incremental

import (
	"iter"
	"math"
	"slices"
)

// A Snapshot is what an Accumulator held at one moment, every whole row
// included. It never changes, and is safe for concurrent use.
type Snapshot struct {
	// Chunks are oldest first. They have about equal numbers of rows, but for the
	// last, which is still filling, and under a half-life the first, which holds all
	// of the far past. Once there are enough rows, there are between half of
	// Config.Chunks and all of them.
	Chunks []Chunk

	layout *layout
	sums   []*blockSums
}

// A Chunk describes some consecutive rows.
type Chunk struct {
	// First and Last are the steps of its first and last samples. Adjoining chunks
	// overlap in samples, but not in rows.
	First, Last int64
	Rows        int64
	// Weight is the sum of its rows' weights. The snapshot's newest row weighs 1.
	Weight float64
	// FirstRun and LastRun count the breaks before its first and last rows, and
	// FirstTrajectory and LastTrajectory those of unknown length.
	FirstRun, LastRun               int64
	FirstTrajectory, LastTrajectory int64
	// Head and Tail are its first and last n samples, one slice a channel. They
	// must not be changed.
	Head, Tail [][]float64
}

// Snapshot reads a, and leaves it as it was.
func (a *Accumulator) Snapshot() *Snapshot {
	a = a.Clone()
	a.flush(a.pendingRows())
	a.settle()
	a.expire(a.latest)
	l := a.layout
	s := &Snapshot{layout: l, sums: a.chunks}
	for _, c := range a.chunks {
		s.Chunks = append(s.Chunks, Chunk{
			First: c.first.step, Last: c.last.step + int64(l.Delays), Rows: c.rows,
			Weight:   c.totals[0].Mul(l.weightAt(s.now() - c.last.step).times(0)).Hi,
			FirstRun: c.first.run, LastRun: c.last.run,
			FirstTrajectory: c.first.trajectory, LastTrajectory: c.last.trajectory,
			Head: l.byChannel(c.head), Tail: l.byChannel(c.tail),
		})
	}
	return s
}

// now returns the step at which the newest row starts.
func (s *Snapshot) now() int64 { return s.sums[len(s.sums)-1].last.step }

func (l *layout) byChannel(samples []float64) [][]float64 {
	channels := make([][]float64, l.Channels)
	for c := range channels {
		channels[c] = samples[c*l.Delays:][:l.Delays:l.Delays]
	}
	return channels
}

// Rows returns m, the number of rows in all chunks.
func (s *Snapshot) Rows() int64 {
	var rows int64
	for i := range s.Chunks {
		rows += s.Chunks[i].Rows
	}
	return rows
}

// Gram returns the Gram matrix of Chunks[from:to], which must not be empty.
// Rows keep the weights that they have in the whole, so ranges add up.
func (s *Snapshot) Gram(from, to int) *Gram { return s.gram(s.newGram(), from, to) }

// Each yields the index and the Gram matrix of each of Chunks[from:to] in turn.
// They share memory, so each is good only until the next.
func (s *Snapshot) Each(from, to int) iter.Seq2[int, *Gram] {
	return func(yield func(int, *Gram) bool) {
		g := s.newGram()
		for c := from; c < to; c++ {
			if !yield(c, s.gram(g, c, c+1)) {
				return
			}
		}
	}
}

func (s *Snapshot) newGram() *Gram {
	return newGram(slices.Repeat([]int{s.layout.width}, s.layout.Channels))
}

// gram overwrites g with the Gram matrix of Chunks[from:to], and returns it.
func (s *Snapshot) gram(g *Gram, from, to int) *Gram {
	l := s.layout
	sum := s.sums[from].clone()
	for _, next := range s.sums[from+1 : to] {
		l.absorb(sum, next)
	}
	last := sum.last.step
	l.rebase(sum, s.now(), l.levelsAt(sum, s.now()))
	terms := []term{l.termAt(sum, l.headOf(sum), s.now()), l.termAt(sum, l.tailOf(sum), s.now())}
	for _, e := range sum.edges {
		terms = append(terms, l.termAt(sum, e, s.now()))
	}

	g.Rows, g.First, g.Last = sum.rows, sum.first.step, last+int64(l.Delays)
	g.Weight, g.totals, g.origin = sum.totals[0].Hi, sum.totals, s.now()
	l.expandProducts(g, sum, terms)
	l.expandMoments(g, sum, terms)
	for c, level := range sum.levels {
		g.Units[c], g.sizes[c] = math.Ldexp(1, exponentOf(level)), 0
		for i := c * l.width; i < (c+1)*l.width; i++ {
			g.sizes[c] = max(g.sizes[c], g.At(i, i).Hi)
		}
	}
	return g
}

// expandProducts fills in G from its leading rows, by the recurrence.
func (l *layout) expandProducts(g *Gram, s *blockSums, terms []term) {
	sigma, stride := l.weightAt(int64(l.Stride)).times(0), l.Stride
	scratch := newVector(l.Channels * l.edge)
	for a := range l.Channels {
		for i := range l.leads {
			g.row(a*l.width + i).copy(s.lags.part(l.lagsAt(a, i, 0), l.order))
		}
		for i := range l.edge {
			// change is G[i+K, j+K] − σ·G[i, j], from the diagonal on.
			diagonal := a*l.edge + i
			change := scratch.part(diagonal, scratch.len()-diagonal)
			change.clear()
			if s.folded != nil {
				change.copy(l.row(s.folded, diagonal))
			}
			for t := range terms {
				terms[t].addRow(change, diagonal)
			}
			above, row := g.row(a*l.width+i), g.row(a*l.width+i+stride)
			for b, from := a, i; b < l.Channels; b, from = b+1, 0 {
				dst := row.part(b*l.width+from+stride, l.edge-from)
				dst.copy(scratch.part(b*l.edge+from, dst.len()))
				dst.add(sigma, above.part(b*l.width+from, dst.len()))
				for j := 0; b > a && j < l.leads; j++ {
					row.set(b*l.width+j, s.lags.at(l.lagsAt(b, j, a)+i+stride))
				}
			}
		}
	}
	g.mirror()
}

// expandMoments fills in the sums of every column from those of the leading ones.
func (l *layout) expandMoments(g *Gram, s *blockSums, terms []term) {
	sigma, stride := l.weightAt(int64(l.Stride)).times(0), l.Stride
	change := newMoments(l.Channels * l.edge)
	if s.folded != nil {
		change.add(s.folded.moments)
	}
	for t := range terms {
		terms[t].addMoments(change)
	}
	plain, timed := g.moments.plain, g.moments.timed
	for c := range l.Channels {
		plain.part(c*l.width, l.leads).copy(s.leading.plain.part(c*l.leads, l.leads))
		timed.part(c*l.width, l.leads).copy(s.leading.timed.part(c*l.leads, l.leads))
		for i := range l.edge {
			from, e := c*l.width+i, c*l.edge+i
			earlier := timed.at(from).Sub(plain.at(from).MulFloat(float64(stride)))
			plain.set(from+stride, sigma.Mul(plain.at(from)).Add(change.plain.at(e)))
			timed.set(from+stride, sigma.Mul(earlier).Add(change.timed.at(e)))
		}
	}
}
