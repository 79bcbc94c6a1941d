package resample

import (
	"math"
	"slices"
	"sync"
)

const (
	// bridgeContext is how many samples before a hole a bridge learns from, and
	// bridgeWindow how many from the hole on.
	bridgeContext, bridgeWindow = 256, 128
	// lastStep is where gaps stop using up steps, well short of overflow.
	lastStep = 1 << 60
)

// A date ties the sink's steps to one trajectory's times: step is the sink's
// first, which is slot steps after the time origin.
type date struct {
	step, slot int64
	origin     float64
}

// A grid takes one row or none for each step, and gives the sink runs.
type grid struct {
	width   int
	sink    Sink
	started bool

	// origin is the time of the trajectory's first slot, and slots their count.
	origin float64
	slots  int64
	// begun says that the trajectory has had a sample, and running that a run is open.
	begun, running bool
	// gap counts the slots since the last run, while none is open.
	gap int64
	// context has the open run's last samples, one slice a channel. pending has
	// the rows from the first hole that is not yet filled, and streaks the count
	// of missing values with which each channel ends.
	context [][]float64
	pending []float64
	streaks []int64

	// next is the sink's next step.
	next  int64
	dates []date

	samples, runs, bridged, shortGaps, longGaps int64

	views [][]float64 // scratch
}

func newGrid(width int) grid {
	return grid{width: width, context: make([][]float64, width), streaks: make([]int64, width), views: make([][]float64, width)}
}

func (g *grid) clone() grid {
	c := *g
	c.pending, c.streaks, c.dates = slices.Clone(g.pending), slices.Clone(g.streaks), slices.Clone(g.dates)
	c.context, c.views = make([][]float64, g.width), make([][]float64, g.width)
	for i := range c.context {
		c.context[i] = slices.Clone(g.recent(i))
	}
	return c
}

// recent returns a channel's context.
func (g *grid) recent(c int) []float64 {
	return g.context[c][max(0, len(g.context[c])-bridgeContext):]
}

// start voids all samples so far.
func (g *grid) start(step float64) {
	sink, origin := g.sink, g.origin
	*g = newGrid(g.width)
	g.sink, g.origin, g.started = sink, origin, true
	sink.Start(step)
}

// put takes consecutive rows, in which NaN is a missing value.
func (g *grid) put(values []float64) {
	if usable(values) {
		g.putClean(values)
		return
	}
	from := 0
	for i := 0; i < len(values); i += g.width {
		if row := values[i : i+g.width]; slices.ContainsFunc(row, math.IsNaN) {
			g.putClean(values[from:i])
			g.putRow(row)
			from = i + g.width
		}
	}
	g.putClean(values[from:])
}

// putClean takes consecutive rows with no value missing.
func (g *grid) putClean(values []float64) {
	if len(values) > 0 && !g.running {
		g.open()
	}
	for len(values) > 0 && len(g.pending) > 0 {
		g.putRow(values[:g.width])
		values = values[g.width:]
	}
	g.slots += int64(len(values) / g.width)
	g.emit(values)
}

// skip takes n slots that have no row.
func (g *grid) skip(n int64) {
	for ; n > 0 && g.running; n-- {
		g.putRow(slices.Repeat([]float64{math.NaN()}, g.width))
	}
	g.slots, g.gap = g.slots+n, g.gap+n
}

// putRow takes a row that has a hole, or follows one closely.
func (g *grid) putRow(row []float64) {
	g.slots++
	if !g.running {
		g.gap++
		return
	}
	g.pending = append(g.pending, row...)
	var longest int64
	for c, v := range row {
		if g.streaks[c]++; !math.IsNaN(v) {
			g.streaks[c] = 0
		}
		longest = max(longest, g.streaks[c])
	}
	switch {
	case longest > MaxBridge:
		g.close()
	case len(g.pending) >= bridgeWindow*g.width:
		g.bridge(false)
	}
}

// open starts a run with the next slot.
func (g *grid) open() {
	if g.begun && g.next < lastStep {
		g.pause(g.gap)
	} else {
		if g.samples > 0 {
			g.sink.Break(NewTrajectory)
		}
		if len(g.dates) > DatedRuns {
			g.dates = slices.Delete(g.dates, 1, 2)
		}
		g.dates = append(g.dates, date{g.next, g.slots, g.origin})
		g.runs++
	}
	g.begun, g.running, g.gap = true, true, 0
}

// pause breaks the run for so many steps.
func (g *grid) pause(steps int64) {
	g.sink.Break(steps)
	g.next += steps
	g.longGaps++
	g.runs++
	g.forgetContext()
}

func (g *grid) forgetContext() {
	for c := range g.context {
		g.context[c] = g.context[c][:0]
	}
}

// close ends the run at its last complete row.
func (g *grid) close() {
	n := len(g.pending)
	for n > 0 && slices.ContainsFunc(g.pending[n-g.width:n], math.IsNaN) {
		n -= g.width
		g.gap++
	}
	if g.pending = g.pending[:n]; n > 0 {
		g.bridge(true)
	}
	g.running = false
	g.forgetContext()
	clear(g.streaks)
}

// end ends the trajectory.
func (g *grid) end() {
	g.close()
	g.begun, g.slots, g.gap = false, 0, 0
}

// bridge fills the holes of the pending rows and emits them. Unless final, a hole
// in the last quarter waits for more of what follows it.
func (g *grid) bridge(final bool) {
	pending := rows{width: g.width, values: g.pending}
	n := pending.len()
	broken := make([]bool, n)
	for i := range broken {
		broken[i] = slices.ContainsFunc(pending.row(i), math.IsNaN)
	}
	ready := n
	if late := slices.Index(broken[n-n/4:], true); !final && late >= 0 {
		ready = n - n/4 + late
		for ready > n/2 && broken[ready-1] {
			ready--
		}
	}
	filled := slices.Clone(g.pending[:ready*g.width])
	ok := true
	for c := 0; c < g.width && ok; c++ {
		x := slices.Grow(slices.Clone(g.recent(c)), n)
		known := len(x)
		for i := range n {
			x = append(x, g.pending[i*g.width+c])
		}
		if slices.ContainsFunc(x[known:known+ready], math.IsNaN) {
			ok = fill(x, known)
			for i := range ready {
				filled[i*g.width+c] = x[known+i]
			}
		}
	}
	if !ok {
		g.abandon(broken)
		return
	}
	for i, hole := range broken[:ready] {
		if hole {
			if g.bridged++; i == 0 || !broken[i-1] {
				g.shortGaps++
			}
		}
	}
	g.emit(filled)
	pending.drop(ready)
	g.pending = pending.values
}

// abandon breaks the run at each hole of the pending rows.
func (g *grid) abandon(broken []bool) {
	var missing int64
	for i, hole := range broken {
		if hole {
			missing++
			continue
		}
		if missing > 0 {
			g.pause(missing)
		}
		missing = 0
		g.emit(g.pending[i*g.width:][:g.width])
	}
	if g.pending = g.pending[:0]; missing > 0 {
		g.close()
		g.gap += missing
	}
}

// transposed lends the room to turn rows into channels.
var transposed = sync.Pool{New: func() any { return new([]float64) }}

// emit gives the sink rows of the open run.
func (g *grid) emit(values []float64) {
	if len(values) == 0 {
		return
	}
	defer clear(g.views)
	if g.width == 1 {
		g.views[0] = values
		g.deliver()
		return
	}
	room := transposed.Get().(*[]float64)
	defer transposed.Put(room)
	for part := range slices.Chunk(values, max(1<<15/g.width, 128)*g.width) {
		n := len(part) / g.width
		*room = slices.Grow((*room)[:0], len(part))[:len(part)]
		for c := range g.views {
			x := (*room)[c*n : (c+1)*n : (c+1)*n]
			for k := range x {
				x[k] = part[k*g.width+c]
			}
			g.views[c] = x
		}
		g.deliver()
	}
}

// deliver gives the sink the views.
func (g *grid) deliver() {
	n := len(g.views[0])
	for c, x := range g.views {
		if len(g.context[c])+n > 2*bridgeContext {
			g.context[c] = append(g.context[c][:0], g.recent(c)[min(n, bridgeContext, len(g.recent(c))):]...)
		}
		g.context[c] = append(g.context[c], x[max(0, n-bridgeContext):]...)
	}
	g.next, g.samples = g.next+int64(n), g.samples+int64(n)
	g.sink.Append(g.views)
}
