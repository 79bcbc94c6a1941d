package resample

import (
	"math"
	"slices"
)

// This file tells rows that are sent again from new ones. It changes no state.

// onStep is how near to a step, in steps, a time must lie to be that step's.
const onStep = 0.01

// Repeated returns how many leading rows of a timed batch reach up to the newest
// row received, or 0 if the batch does not hold that row.
func (c *Clock) Repeated(values, times []float64) int {
	newest, batch := c.timed.order.waiting, rows{len(c.config.Names), times, values}
	if newest.len() == 0 {
		return 0
	}
	last := newest.times[newest.len()-1]
	// Where rows share a time, one may equal the row before it by chance.
	least := 1
	if hasTies(newest.times) || hasTies(times) {
		least = min(newest.len(), batch.len())
	}
	for n := batch.len(); n >= least && n > 0; n-- {
		if times[n-1] == last && c.endAlike(batch.slice(0, n), newest) {
			return n
		}
	}
	return 0
}

func hasTies(times []float64) bool {
	for i := 1; i < len(times); i++ {
		if times[i] == times[i-1] {
			return true
		}
	}
	return false
}

// endAlike reports whether rows as they arrive end as mended ones do.
func (c *Clock) endAlike(raw, mended rows) bool {
	for back := 1; back <= min(raw.len(), mended.len()); back++ {
		i, j := raw.len()-back, mended.len()-back
		if raw.times[i] != mended.times[j] {
			return false
		}
		for channel, v := range raw.row(i) {
			kept := mended.row(j)[channel]
			if c.watch.channels[channel].unaltered() && math.Abs(v) <= MaxValue && v != kept {
				return false
			}
		}
	}
	return true
}

// unaltered reports whether the watch has passed on all of a channel's usable
// values as they came.
func (h *health) unaltered() bool { return h.condition == alive && h.held == 0 }

// Covered returns how many leading times lie in the span of the present trajectory.
// A time that is yet to be judged may be wild, so it covers only itself. None is
// covered if the clock may have wrapped or has just gone back, which is for Push to judge.
func (c *Clock) Covered(times []float64) int {
	o := &c.timed.order
	undecided := o.waiting.times
	if len(times) == 0 || len(undecided) == 0 || times[0] == undecided[len(undecided)-1] {
		return 0 // a coarse clock goes on from the time at which it stopped
	}
	newest := undecided[len(undecided)-1]
	if o.count > 0 && newest < o.last || wrapPeriod(newest, times[0], o.trace.step()) > 0 {
		return 0
	}
	for n, t := range times {
		spanned := o.count > 0 && o.first <= t && t <= o.last
		if !spanned && !slices.Contains(undecided, t) {
			return n
		}
	}
	return len(times)
}

// Strays reports whether timed rows differ from those that the trace has at their times.
// Unlike a Record, it reaches back to the start of the trajectory.
func (c *Clock) Strays(values, times []float64) bool {
	batch := rows{len(c.config.Names), times, values}
	if hasTies(times) || hasTies(c.timed.order.waiting.times) {
		return false // which of the rows that share a time is the mark's is not known
	}
	var v vote
	for i, t := range times {
		row := mark{time: t, value: projection(batch.row(i))}
		c.timed.order.trace.compare(&v, row, row, math.Inf(-1))
	}
	return v.differ > v.agree || c.timed.order.wraps == 0 && slices.IsSorted(times) && c.timed.order.trace.misses(times)
}

// misses reports whether rising times cannot be those of consecutive rows of the trajectory:
// they pass over a mark, or one lies between the marks of neighbouring rows.
func (t *trace) misses(times []float64) bool {
	for i, m := range t.marks {
		at, found := slices.BinarySearch(times, m.time)
		if at > 0 && (!found && at < len(times) || i > 0 && t.marks[i-1].index == m.index-1 && times[at-1] > t.marks[i-1].time) {
			return true
		}
	}
	return false
}

// A Record is a Sink that retains samples.
type Record interface {
	Sink
	// At returns a channel's value at a step, if that is retained.
	At(step int64, channel int) (float64, bool)
}

// Contradicts reports whether rows are known to differ from those received in their
// place. The first stands behind rows before the next to come; with times, behind
// may be 0 for unknown. The record must be a copy of the sink, and is changed.
func (c *Clock) Contradicts(values, times []float64, behind int64, record Record) bool {
	o, batch := &c.timed.order, rows{len(c.config.Names), times, values}
	inTrajectory := c.grid.slots
	if c.config.Step == 0 {
		inTrajectory = o.count + int64(o.waiting.len())
	}
	from := int(min(max(behind-inTrajectory, 0), int64(batch.len())))
	flushed := c.Clone()
	flushed.Flush(record)
	counts := flushed.Counts()
	if inTrajectory == 0 || from == batch.len() || counts.Skipped > 0 || flushed.timed.order.wraps > 0 {
		return false
	}
	if c.config.Step == 0 && behind > 0 && slices.Max(times[from:]) > flushed.timed.order.last {
		return true
	}
	if len(flushed.grid.dates) == 0 || counts.Resampled || hasTies(times) || hasTies(o.waiting.times) {
		return false
	}
	start := flushed.grid.dates[len(flushed.grid.dates)-1]
	for i := from; i < batch.len(); i++ {
		slot := float64(inTrajectory - behind + int64(i))
		if c.config.Step == 0 {
			slot = (times[i] - start.origin) / flushed.timed.line.pace(start.origin)
		}
		if !(math.Abs(slot-math.Round(slot)) < onStep) || slot < float64(start.slot)-onStep || slot > lastStep {
			continue
		}
		step := start.step + int64(math.Round(slot)) - start.slot
		for channel, v := range batch.row(i) {
			kept, ok := record.At(step, channel)
			if ok && c.watch.channels[channel].unaltered() && math.Abs(v) <= MaxValue && v != kept {
				return true
			}
		}
	}
	return false
}
