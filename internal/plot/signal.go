package plot

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A series is values at even steps of time.
type series struct {
	start, step float64
	values      []float64
}

func (s series) time(i int) float64 { return s.start + float64(i)*s.step }

func (s series) end() float64 { return s.time(max(len(s.values)-1, 0)) }

// tail returns the last count values.
func (s series) tail(count int) series {
	skip := max(len(s.values)-count, 0)
	return series{s.time(skip), s.step, s.values[skip:]}
}

// curve returns the series as one whose values a pointer can read.
func (s series) curve(t timeline, shade color.NRGBA, width vg.Length) curve {
	c := curve{y: s.values, color: shade, width: width}
	for i := range s.values {
		c.x = append(c.x, t.at(s.time(i)))
	}
	c.say = func(i int) string { return t.say(s.time(i)) + "\n" + number(s.values[i], 6) }
	return c
}

// column returns one channel of a run.
func column(run *pb.Run, step float64, channel, channels int) series {
	s := series{start: run.GetStartTime(), step: step}
	for i := channel; 0 <= channel && channel < channels && i < len(run.GetValues()); i += channels {
		s.values = append(s.values, run.Values[i])
	}
	return s
}

// trace adds a series to a chart, and widens the axes to it.
func (ch *chart) trace(t timeline, s series, c color.Color, width vg.Length) {
	if len(s.values) == 0 {
		return
	}
	ch.x.label = t.label
	ch.x.hold(t.at(s.start), t.at(s.end()))
	ch.y.hold(s.values...)
	ch.y.pad = 0.06
	ch.add(func(a area) {
		a.line(solid(c, width), func(i int) float64 { return t.at(s.time(i)) }, s.values)
	})
}

// Forecast draws the newest run of samples and its forecast, in a band of two standard
// errors if it has them, for the series given (from 0) or else for the first few. Either
// message may be nil.
func Forecast(recent *pb.GetRecentSamplesResponse, forecast *pb.GetForecastResponse, timeUnit string, focus Focus, channels ...int) Figure {
	names := forecast.GetChannels()
	if len(names) == 0 {
		names = recent.GetChannels()
	}
	var newest *pb.Run
	if runs := recent.GetRuns(); len(runs) > 0 {
		newest = runs[len(runs)-1]
	}
	if len(channels) == 0 {
		for channel := range min(len(names), mostChannels) {
			channels = append(channels, channel)
		}
	}
	var charts []*chart
	for _, channel := range channels {
		past := column(newest, recent.GetStep(), channel, len(names))
		future := column(forecast.GetForecast(), forecast.GetStep(), channel, len(names))
		first, last := past.start, past.end()
		if len(future.values) > 0 {
			last = future.end()
			if len(past.values) == 0 || first > future.start {
				first = future.start
			}
		} else if len(past.values) == 0 {
			continue
		}
		t := newTimeline(first, last, timeUnit)
		ch := &chart{title: channelName(names, channel), key: []keyEntry{{"— signal", blue}}, y: axis{pad: 0.06}}
		ch.span(t, focus, first, last)
		// The forecast starts from the last solve, which newer samples may have passed.
		signal := past.curve(t, blue, 1.2)
		ch.fit(signal)
		ch.curve(signal)
		if len(future.values) > 0 {
			ch.forecast(t, future, column(&pb.Run{Values: forecast.GetErrors()}, 0, channel, len(names)).values)
		}
		charts = append(charts, ch)
	}
	switch len(charts) {
	case 0:
		return Message("There are no samples yet.")
	case 1:
		return stack(190, charts...)
	}
	return stack(150, charts...)
}

// forecast adds one to a chart, in its band if it has an error for each value.
func (ch *chart) forecast(t timeline, future series, errors []float64) {
	c, key := curve{color: orange, width: 1.5}, "— forecast"
	if len(errors) == len(future.values) {
		key += ", 95% band"
	}
	for i, v := range future.values {
		c.add(t.at(future.time(i)), v, 2*element(errors, i))
	}
	c.say = func(i int) string {
		return t.say(future.time(i)) + "\nforecast " + measured(c.y[i], element(errors, i), 6)
	}
	ch.key = append(ch.key, keyEntry{key, orange})
	ch.fit(c)
	ch.curve(c)
	ch.add(func(a area) { a.upright(dashed(grey), t.at(future.start-future.step)) })
}

// POD draws the singular values, the leading principal coordinates and, if the
// message has them, the basis functions along the newest run.
func POD(pod *pb.GetPodResponse, timeUnit string) Figure {
	const most = 6
	var coordinates, basis []*chart
	for i, vector := range pod.GetCoordinates()[:min(len(pod.GetCoordinates()), most)] {
		share := number(100*element(pod.GetEnergyFractions(), i), 3)
		ch := &chart{title: fmt.Sprintf("Principal coordinate %d", i+1), key: []keyEntry{{share + "% of the energy", muted}}}
		t, s := timeline{label: "column of X", size: 1}, series{1, 1, vector.GetValues()}
		if len(pod.GetDelays()) == 1 && pod.GetStep() > 0 {
			s.start, s.step = 0, pod.GetStep()
			t = newTimeline(0, s.end(), timeUnit)
			t.label = "delay " + t.label
		}
		ch.y.hold(0)
		ch.trace(t, s, blue, 1.5)
		coordinates = append(coordinates, ch)
	}
	if runs := pod.GetBasis(); len(runs) > 0 {
		run := runs[len(runs)-1]
		for i, function := range run.GetFunctions()[:min(len(run.GetFunctions()), most)] {
			s := series{run.GetStartTime(), pod.GetStep(), function.GetValues()}.tail(2000)
			ch := &chart{title: fmt.Sprintf("Basis function %d", i+1)}
			ch.y.hold(0)
			ch.trace(newTimeline(s.start, s.end(), timeUnit), s, blue, 1)
			basis = append(basis, ch)
		}
	}
	values := singularValues(pod.GetSingularValues(), -1)
	switch {
	case len(coordinates) == 0:
		return values
	case len(basis) == 0:
		return above(values, stack(104, coordinates...))
	}
	return above(values, beside(stack(104, coordinates...), stack(104, basis...)))
}

// Eigenfunction draws an eigenfunction and its phase along the last few periods
// of the newest run.
func Eigenfunction(e *pb.GetEigenfunctionResponse, timeUnit string) Figure {
	var run *pb.EigenfunctionRun
	for _, r := range slices.Backward(e.GetRuns()) {
		if len(r.GetRe()) > 1 && len(r.GetIm()) == len(r.GetRe()) {
			run = r
			break
		}
	}
	if run == nil {
		return Message("No run of the retained samples is as long as this mode's filter.")
	}
	const periods = 6
	count := len(run.Re)
	if turn := math.Abs(e.GetMode().GetFrequency()) * e.GetStep(); turn > 0 {
		count = int(min(max(periods/turn, 40), float64(count)))
	}
	re := series{run.GetStartTime(), e.GetStep(), run.Re}.tail(count)
	im := series{run.GetStartTime(), e.GetStep(), run.Im}.tail(count)
	t := newTimeline(re.start, re.end(), timeUnit)
	parts := &chart{
		title: fmt.Sprintf("Eigenfunction φ of mode %d", e.GetMode().GetId()),
		key:   []keyEntry{{"— Re", orange}, {"— Im", blue}},
	}
	parts.trace(t, im, blue, 1.2)
	parts.trace(t, re, orange, 1.8)
	phase := &chart{title: "Phase, arg φ", x: parts.x, y: angleAxis("", -1)}
	phase.y.pad = 0.06
	phase.add(func(a area) {
		// One line a turn, so that no stroke joins π to −π.
		var turn []float64
		for i := range count + 1 {
			angle := math.Atan2(element(im.values, i), element(re.values, i))
			if n := len(turn); i == count || n > 0 && math.Abs(angle-turn[n-1]) > math.Pi {
				a.line(solid(muted, 1.4), func(j int) float64 { return t.at(re.time(i - n + j)) }, turn)
				turn = turn[:0]
			}
			turn = append(turn, angle)
		}
	})
	return stack(142, parts, phase)
}
