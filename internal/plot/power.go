package plot

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// mostLabels is how many modes a spectrum names.
const mostLabels = 8

// Power draws a channel's power spectral density in its band, with the fitted model and the
// oscillations over it. Without a density it draws the amplitudes alone. Where the density is
// coarse for the focus, the periodogram of recent, which may be nil, goes under it.
func Power(s *pb.Spectrum, d *pb.GetDensityResponse, recent *pb.GetRecentSamplesResponse, focus Focus) Figure {
	n := len(d.GetFrequency())
	if n < 2 || slices.ContainsFunc([][]float64{d.GetDensity(), d.GetLow(), d.GetHigh(), d.GetModel()}, func(v []float64) bool { return len(v) != n }) {
		if Pick(s, 0) != nil {
			return Amplitudes(s, focus)
		}
		return Message("There are too few samples for a power spectrum.")
	}
	u := frequencyUnit(s)
	peak := slices.Max(d.GetDensity()) * u.size
	if !(peak > 0) {
		return Message("The channel is constant.")
	}
	ch := &chart{
		title: "Power spectrum of " + printable(d.GetChannel(), nameLength),
		key:   []keyEntry{{"— measured, 95% band", muted}},
		x:     axis{log: true, pad: 0.004},
		y:     axis{label: "power density", log: true, pad: 0.03},
	}
	scale := timeline{label: "frequency (" + u.name + ")", size: u.size}
	if s.GetComplex() {
		scale.label = "frequency of either sign (" + u.name + ")"
	}
	first, last := d.Frequency[0], d.Frequency[n-1]
	for _, m := range s.GetModes() {
		if f := math.Abs(m.GetFrequency()); f > 0 && marked(m, focus) {
			first, last = min(first, f/1.1), max(last, f)
		}
	}
	ch.span(scale, focus, first, last)

	floor := peak * 1e-16 // below this a density is rounding
	data, model := curve{color: muted, width: 1}, curve{color: blue, width: 1.4}
	for i, f := range d.GetFrequency() {
		data.x, data.y = append(data.x, f/u.size), append(data.y, max(d.Density[i]*u.size, floor))
		data.low, data.high = append(data.low, max(d.Low[i]*u.size, floor)), append(data.high, max(d.High[i]*u.size, floor))
		model.y = append(model.y, max(d.Model[i]*u.size, floor/1e3))
	}
	model.x = data.x
	fitted := slices.Max(d.GetModel()) > 0
	data.say = func(i int) string {
		words := fmt.Sprintf("%s %s, period %s\nmeasured %s (%s to %s)", number(data.x[i], 4), u.name, duration(1/d.Frequency[i], s.GetTimeUnit()),
			number(data.y[i], 3), number(data.low[i], 2), number(data.high[i], 2))
		if fitted {
			words += "\nmodel " + number(d.Model[i]*u.size, 3)
		}
		return words
	}
	ch.fit(curve{x: data.x, y: data.y})
	fine := ch.finer(newPeriodogram(s, recent, focus.Channel), u, data)
	ch.y.hi += 0.14 * max(ch.y.hi-ch.y.lo, 1) // room for the labels
	ch.y.lo = min(ch.y.lo, ch.y.hi-1.5)       // so that a flat spectrum looks flat
	ch.curve(data)
	sharpest := data
	if len(fine.x) > 0 {
		ch.key = append(ch.key, keyEntry{"— newest samples, not averaged", ink})
		ch.curve(fine)
		sharpest = fine
	}
	if fitted {
		ch.key = append(ch.key, keyEntry{"— model", blue})
		ch.curve(model)
	}
	ch.markModes(s, focus, u, sharpest)
	return ch.figure(0.3, 260, 330)
}

// finer returns a periodogram as a curve, and makes room for its peaks, if the chart shows
// few points of the density and it has many more.
func (ch *chart) finer(p periodogram, u unit, density curve) curve {
	const few = 60
	from, to := density.within(ch)
	if len(p.power) == 0 || to-from < 2 || to-from > few || (density.x[to-1]-density.x[from])*u.size < 2*p.resolution*float64(to-from-1) {
		return curve{}
	}
	c := curve{color: ink, width: 0.5}
	for k := 1; k < len(p.power); k++ {
		c.x, c.y = append(c.x, float64(k)*p.spacing/u.size), append(c.y, p.power[k]*u.size)
	}
	c.say = func(i int) string {
		return fmt.Sprintf("%s %s\nmeasured %s, not averaged", number(c.x[i], 5), u.name, number(c.y[i], 3))
	}
	if from, to = c.within(ch); from < to {
		ch.y.hold(slices.Max(c.y[from:to]), slices.Sorted(slices.Values(c.y[from:to]))[(to-from)/10])
	}
	return c
}

// marked reports whether a mode is shown on the power spectrum. The paper's methods also
// list eigenvalues that are noise.
func marked(m *pb.Mode, focus Focus) bool {
	return m.GetFrequency() != 0 && (m.GetVerdict() != pb.Verdict_VERDICT_NO_OSCILLATION || m.GetId() == focus.Mode)
}

// markModes puts a dot on a curve at each oscillation's frequency, and names the largest.
func (ch *chart) markModes(s *pb.Spectrum, focus Focus, u unit, data curve) {
	var modes []*pb.Mode
	var x, y []float64
	for _, m := range s.GetModes() {
		f := math.Abs(m.GetFrequency()) / u.size
		if !marked(m, focus) || !ch.shows(f) {
			continue
		}
		i, _ := slices.BinarySearch(data.x, f)
		height := max(data.y[max(i-1, 0)], data.y[min(i, len(data.y)-1)])
		modes, x, y = append(modes, m), append(x, f), append(y, height)
		ch.probes = append(ch.probes, probe{f, height, func() string { return describe(s, m, focus.Channel) }, m.GetId()})
	}
	if slices.ContainsFunc(modes, (*pb.Mode).GetConverged) {
		ch.key = append(ch.key, keyEntry{"● converged", blue})
	}
	if slices.ContainsFunc(modes, func(m *pb.Mode) bool { return !m.GetConverged() }) {
		ch.key = append(ch.key, keyEntry{"○ not converged", blue})
	}
	label := func(m *pb.Mode) string {
		if u.slow() {
			return duration(1/math.Abs(m.GetFrequency()), s.GetTimeUnit())
		}
		return number(m.GetFrequency()/u.size, 4)
	}
	ch.add(func(a area) {
		labels := labeller{area: a}
		for i, m := range slices.Backward(modes) {
			radius := vg.Length(4)
			if i >= 2*mostLabels {
				radius = 2.5
			}
			a.dot(blue, radius, m.GetConverged(), x[i], y[i])
			if p, ok := a.at(x[i], y[i]); ok {
				labels.taken = append(labels.taken, vg.Rectangle{Min: vg.Point{X: p.X - 2, Y: a.Min.Y}, Max: vg.Point{X: p.X + 2, Y: p.Y + 4}})
			}
		}
		picked := slices.IndexFunc(modes, func(m *pb.Mode) bool { return focus.color(m.GetId()) == orange })
		if picked >= 0 {
			a.dot(orange, 4.5, modes[picked].GetConverged(), x[picked], y[picked])
			labels.write(orange, label(modes[picked]), x[picked], y[picked], true)
		}
		for i, m := range modes[:min(len(modes), mostLabels)] {
			if i != picked {
				labels.write(ink, label(m), x[i], y[i], false)
			}
		}
	})
}

// describe says what a pointer reads at a mode.
func describe(s *pb.Spectrum, m *pb.Mode, channel int) string {
	u := frequencyUnit(s)
	return fmt.Sprintf("Mode %d: %s %s\nperiod %s\ndamping %s %%\namplitude %s", m.GetId(),
		measured(m.GetFrequency()/u.size, m.GetFrequencyError()/u.size, 7), u.name,
		duration(1/math.Abs(m.GetFrequency()), s.GetTimeUnit()),
		measured(100*m.GetDampingRatio(), 100*m.GetGrowthRateError()/math.Hypot(m.GetGrowthRate(), m.GetAngularFrequency()), 3),
		measured(element(m.GetAmplitudes(), channel), element(m.GetAmplitudeErrors(), channel), 4))
}
