package multirate

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/format1"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

func (e *stream) Code(c *state.Codec) {
	if c.Format1() {
		e.migrate(c)
		return
	}
	c.Section("multirate", 1, func(int) {
		state.Int(c, &e.trajectory)
		state.Int(c, &e.next)
		state.Int(c, &e.taken)
		state.Int(c, &e.passed)
		codeSamples(c, &e.samples, e.config.Channels, capacity(e.config.Channels), math.MaxFloat64)
		held := e.samples.Len()
		c.Check(e.next < 1<<61 && e.taken <= e.next && e.passed >= 0 && e.passed <= e.next && e.taken >= int64(held) && (held > 0) == (e.taken > 0) &&
			e.samples.Limit() >= 2*batch && (held == 0 || e.samples.Newest().End() <= e.next), "the counts of samples")
		c.Optional("tree", 1, e.tree != nil, func(int) { e.codeTree(c) })
		c.Optional("past", 1, e.past.first > 0 || e.past.lines != nil, func(int) { e.past.code(c, e.config.Channels) })
	})
}

// migrate starts from the samples that format 1 retained, and keeps what its sums said.
func (e *stream) migrate(c *state.Codec) {
	old := format1.Read(c, e.config)
	if c.Err() != nil {
		return
	}
	for _, r := range old.Runs {
		if e.taken == 0 {
			e.past = past{first: r.First, lines: old.Lines, from: old.First, to: old.Last}
		}
		e.passOn()
		e.next, e.trajectory = r.First, r.Trajectory
		e.Append(r.Values)
	}
	if e.next != old.Next || e.trajectory != old.Trajectory {
		e.passOn()
	}
	e.next, e.trajectory = old.Next, old.Trajectory
}

// codeSamples codes a store with its limit, which may be no more than most.
func codeSamples(c *state.Codec, s *retained.Samples, channels, most int, largest float64) {
	limit := s.Limit()
	if state.Int(c, &limit); !c.Check(limit > 0 && limit <= most, "the size of a store of samples") {
		return
	}
	if c.Reading() {
		*s = retained.New(channels, limit)
	}
	if s.Code(c); c.Reading() && c.Err() != nil {
		*s = retained.New(channels, limit)
	}
	for _, r := range s.Since(0) {
		c.Check(!c.Reading() || !slices.ContainsFunc(r.Values, func(x []float64) bool { return !(kernel.MaxAbs(x) <= largest) }), "a sample is out of range")
	}
}

// codeMatrix codes rows of finite numbers.
func codeMatrix(c *state.Codec, a *[][]float64, rows, columns int) {
	state.List(c, a, func(row *[]float64) { codeRow(c, row, columns) })
	c.Check(len(*a) == rows, "the rows of a matrix")
}

func codeRow(c *state.Codec, row *[]float64, length int) {
	c.Floats(row)
	c.Check(!c.Reading() || len(*row) == length && kernel.MaxAbs(*row) <= math.MaxFloat64, "a row of numbers")
}

func (e *stream) codeTree(c *state.Codec) {
	c.Constant("multirate.zones", zones)
	c.Constant("multirate.stageTaps", stageTaps)
	c.Constant("multirate.bandTaps", bandTaps)
	c.Constant("multirate.kaiserBeta", kaiserBeta)
	c.Constant("multirate.cutOff", cutOff)
	c.Constant("multirate.hop", hop)
	c.Constant("multirate.overlap", overlap)
	c.Constant("multirate.topSegment", topSegment)
	c.Constant("multirate.stageSegment", stageSegment)
	c.Constant("multirate.bandSegment", bandSegment)
	if c.Reading() {
		e.components = &components{}
	}
	p, channels := e.components, e.config.Channels
	count := p.count()
	if state.Int(c, &count); !c.Check(count > 0 && count <= min(channels, maxComponents) && e.taken > 0, "the number of components") {
		return
	}
	codeRow(c, &p.levels, channels)
	codeRow(c, &p.scales, channels)
	codeRow(c, &p.quanta, channels)
	codeMatrix(c, &p.unmix, count, channels)
	codeMatrix(c, &p.mix, count, channels)
	if !c.Check(c.Err() == nil && slices.Min(p.scales) > 0, "the channels' scales") {
		return
	}
	if c.Reading() {
		e.tree = newTree(count, horizon(e.config))
	}
	e.tree.code(c, e.tree.root)
	c.Check(e.tree.root.open && e.tree.root.children[0] != nil, "the root of the tree")
}

func (t *tree) code(c *state.Codec, n *node) {
	const most, largest = 1 << 16, 1e140
	state.Int(c, &n.taken)
	state.Int(c, &n.passed)
	state.Int(c, &n.scanAt)
	c.Bool(&n.open)
	codeSamples(c, &n.samples, t.components, most, largest)
	c.Check(n.taken >= int64(n.samples.Len()) && (n.taken > 0) == (n.samples.Len() > 0) && n.samples.Limit() >= hop+bandTaps, "a node's counts")
	hasHead, hasAverages := n.head != nil, n.averages != nil
	if c.Bool(&hasHead); hasHead {
		head := retained.Samples{}
		if !c.Reading() {
			head = *n.head // which copies of the tree share
		}
		if codeSamples(c, &head, t.components, most, largest); c.Reading() {
			n.head = &head
		}
	}
	if c.Bool(&hasAverages); hasAverages {
		if c.Reading() {
			n.averages = &averages{length: n.path.segment()}
		}
		n.averages.code(c, t.components)
	}
	low, high := n.path.owned()
	for zone := low; zone < high && c.Err() == nil; zone++ {
		hasChild := n.children[zone] != nil
		if c.Bool(&hasChild); !hasChild || !c.Check(n.open && len(n.path) < maxDepth, "a leaf has a child") {
			continue
		}
		if c.Reading() {
			n.children[zone] = t.newNode(append(slices.Clone(n.path), zone))
		}
		t.code(c, n.children[zone])
	}
}

func (a *averages) code(c *state.Codec, components int) {
	state.Int(c, &a.full)
	c.Float(&a.weight)
	state.List(c, &a.parts, func(p *part) {
		state.Int(c, &p.first)
		state.Int(c, &p.end)
		state.Int(c, &p.segments)
		codeMatrix(c, &p.power, components, a.length/2)
		c.Check(p.segments > 0 && (!c.Reading() || !slices.ContainsFunc(p.power, func(x []float64) bool { return len(x) > 0 && slices.Min(x) < 0 })), "a part of some averages")
	})
	if len(a.parts) > 0 {
		codeMatrix(c, &a.cross, components*(components-1)/2, a.length)
	}
	c.Check(len(a.parts) <= maxParts && a.full >= 0 && (len(a.parts) == 0 || a.weight >= 1 && a.weight < 1<<62), "the parts of some averages")
}

func (p *past) code(c *state.Codec, channels int) {
	state.Int(c, &p.first)
	state.Int(c, &p.from)
	state.Int(c, &p.to)
	state.List(c, &p.lines, func(l *estimator.Line) {
		c.Complex(&l.Exponent)
		state.List(c, &l.Amplitudes, c.Complex)
		codeRow(c, &l.AmplitudeErrors, channels)
		codeRow(c, &l.Initial, channels)
		for _, v := range []*float64{&l.Size, &l.AngleError, &l.GrowthError, &l.Half.Angle, &l.Half.Error} {
			c.Float(v)
			c.Check(math.Abs(*v) <= math.MaxFloat64, "a line of the past is not finite")
		}
		state.Int(c, &l.Kind)
		c.Bool(&l.Steady)
		c.Bool(&l.Drifting)
		c.Check(len(l.Amplitudes) == channels && l.Angle() >= 0 && l.Angle() <= math.Pi && math.Abs(l.Growth()) < 1e3, "a line of the past")
	})
}
