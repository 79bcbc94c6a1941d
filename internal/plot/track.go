package plot

import (
	"fmt"
	"math"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Track draws one mode's frequency, damping and amplitude against time. A dashed line marks
// the whole record's frequency.
func Track(s *pb.Spectrum, mode *pb.Mode, course Course, focus Focus) Figure {
	points := course.Points
	switch {
	case mode.GetFrequency() == 0:
		return Message(absence(s))
	case len(points) < 2:
		return Message("This mode shows in too few parts of the record to be followed through time.")
	}
	var times []float64
	for _, p := range points {
		times = append(times, p.GetTime())
	}
	times, restarts := endToEnd(times)
	first, last := times[0]-points[0].GetSpan()/2, times[len(times)-1]+points[len(times)-1].GetSpan()/2
	u, t, shade := frequencyUnit(s), newTimeline(first, last, s.GetTimeUnit()), focus.color(mode.GetId())
	if restarts {
		t.label += ", runs end to end"
	}
	var charts []*chart
	for _, q := range []struct {
		title string
		of    func(*pb.TrackPoint) (value, standardError float64)
	}{
		{fmt.Sprintf("Frequency of mode %d (%s)", mode.GetId(), u.name), func(p *pb.TrackPoint) (float64, float64) {
			return p.GetFrequency() / u.size, p.GetFrequencyError() / u.size
		}},
		{"Damping (%)", func(p *pb.TrackPoint) (float64, float64) { return 100 * p.GetDampingRatio(), 0 }},
		{"Amplitude", func(p *pb.TrackPoint) (float64, float64) { return p.GetAmplitude(), 0 }},
	} {
		ch := &chart{title: q.title, y: axis{pad: 0.1}}
		ch.span(t, focus, first, last)
		done := 0
		for _, piece := range unbroken(points) {
			c := curve{color: shade, width: 1.5}
			for i, p := range piece {
				value, standardError := q.of(p)
				c.add(t.at(times[done+i]), value, 2*standardError)
			}
			done += len(piece)
			c.say = func(i int) string {
				value, standardError := q.of(piece[i])
				return fmt.Sprintf("%s\n%s: %s", t.say(piece[i].GetTime()), q.title, measured(value, standardError, 6))
			}
			ch.fit(c)
			ch.curve(c)
		}
		charts = append(charts, ch)
	}
	whole := mode.GetFrequency() / u.size
	charts[0].key = []keyEntry{{"■ 95% band", shade}, {"- - whole record", muted}}
	charts[0].y.hold(whole*(1-s.GetTolerance()/2), whole*(1+s.GetTolerance()/2))
	charts[0].add(func(a area) { a.level(dashed(muted), whole) })
	if course.Stored {
		charts[1].key = []keyEntry{{"from the peak's width", muted}}
	}
	if course.mixed(s, mode) {
		charts[0].title += ", mixed with its neighbour"
	}
	charts[1].y.hold(0, 0.01) // less than this is not magnified
	charts[2].y.hold(0)
	return stack(116, charts...)
}

// Tracks draws the frequency of the largest oscillations against time, in bands of two
// standard errors, above their amplitudes.
func Tracks(s *pb.Spectrum, tracks *pb.GetModeTrackResponse, focus Focus) Figure {
	const most = 3
	var modes []*pb.ModeTrack
	for _, m := range tracks.GetModes() {
		switch {
		case len(m.GetPoints()) == 0:
		case len(modes) > 0 && m.GetId() != focus.Mode && fleeting(m, modes[0]):
		case len(modes) < most:
			modes = append(modes, m)
		case m.GetId() == focus.Mode:
			modes[most-1] = m
		}
	}
	if len(modes) == 0 {
		return Message("No span has an oscillation.")
	}
	first, last := math.Inf(1), math.Inf(-1)
	for _, m := range modes {
		for _, p := range m.Points {
			first, last = min(first, p.GetTime()), max(last, p.GetTime())
		}
	}
	u, times := frequencyUnit(s), newTimeline(first, last, tracks.GetTimeUnit())
	amplitudes := &chart{title: "Amplitude", x: axis{label: times.label, pad: 0.02}, y: axis{pad: 0.08}}
	amplitudes.x.hold(times.at(first), times.at(last))
	amplitudes.y.hold(0)
	var charts []*chart
	for _, m := range modes {
		c := focus.color(m.GetId())
		ch := &chart{title: fmt.Sprintf("Mode %d frequency", m.GetId()), key: []keyEntry{{u.name, c}}, y: axis{pad: 0.15}}
		for _, piece := range unbroken(m.Points) {
			var x, frequency, spread, amplitude []float64
			for _, p := range piece {
				x, amplitude = append(x, times.at(p.GetTime())), append(amplitude, p.GetAmplitude())
				frequency, spread = append(frequency, p.GetFrequency()/u.size), append(spread, 2*p.GetFrequencyError()/u.size)
			}
			ch.y.hold(frequency...)
			amplitudes.y.hold(amplitude...)
			trace := func(a area, y []float64) {
				a.line(solid(c, 1.4), func(i int) float64 { return x[i] }, y)
				if len(y) == 1 {
					a.dot(c, 2, true, x[0], y[0])
				}
			}
			ch.add(func(a area) {
				a.band(tint(c), x, frequency, spread)
				trace(a, frequency)
			})
			amplitudes.add(func(a area) { trace(a, amplitude) })
		}
		charts = append(charts, ch)
	}
	return stack(130, append(charts, amplitudes)...)
}

// fleeting reports whether a track is both rare and small beside the largest.
func fleeting(m, largest *pb.ModeTrack) bool {
	peak := func(t *pb.ModeTrack) (amplitude float64) {
		for _, p := range t.GetPoints() {
			amplitude = max(amplitude, p.GetAmplitude())
		}
		return amplitude
	}
	return len(m.GetPoints()) < len(largest.GetPoints())/2 && peak(m) < peak(largest)/10
}

// unbroken cuts a track where time starts again, and where the mode was absent for longer
// than a span and than it usually is.
func unbroken(points []*pb.TrackPoint) (pieces [][]*pb.TrackPoint) {
	gaps := []float64{0}
	for i, p := range points[1:] {
		gaps = append(gaps, p.GetTime()-points[i].GetTime())
	}
	usual, from := slices.Sorted(slices.Values(gaps))[len(gaps)/2], 0
	for i := 1; i <= len(points); i++ {
		if i == len(points) || gaps[i] <= 0 || gaps[i] > 1.5*max(usual, points[i].GetSpan()) {
			pieces, from = append(pieces, points[from:i]), i
		}
	}
	return pieces
}
