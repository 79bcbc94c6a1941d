package analysis

import (
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// A Run is an unbroken stretch of samples, one step apart.
type Run struct {
	// Number counts a session's runs from 1.
	Number    int
	StartTime float64
	// Values are sample after sample, each with one value a channel.
	Values []float64
}

// A track is a Run with one slice a channel.
type track struct {
	number   int
	start    float64
	channels [][]float64
}

func (t *track) len() int { return len(t.channels[0]) }

func (t *track) run() Run {
	values := make([]float64, t.len()*len(t.channels))
	for c, x := range t.channels {
		for k, v := range x {
			values[k*len(t.channels)+c] = v
		}
	}
	return Run{Number: t.number, StartTime: t.start, Values: values}
}

// A history retains the newest samples of the regular clock, in no more runs
// than the clock can date.
type history struct {
	limit int
	// rings grow to limit, and then have their oldest sample at head.
	rings [][]float64
	head  int
	// spans are the newest runs; the oldest may reach back beyond the rings.
	spans []span
	// next is the step of the next sample, and open whether it continues a run.
	next int64
	open bool
}

// A span places a run on the clock.
type span struct{ number, first, length int64 }

func newHistory(channels, limit int) history {
	return history{limit: limit, rings: make([][]float64, channels)}
}

// Start implements clock.Sink.
func (h *history) Start(float64) { *h = newHistory(len(h.rings), h.limit) }

// Break implements clock.Sink.
func (h *history) Break(gap int64) {
	h.next += max(gap, 0)
	h.open = false
}

// Append implements clock.Sink.
func (h *history) Append(channels [][]float64) {
	n := len(channels[0])
	if !h.open {
		number := int64(1)
		if len(h.spans) > 0 {
			number += h.spans[len(h.spans)-1].number
		}
		h.spans = append(h.spans[max(0, len(h.spans)+1-resample.DatedRuns):], span{number: number, first: h.next})
		h.open = true
	}
	h.spans[len(h.spans)-1].length += int64(n)
	h.next += int64(n)

	from := max(0, n-h.limit)
	grow := min(n-from, h.limit-len(h.rings[0]))
	for c, x := range channels {
		ring := h.rings[c]
		if len(ring)+grow > cap(ring) {
			ring = append(make([]float64, 0, min(h.limit, 2*(len(ring)+grow))), ring...)
		}
		ring = append(ring, x[from:from+grow]...)
		rest := x[from+grow:]
		copy(ring, rest[copy(ring[h.head:], rest):])
		h.rings[c] = ring
	}
	h.head = (h.head + n - from - grow) % h.limit
}

// clone returns a copy whose rings start at their oldest sample.
func (h *history) clone() history {
	c := *h
	c.head, c.spans, c.rings = 0, slices.Clone(h.spans), make([][]float64, len(h.rings))
	for i, ring := range h.rings {
		c.rings[i] = slices.Concat(ring[h.head:], ring[:h.head])
	}
	return c
}

// tracks returns up to count of the newest samples, oldest first. They may
// share memory with h.
func (h *history) tracks(c *resample.Clock, count int) []track {
	if h.head != 0 {
		*h = h.clone()
	}
	var tracks []track
	end := len(h.rings[0])
	count = min(count, end)
	for _, s := range slices.Backward(h.spans) {
		n := int(min(s.length, int64(count)))
		if n <= 0 {
			break
		}
		t := track{number: int(s.number), start: c.Time(s.first + s.length - int64(n))}
		for _, ring := range h.rings {
			t.channels = append(t.channels, ring[end-n:end])
		}
		tracks = append(tracks, t)
		end, count = end-n, count-n
	}
	slices.Reverse(tracks)
	return tracks
}

func (h *history) code(c *state.Codec) {
	if h.head != 0 {
		straight := h.clone()
		h = &straight
	}
	for i := range h.rings {
		c.Floats(&h.rings[i])
		ring := h.rings[i]
		c.Check(len(ring) <= h.limit && len(ring) == len(h.rings[0]), "the history has the wrong length")
		c.Check(!c.Reading() || kernel.MaxAbs(ring) <= resample.MaxValue, "the history holds an unusable value")
	}
	state.List(c, &h.spans, func(s *span) {
		state.Int(c, &s.number)
		state.Int(c, &s.first)
		state.Int(c, &s.length)
	})
	state.Int(c, &h.next)
	c.Bool(&h.open)
	c.Check(len(h.spans) <= resample.DatedRuns && (!h.open || len(h.spans) > 0), "the history has the wrong runs")
}
