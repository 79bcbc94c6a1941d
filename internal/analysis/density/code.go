package density

import (
	"math"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// largestStored bounds what is read, so that sums of it stay finite.
const largestStored = 1e280

// StoredBytes returns the least that Code writes once two stages are at work. Each
// eightfold growth of the stream adds another.
func StoredBytes(channels int) int64 { return 8 * int64(channels) * int64(segment+binsOf(0)+binsOf(1)) }

// Code writes the cascade, or reads it into one that New has made with the same
// channels and memory.
func (c *Cascade) Code(codec *state.Codec) {
	codec.Section("density", 1, func(int) {
		codec.Constant("density.segment", segment)
		codec.Constant("density.factor", factor)
		codec.Constant("density.taps", taps)
		state.Int(codec, &c.next)
		level := 0
		state.List(codec, &c.stages, func(s *stage) {
			if codec.Check(level < maxStages, "the density has too many stages") {
				s.code(codec, c.channels, level)
			}
			level++
		})
	})
}

func (s *stage) code(c *state.Codec, channels, level int) {
	state.List(c, &s.buffers, c.Floats)
	if !c.Check(len(s.buffers) == channels, "a stage of the density lacks channels") {
		return
	}
	n := len(s.buffers[0])
	for _, b := range s.buffers {
		c.Check(len(b) == n && n < segment && kernel.MaxAbs(b) <= 1e110, "a stage of the density has unusable samples")
	}
	state.Int(c, &s.first)
	state.Int(c, &s.filtered)
	c.Check(0 <= s.filtered && s.filtered <= n, "the density's filter is out of place")
	c.Bool(&s.continues)
	state.List(c, &s.panes, func(p *sum) {
		p.code(c, channels, level)
		c.Check(p.weight > 0, "a pane of the density is empty")
	})
	s.span.code(c, channels, level)
	state.Int(c, &s.series.doublings)
	state.List(c, &s.series.spans, func(span *Span) {
		state.Int(c, &span.First)
		state.Int(c, &span.Last)
		codeSizes(c, &span.Middle, &span.weight)
		state.List(c, &span.Peaks, func(p *Peak) {
			codeSizes(c, &p.Angle, &p.AngleError, &p.Decay, &p.Amplitude)
			c.Check(p.Angle > 0 && p.Amplitude > 0, "a peak is empty")
		})
		c.Check(span.weight > 0 && len(span.Peaks) <= maxPeaks, "a span of the series is miscounted")
	})
	c.Check(len(s.series.spans) < spansOf(level) && s.series.doublings >= 0, "the series is miscounted")
}

func (s *sum) code(c *state.Codec, channels, level int) {
	codeSizes(c, &s.weight)
	if s.weight == 0 {
		return
	}
	codeSizes(c, &s.squares, &s.moment)
	state.Int(c, &s.first)
	state.Int(c, &s.last)
	state.List(c, &s.power, func(p *[]float64) {
		c.Floats(p)
		c.Check(len(*p) == binsOf(level) && kernel.MaxAbs(*p) <= largestStored, "a periodogram is unusable")
	})
	length := math.Round(s.length())
	c.Check(len(s.power) == channels && shortestRun <= length && length <= segment && length <= s.weight, "a sum of periodograms is miscounted")
}

// codeSizes codes numbers that are finite and not negative.
func codeSizes(c *state.Codec, values ...*float64) {
	for _, v := range values {
		c.Float(v)
		c.Check(*v >= 0 && *v <= largestStored, "a sum of the density is out of range")
	}
}
