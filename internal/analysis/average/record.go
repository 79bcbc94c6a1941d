// Package average finds where a channel's start-up ends, and gives the mean and
// the deviation after it, with errors that allow for correlation.
//
// It keeps the record as a bounded number of blocks, which double in length as
// it grows. On their means it
//
//	truncation.go  cuts off what plainly is start-up
//	tones.go       takes out tones, which average out far faster than noise
//	course.go      looks for a trend, a decay, a growth or a step in the rest
//	noise.go       finds the spectral density of the noise at zero frequency
//	estimate.go    puts these together, and state.go judges the result
//
// Time is counted in steps, as in package estimator.
package average

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/state"
)

// MaxBlocks is the most blocks in a Record.
const MaxBlocks = 512

// blocksFor returns the count of blocks at which they are merged in pairs.
func blocksFor(channels int) int {
	if channels > 16 {
		return MaxBlocks / 4
	}
	return MaxBlocks
}

// Memory returns the most bytes that a Record takes.
func Memory(channels int) int64 { return int64(blocksFor(channels)+2) * int64(24+32*channels) }

// A Record is a bounded summary of all samples, or of the newest. It does not
// depend on how they were cut into calls.
type Record struct {
	// memory is the age in steps at which a block is dropped, or 0 for never.
	memory int64
	limit  int
	// size is the samples in a block, and filled those in the open one.
	size, filled int64
	// next is the step of the next sample, and trajectory the one it belongs to.
	next, trajectory int64
	places           []place
	open             place
	channels         []channel
}

// A place has the steps of a block's first and last samples, and the trajectory
// of the last.
type place struct{ first, last, trajectory int64 }

// A block sums up consecutive samples of one channel.
type block struct{ mean, variance, min, max float64 }

type channel struct {
	blocks []block
	open   sums
}

// sums are those of the open block, about its first sample so that a large mean
// costs the variance no digits.
type sums struct{ origin, sum, squares, min, max float64 }

// New returns an empty Record. Its first sample is at the step first, and it
// forgets what is more than memory steps old, unless that is 0.
func New(channels int, first, memory int64) *Record {
	return &Record{memory: memory, limit: blocksFor(channels), size: 1, next: first, channels: make([]channel, channels)}
}

// Append takes consecutive samples, one slice a channel.
func (r *Record) Append(channels [][]float64) {
	for from, n := 0, len(channels[0]); from < n; {
		count := int(min(r.size-r.filled, int64(n-from)))
		for c, x := range channels {
			open := &r.channels[c].open
			if r.filled == 0 {
				*open = sums{origin: x[from], min: x[from], max: x[from]}
			}
			open.add(x[from : from+count])
		}
		if r.filled == 0 {
			r.open.first = r.next
		}
		from += count
		r.next += int64(count)
		r.filled += int64(count)
		r.open.last, r.open.trajectory = r.next-1, r.trajectory
		if r.filled == r.size {
			r.close()
		}
	}
}

func (s *sums) add(x []float64) {
	origin, sum, squares, least, greatest := s.origin, s.sum, s.squares, s.min, s.max
	for _, v := range x {
		d := v - origin
		sum += d
		squares += d * d
		if v < least {
			least = v
		}
		if v > greatest {
			greatest = v
		}
	}
	*s = sums{origin, sum, squares, least, greatest}
}

func (s *sums) block(count int64) block {
	shift := s.sum / float64(count)
	return block{s.origin + shift, max(s.squares/float64(count)-shift*shift, 0), s.min, s.max}
}

// close ends the open block, drops those that are too old, and merges the rest
// in pairs if they have reached the limit.
func (r *Record) close() {
	old := 0
	for r.memory > 0 && old < len(r.places) && r.places[old].first < r.next-r.memory {
		old++
	}
	r.places = append(slices.Delete(r.places, 0, old), r.open)
	for c := range r.channels {
		ch := &r.channels[c]
		ch.blocks = append(slices.Delete(ch.blocks, 0, old), ch.open.block(r.size))
	}
	r.filled = 0
	if len(r.places) < r.limit {
		return
	}
	r.size *= 2
	r.places = inPairs(r.places, func(a, b place) place { return place{a.first, b.last, b.trajectory} })
	for c := range r.channels {
		r.channels[c].blocks = inPairs(r.channels[c].blocks, func(a, b block) block {
			half := (b.mean - a.mean) / 2
			return block{a.mean + half, (a.variance+b.variance)/2 + half*half, min(a.min, b.min), max(a.max, b.max)}
		})
	}
}

func inPairs[T any](items []T, merge func(a, b T) T) []T {
	for i := range len(items) / 2 {
		items[i] = merge(items[2*i], items[2*i+1])
	}
	return items[:len(items)/2]
}

// Break notes gap missing steps, or estimator.NewTrajectory.
func (r *Record) Break(gap int64) {
	switch {
	case gap == estimator.NewTrajectory:
		r.trajectory++
	case r.memory > 0 && gap >= r.memory:
		*r = *New(len(r.channels), r.next+gap, r.memory)
	default:
		r.next += gap
	}
}

// Clone returns an independent copy.
func (r *Record) Clone() *Record {
	c := *r
	c.places, c.channels = slices.Clone(r.places), slices.Clone(r.channels)
	for i := range c.channels {
		c.channels[i].blocks = slices.Clone(c.channels[i].blocks)
	}
	return &c
}

// Code writes the record, or reads it into one that New has made with the same
// channels and memory.
func (r *Record) Code(c *state.Codec) {
	c.Section("blocks", 1, func(int) {
		state.Int(c, &r.limit)
		for _, v := range []*int64{&r.size, &r.filled, &r.next, &r.trajectory} {
			state.Int(c, v)
		}
		codePlace := func(p *place) {
			state.Int(c, &p.first)
			state.Int(c, &p.last)
			state.Int(c, &p.trajectory)
		}
		codePlace(&r.open)
		state.List(c, &r.places, codePlace)
		c.Check(r.limit <= MaxBlocks && r.limit%2 == 0 && len(r.places) < r.limit && 0 <= r.filled && r.filled < r.size && r.size < 1<<53,
			"the blocks are miscounted")
		floats := func(values ...*float64) {
			for _, v := range values {
				c.Float(v)
				c.Check(math.Abs(*v) <= 1e250, "a block is not finite")
			}
		}
		for i := range r.channels {
			ch := &r.channels[i]
			floats(&ch.open.origin, &ch.open.sum, &ch.open.squares, &ch.open.min, &ch.open.max)
			state.List(c, &ch.blocks, func(b *block) {
				floats(&b.mean, &b.variance, &b.min, &b.max)
				c.Check(b.variance >= 0, "a block's variance is negative")
			})
			c.Check(len(ch.blocks) == len(r.places), "a channel lacks blocks")
		}
	})
}
