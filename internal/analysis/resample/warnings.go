package resample

import (
	"fmt"

	"github.com/koopstream/koopstream/internal/phrase"
)

// Warnings says in plain words what was done with the input. It is complete
// after Flush.
func (c *Clock) Warnings() []string {
	var out []string
	say := func(when bool, format string, args ...any) {
		if when {
			out = append(out, fmt.Sprintf(format, args...))
		}
	}
	t, g := &c.timed, &c.grid
	say(c.watch.missing > 0, "Missing: %s of %s had a value that was absent, not finite, or above %g in size.",
		phrase.Number(c.watch.missing), phrase.Count(c.received, "sample"), MaxValue)
	never := c.channels(func(h health) bool { return h.condition == absent || h.condition == unseen && g.samples > 0 })
	say(never != "", "Left out: %s had no value at the start, and counts as zero throughout.", never)
	stopped := c.channels(func(h health) bool { return h.held > 0 })
	say(stopped != "", "Held: %s stopped giving values, and was kept at its last so that the others could go on. Its amplitudes are too low.", stopped)
	stalled := t.stalled + t.order.stalled
	say(stalled > 0, "Skipped %s whose time did not advance, as after a solver restart. If the times start again for another trajectory, send it as a new run or a file of its own.",
		phrase.Count(stalled, "sample"))
	say(t.order.wild > 0, "Skipped %s whose time was out of line with its neighbours'.", phrase.Count(t.order.wild, "sample"))
	say(t.order.resets > 0, "Started %s where the clock was set back to a time that it had not covered.", phrase.Count(t.order.resets, "new run"))
	say(t.order.sets > 0, "Started %s where the time jumped and the values show that the clock was set or had restarted.", phrase.Count(t.order.sets, "new run"))
	say(t.order.wraps > 0, "The counter that gives the time wrapped %s, and was unwrapped.", phrase.Count(t.order.wraps, "time"))
	say(t.tooFast > 0, "The times are too uneven and too far apart for what the samples hold, which is a line near %.5g cycles per unit of time.", t.tooFast)
	say(t.abandoned > 0, "Left out the first %s: their steps were far smaller than those since, and the analysis began again at a step of %.6g.",
		phrase.Count(t.abandoned, "sample"), c.Step())
	say(t.line.repeats, "The times are printed too coarsely to tell samples apart, so equal times were taken as consecutive steps of %.6g.", c.Step())
	say(t.resampler.used, "The times are uneven, so the samples were interpolated to a step of %.6g.", c.Step())
	say(t.resampler.decimated, "Some samples came much faster than that step, and what they held above %.6g cycles per unit of time was filtered out. To see it, give that stretch a session of its own.",
		0.5/c.Step())
	say(g.shortGaps > 0, "Bridged %s, %s in all.", phrase.Count(g.shortGaps, "short hole"), phrase.Count(g.bridged, "step"))
	say(g.longGaps > 0, "Split the record at %s that could not be bridged.", phrase.Count(g.longGaps, "hole"))
	say(c.config.Step == 0 && g.samples < 256*g.runs && (g.longGaps >= 8 && g.samples < g.next/4 || t.order.sets >= 8),
		"The times come in short bursts, far apart. If they say when samples arrived and not when they were taken, every frequency is wrong: give the step or the rate in place of the times.")
	return out
}

// channels names those whose health is as asked, or returns "".
func (c *Clock) channels(is func(health) bool) string {
	const most = 5
	var names []string
	for i, h := range c.watch.channels {
		if is(h) {
			names = append(names, fmt.Sprintf("%q", c.config.Names[i]))
		}
	}
	switch {
	case len(names) == 0:
		return ""
	case len(names) == 1:
		return "channel " + names[0]
	case len(names) > most:
		names = append(names[:most-1], phrase.Count(int64(len(names)-most+1), "other"))
	}
	return "each of channels " + phrase.List(names)
}
