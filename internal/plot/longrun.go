package plot

import (
	"fmt"
	"math"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Density draws a channel's power spectral density in its band, and the model over it.
func Density(s *pb.Spectrum, d *pb.GetDensityResponse) Figure {
	n := len(d.GetFrequency())
	if n < 2 || slices.ContainsFunc([][]float64{d.GetDensity(), d.GetLow(), d.GetHigh(), d.GetModel()}, func(v []float64) bool { return len(v) != n }) {
		return Message("There are too few samples for a density.")
	}
	peak := slices.Max(d.GetDensity())
	if !(peak > 0) {
		return Message("The channel is constant.")
	}
	u, measured, fitted := frequencyUnit(s), blue, orange
	ch := &chart{
		title: "Power spectral density of " + printable(d.GetChannel(), nameLength),
		key:   []keyEntry{{"measured, 95% band", measured}, {"model", fitted}},
		x:     axis{label: "frequency (" + u.name + ")", log: true},
		y:     axis{label: "density", log: true, pad: 0.04},
	}
	// Below this a density is rounding.
	floor := peak * 1e-16
	x, density, model, middle, spread := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, f := range d.GetFrequency() {
		low, high := max(d.Low[i], floor), max(d.High[i], floor)
		x[i], density[i], model[i] = f/u.size, max(d.Density[i], floor), max(d.Model[i], floor/1e3)
		middle[i], spread[i] = (high+low)/2, (high-low)/2
	}
	ch.x.hold(x...)
	ch.y.hold(density...)
	ch.add(func(a area) {
		at := func(i int) float64 { return x[i] }
		a.band(tint(measured), x, middle, spread)
		a.line(solid(measured, 1.2), at, density)
		a.line(solid(fitted, 1.2), at, model)
	})
	return ch.figure(0.5, 220, 420)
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
