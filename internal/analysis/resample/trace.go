package resample

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// traceRows is how many of the newest rows a trace has in full.
	traceRows = 256
	// markBits sets the density of the older ones: about 2^(markBits−1) to each
	// doubling of the distance from the nearer end of the trajectory.
	markBits = 4
)

// A trace remembers a trajectory's values, so that they can say what a jump of the
// clock was. It has one number a row, its projection.
type trace struct {
	recent rows
	marks  []mark
}

// A mark is one row of the trajectory.
type mark struct {
	index       int64
	time, value float64
}

// projection returns a sum of a row's values, with weights that are unlikely to cancel.
func projection(row []float64) float64 {
	sum, weight := 0.0, 1.0
	for _, v := range row {
		sum += float64(weight * v)
		if weight += math.Phi - 1; weight >= 2 {
			weight--
		}
	}
	return sum
}

func (t *trace) clone() trace { return trace{t.recent.clone(), slices.Clone(t.marks)} }

func (t *trace) reset() {
	t.recent.drop(t.recent.len())
	t.marks = t.marks[:0]
}

// markSpacing returns the power of two that divides the index of each mark, at a
// row of a trajectory of count rows.
func markSpacing(index, count int64) int64 {
	return 1 << max(0, bits.Len64(uint64(min(index, count-1-index)))-markBits)
}

// add takes the rows from index first on. What is kept depends only on their count.
func (t *trace) add(r rows, first int64) {
	n := r.len()
	count := first + int64(n)
	kept := t.marks[:0]
	for _, m := range t.marks {
		if m.index&(markSpacing(m.index, count)-1) == 0 {
			kept = append(kept, m)
		}
	}
	t.marks = kept
	for index := first; index < count; {
		spacing := markSpacing(index, count)
		if i := int(index - first); index&(spacing-1) == 0 {
			if v := projection(r.row(i)); !math.IsNaN(v) {
				t.marks = append(t.marks, mark{index, r.times[i], v})
			}
		}
		index = (index | max(spacing/2-1, 0)) + 1 // the spacing at most halves from one mark to the next
	}
	t.recent.drop(min(t.recent.len(), max(0, t.recent.len()+n-traceRows)))
	newest := r.slice(max(0, n-traceRows), n)
	if r.width == 1 {
		t.recent.add(newest)
		return
	}
	t.recent.times = append(t.recent.times, newest.times...)
	for i := range newest.times {
		t.recent.values = append(t.recent.values, projection(newest.row(i)))
	}
}

// A vote counts the marks that rows at the same times agree with, and differ from.
type vote struct{ agree, differ int64 }

// decisiveMarks is the lead that settles a vote.
const decisiveMarks = 4

func (v vote) repeats() bool  { return v.agree >= decisiveMarks+2*v.differ }
func (v vote) diverges() bool { return v.differ >= decisiveMarks+2*v.agree }

// The parts of the signal's spread by which a row may differ from the one it repeats.
// A solver that resumes from rounded fields strays a little; one that starts over does not.
const (
	resumedTolerance = 0.15
	rerunTolerance   = 1e-3
)

// compare adds to a vote the marks after one row, up to and with the next. They are
// the same row at the start of a stretch, whose first time is began.
func (t *trace) compare(v *vote, before, now mark, began float64) {
	at, _ := slices.BinarySearchFunc(t.marks, before.time, func(m mark, time float64) int {
		if m.time < time || m.time == time && before.time < now.time {
			return -1
		}
		return 1
	})
	for ; at < len(t.marks) && t.marks[at].time <= now.time; at++ {
		m, value := t.marks[at], now.value
		if m.time < now.time {
			value += (before.value - now.value) * ((now.time - m.time) / (now.time - before.time))
		}
		tolerance := resumedTolerance
		if began <= t.marks[0].time {
			tolerance = rerunTolerance
		}
		switch miss, allowed := math.Abs(value-m.value), tolerance*t.spread(at); {
		case miss > allowed:
			v.differ++
		case miss < allowed:
			v.agree++
		}
	}
}

// spread returns the mean absolute deviation of the marks around one.
func (t *trace) spread(at int) float64 {
	const around = 4 << markBits
	from := max(0, min(at-around/2, len(t.marks)-around))
	near := t.marks[from:min(len(t.marks), from+around)]
	var mean, spread float64
	for _, m := range near {
		mean += (m.value - near[0].value) / float64(len(near))
	}
	for _, m := range near {
		spread += math.Abs(m.value-near[0].value-mean) / float64(len(near))
	}
	return spread
}

// step returns the mean advance of the newest rows, or 0.
func (t *trace) step() float64 {
	times := t.recent.times
	if len(times) < 2 {
		return 0
	}
	return (times[len(times)-1] - times[0]) / float64(len(times)-1)
}
