package incremental

import (
	"math"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// largestSample bounds what a stored sample may be. It leaves room for the gain of
// a filter ahead of the Accumulator.
const largestSample = 1e120

// Code writes the state, or reads it into an Accumulator that was newly made with
// the same Config. After an error the Accumulator must not be used.
func (a *Accumulator) Code(c *state.Codec) {
	c.Section("gram", 1, func(int) {
		c.Constant("gram.resolvedHalfLives", resolvedHalfLives)
		c.Constant("gram.silent", silent)
		a.code(c)
	})
}

func (a *Accumulator) code(c *state.Codec) {
	l := a.layout
	state.Int(c, &a.step)
	state.Int(c, &a.latest)
	state.Int(c, &a.length)
	a.next.code(c)
	c.Check(-1 <= a.latest && a.latest < a.step && a.step < 2*lastStep, "the step is out of range")
	c.Check(0 < a.length && a.length <= 2*lastStep, "the length of a chunk is out of range")
	c.Check(a.next.step-a.step <= int64(l.Stride), "the next row is beyond the samples")
	for i := range a.pending {
		codeFloats(c, &a.pending[i], int(max(a.step-a.next.step, 0)), largestSample)
	}

	var before *blockSums
	next := func(s **blockSums) {
		if c.Reading() {
			*s = new(blockSums)
		}
		l.codeBlockSums(c, *s, before)
		before = *s
		c.Check(before.last.step < a.next.step && before.last.run <= a.next.run, "a chunk is beyond the samples")
	}
	state.List(c, &a.chunks, next)
	isPartial := a.partial != nil
	c.Bool(&isPartial)
	if isPartial && c.Check(before != nil, "partial sums have no chunk") {
		next(&a.partial)
	}
	if c.Check(len(a.chunks) <= l.Chunks, "there are too many chunks") {
		c.Check(a.pendingRows() < dsp.LongestCorrelation, "a whole block is not summed")
	}
	// Blocks may have been longer when the state was stored.
	for c.Reading() && c.Err() == nil && a.pendingRows() >= a.blockRows() {
		a.flush(a.blockRows())
	}
}

func (p *place) code(c *state.Codec) {
	state.Int(c, &p.step)
	state.Int(c, &p.run)
	state.Int(c, &p.trajectory)
	c.Check(0 <= p.step && p.step < 2*lastStep, "a row's step is out of range")
}

// codeFloats codes n numbers, none larger than limit.
func codeFloats(c *state.Codec, v *[]float64, n int, limit float64) {
	c.Floats(v)
	if c.Reading() {
		c.Check(len(*v) == n, "the sums are of other settings")
		c.Check(kernel.MaxAbs(*v) <= limit, "a number is out of range")
	}
}

func (v *vector) code(c *state.Codec, n int) {
	codeFloats(c, &v.hi, n, math.MaxFloat64)
	codeFloats(c, &v.lo, n, math.MaxFloat64)
}

func (m *moments) code(c *state.Codec, n int) {
	m.plain.code(c, n)
	m.timed.code(c, n)
}

// codeBlockSums codes s, which comes after before, or first if that is nil.
func (l *layout) codeBlockSums(c *state.Codec, s, before *blockSums) {
	s.first.code(c)
	s.last.code(c)
	state.Int(c, &s.rows)
	c.Check(0 < s.rows && s.rows <= s.last.step-s.first.step+1, "a chunk's rows do not fit its steps")
	c.Check(before == nil || before.last.step < s.first.step, "chunks are out of order")
	codeFloats(c, &s.levels, l.Channels, -silent)
	for i := range s.totals {
		c.Float(&s.totals[i].Hi)
		c.Float(&s.totals[i].Lo)
		c.Check(math.Abs(s.totals[i].Float()) <= math.MaxFloat64, "a number is out of range")
	}
	c.Check(s.totals[0].Hi >= 1, "a chunk has no weight")
	s.lags.code(c, l.Channels*l.leads*l.order)
	s.leading.code(c, l.Channels*l.leads)

	samples := l.Channels * l.Delays
	if before == nil || l.Stride > 1 || before.last.run != s.first.run {
		codeFloats(c, &s.head, samples, largestSample)
	} else if c.Reading() {
		s.head = before.tail
	}
	codeFloats(c, &s.tail, samples, largestSample)
	state.List(c, &s.edges, func(e *edge) {
		state.Int(c, &e.step)
		c.Bool(&e.start)
		codeFloats(c, &e.samples, samples, largestSample)
		c.Check(-int64(l.Stride) <= e.step && e.step <= s.last.step, "an edge is outside its chunk")
	})
	c.Check(len(s.edges) <= l.maxEdges(), "there are too many edges")
	isFolded := s.folded != nil
	c.Bool(&isFolded)
	if isFolded {
		if c.Reading() {
			s.folded = new(folded)
		}
		s.folded.products.code(c, l.triangleAt(l.Channels*l.edge))
		s.folded.moments.code(c, l.Channels*l.edge)
	}
}
