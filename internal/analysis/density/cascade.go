// Package density estimates each channel's power spectral density over all the
// decades of a stream, and follows its peaks through time, in bounded memory.
//
// It is Welch's method at each stage of a decimation cascade. A stage averages the
// periodograms of half-overlapping segments, and hands its samples, filtered and
// decimated by 8, to the next. Time is counted in steps, as in package estimator, and
// densities are scaled so that white noise of variance v has v at every angle.
package density

import (
	"math"
	"slices"
	"sync"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// segment is the samples in a periodogram, at every stage.
	segment = 1024
	factor  = 8
	// maxStages reach a period of a billion steps.
	maxStages = 8
	// The filter keeps aliases 120 dB down in the lower half of the next stage's band,
	// which is all that is used of it.
	taps, kaiserBeta = 128, 12.4
	// A run is left out if it has fewer than shortestRun samples. A later stage adds
	// nothing to the one before with fewer than shortestLater.
	shortestRun, shortestLater = 16, segment / factor
	// A memory is held in so many panes, of which the oldest is dropped whole.
	panes = 4
)

var lowPass = dsp.KaiserLowPass(taps, math.Pi/factor, kaiserBeta)

// Memory returns the most bytes that a Cascade takes.
func Memory(channels int, forgets bool) int64 {
	sums := 2
	if forgets {
		sums += panes
	}
	floats := maxStages*segment + sums*(binsOf(0)+(maxStages-1)*binsOf(1))
	return 8*int64(floats)*int64(channels) + seriesMemory
}

// A Cascade holds the averaged periodograms of a stream. It does not depend on how
// the samples were cut into calls.
type Cascade struct {
	channels int
	// memory is the age in steps at which the density forgets, or 0 for never.
	memory int64
	// next is the step of the next sample.
	next   int64
	stages []stage
}

// A stage works on every stride-th step.
type stage struct {
	// buffers hold each channel's samples since the middle of the last segment, of which
	// the first is at the step first.
	buffers [][]float64
	first   int64
	// filtered is the place in the buffers at which the filter is next applied.
	filtered int
	// continues says that the run has had a whole segment.
	continues bool
	// panes are the density's sums, oldest first, and span is that of the series.
	panes  []sum
	span   sum
	series series
}

// A sum adds up periodograms, each weighted by its segment's length.
type sum struct {
	// power has one slice a channel, or is nil while there is no weight.
	power [][]float64
	// weight is the sum of the lengths, squares that of their squares, and moment that
	// of their products with the steps of their middles.
	weight, squares, moment float64
	first, last             int64
}

// length returns the typical length of the segments.
func (s *sum) length() float64 { return s.squares / s.weight }

func strideOf(level int) int64 { return 1 << (3 * level) }

// binsOf returns how many bins a stage keeps.
func binsOf(level int) int {
	if level == 0 {
		return segment / 2
	}
	return segment / 4
}

// New returns an empty Cascade. Its first sample is at the step first. Its density
// forgets what is more than memory steps old, unless that is 0.
func New(channels int, first, memory int64) *Cascade {
	return &Cascade{channels: channels, memory: memory, next: first}
}

// Append takes consecutive samples, one slice a channel.
func (c *Cascade) Append(channels [][]float64) {
	c.feed(0, channels, c.next)
	c.next += int64(len(channels[0]))
}

// feed gives a stage samples, of which the first is at the step first.
func (c *Cascade) feed(level int, channels [][]float64, first int64) {
	if level == len(c.stages) {
		c.stages = append(c.stages, stage{buffers: make([][]float64, c.channels)})
	}
	if s := &c.stages[level]; len(s.buffers[0]) == 0 {
		s.first = first
	}
	for from, n := 0, len(channels[0]); from < n; {
		s := &c.stages[level]
		count := min(n-from, segment-len(s.buffers[0]))
		for i, x := range channels {
			if b := s.buffers[i]; len(b)+count > cap(b) {
				s.buffers[i] = append(make([]float64, 0, min(2*(len(b)+count), segment)), b...)
			}
			s.buffers[i] = append(s.buffers[i], x[from:from+count]...)
		}
		from += count
		if len(s.buffers[0]) < segment {
			return
		}
		c.transform(level, 0, true)
		c.decimate(level)
		s = &c.stages[level]
		for i, b := range s.buffers {
			s.buffers[i] = b[:copy(b, b[segment/2:])]
		}
		s.first += segment / 2 * strideOf(level)
		s.filtered -= segment / 2
		s.continues = true
	}
}

// scratch is the working memory of one segment.
type scratch struct {
	tapered [segment]float64
	power   [segment / 2]float64
	bins    [segment/2 + 1]complex128
	// decimated has room for every channel's output of the filter, and outputs cuts it up.
	decimated []float64
	outputs   [][]float64
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// decimate hands the next stage what the filter can make of the buffers.
func (c *Cascade) decimate(level int) {
	s := &c.stages[level]
	count := (len(s.buffers[0]) - s.filtered - taps + factor) / factor
	if count <= 0 {
		return
	}
	from := s.filtered
	s.filtered += count * factor
	if level+1 == maxStages || c.memory > 0 && shortestLater*strideOf(level+1) > c.memory {
		return
	}
	w := scratches.Get().(*scratch)
	defer scratches.Put(w)
	w.decimated, w.outputs = slices.Grow(w.decimated[:0], count*c.channels), w.outputs[:0]
	for i, b := range s.buffers {
		out := w.decimated[i*count : (i+1)*count]
		kernel.Decimate(out, b[from:], lowPass, factor)
		w.outputs = append(w.outputs, out)
	}
	c.feed(level+1, w.outputs, s.first+int64(from+taps/2)*strideOf(level))
}

// transform adds the periodogram of the buffers, from one place on, to the density and
// perhaps to the series.
func (c *Cascade) transform(level, from int, toSeries bool) {
	s, stride := &c.stages[level], strideOf(level)
	n := len(s.buffers[0]) - from
	first := s.first + int64(from)*stride
	last := first + int64(n-1)*stride
	c.forget(s, last)
	if len(s.panes) == 0 || c.memory > 0 && first-s.panes[len(s.panes)-1].first >= c.memory/panes {
		s.panes = append(s.panes, sum{})
	}
	sums := []*sum{&s.panes[len(s.panes)-1], &s.span}
	if !toSeries {
		sums = sums[:1]
	}
	for _, to := range sums {
		to.count(c.channels, level, float64(n), first, last)
	}
	w := scratches.Get().(*scratch)
	defer scratches.Put(w)
	taper := taperOf(n)
	for i, b := range s.buffers {
		power := w.periodogram(b[from:], taper, binsOf(level))
		for _, to := range sums {
			kernel.Axpy(to.power[i], float64(n)*float64(stride)/taper.squares, power)
		}
	}
	if s.series.due(&s.span) {
		s.series.add(&s.span, level)
		s.span.clear()
	}
}

// forget drops the panes that begin too long before the step now.
func (c *Cascade) forget(s *stage, now int64) {
	s.panes = slices.DeleteFunc(s.panes, func(p sum) bool { return c.memory > 0 && now-p.first >= c.memory })
}

// count notes a segment of n samples, whose power the caller adds.
func (s *sum) count(channels, level int, n float64, first, last int64) {
	for len(s.power) < channels {
		s.power = append(s.power, make([]float64, binsOf(level)))
	}
	if s.weight == 0 {
		s.first = first
	}
	s.last = last
	s.weight += n
	s.squares += n * n
	s.moment += n * float64(first+last) / 2
}

func (s *sum) clear() {
	for _, p := range s.power {
		clear(p)
	}
	*s = sum{power: s.power}
}

// periodogram returns the first bins of |DFT|² of x, less its mean, tapered and padded.
func (w *scratch) periodogram(x []float64, t *taper, bins int) []float64 {
	// Counting from the first sample keeps the digits of a small signal on a large mean.
	tapered := w.tapered[:len(x)]
	kernel.Taper(tapered, x, t.values, x[0])
	kernel.Axpy(tapered, -kernel.Dot(tapered, ones)/t.sum, t.values)
	clear(w.tapered[len(x):])
	dsp.RealFFT(w.bins[:], w.tapered[:])
	kernel.Power(w.power[:bins], w.bins[:])
	return w.power[:bins]
}

var ones = slices.Repeat([]float64{1}, segment)

// Break ends the run, before gap missing steps or estimator.NewTrajectory. What each
// stage holds counts as one shorter segment.
func (c *Cascade) Break(gap int64) {
	for level := 0; level < len(c.stages); level++ {
		c.decimate(level)
		s := &c.stages[level]
		c.forget(s, c.next-1)
		n, from, shortest := len(s.buffers[0]), 0, shortestLater
		if level == 0 {
			shortest = shortestRun
		}
		if c.memory > 0 {
			from = int(max(0, (c.next-c.memory-s.first+strideOf(level)-1)/strideOf(level)))
		}
		// After a whole segment the first half of the buffers has been counted once.
		if n-from >= shortest && (!s.continues || n >= segment*3/4 || len(s.panes) == 0) {
			c.transform(level, from, !s.continues)
		}
		for i := range s.buffers {
			s.buffers[i] = s.buffers[i][:0]
		}
		s.filtered, s.continues = 0, false
	}
	c.next += max(gap, 0)
}

// Finish counts all that is held back. The Cascade must take no more samples after it,
// so finish a Clone. It is then safe for concurrent use.
func (c *Cascade) Finish() {
	c.Break(estimator.NewTrajectory)
	for level := range c.stages {
		s := &c.stages[level]
		if s.span.weight > 0 {
			s.series.spans = append(s.series.spans, newSpan(&s.span, level))
		}
		s.buffers, s.span = nil, sum{}
	}
}

// Clone returns an independent copy.
func (c *Cascade) Clone() *Cascade {
	d := *c
	d.stages = slices.Clone(c.stages)
	for i := range d.stages {
		s := &d.stages[i]
		s.buffers, s.span.power, s.panes = cloneAll(s.buffers), cloneAll(s.span.power), slices.Clone(s.panes)
		for j := range s.panes {
			s.panes[j].power = cloneAll(s.panes[j].power)
		}
		// A span's peaks never change.
		s.series.spans = slices.Clone(s.series.spans)
	}
	return &d
}

func cloneAll(rows [][]float64) [][]float64 {
	rows = slices.Clone(rows)
	for i, row := range rows {
		rows[i] = slices.Clone(row)
	}
	return rows
}
