package analysis

import (
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator/retained"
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

// A history retains the newest samples of the regular clock. The Trajectory of each
// retained run is its Number.
type history struct {
	channels int
	samples  retained.Samples
	// number is that of the newest run, next the step of the next sample, and open
	// whether that continues the run.
	number, next int64
	open         bool
}

func newHistory(channels, limit int) history {
	return history{channels: channels, samples: retained.New(channels, limit)}
}

// Start implements resample.Sink.
func (h *history) Start(float64) { *h = newHistory(h.channels, h.samples.Limit()) }

// Break implements resample.Sink.
func (h *history) Break(gap int64) {
	h.next += max(gap, 0)
	h.open = false
}

// Append implements resample.Sink.
func (h *history) Append(channels [][]float64) {
	if !h.open {
		h.number, h.open = h.number+1, true
	}
	h.samples.Add(retained.Run{First: h.next, Trajectory: h.number, Values: channels})
	h.next += int64(len(channels[0]))
}

// At implements resample.Record.
func (h *history) At(step int64, channel int) (float64, bool) { return h.samples.At(step, channel) }

func (h *history) clone() history {
	c := *h
	c.samples = h.samples.Clone()
	return c
}

// tracks returns up to count of the newest samples, oldest first, in no more runs
// than the clock can date. They share memory with h.
func (h *history) tracks(c *resample.Clock, count int) []track {
	var tracks []track
	for _, r := range slices.Backward(h.samples.Since(0)) {
		n := min(r.Len(), count)
		if n <= 0 || len(tracks) == resample.DatedRuns {
			break
		}
		r = r.Between(r.End()-int64(n), r.End())
		tracks = append(tracks, track{number: int(r.Trajectory), start: c.Time(r.First), channels: r.Values})
		count -= n
	}
	slices.Reverse(tracks)
	return tracks
}

func (h *history) code(c *state.Codec) {
	if c.Format1() {
		h.readFormat1(c)
	} else {
		h.samples.Code(c)
		state.Int(c, &h.number)
	}
	state.Int(c, &h.next)
	c.Bool(&h.open)
	if !c.Reading() || !c.Check(h.next >= 0 && h.next < 1<<62 && h.number >= 0, "the history's counts are out of range") {
		return
	}
	for _, r := range h.samples.Since(0) {
		c.Check(r.End() <= h.next, "the history has the wrong runs")
		for _, x := range r.Values {
			c.Check(kernel.MaxAbs(x) <= resample.MaxValue, "the history holds an unusable value")
		}
	}
}

// readFormat1 reads each channel's samples, and then the newest runs, of which the
// oldest may have lost its start.
func (h *history) readFormat1(c *state.Codec) {
	values := make([][]float64, h.channels)
	for i := range values {
		c.Floats(&values[i])
		c.Check(len(values[i]) <= h.samples.Limit() && len(values[i]) == len(values[0]), "the history has the wrong length")
	}
	type span struct{ first, length, number int64 }
	var spans []span
	var end int64
	state.List(c, &spans, func(s *span) {
		state.Int(c, &s.number)
		state.Int(c, &s.first)
		state.Int(c, &s.length)
		c.Check(s.first >= end && s.first < 1<<61 && s.length >= 0 && s.length < 1<<61 && s.number > h.number, "the history has the wrong runs")
		end, h.number = s.first+s.length, s.number
	})
	if c.Err() != nil {
		return
	}
	var runs []retained.Run
	left := int64(len(values[0]))
	for _, s := range slices.Backward(spans) {
		n, end := min(s.length, left), s.first+s.length
		runs = append(runs, retained.Run{First: end - left, Trajectory: s.number, Values: values}.Between(end-n, end))
		left -= n
	}
	for _, r := range slices.Backward(runs) {
		h.samples.Add(r)
	}
}
