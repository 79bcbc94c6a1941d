package multirate

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/estimator/whittle"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/phrase"
)

const (
	// fewestToDeny is the fewest samples that tell coloured noise from the first periods of an
	// oscillation.
	fewestToDeny = 256
	// maxRejected bounds the list of candidates that were left out.
	maxRejected = 32
	// maxResiduals is how many of the largest modes have their residual measured on samples.
	maxResiduals = 32
)

func (e *stream) Solve() (*estimator.Estimate, error) {
	// Delays that were asked for must fit a few times over.
	least := int64(whittle.MinSamples)
	if len(e.config.Delays) > 0 {
		least = max(least, 3*int64(e.config.Delays[0]))
	}
	if e.taken < least {
		return &estimator.Estimate{Needed: least - e.taken}, nil
	}
	last := e.samples.Newest().End() - 1
	from := int64(max(float64(last+1)-math.Ceil(horizon(e.config)), 0))
	runs := e.samples.Since(from)
	var s *solution
	var warnings []string
	if e.tree != nil {
		e.passOn()
		e.tree.flush()
		if s = e.tree.read(e.fitter(true), float64(from), float64(last)); s == nil && runs[0].First > from {
			warnings = append(warnings, fmt.Sprintf("The runs are too short to be summed, so only the newest %s count.", phrase.Count(retained.Count(runs), "sample")))
		}
	}
	if s == nil {
		e.tree, e.components = nil, newComponents(runs, false, e.config.Principal)
		r := e.fitter(false).fit(e.components.apply(runs), nil, false)
		if r == nil {
			return &estimator.Estimate{Needed: int64(max(whittle.MinSamples-runs[len(runs)-1].Len(), 1)), First: runs[0].First, Last: last}, nil
		}
		s = whole(r)
	}
	out := e.estimate(s, last)
	out.Warnings = slices.Concat(warnings, s.warnings(float64(max(from, e.origin(runs))), float64(last)), out.Warnings)
	if count := retained.Count(runs); e.tree == nil && count < 2*fewestToDeny && !slices.ContainsFunc(out.Lines, func(l estimator.Line) bool { return l.Oscillates(last-out.First+1) && l.Kind != estimator.Resonance }) {
		if count < fewestToDeny && from == 0 && correlated(e.components.apply(runs)) && !slices.ContainsFunc(out.Lines, func(l estimator.Line) bool { return l.Kind == estimator.Transient }) {
			return &estimator.Estimate{Needed: int64(fewestToDeny - count), Rows: out.Rows, First: out.First, Last: last}, nil
		}
		out.Warnings = append(out.Warnings, "So few samples show only a strong oscillation, of several periods.")
	}
	return out, nil
}

// origin returns the first step that could have been used.
func (e *stream) origin(runs []retained.Run) int64 {
	if e.tree != nil {
		return e.past.first
	}
	return runs[0].First
}

func (e *stream) fitter(filtered bool) fitter {
	f := fitter{tolerance: e.config.Tolerance, rounding: e.components.rounding()}
	for c, variance := range f.rounding {
		f.faint = append(f.faint, math.Sqrt(3*variance))
		if filtered {
			f.rounding[c], f.faint[c] = variance+leaked*leaked*bandCapacity, max(f.faint[c], leaked)
		}
	}
	return f
}

// whole returns the solution of a record that has all the samples.
func whole(r *record) *solution {
	s := &solution{first: r.step(0), slowest: r, eventful: r, skipped: r.Skipped > 0}
	s.continuum = func(angle float64) []float64 {
		values := r.Continuum(angle)
		for c, scale := range r.scales {
			values[c] *= scale * scale
		}
		return values
	}
	for _, m := range r.readings() {
		if m.Reason == "" {
			s.modes = append(s.modes, m)
		} else {
			s.rejected = append(s.rejected, m)
		}
	}
	return s
}

// correlated reports whether some samples are clearly not white noise.
func correlated(runs []retained.Run) bool {
	runs, _ = modal.Detrend(runs)
	return slices.ContainsFunc(runs, func(r retained.Run) bool {
		return slices.ContainsFunc(r.Values, func(x []float64) bool {
			return math.Abs(kernel.Dot(x[1:], x)) > 3.5*kernel.Dot(x, x)/math.Sqrt(float64(len(x)))
		})
	})
}

// warnings names what was set apart.
func (s *solution) warnings(from, last float64) (all []string) {
	r := s.eventful
	share := func(step float64) float64 { return 100 * (step - from) / (last + 1 - from) }
	switch {
	case s.skipped && len(r.starts) > 1:
		all = append(all, fmt.Sprintf("The first %s of each run had not settled, and are left out.", phrase.Count(int64(float64(r.Skipped)*r.path.factor()), "sample")))
	case r.Changed:
		all = append(all, fmt.Sprintf("The oscillation changed %.0f%% of the way into the record, and what came before is left out.", share(r.step(0))))
	case s.skipped:
		all = append(all, fmt.Sprintf("The first %.0f%% of the record had not settled, and is left out.", math.Ceil(share(s.first))))
	}
	name := func(r *record, samples []int, what, done string) {
		if len(samples) > 0 {
			where := "the first "
			if len(samples) == 1 {
				where = ""
			}
			all = append(all, fmt.Sprintf("The record has %s, %s%.3g%% of the way in; %s.", phrase.Count(len(samples), what), where, share(r.step(samples[0])), done))
		}
	}
	name(r, r.Impacts, "impact", "the modes start afresh there")
	name(s.slowest, s.slowest.Steps, "sudden step", "the level starts afresh there")
	name(r, r.Bursts, "burst", "such samples count for less")
	name(r, r.Bad, "bad reading", "such samples are left out")
	if r.dropped {
		all = append(all, fmt.Sprintf("Only the newest %d runs count.", whittle.MaxSegments))
	}
	return all
}

// estimate puts a solution into the form that all methods share.
func (e *stream) estimate(s *solution, last int64) *estimator.Estimate {
	p, first := e.components, int64(math.Round(s.first))
	if e.tree != nil {
		first = max(first, e.past.first)
	}
	runs := e.samples.Since(first)
	flat, trends := modal.Detrend(runs)
	m := &model{config: e.config, runs: runs, scales: modal.Deviations(trends), longest: last - first + 1, long: e.tree != nil}
	out := &estimator.Estimate{First: first, Last: last, Rows: int64(retained.Count(runs)), Model: m, SingularValues: modal.SingularValues(runs)}
	out.Warnings = modal.FlatChannels(e.config.Names, m.scales)
	if m.long {
		out.Rows = min(e.taken, last-first+1)
	} else {
		m.longest = int64(slices.MaxFunc(runs, func(a, b retained.Run) int { return a.Len() - b.Len() }).Len())
	}
	for _, r := range s.modes {
		if !s.shows(r, p) {
			r.Reason = "it is a peak only in a mixture of the channels, as a delay between them makes"
			s.rejected = append(s.rejected, r)
			continue
		}
		m.modes = append(m.modes, e.restored(r, first, last, m.scales))
	}
	m.modes = e.past.pooled(m.modes, out, horizon(e.config))
	slices.SortStableFunc(m.modes, func(a, b whittle.Mode) int { return cmp.Compare(b.Size, a.Size) })
	for i, mode := range m.modes {
		order := 2
		if mode.Angle() == 0 || mode.Angle() == math.Pi {
			order = 1
		}
		if e.config.Rank > 0 && out.Rank+order > e.config.Rank {
			out.Warnings = append(out.Warnings, fmt.Sprintf("A rank of %d leaves out %s.", e.config.Rank, phrase.Count(len(m.modes)-i, "mode")))
			m.modes = m.modes[:i]
			break
		}
		out.Lines, out.Rank = append(out.Lines, mode.Line), out.Rank+order
	}
	for i := range out.Lines {
		// Noise moves an eigenfunction by about its error each step.
		if out.Lines[i].Residual = min(math.Hypot(out.Lines[i].AngleError, m.modes[i].Width), 1); i < maxResiduals {
			out.Lines[i].Residual = modal.Residual(out.Lines[:min(len(out.Lines), 2*maxResiduals)], i, m.scales, flat)
		}
	}
	m.lines = out.Lines
	sortBySize(s.rejected)
	for _, r := range s.rejected[:min(len(s.rejected), maxRejected)] {
		var amplitude float64
		for _, a := range p.amplitudes(r.Amplitudes) {
			amplitude = max(amplitude, cmplx.Abs(a))
		}
		if amplitude <= math.MaxFloat64 {
			out.Rejected = append(out.Rejected, estimator.Rejection{Exponent: r.Exponent, Amplitude: amplitude, Reason: r.Reason})
		}
	}
	e.describeTrends(s.slowest, out, m)
	out.Continuum = func(channel int, angle float64) (sum float64) {
		for k, variance := range s.continuum(angle) {
			share := p.mix[k][channel] * p.scales[channel]
			sum += share * share * variance
		}
		return sum
	}
	out.Explained = explained(out.Lines, m.scales, s, p)
	return out
}

// shows reports whether a mode, if it is a broad peak, is one in some channel's own spectrum.
func (s *solution) shows(r reading, p *components) bool {
	const broad, height = 0.03, 1.5
	if !random(r) || r.Angle() == 0 || r.Width < broad*r.Angle() || p.count() == 1 {
		return true
	}
	at := func(angle float64) []float64 {
		values := s.continuum(max(min(angle, math.Pi), 0))
		for k, v := range values {
			values[k] = math.Sqrt(v)
		}
		return p.deviations(values)
	}
	below, middle, above := at(r.Angle()-2*r.Width), at(r.Angle()), at(r.Angle()+2*r.Width)
	for c, top := range middle {
		if top > math.Sqrt(height)*max(below[c], above[c]) {
			return true
		}
	}
	return false
}

// restored returns a reading in the channels, with its phases at the first step and its Last
// amplitudes at the last.
func (e *stream) restored(r reading, first, last int64, scales []float64) whittle.Mode {
	m, p := r.Mode, e.components
	carry := func(z []complex128, steps float64, grows bool) []complex128 {
		z, factor := p.amplitudes(z), cmplx.Rect(1, m.Angle()*steps)
		if grows {
			factor = scaled(factor, math.Exp(min(m.Growth()*steps, 10)))
		}
		for c := range z {
			z[c] *= factor
		}
		return z
	}
	m.Amplitudes, m.AmplitudeErrors = carry(m.Amplitudes, float64(first)-r.from, false), p.deviations(m.AmplitudeErrors)
	m.First, m.Last = carry(m.First, float64(first)-r.from, m.Kind == estimator.Transient), carry(m.Last, float64(last)-r.to, m.Kind != estimator.Sustained)
	m.Initial, m.Size = nil, 0
	for c, a := range m.Amplitudes {
		m.Initial = append(m.Initial, cmplx.Abs(m.First[c]))
		m.Size = math.Hypot(m.Size, cmplx.Abs(a)/max(scales[c], p.scales[c]))
	}
	return m
}

// describeTrends sets each channel's mean and slope, and the level at which a forecast goes on.
func (e *stream) describeTrends(r *record, out *estimator.Estimate, m *model) {
	n, factor := len(r.Trends), r.path.factor()
	means, slopes, levels, onward := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for k, t := range r.Trends {
		slopes[k] = t.Slope * r.scales[k] / factor
		means[k] = t.Mean*r.scales[k] + slopes[k]*(float64(out.First+out.Last)-r.step(0)-r.step(r.count-1))/2
		onward[k] = t.LastSlope * r.scales[k] / factor
		levels[k] = t.Last*r.scales[k] + onward[k]*(float64(out.Last)-r.step(r.count-1))
	}
	p := e.components
	out.Means, out.Trends, m.levels, m.slopes = p.values(means), p.values(slopes), p.values(levels), p.values(onward)
	kernel.Axpy(out.Means, 1, p.levels)
	kernel.Axpy(m.levels, 1, p.levels)
	// What the components leave out of a channel, such as a straight line, keeps its own trend.
	if !m.long {
		_, own := modal.Detrend(m.runs)
		_, parts := modal.Detrend(p.apply(m.runs))
		for k, t := range parts {
			means[k], slopes[k] = t.Level, t.Slope
		}
		heldMeans, heldSlopes := p.values(means), p.values(slopes)
		for c, t := range own {
			level, slope := t.Level-p.levels[c]-heldMeans[c], t.Slope-heldSlopes[c]
			out.Means[c], out.Trends[c], m.levels[c] = out.Means[c]+level, out.Trends[c]+slope, m.levels[c]+level
			if t.Deviation == 0 {
				m.levels[c], m.slopes[c] = m.levels[c]+slope*(float64(out.Last)-t.Middle), m.slopes[c]+slope
			}
		}
	}
}

// explained returns the mean share of the channels' variances that is in the lines.
func explained(lines []estimator.Line, scales []float64, s *solution, p *components) float64 {
	var sum, count float64
	noise := make([]float64, p.count())
	for k := range noise {
		noise[k] = math.Sqrt(s.slowest.Trends[k].Noise) * s.slowest.scales[k]
	}
	others := p.deviations(noise)
	for c, scale := range scales {
		if scale == 0 {
			continue
		}
		var free, driven float64
		for _, l := range lines {
			share := power(scaled(l.Amplitudes[c], 1/scale)) / 2
			if l.Angle() == 0 || l.Angle() == math.Pi {
				share *= 2
			}
			if l.Steady || l.Kind == estimator.Transient {
				free += share
			} else {
				driven += share
			}
		}
		// The newest samples of a long stream may have lost a decay that the span has.
		total := max(1, free+driven)
		if len(s.slowest.path) == 0 && p.count() == len(scales) {
			total = max(free+others[c]*others[c]/(scale*scale), free+driven)
		}
		sum, count = sum+(free+driven)/(total+1e-300), count+1
	}
	return sum / max(count, 1)
}
