package resample

import (
	"math"
	"slices"
)

// lookahead is how many later rows are seen before a row is decided.
const lookahead = 8

// An order lets through the rows of one trajectory whose times do not go back.
// Equal times pass, since a coarsely printed clock repeats them.
type order struct {
	// waiting are the rows not yet decided.
	waiting rows
	// count rows have passed, from time first to time last.
	count       int64
	first, last float64
	// behind says that the previous row was skipped for going back.
	behind bool
	// leap is the latest advance that dwarfed those since, made from leapFrom.
	leap, leapFrom float64

	// offset is added to the times of a counter that has wrapped. All those here are
	// as sent, and count from the last wrap.
	offset float64
	trace  trace
	// doubted are the newest rows that were skipped for going back, up to maxDoubted of
	// them, from the time began on. They are kept until a vote shows them to repeat the trace.
	doubted    rows
	maxDoubted int
	began      float64
	vote       vote

	stalled, wild, resets, wraps, sets int64
}

func (o *order) clone() order {
	c := *o
	c.waiting, c.doubted, c.trace = o.waiting.clone(), o.doubted.clone(), o.trace.clone()
	return c
}

// A ruling is what becomes of the next rows.
type ruling int

const (
	keep ruling = iota
	skip
	// restart says that the rows start another trajectory.
	restart
	// setForward says so too, but their times still follow those before.
	setForward
	// diverge says that the doubted rows, of which these are the last, started another.
	diverge
	// again says that the rows are to be judged anew.
	again
)

// rule decides on the first n of the waiting rows. With n = 0 and keep, it needs
// more of them; final says that there will be none.
func (o *order) rule(waiting rows, final bool) (r ruling, n int) {
	t := waiting.times
	if len(t) == 0 || !final && len(t) <= lookahead {
		return keep, 0
	}
	ahead := t[1:min(len(t), 1+lookahead)]
	switch {
	case o.count > 0 && (t[0] < o.last || o.behind && t[0] == o.last):
		return o.goBack(waiting.slice(0, 1), ahead)
	case o.isWild(t[0], ahead):
		o.wild++
		return skip, 1
	case o.count > 0 && len(ahead) == lookahead && mayJump(o.last, t) && slices.IsSorted(ahead) && o.trace.isSetForward(waiting.slice(0, 1+lookahead)):
		o.sets++
		o.trace.recent.drop(o.trace.recent.len())
		return setForward, 0
	}
	// No row is in doubt while all that it looks ahead to are in order, and it is no jump.
	least, most := math.Inf(1), 0.0
	for n = 1; n < len(t) && t[n] >= t[n-1] && t[n] <= MaxValue; n++ {
		advance := t[n] - t[n-1]
		if advance < least {
			least = advance
		}
		if advance > most {
			most = advance
		}
	}
	n = max(1, n-lookahead)
	for i := 1; i < n && most > 2*least; i++ {
		if mayJump(t[i-1], t[i:]) {
			n = i
		}
	}
	o.passed(waiting.slice(0, n))
	return keep, n
}

// goBack decides on a row whose time is not after the last.
func (o *order) goBack(row rows, ahead []float64) (ruling, int) {
	t := row.times[0]
	runsOn := len(ahead) == 0 || t <= ahead[0] && slices.IsSorted(ahead) && ahead[len(ahead)-1] < o.last
	if period := wrapPeriod(o.last, t, o.trace.step()); period > 0 && runsOn && !o.behind {
		o.offset, o.count = o.offset+period, 0
		o.wraps++
		return again, 0
	}
	if runsOn && o.lost(t, ahead) {
		o.resets++
		return restart, 0
	}
	o.stalled++
	o.doubt(row)
	o.behind = true
	unknown := len(o.trace.marks) == 0 || o.trace.marks[0].time > t // as in a session from before traces were kept
	if o.vote.diverges() || unknown && o.doubted.len() == o.maxDoubted && t-o.first < (o.last-o.first)/2 {
		return diverge, 1
	}
	return skip, 1
}

// doubt compares a row that goes back with the trace, and keeps it while that is undecided.
func (o *order) doubt(row rows) {
	now := mark{time: row.times[0], value: projection(row.values)}
	if now.time < -MaxValue {
		return
	}
	before, n := now, o.doubted.len()
	if n > 0 && o.doubted.times[n-1] <= now.time {
		before = mark{time: o.doubted.times[n-1], value: projection(o.doubted.row(n - 1))}
	} else {
		o.forgetDoubts()
		o.began = now.time
	}
	switch {
	case o.vote.repeats():
		o.doubted.drop(o.doubted.len())
	case o.doubted.len() == 0 || before.time < now.time:
		o.trace.compare(&o.vote, before, now, o.began)
	}
	if o.doubted.len() == o.maxDoubted {
		o.doubted.drop(o.maxDoubted / 2)
	}
	o.doubted.add(row)
}

func (o *order) forgetDoubts() {
	o.doubted, o.began, o.vote = rows{width: o.doubted.width}, 0, vote{}
}

func (o *order) passed(r rows) {
	t := r.times
	o.forgetDoubts()
	if o.count == 0 {
		o.trace.reset()
		o.first, o.last, o.leapFrom, o.leap = t[0], t[0], t[0], 0
	}
	last, leap, from := o.last, o.leap, o.leapFrom
	for _, v := range t {
		if v-last > leap || v-from > 2*leap {
			leap, from = v-last, last
		}
		last = v
	}
	o.last, o.leap, o.leapFrom = last, leap, from
	o.trace.add(r, o.count)
	o.count += int64(len(t))
	o.behind = false
}

// isWild reports whether the rows around t agree with each other and not with it.
func (o *order) isWild(t float64, ahead []float64) bool {
	switch {
	case math.Abs(t) > MaxValue:
		return true
	case len(ahead) == 0:
		return o.count >= lookahead && t-o.last > o.last-o.first && o.last > o.first
	case o.count > 0 && o.last < ahead[0] && ahead[0] < t:
		return true
	}
	between := 0
	for _, v := range ahead {
		if v < t && (o.count == 0 || v >= o.last) {
			between++
		}
	}
	if between >= 2 && 2*between > len(ahead) {
		return true
	}
	span := ahead[len(ahead)-1] - ahead[0]
	return o.count == 0 && len(ahead) >= 3 && span > 0 && ahead[0]-t > 1000*span
}

// lost reports whether the clock has gone back to a time that it never covered,
// and runs on from there. That is no solver repeating its last steps, and
// waiting for it to catch up could take for ever.
func (o *order) lost(t float64, ahead []float64) bool {
	if len(ahead) < lookahead || t < -MaxValue {
		return false
	}
	span := ahead[lookahead-1] - t
	beforeAll := ahead[lookahead-1] < o.first
	withinLeap := t >= o.leapFrom && t < o.leapFrom+o.leap/2 && o.leap > 64*span
	return beforeAll || withinLeap
}
