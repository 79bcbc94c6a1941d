package incremental

import "slices"

// An Accumulator takes samples and keeps their sums. Its bits depend only on the
// samples and breaks: not on how they were cut into calls, nor on when it was
// read. It is not safe for concurrent use.
type Accumulator struct {
	layout *layout
	// step is the index of the next sample, and latest that of the last one taken.
	step, latest int64
	// next is the first row that is not yet summed, and pending holds the samples
	// from its first on.
	next    place
	pending [][]float64
	// chunks are oldest first. Only the last is ever changed in place.
	chunks []*stretch
	// length is the number of rows at which a chunk is full.
	length int64
	summer *summer
}

// New returns an empty Accumulator.
func New(c Config) *Accumulator {
	l := newLayout(c)
	return &Accumulator{layout: l, latest: -1, pending: make([][]float64, l.Channels), length: int64(l.ChunkRows)}
}

// Step returns the index of the next sample. The first is 0.
func (a *Accumulator) Step() int64 { return a.step }

// Append takes consecutive samples, one slice a channel, all of one length. They
// must be finite, and at most 1e100 in size. It keeps no reference to them.
func (a *Accumulator) Append(channels [][]float64) {
	l := a.layout
	for at, count := 0, len(channels[0]); at < count; {
		var take int
		if between := a.next.step - a.step; between > 0 {
			take = int(min(between, int64(count-at)))
		} else {
			rows := a.blockRows()
			lacking := (rows-1)*l.Stride + l.width - len(a.pending[0])
			take = min(lacking, count-at)
			for c, x := range channels {
				a.pending[c] = append(a.pending[c], x[at:at+take]...)
			}
			if take == lacking {
				a.flush(rows)
			}
		}
		at += take
		a.step += int64(take)
		a.latest = a.step - 1
	}
}

// Break ends the run. The next sample comes after gap missing steps, which age
// the past like any others. A negative gap starts another trajectory at the next
// step.
func (a *Accumulator) Break(gap int64) {
	a.flush(a.pendingRows())
	for c := range a.pending {
		a.pending[c] = a.pending[c][:0]
	}
	if gap < 0 {
		a.next.trajectory++
	} else {
		a.step += max(min(gap, lastStep-a.step), 0)
	}
	a.next.run++
	a.next.step = a.step
}

// Needed returns how many more samples the current run needs to add rows rows.
func (a *Accumulator) Needed(rows int64) int64 {
	l := a.layout
	return a.next.step + (int64(a.pendingRows())+rows-1)*int64(l.Stride) + int64(l.width) - a.step
}

// Clone returns an independent copy. Full chunks are shared, so it is cheap.
func (a *Accumulator) Clone() *Accumulator {
	c := *a
	c.summer, c.chunks, c.pending = nil, slices.Clone(a.chunks), make([][]float64, len(a.pending))
	for i, x := range a.pending {
		c.pending[i] = slices.Clone(x)
	}
	if last := len(c.chunks) - 1; last >= 0 {
		c.chunks[last] = c.chunks[last].clone()
	}
	return &c
}

// pendingRows returns the number of whole rows that are not yet summed.
func (a *Accumulator) pendingRows() int {
	if spare := len(a.pending[0]) - a.layout.width; spare >= 0 {
		return spare/a.layout.Stride + 1
	}
	return 0
}

// room returns how many more rows a chunk takes that has rows rows from step first on.
func (a *Accumulator) room(first, rows int64) int64 {
	stride := int64(a.layout.Stride)
	return min(a.length-rows, (first+a.layout.span-a.next.step+stride-1)/stride)
}

// open returns the chunk that takes the next row, or nil if that starts a new one.
func (a *Accumulator) open() *stretch {
	if len(a.chunks) > 0 {
		if s := a.chunks[len(a.chunks)-1]; a.room(s.first.step, s.rows) > 0 {
			return s
		}
	}
	return nil
}

// blockRows returns the length of the next block, which ends with its chunk.
func (a *Accumulator) blockRows() int {
	first, rows := a.next.step, int64(0)
	if s := a.open(); s != nil {
		first, rows = s.first.step, s.rows
	}
	return int(min(a.room(first, rows), int64(a.layout.block)))
}

// flush sums the first rows pending rows as one block.
func (a *Accumulator) flush(rows int) {
	if rows == 0 {
		return
	}
	l := a.layout
	if a.summer == nil {
		a.summer = l.newSummer()
	}
	l.sum(a.summer, a.pending, rows)
	block, lastRow := a.summer.block, (rows-1)*l.Stride
	block.first, block.last = a.next, a.next
	block.last.step += int64(lastRow)
	block.head, block.tail = a.firstSamples(), a.samplesFrom(lastRow+1)
	if s := a.open(); s != nil {
		l.absorb(s, block)
	} else {
		a.expire(block.first.step + int64(l.Delays))
		a.makeRoom()
		a.chunks = append(a.chunks, block.clone())
	}
	a.next.step = block.last.step + int64(l.Stride)
	for c, x := range a.pending {
		a.pending[c] = x[:copy(x, x[min(lastRow+l.Stride, len(x)):])]
	}
}

// firstSamples returns the first n pending samples. Where they are the tail of
// the last chunk, it shares that.
func (a *Accumulator) firstSamples() []float64 {
	if len(a.chunks) > 0 && a.layout.Stride == 1 {
		if s := a.chunks[len(a.chunks)-1]; s.last.run == a.next.run {
			return s.tail
		}
	}
	return a.samplesFrom(0)
}

func (a *Accumulator) samplesFrom(start int) []float64 {
	n := a.layout.Delays
	samples := make([]float64, 0, n*len(a.pending))
	for _, x := range a.pending {
		samples = append(samples, x[start:start+n]...)
	}
	return samples
}

// expire drops the chunks that are forgotten once the sample at step now is in.
func (a *Accumulator) expire(now int64) {
	l := a.layout
	a.chunks = slices.DeleteFunc(a.chunks, func(s *stretch) bool {
		return l.Window > 0 && float64(now-s.first.step) >= l.Window ||
			l.HalfLife > 0 && float64(now-int64(l.Delays)-s.last.step) > keptHalfLives*l.HalfLife
	})
}

// makeRoom merges chunks, if it must, so that there is room for one more.
func (a *Accumulator) makeRoom() {
	l := a.layout
	if len(a.chunks) < l.Chunks {
		return
	}
	span := func(i int) int64 { return a.chunks[i+1].last.step - a.chunks[i].first.step }
	if a.length <= (l.span-1)/int64(l.Stride) {
		a.length *= 2
		for i := 0; i+1 < len(a.chunks); i++ {
			if a.chunks[i].rows+a.chunks[i+1].rows <= a.length && span(i) < l.span {
				a.merge(i)
			}
		}
		if len(a.chunks) < l.Chunks {
			return
		}
	}
	// Chunks are as long as forgetting allows. The far past joins the first chunk;
	// if there is none yet, the closest pair merges.
	best := 0
	if l.Window > 0 || float64(a.next.step-a.chunks[1].first.step) < (resolvedHalfLives-1)*l.HalfLife {
		for i := range len(a.chunks) - 1 {
			if span(i) < span(best) {
				best = i
			}
		}
	}
	a.merge(best)
}

// merge joins chunk i and the next.
func (a *Accumulator) merge(i int) {
	s := a.chunks[i].clone()
	a.layout.absorb(s, a.chunks[i+1])
	a.chunks = slices.Replace(a.chunks, i, i+2, s)
}
