package incremental

import (
	"cmp"
	"slices"
)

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
	chunks []*blockSums
	// partial, unless nil, is the newest part of the last chunk. Blocks gather here
	// and join a long chunk together, so that its sums are rounded seldom.
	partial *blockSums
	// length is the number of rows at which a chunk is full.
	length int64
	// block, once there is one, is the memory in which a block is summed.
	block *blockSums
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
			full := (rows-1)*l.Stride + l.width
			lacking := full - len(a.pending[0])
			take = min(lacking, count-at)
			for c, x := range channels {
				a.pending[c] = extended(a.pending[c], x[at:at+take], full)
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

// extended appends x to s, whose capacity grows fourfold but not beyond limit.
func extended(s, x []float64, limit int) []float64 {
	if n := len(s) + len(x); n > cap(s) {
		s = append(make([]float64, 0, min(4*n, limit)), s...)
	}
	return append(s, x...)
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
	c.block, c.chunks, c.pending = nil, slices.Clone(a.chunks), make([][]float64, len(a.pending))
	for i, x := range a.pending {
		c.pending[i] = slices.Clone(x)
	}
	if last := len(c.chunks) - 1; last >= 0 {
		c.chunks[last] = c.chunks[last].clone()
	}
	if c.partial != nil {
		c.partial = c.partial.clone()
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

// rowsOf returns the rows of the last chunk, s, with those of the partial sums.
func (a *Accumulator) rowsOf(s *blockSums) int64 {
	if a.partial != nil {
		return s.rows + a.partial.rows
	}
	return s.rows
}

// open returns the chunk that takes the next row, or nil if that starts a new one.
func (a *Accumulator) open() *blockSums {
	if len(a.chunks) > 0 {
		if s := a.chunks[len(a.chunks)-1]; a.room(s.first.step, a.rowsOf(s)) > 0 {
			return s
		}
	}
	return nil
}

// blockRows returns the length of the next block, which ends with its chunk.
func (a *Accumulator) blockRows() int {
	first, rows := a.next.step, int64(0)
	if s := a.open(); s != nil {
		first, rows = s.first.step, a.rowsOf(s)
	}
	return int(min(a.room(first, rows), int64(a.layout.block)))
}

// flush sums the first rows pending rows as one block.
func (a *Accumulator) flush(rows int) {
	if rows == 0 {
		return
	}
	l := a.layout
	if a.block == nil {
		a.block = l.newBlockSums()
	}
	block, lastRow := a.block, (rows-1)*l.Stride
	l.sum(block, a.pending, rows)
	block.first, block.last = a.next, a.next
	block.last.step += int64(lastRow)
	block.head, block.tail = a.firstSamples(), a.samplesFrom(lastRow+1)
	if s := a.open(); s != nil {
		a.gather(s, block)
	} else {
		a.settle()
		a.expire(block.first.step + int64(l.Delays))
		a.makeRoom()
		a.chunks = append(a.chunks, block.clone())
	}
	a.next.step = block.last.step + int64(l.Stride)
	for c, x := range a.pending {
		a.pending[c] = x[:copy(x, x[min(lastRow+l.Stride, len(x)):])]
	}
}

// gather adds a block to the last chunk, s. A chunk of b blocks takes them √b at a time.
func (a *Accumulator) gather(s, block *blockSums) {
	l := a.layout
	switch {
	case a.partial != nil:
		l.absorb(a.partial, block)
	case s.rows < 2*int64(l.block):
		l.absorb(s, block)
		return
	default:
		a.partial = block.clone()
	}
	if rows := float64(a.partial.rows); rows*rows >= float64(s.rows)*float64(l.block) {
		a.settle()
	}
}

// settle adds the partial sums to the last chunk.
func (a *Accumulator) settle() {
	if a.partial != nil {
		a.layout.absorb(a.chunks[len(a.chunks)-1], a.partial)
		a.partial = nil
	}
}

// firstSamples returns the first n pending samples. Where they are the tail of
// the rows before, it shares that.
func (a *Accumulator) firstSamples() []float64 {
	if len(a.chunks) > 0 && a.layout.Stride == 1 {
		if s := cmp.Or(a.partial, a.chunks[len(a.chunks)-1]); s.last.run == a.next.run {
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
