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

	stalled, wild, resets int64
}

// A ruling is what becomes of the next rows.
type ruling int

const (
	keep ruling = iota
	skip
	// restart says that the rows start another trajectory.
	restart
)

// rule decides on the first n of the waiting times, t. With n = 0 and keep, it
// needs more of them; final says that there will be none.
func (o *order) rule(t []float64, final bool) (r ruling, n int) {
	if len(t) == 0 || !final && len(t) <= lookahead {
		return keep, 0
	}
	ahead := t[1:min(len(t), 1+lookahead)]
	switch back := o.count > 0 && (t[0] < o.last || o.behind && t[0] == o.last); {
	case back && o.lost(t[0], ahead):
		o.resets++
		return restart, 0
	case back:
		o.behind = true
		o.stalled++
		return skip, 1
	case o.isWild(t[0], ahead):
		o.wild++
		return skip, 1
	}
	// No row is in doubt while all that it looks ahead to are in order.
	for n = 1; n < len(t) && t[n] >= t[n-1] && t[n] <= MaxValue; {
		n++
	}
	n = max(1, n-lookahead)
	o.passed(t[:n])
	return keep, n
}

func (o *order) passed(t []float64) {
	if o.count == 0 {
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
	if len(ahead) < lookahead || t < -MaxValue || ahead[0] < t || !slices.IsSorted(ahead) || ahead[lookahead-1] >= o.last {
		return false
	}
	span := ahead[lookahead-1] - t
	beforeAll := o.first-t > o.last-o.first && ahead[lookahead-1] < o.first
	withinLeap := t >= o.leapFrom && t < o.leapFrom+o.leap/2 && o.leap > 64*span
	return beforeAll || withinLeap
}
