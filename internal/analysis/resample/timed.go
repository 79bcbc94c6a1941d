package resample

import (
	"math"
	"slices"
)

// coarser is how many steps of the grid the input's must span for the choice of
// grid to be looked at again.
const coarser = 4

// timed puts rows that come with times on the grid.
type timed struct {
	stepRows, blockRows int

	order order
	// held are rows in order that have no position yet. There is a piece for each
	// trajectory, so more than one only while estimating, and count rows in all.
	held       []rows
	count      int
	estimating bool
	// sparse says that blank rows are so many that they are not the clock's.
	sparse    bool
	line      line
	resampler resampler
	// tooFast, unless 0, is the frequency of a line that the grid can only alias.
	tooFast float64

	// placed counts the rows on the present grid, and abandoned those on earlier ones.
	placed, abandoned, stalled int64

	positions []float64 // scratch
}

func newTimed(config Config) timed {
	none := rows{width: len(config.Names)}
	return timed{
		stepRows: config.stepRows(), blockRows: config.blockRows(), estimating: true,
		order: order{waiting: none, doubted: none, maxDoubted: config.stepRows(), trace: trace{recent: rows{width: 1}}}, held: []rows{none}, resampler: resampler{nodes: none},
	}
}

func (t *timed) clone() timed {
	c := *t
	c.order, c.positions = t.order.clone(), nil
	c.resampler.nodes, c.resampler.holes = t.resampler.nodes.clone(), slices.Clone(t.resampler.holes)
	c.held = slices.Clone(t.held)
	for i := range c.held {
		c.held[i] = c.held[i].clone()
	}
	return c
}

func (t *timed) push(r rows, g *grid) {
	for i := 0; i < r.len(); i += t.blockRows {
		t.order.waiting.add(r.slice(i, min(r.len(), i+t.blockRows)))
		t.sort(false, g)
	}
}

// sort decides on as many waiting rows as it can, which is all if final.
func (t *timed) sort(final bool, g *grid) {
	w := &t.order.waiting
	for i := 0; ; {
		ruling, n := t.order.rule(w.slice(i, w.len()), final)
		switch {
		case ruling == restart:
			t.cut(g)
		case ruling == setForward:
			t.part(g)
		case ruling == again:
		case ruling == diverge:
			t.diverge(g)
		case n == 0:
			w.drop(i)
			return
		case ruling == keep:
			t.hold(w.slice(i, i+n), g)
		}
		i += n
	}
}

// diverge starts another trajectory with the rows that were skipped in doubt.
func (t *timed) diverge(g *grid) {
	o := &t.order
	doubted := o.doubted
	o.stalled -= int64(doubted.len())
	o.sets++
	t.cut(g)
	o.passed(doubted)
	t.hold(doubted, g)
}

// wanted is how many rows are held before the next decision.
func (t *timed) wanted() int {
	if t.estimating {
		return t.stepRows
	}
	return t.blockRows + lookahead
}

func (t *timed) hold(r rows, g *grid) {
	if offset := t.order.offset; offset != 0 {
		r.times = slices.Clone(r.times)
		for i := range r.times {
			r.times[i] += offset
		}
	}
	for r.len() > 0 {
		n := min(r.len(), t.wanted()-t.count)
		part := r.slice(0, n)
		if r = r.slice(n, r.len()); t.sparse {
			part = part.filled()
		}
		t.held[len(t.held)-1].add(part)
		if t.count += part.len(); t.count < t.wanted() {
			continue
		}
		if t.estimating {
			t.settle(lookahead, g)
		} else {
			t.release(lookahead, true, g)
		}
	}
}

func (t *timed) endTrajectory(g *grid) {
	t.sort(true, g)
	if v := t.order.vote; v.differ > 1+2*v.agree {
		t.diverge(g)
	}
	t.cut(g)
}

// cut ends the trajectory after the held rows.
func (t *timed) cut(g *grid) {
	t.order.count, t.order.offset = 0, 0
	t.order.forgetDoubts()
	t.part(g)
}

// part does so too, but the next rows must still come after them in time.
func (t *timed) part(g *grid) {
	if !t.estimating {
		t.release(0, true, g)
	}
	if !t.estimating {
		t.finish(g)
	} else if last := t.held[len(t.held)-1]; last.len() > 0 {
		t.held = append(t.held, rows{width: last.width})
	}
}

func (t *timed) flush(g *grid) {
	t.endTrajectory(g)
	if t.estimating {
		t.settle(0, g)
		t.finish(g)
	}
}

// finish ends the trajectory after the placed rows.
func (t *timed) finish(g *grid) {
	t.resampler.finish(g)
	g.end()
	t.line.open = false
}

// settle ends an estimate of the step: it chooses the grid, or keeps the one there is, and
// places all held rows but the last spare.
func (t *timed) settle(spare int, g *grid) {
	full, blanks := t.count >= t.stepRows, 0
	for _, p := range t.held {
		for i := range p.len() {
			if p.blank(i) {
				blanks++
			}
		}
	}
	if t.sparse = t.sparse || 20*blanks > 9*t.count; t.sparse {
		for i := range t.held {
			t.held[i] = t.held[i].filled()
		}
		t.count -= blanks
		if full && 2*t.count < t.stepRows && !g.started {
			t.held = slices.DeleteFunc(t.held, func(r rows) bool { return r.len() == 0 })
			if len(t.held) == 0 {
				t.held = []rows{{width: g.width}}
			}
			return
		}
	}
	l, ok := estimateStep(t.held)
	if ok && (!g.started || t.outgrown(l.step, full, g)) {
		t.abandoned, t.placed = t.abandoned+t.placed, 0
		t.line, t.resampler = l, resampler{nodes: rows{width: g.width}}
		if t.tooFast = 0; l.weight == 0 && !l.rounded {
			t.tooFast = fastLine(t.held, l.step)
		}
		g.start(l.bestStep())
	}
	if !g.started {
		if t.count > 1 {
			t.stalled += int64(t.count)
		}
		t.held, t.count = []rows{{width: g.width}}, 0
		return
	}
	t.estimating = false
	t.release(spare, false, g)
	t.held, t.positions = []rows{t.held[0].clone()}, nil
}

// outgrown reports whether the grid should give way to that of the held rows:
// they cover far more time than all before them, or it cannot hold them at all.
func (t *timed) outgrown(step float64, full bool, g *grid) bool {
	ratio := step / t.line.step
	return ratio >= coarser/2 && t.count >= minRegular && (float64(t.count)*ratio > 2*float64(g.samples) || full && ratio > widestInterval)
}

// release places the held rows but the last spare. If wary, it stops at rows that
// are too far apart for the grid, and starts to estimate the step again.
func (t *timed) release(spare int, wary bool, g *grid) {
	for ; len(t.held) > 1; t.held = t.held[1:] {
		t.place(t.held[0], 0, false, g)
		t.finish(g)
	}
	t.held[0].drop(t.place(t.held[0], spare, wary, g))
	t.count = t.held[0].len()
}

// place returns how many of the rows it has placed.
func (t *timed) place(r rows, spare int, wary bool, g *grid) (done int) {
	t.positions = slices.Grow(t.positions[:0], r.len())[:r.len()]
	for done < r.len()-spare {
		times := r.times[done:]
		if wary && t.tooCoarse(times) {
			t.estimating = true
			break
		}
		if !t.line.open {
			g.origin = times[0]
		}
		n, regular := t.line.place(times, t.positions, spare)
		if n == 0 {
			t.finish(g)
			continue
		}
		for from := 0; from < n; {
			to := from + 1
			if math.IsNaN(t.positions[from]) {
				t.stalled++
				from++
				continue
			}
			for to < n && (regular && t.positions[to]-t.positions[to-1] < 1.5 || !regular && !math.IsNaN(t.positions[to])) {
				to++
			}
			part := r.slice(done+from, done+to)
			part.times = t.positions[from:to]
			t.resampler.add(part, regular, g)
			from = to
		}
		done, t.placed = done+n, t.placed+int64(n)
	}
	return done
}

// tooCoarse reports whether most of the next times advance by several steps.
func (t *timed) tooCoarse(times []float64) bool {
	times = times[:min(len(times), minRegular)]
	wide := 0
	for i := 1; i < len(times); i++ {
		if times[i]-times[i-1] >= coarser*t.line.step {
			wide++
		}
	}
	return 2*wide > minRegular
}
