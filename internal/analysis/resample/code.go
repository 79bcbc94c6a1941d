package resample

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/state"
)

// Code writes the state, or reads it into a Clock that New has just made with
// the same Config. What is read without error is safe to go on with.
func (c *Clock) Code(cc *state.Codec) {
	cc.Section("clock", 1, func(int) {
		cc.Constant("clock.bridgeContext", bridgeContext)
		cc.Constant("clock.bridgeWindow", bridgeWindow)
		cc.Constant("clock.datedRuns", DatedRuns)
		cc.Constant("clock.lookahead", lookahead)
		cc.Constant("clock.stencil", stencil)
		cc.Constant("clock.closest", closest)
		cc.Constant("clock.maxNodes", maxNodes)
		cc.Constant("clock.stepValues", stepValues)
		cc.Constant("clock.minStepRows", minStepRows)
		cc.Constant("clock.maxStepRows", maxStepRows)
		cc.Constant("clock.maxBlockRows", maxBlockRows)
		c.code(cc)
	})
	if c.config.Step == 0 {
		cc.Optional("clock.jumps", 1, true, func(int) { c.timed.codeJumps(cc) })
		c.timed.checkHeld(cc)
	}
}

func (c *Clock) code(cc *state.Codec) {
	codeCounts(cc, &c.received)
	c.watch.code(cc)
	c.grid.code(cc)
	if c.config.Step == 0 {
		c.timed.code(cc, c.grid.started)
		cc.Check(!c.grid.started || c.received >= int64(c.timed.stepRows), "the estimate of the step ended early")
	}
}

func codeCounts(c *state.Codec, counts ...*int64) {
	for _, n := range counts {
		state.Int(c, n)
		c.Check(*n >= 0 && *n <= 2*lastStep, "a count is out of range")
	}
}

func codeFlags(c *state.Codec, flags ...*bool) {
	for _, f := range flags {
		c.Bool(f)
	}
}

// codeNumbers codes numbers of at most the given size.
func codeNumbers(c *state.Codec, most float64, numbers ...*float64) {
	for _, v := range numbers {
		c.Float(v)
		c.Check(math.Abs(*v) <= most, "a number of the clock is out of range")
	}
}

// mended reports whether every value is usable or NaN.
func mended(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > MaxValue })
}

// code codes at most so many rows with times.
func (r *rows) code(c *state.Codec, most int) {
	c.Floats(&r.times)
	c.Floats(&r.values)
	if c.Reading() {
		finite := !slices.ContainsFunc(r.times, func(t float64) bool { return !(math.Abs(t) <= math.MaxFloat64) })
		c.Check(len(r.times) <= most && len(r.values) == len(r.times)*r.width && finite && mended(r.values), "the clock's rows are malformed")
	}
}

func (w *watch) code(c *state.Codec) {
	codeCounts(c, &w.missing)
	c.Bool(&w.allAlive)
	for i := range w.channels {
		h := &w.channels[i]
		state.Int(c, &h.condition)
		c.Check(h.condition >= unseen && h.condition <= absent, "a channel's condition is unknown")
		codeNumbers(c, MaxValue, &h.value)
		codeCounts(c, &h.score, &h.held)
	}
}

func (g *grid) code(c *state.Codec) {
	codeFlags(c, &g.started, &g.begun, &g.running)
	codeNumbers(c, MaxValue, &g.origin)
	codeCounts(c, &g.slots, &g.gap, &g.next, &g.samples, &g.runs, &g.bridged, &g.shortGaps, &g.longGaps)
	for i := range g.context {
		recent := g.recent(i)
		if c.Floats(&recent); c.Reading() {
			g.context[i] = recent
			c.Check(len(recent) <= bridgeContext && len(recent) == len(g.context[0]) && usable(recent), "the context of bridges is malformed")
		}
		codeCounts(c, &g.streaks[i])
	}
	c.Floats(&g.pending)
	state.List(c, &g.dates, func(d *date) {
		codeCounts(c, &d.step, &d.slot)
		codeNumbers(c, MaxValue, &d.origin)
	})
	c.Check(len(g.pending) < bridgeWindow*g.width && len(g.pending)%g.width == 0 && mended(g.pending), "the rows that await a bridge are malformed")
	c.Check(len(g.dates) <= DatedRuns+1 && g.gap <= g.slots && g.slots <= lastStep, "the clock's dates are malformed")
	c.Check((g.started || !g.begun && g.samples == 0) && (g.begun || !g.running) && (g.running || len(g.pending) == 0) && (g.samples > 0 || !g.begun) &&
		(g.gap > 0 || g.running || !g.begun), "the clock's run is malformed")
}

func (t *timed) code(c *state.Codec, started bool) {
	o := &t.order
	o.waiting.code(c, lookahead)
	codeFlags(c, &o.behind, &t.estimating, &t.sparse)
	codeNumbers(c, 2*MaxValue, &o.first, &o.last, &o.leap, &o.leapFrom)
	codeCounts(c, &o.count, &o.stalled, &o.wild, &o.resets, &t.placed, &t.abandoned, &t.stalled)

	count := 0
	state.List(c, &t.held, func(r *rows) {
		r.width = o.waiting.width
		r.code(c, t.stepRows)
		c.Check(slices.IsSorted(r.times) && usable(r.times), "the clock's held rows are out of order")
		count += len(r.times)
	})
	if c.Reading() {
		t.count = count
	}
	t.line.code(c)
	t.resampler.code(c)
	if !c.Check(count < t.wanted() && len(t.held) >= 1 && len(t.held) <= count+2 && (t.estimating || started && len(t.held) == 1), "the clock's held rows are miscounted") {
		return
	}
	c.Check(started == (t.line.step != 0) && (started || !t.line.open) && (t.line.open || t.resampler.nodes.len() == 0 && t.resampler.next == 0), "the clock's line is malformed")
}

// codeJumps codes what tells the jumps of a clock apart. All of it may start empty.
func (t *timed) codeJumps(c *state.Codec) {
	c.Constant("clock.traceRows", traceRows)
	c.Constant("clock.markBits", markBits)
	o := &t.order
	c.Bool(&t.line.rounded)
	codeNumbers(c, MaxValue, &o.offset, &o.began)
	codeNumbers(c, 1e3*MaxValue, &t.tooFast)
	codeCounts(c, &o.wraps, &o.sets, &o.vote.agree, &o.vote.differ)
	o.doubted.code(c, o.maxDoubted)
	recent := &o.trace.recent
	c.Floats(&recent.times)
	c.Floats(&recent.values)
	state.List(c, &o.trace.marks, func(m *mark) {
		codeCounts(c, &m.index)
		codeNumbers(c, MaxValue, &m.time)
		codeNumbers(c, math.MaxFloat64, &m.value)
	})
	c.Check(len(recent.times) == len(recent.values) && len(recent.times) <= traceRows && usable(recent.times) && len(o.trace.marks) <= 128<<markBits &&
		slices.IsSortedFunc(o.trace.marks, func(a, b mark) int { return cmp.Compare(a.time, b.time) }), "the clock's trace is malformed")
	c.Check(slices.IsSorted(o.doubted.times) && usable(o.doubted.times) && int64(o.doubted.len()) <= o.stalled &&
		(o.doubted.len() > 0 || o.vote == vote{}) && o.offset >= 0, "the clock's doubted rows are malformed")
}

func (t *timed) checkHeld(c *state.Codec) {
	if len(t.held) == 0 {
		return
	}
	if last := t.held[len(t.held)-1].times; len(last) > 0 {
		c.Check(t.order.count > 0 && t.order.last+t.order.offset >= last[len(last)-1], "the clock's held rows are ahead of it")
	}
}

func (l *line) code(c *state.Codec) {
	d, f := &l.digits, &l.fit
	codeFlags(c, &l.open, &l.repeats, &d.wide)
	state.Int(c, &d.decimals)
	state.Int(c, &d.significant)
	codeNumbers(c, 1e3*MaxValue, &l.step, &l.jitter, &l.lastTime, &l.low, &l.high, &l.anchorTime, &l.single, &l.slack, &d.tick, &f.guess, &f.t0)
	codeNumbers(c, 2*lastPosition, &l.last, &l.anchor, &f.u0)
	codeNumbers(c, math.Inf(1), &l.sum, &l.weight, &f.uu, &f.ur, &f.rr, &f.rows, &f.n, &f.meanU, &f.meanR)
	c.Check((l.step == 0 || l.step >= MinStep) && (l.single == 0 || l.single >= MinStep) && min(l.weight, l.jitter, l.last, d.tick) >= 0, "the clock's step is out of range")
	c.Check(min(d.decimals, d.significant) >= 0 && d.decimals <= 100+allDigits && d.significant <= allDigits, "the clock's digits are out of range")
}

func (r *resampler) code(c *state.Codec) {
	r.nodes.code(c, maxNodes)
	state.List(c, &r.holes, c.Bool)
	codeFlags(c, &r.hole, &r.used, &r.decimated)
	codeNumbers(c, 2*lastPosition, &r.next)
	at, apart := r.nodes.times, true
	for i, position := range at {
		apart = apart && position >= 0 && position <= 2*lastPosition && (i == 0 || position-at[i-1] >= closest)
	}
	c.Check(apart && len(r.holes) == len(at) && usable(r.nodes.values) && r.next >= 0 && r.next == math.Floor(r.next), "the clock's nodes are malformed")
}
