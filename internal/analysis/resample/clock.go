// Package resample puts samples on a regular clock, whatever clock they came with.
//
// Samples pass through these stages, of which a session with a fixed step has
// only the first and the last:
//
//	watch     marks unusable values, and stands in for channels that have died
//	order     skips repeated and wild rows, and follows a clock that wraps or is set
//	step      estimates the step from the first rows
//	line      gives each row its position in steps, and refines the step
//	resample  interpolates where positions are not whole
//	grid      bridges short holes, and breaks the run at long ones
//
// Each stage decides after a fixed count of rows, so that neither the output
// nor the state depends on how the input was cut into batches. docs/clocks.md
// gives the rules as a user sees them.
package resample

import (
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// NewTrajectory is the gap of a break across which nothing is known.
const NewTrajectory = -1

// The limits.
const (
	// MaxValue is the size of the largest usable value or time.
	MaxValue = 1e100
	// MinStep is the smallest step.
	MinStep = 1e-100
	// MaxBridge is the longest hole that is bridged, in steps.
	MaxBridge = 16
	// DatedRuns is how many of the newest trajectories Time knows, beside the first.
	DatedRuns = 1024
)

// A Sink receives the samples of the regular clock. It counts steps from 0 at
// the first sample; a gap uses up its steps, and a new trajectory none.
type Sink interface {
	// Start comes before the first sample. If it comes again, all that the sink
	// has had is void. The step is close to the one that Clock.Step will give.
	Start(step float64)
	// Append takes one or more consecutive, usable samples, one slice a channel.
	// It must neither change nor keep them.
	Append(channels [][]float64)
	// Break comes between two samples that are not consecutive, with the count of
	// steps missing between them or NewTrajectory.
	Break(gap int64)
}

// A Config describes the input.
type Config struct {
	// Names are the channels'; there is at least one.
	Names []string
	// Step is the time between samples, or 0 if they come with times.
	Step float64
	// Start is the time at which each trajectory starts, where there is a Step.
	Start float64
}

// The bounds on what is held back to choose the step, and to place at a time.
const (
	stepValues               = 1 << 18
	minStepRows, maxStepRows = 128, 4096
	maxBlockRows             = 512
)

// stepRows is how many rows are held back to choose the step.
func (c Config) stepRows() int {
	return min(max(stepValues/len(c.Names), minStepRows), maxStepRows)
}

// blockRows is how many rows are placed at a time after that.
func (c Config) blockRows() int { return min(c.stepRows()/2, maxBlockRows) }

// Memory returns about the most bytes that a Clock keeps between calls.
func (c Config) Memory() int64 {
	rows := 2 * (bridgeContext + bridgeWindow)
	if c.Step == 0 {
		rows += 2 * (c.stepRows() + c.blockRows() + maxNodes + traceRows)
	}
	return int64(8*rows*(len(c.Names)+1) + 24*DatedRuns)
}

// Counts says what the clock did with the input.
type Counts struct {
	// Received counts all samples, Missing those with an unusable value, and
	// Skipped those whose time did not advance or was wild.
	Received, Missing, Skipped int64
	// Bridged counts steps filled in, Gaps holes of any length, and Runs unbroken
	// stretches.
	Bridged, Gaps, Runs int64
	// Resampled says that some values were interpolated between rows.
	Resampled bool
}

// A Clock turns rows into samples one step apart. It is not safe for concurrent
// use.
type Clock struct {
	config   Config
	received int64
	watch    watch
	timed    timed
	grid     grid
}

// New returns a Clock that has seen nothing.
func New(config Config) *Clock {
	width := len(config.Names)
	c := &Clock{config: config, watch: watch{channels: make([]health, width)}, timed: newTimed(config), grid: newGrid(width)}
	c.grid.origin = config.Start
	return c
}

// Push takes rows, each with one value a channel and, unless the clock has a
// step, one finite time. With newRun the first starts another trajectory. The
// sink gets what can be decided so far. Push keeps no reference to its
// arguments, and changes none.
func (c *Clock) Push(values, times []float64, newRun bool, sink Sink) {
	if len(values) == 0 {
		return
	}
	c.grid.sink = sink
	defer func() { c.grid.sink = nil }()
	if c.config.Step != 0 && !c.grid.started {
		c.grid.start(c.config.Step)
	}
	if newRun {
		c.endTrajectory()
	}
	input := rows{len(c.config.Names), times, values}
	if c.watch.allAlive && usable(values) {
		c.pass(input)
		return
	}
	for i, n := 0, input.len(); i < n; i += watchRows {
		part := input.slice(i, min(n, i+watchRows))
		if c.watch.allAlive && usable(part.values) {
			c.pass(part)
		} else {
			c.mend(part)
		}
	}
}

// usable reports whether every value is finite and within MaxValue.
func usable(values []float64) bool { return kernel.MaxAbs(values) <= MaxValue }

// pass sends on rows that need no mending.
func (c *Clock) pass(r rows) {
	c.received += int64(r.len())
	c.watch.remember(r.row(r.len() - 1))
	c.forward(r, true)
}

// mend sends on a copy of the rows as the watch leaves them.
func (c *Clock) mend(r rows) {
	r = r.clone()
	from := 0
	for i := range r.len() {
		if joined := c.watch.mend(r.row(i), c.received, int64(c.config.stepRows())); joined {
			// The rows so far lacked a channel after all.
			c.forward(r.slice(from, i), false)
			c.forget()
			from = i
		}
		c.received++
	}
	c.forward(r.slice(from, r.len()), false)
}

func (c *Clock) forward(r rows, clean bool) {
	switch {
	case c.config.Step == 0:
		c.timed.push(r, &c.grid)
	case clean:
		c.grid.putClean(r.values)
	default:
		c.grid.put(r.values)
	}
}

// forget voids all rows so far, as if they had been missing.
func (c *Clock) forget() {
	if c.config.Step == 0 {
		// It is too early for the step to have been estimated.
		c.timed = newTimed(c.config)
		return
	}
	slots := c.grid.slots
	c.grid.start(c.config.Step)
	c.grid.skip(slots)
}

func (c *Clock) endTrajectory() {
	if c.config.Step == 0 {
		c.timed.endTrajectory(&c.grid)
	} else {
		c.grid.end()
	}
}

// Flush gives the sink all that is held back. The Clock must take no more rows
// after it, so flush a Clone.
func (c *Clock) Flush(sink Sink) {
	c.grid.sink = sink
	defer func() { c.grid.sink = nil }()
	if c.config.Step == 0 {
		c.timed.flush(&c.grid)
	}
	c.grid.end()
}

// Started reports whether the sink has been started.
func (c *Clock) Started() bool { return c.grid.started }

// Step returns the time between the sink's samples, or 0 while it is unknown. On
// a regular clock it is fitted to all the times so far.
func (c *Clock) Step() float64 {
	if c.config.Step != 0 {
		return c.config.Step
	}
	return c.timed.line.bestStep()
}

// Time returns the time of one of the sink's steps.
func (c *Clock) Time(step int64) float64 {
	dates := c.grid.dates
	if len(dates) == 0 {
		return c.config.Start
	}
	i := len(dates) - 1
	if step < dates[i].step {
		i = max(0, slices.IndexFunc(dates, func(d date) bool { return d.step > step })-1)
	}
	d, h := dates[i], c.Step()
	if i == len(dates)-1 && c.config.Step == 0 {
		h = c.timed.line.pace(d.origin)
	}
	return d.origin + float64(float64(d.slot+step-d.step)*h)
}

// Next returns the time of the step after the sink's last sample.
func (c *Clock) Next() float64 { return c.Time(c.grid.next-1) + c.Step() }

// TooFast returns the frequency of a line that uneven times show to lie above half a
// cycle a step, so that the sink has its alias, or 0.
func (c *Clock) TooFast() float64 { return c.timed.tooFast }

// Samples returns how many samples the sink has had.
func (c *Clock) Samples() int64 { return c.grid.samples }

// Counts returns the counts, which after Flush cover every row.
func (c *Clock) Counts() Counts {
	return Counts{
		Received: c.received, Missing: c.watch.missing, Skipped: c.timed.stalled + c.timed.order.stalled + c.timed.order.wild,
		Bridged: c.grid.bridged, Gaps: c.grid.shortGaps + c.grid.longGaps, Runs: c.grid.runs, Resampled: c.timed.resampler.used,
	}
}

// Clone returns an independent copy.
func (c *Clock) Clone() *Clock {
	d := *c
	d.watch.channels = slices.Clone(c.watch.channels)
	d.timed, d.grid = c.timed.clone(), c.grid.clone()
	return &d
}
