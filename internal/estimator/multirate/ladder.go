package multirate

import (
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// An estimator is the ladder of rates. Rungs appear as samples reach them.
type cascade struct {
	config     Config
	trajectory int64
	next       int64 // the step of the next sample
	rungs      []*rung
}

// New returns an estimator for methods auto and subspace.
func New(config Config) estimator.Estimator { return &cascade{config: config} }

// A rung is the stream at one rate. Sample k of the rung below is the filter's
// output for this rung's samples from factor·k on.
//
// A rung passes its samples on at every multiple of lines.Hop and at the end of a
// run, so that nothing depends on how the input was cut into calls.
type rung struct {
	level   int
	history history
	total   int64    // samples taken
	end     int64    // the index after the newest
	passed  int64    // the index up to which samples have been passed on
	archive *archive // nil while the history holds all that counts

	thinned [][]float64 // scratch
}

func (e *cascade) newRung(level int) *rung {
	return &rung{level: level, history: history{limit: e.config.retained(), values: make([][]float64, e.config.Channels)}}
}

func (e *cascade) Append(channels [][]float64) {
	e.feed(0, e.next, channels)
	e.next += int64(len(channels[0]))
}

func (e *cascade) Break(gap int64) {
	if len(e.rungs) == 0 {
		return
	}
	e.flush()
	if gap > 0 {
		e.next += gap
	} else {
		e.trajectory++
	}
}

func (e *cascade) flush() {
	for level := 0; level < len(e.rungs); level++ {
		e.passOn(e.rungs[level])
	}
}

func (e *cascade) feed(level int, first int64, channels [][]float64) {
	all := run{first, e.trajectory, channels}
	for from := first; from < all.end(); {
		if level == len(e.rungs) {
			e.rungs = append(e.rungs, e.newRung(level))
		}
		r, to := e.rungs[level], min(all.end(), (from/lines.Hop+1)*lines.Hop)
		r.history.add(from, e.trajectory, all.between(from, to).values)
		r.total, r.end, from = r.total+to-from, to, to
		if to%lines.Hop == 0 {
			e.passOn(r)
		}
	}
}

// passOn gives a rung's newest samples to its archive and to the rung below.
func (e *cascade) passOn(r *rung) {
	if r.passed == r.end {
		return
	}
	fresh := max(r.passed, r.history.newest().first)
	r.passed = r.end
	e.archiveNewest(r, fresh)
	if r.level+1 >= e.config.rungs() || r.end < taps {
		return
	}

	// The outputs whose last input is fresh, and whose first is in this run.
	newest := r.history.newest()
	first, end := (max(fresh-taps+1, newest.first)+factor-1)/factor, (r.end-taps)/factor+1
	if first >= end {
		return
	}
	if r.thinned == nil {
		r.thinned = make([][]float64, len(newest.values))
	}
	for c, x := range newest.between(factor*first, r.end).values {
		r.thinned[c] = append(r.thinned[c][:0], make([]float64, end-first)...)
		kernel.Decimate(r.thinned[c], x, lowPass, factor)
	}
	e.feed(r.level+1, first, r.thinned)
}

func (e *cascade) Clone() estimator.Estimator {
	clone := *e
	clone.rungs = nil
	for _, r := range e.rungs {
		twin := *r
		twin.history, twin.archive, twin.thinned = r.history.clone(), r.archive.clone(), nil
		clone.rungs = append(clone.rungs, &twin)
	}
	return &clone
}

func (e *cascade) Code(c *state.Codec) {
	c.Section("multirate", 1, func(int) { e.code(c) })
}

func (e *cascade) code(c *state.Codec) {
	state.Int(c, &e.trajectory)
	state.Int(c, &e.next)
	count := len(e.rungs)
	state.Int(c, &count)
	if !c.Check(e.next >= 0 && e.next < 1<<62 && count >= 0 && count <= e.config.rungs(), "the ladder of rates") {
		return
	}
	for level := 0; level < count && c.Err() == nil; level++ {
		if c.Reading() {
			e.rungs = append(e.rungs, e.newRung(level))
		}
		r := e.rungs[level]
		state.Int(c, &r.total)
		state.Int(c, &r.end)
		state.Int(c, &r.passed)
		r.history.code(c, r.end)
		marks := r.history.marks
		c.Check(len(marks) > 0 && marks[len(marks)-1].first+marks[len(marks)-1].length == r.end &&
			r.passed >= 0 && r.passed <= r.end && r.end <= e.next>>(2*level) && r.total > 0 && r.total <= r.end, "a rung")
		archived := r.archive != nil
		if c.Bool(&archived); archived {
			if c.Reading() {
				r.archive = e.newArchive(level)
			}
			r.archive.code(c, e.config)
		}
	}
}
