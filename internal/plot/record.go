package plot

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// usedSpan is the ground of the span that the modes come from.
var usedSpan = color.NRGBA{0x24, 0x5f, 0xc7, 0x14}

// Record draws a channel's whole record with the span that was used, above its running mean
// in a band of two standard errors. Where recent, which may be nil, has all the samples in
// focus, they are drawn one by one.
func Record(s *pb.Spectrum, o *pb.GetOverviewResponse, recent *pb.GetRecentSamplesResponse, focus Focus) Figure {
	n := len(o.GetTime())
	if n < 2 || len(o.GetMean()) != n || len(o.GetMin()) != n || len(o.GetMax()) != n {
		return Message("There are too few samples to show.")
	}
	times, restarts := endToEnd(o.GetTime())
	first, last := times[0]-(times[1]-times[0])/2, times[n-1]+(times[n-1]-times[n-2])/2
	t := newTimeline(first, last, s.GetTimeUnit())
	if restarts {
		t.label += ", runs end to end"
	}
	signal := &chart{title: "Record of " + printable(o.GetChannel(), nameLength), key: []keyEntry{{"■ samples", muted}}, y: axis{pad: 0.06}}
	if s.GetField() != nil {
		signal.title = "Strength of the field's largest pattern"
	}
	signal.span(t, focus, first, last)
	if from, to := s.GetStartTime(), s.GetEndTime(); from < to && !restarts {
		signal.key = append(signal.key, keyEntry{"shaded: span analysed", blue})
		signal.add(func(a area) { a.shade(usedSpan, t.at(from), t.at(to)) })
	}
	if restarts || !signal.samples(t, recent, FirstSeries(s, focus.Channel), focus) {
		signal.envelope(t, times, o)
	}
	running := runningMean(t, times, restarts, o.GetRunning())
	// A field's series is a coefficient that its user has never seen, and its mean is 0.
	if len(running.x) == 0 || s.GetField() != nil {
		return stack(180, signal)
	}
	signal.curve(curve{x: running.x, y: running.y, color: orange, width: 1.4})

	stats := o.GetStatistics()
	state := strings.ToLower(strings.TrimPrefix(stats.GetState().String(), "MEAN_STATE_"))
	mean := &chart{
		title: "Mean " + measured(stats.GetMean(), stats.GetMeanError(), 6) + ", " + state,
		key:   []keyEntry{{"— running mean, 95% band", orange}, {"- - tolerance", muted}},
		y:     axis{pad: 0.1},
	}
	mean.span(t, focus, first, last)
	// The first means are of few samples, and would flatten the rest.
	early := len(running.x) / 5
	if focus.From < focus.To {
		early = 0
	}
	mean.fit(curve{x: running.x[early:], y: running.y[early:], low: running.low[early:], high: running.high[early:]})
	reach := s.GetMeanTolerance() * max(math.Abs(stats.GetMean()), stats.GetDeviation())
	for _, edge := range []float64{stats.GetMean() - reach, stats.GetMean() + reach} {
		mean.y.hold(edge)
		mean.add(func(a area) { a.level(dashed(muted), edge) })
	}
	mean.curve(running)
	return stack(142, signal, mean)
}

// endToEnd returns times that rise: where they start again, the next run follows the last.
func endToEnd(times []float64) (rising []float64, restarts bool) {
	var shift, step float64
	for i, time := range times {
		switch {
		case i == 0:
		case time > times[i-1]:
			step = time - times[i-1]
		default:
			restarts = true
			shift = rising[i-1] + step - time
		}
		rising = append(rising, time+shift)
	}
	return rising, restarts
}

// envelope draws the range of each block about its mean, and leaves long holes empty.
func (ch *chart) envelope(t timeline, times []float64, o *pb.GetOverviewResponse) {
	var steps []float64
	for i := range times[1:] {
		steps = append(steps, times[i+1]-times[i])
	}
	usual, from := slices.Sorted(slices.Values(steps))[len(steps)/2], 0
	for to := 1; to <= len(times); to++ {
		if to < len(times) && !(steps[to-1] > 3*usual) {
			continue
		}
		middles := times[from:to]
		c := curve{y: o.Mean[from:to], low: o.Min[from:to], high: o.Max[from:to], color: muted, width: 0.8}
		for _, time := range middles {
			c.x = append(c.x, t.at(time))
		}
		c.say = func(i int) string {
			return fmt.Sprintf("%s\nmean %s\nfrom %s to %s", t.say(middles[i]), number(c.y[i], 5), number(c.low[i], 5), number(c.high[i], 5))
		}
		ch.fit(c)
		ch.add(func(a area) { a.between(color.NRGBA{grey.R, grey.G, grey.B, 0x90}, c.x, c.low, c.high) })
		ch.curve(curve{x: c.x, y: c.y, color: c.color, width: c.width, say: c.say})
		from = to
	}
}

// samples draws one series of the retained samples, and reports whether they reach back to
// the start of the focus.
func (ch *chart) samples(t timeline, recent *pb.GetRecentSamplesResponse, place int, focus Focus) bool {
	runs := recent.GetRuns()
	if len(runs) == 0 || !(focus.From < focus.To) || focus.From < runs[0].GetStartTime()-recent.GetStep() {
		return false
	}
	for _, run := range runs {
		c := column(run, recent.GetStep(), place, len(recent.GetChannels())).curve(t, muted, 1)
		ch.fit(c)
		ch.curve(c)
	}
	return true
}

// runningMean returns the mean as it built up. Where time starts again, each of its points
// goes with one of the last blocks.
func runningMean(t timeline, blocks []float64, restarts bool, running []*pb.RunningMean) curve {
	running = running[max(len(running)-len(blocks), 0):]
	c := curve{color: orange, width: 1.6}
	for i, r := range running {
		time := r.GetTime()
		if restarts {
			time = blocks[len(blocks)-len(running)+i]
		}
		c.add(t.at(time), r.GetMean(), 2*r.GetMeanError())
	}
	c.say = func(i int) string {
		return fmt.Sprintf("up to %s\nmean %s", t.say(running[i].GetTime()), measured(running[i].GetMean(), running[i].GetMeanError(), 6))
	}
	return c
}
