package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
)

// A Mode is a line in a series' samples and channels. Its phases are at the first sample used.
type Mode struct {
	estimator.Line
	// First and Last have each channel's complex amplitude at the first and the last sample.
	First, Last []complex128
	// Width is the half-width in angle of its peak, had the record no end.
	Width float64
	// Wanders says that it is not one exponential, nor one resonance.
	Wanders bool
	// Reason is why it is no mode, if it is none.
	Reason string
}

const (
	// dominant is the share of a group's power that may lie outside one term which then
	// stands for it. For a resonance, whose other terms only mend its shape, it is mended.
	dominant, mended = 0.05, 0.5
	// fewestPeriods is how many, of a steady line, a span must hold to show a slow change,
	// and fewestBeats how many of the beat between two leading lines.
	fewestPeriods, fewestBeats = 16, 2
)

// spent reports whether a mode decays so much in n samples that more would not show it change.
func (m *Mode) spent(n int) bool { return m.Growth()*float64(n) < -lifetime/2 }

// mode reads a group.
func (m *model) mode(g *group, tolerance float64) Mode {
	t := g.principal
	var out Mode
	if g.reason != "" || m.free(t) && g.rest < dominant*g.size {
		out = m.freeMode(g)
	} else {
		out = m.randomMode(g, tolerance)
	}
	out.Reason = g.reason
	for _, a := range out.Amplitudes {
		out.Size = math.Hypot(out.Size, cmplx.Abs(a))
	}
	grown := out.Growth() * float64(m.n) / float64(m.segments())
	if out.Growth() > significant*out.GrowthError && grown > 5*negligible {
		out.Doubt = estimator.Growing
		out.Drifting = out.Drifting || grown > math.Ln2
	} else if out.Doubt == 0 && !out.spent(m.n/m.segments()) && out.Angle() < fewestPeriods*m.bin {
		out.Doubt = estimator.FewPeriods
	}
	return out
}

// freeMode reads a group from its principal exponential.
func (m *model) freeMode(g *group) Mode {
	t, last := g.principal, m.segments()-1
	out := Mode{Width: math.Abs(real(t.pole))}
	out.Exponent, out.Kind = t.pole, estimator.Transient
	if m.steady(t) && imag(t.pole) > 0 {
		out.Kind, out.Steady, out.Width = estimator.Sustained, m.segments() == 1, 0
	}
	// The errors are the Fisher information's, widened where the residual near the term is
	// clearly above its variance, and by what lasting companions would shift the angle by.
	near := around(imag(t.pole), 16*m.width(t.pole))
	widening := math.Sqrt(1+max(m.excessIn(near)-2, 0)*math.Sqrt(m.bin/(near.high-near.low))) / math.Sqrt(m.seen)
	out.GrowthError, out.AngleError = min(widening*t.growthError, 1), min(widening*t.angleError, 1)
	for _, u := range g.terms {
		if u != t && u.peak == nil && real(u.pole-t.pole)*float64(m.n) > -lifetime {
			apart := cmplx.Abs(u.pole - t.pole)
			shift := math.Sqrt(m.size(u)/g.size) * min(apart, m.bin, 2*m.bin*m.bin/apart)
			out.GrowthError, out.AngleError = math.Hypot(out.GrowthError, shift), math.Hypot(out.AngleError, shift)
		}
	}
	weights, k, reference := make([]float64, len(m.residual)), m.index(max(imag(t.pole), out.Width)), 0
	for c := range weights {
		if weights[c] = m.precision[c][k]; m.termPower(t, c)*weights[c] > m.termPower(t, reference)*weights[reference] {
			reference = c
		}
	}
	// A steady line is best known at its middle, and goes on from there without chance growth.
	at := func(c, segment, sample int) complex128 {
		from := float64(sample - m.origin(t.pole, segment))
		e := scaled(t.pole, from)
		if middle := float64(m.edges[segment]+m.edges[segment+1]-1) / 2; out.Kind == estimator.Sustained {
			e = complex(real(t.pole)*(middle-float64(m.origin(t.pole, segment))), imag(e))
		}
		return t.amplitude(c, segment) * cmplx.Exp(e)
	}
	// The shape is the regression of each channel on the reference, over the segments.
	product := func(c int) (sum complex128) {
		for j := range m.segments() {
			sum += scaled(t.amplitude(c, j)*cmplx.Conj(t.amplitude(reference, j)), float64(m.edges[j+1]-m.edges[j]))
		}
		return sum
	}
	unit := cmplx.Rect(math.Sqrt(m.termPower(t, reference))/(real(product(reference))+1e-300), cmplx.Phase(at(reference, 0, 0)))
	if out.Kind == estimator.Sustained && slices.ContainsFunc(g.terms, func(u *term) bool { return u != t && u.peak != nil }) {
		// Its companions follow a slight wander, and have a part of its amplitude.
		all, own := m.fitted(reference, 0, m.n, g.terms), m.fitted(reference, 0, m.n, []*term{t})
		unit = scaled(unit, math.Sqrt(dot(all, all)/(dot(own, own)+1e-300)))
	}
	for c, w := range weights {
		out.First, out.Last = append(out.First, at(c, 0, 0)), append(out.Last, at(c, last, m.n-1))
		out.Amplitudes = append(out.Amplitudes, product(c)*unit)
		out.AmplitudeErrors = append(out.AmplitudeErrors, widening*math.Sqrt(2*m.weights[k]/(w*float64(m.n)*m.seen)))
	}
	if isReal(t.pole) {
		out.AngleError = out.GrowthError
		out.Half = estimator.Reading{Angle: imag(t.pole), Error: 2 * math.Sqrt2 * out.AngleError}
	}
	if isReal(t.pole) || g.reason != "" {
		return out
	}
	alone := &group{terms: []*term{t}, principal: t}
	shift, factor := m.envelopeOf(alone, around(imag(t.pole), 32*m.width(0)+6*out.Width), func(int) float64 { return 1 }).halfShift(t.pole, weights)
	out.Half = estimator.Reading{Angle: imag(t.pole) + shift, Error: factor * out.AngleError}
	for j := 1; j <= last && out.Kind == estimator.Sustained; j++ {
		before, after := at(reference, j-1, m.edges[j]), at(reference, j, m.edges[j])
		noise := out.AmplitudeErrors[reference] * math.Sqrt(2*float64(m.n)/float64(min(m.edges[j]-m.edges[j-1], m.edges[j+1]-m.edges[j])))
		if slices.Contains(m.impacts, m.edges[j]) && len(m.blows) == 0 && cmplx.Abs(after-before) > max(cmplx.Abs(out.Amplitudes[reference])/4, 2*significant*noise) {
			out.Drifting = true
		}
	}
	return out
}

// randomMode reads a group from its envelope: the terms, and the share of the residual that
// its peaks account for (a Wiener filter).
func (m *model) randomMode(g *group, tolerance float64) Mode {
	t := g.principal
	within, own := m.extent(t), &variance{}
	for _, u := range g.terms {
		reach := 8*m.width(u.pole) + 8*m.bin
		if u.peak != nil {
			reach, own.peaks = reach+8*u.peak.width, append(own.peaks, u.peak)
		}
		within = band{min(within.low, imag(u.pole)-reach), max(within.high, imag(u.pole)+reach)}
	}
	from, to := m.index(within.low), m.index(within.high)+1
	axis := m.noise.newAxis(m.angles[from:to])
	shapes := own.shapes(&axis)
	// The reference is the channel in which the mode stands highest above all else.
	others, reference, best := m.noise.without(own.peaks...).at(imag(t.pole)), 0, 0.0
	for c, s := range m.sizes(t) {
		if s/others[c][0] > best {
			reference, best = c, s/others[c][0]
		}
	}
	peaks, filter := make([]float64, to-from), make([]float64, to-from)
	for j, p := range own.peaks {
		floats.AddScaled(peaks, math.Exp(p.logHeights[reference]), shapes.row(j))
	}
	var unseen, noise float64 // the mode's power that the filter misses, and the noise that it passes
	for i, h := range peaks {
		s := m.weights[from+i] / m.precision[reference][from+i]
		filter[i] = min(h/s, 1)
		unseen += 4 * h * (1 - filter[i]) / float64(m.n)
		noise += 4 * filter[i] * filter[i] * s * (1 - filter[i]) / float64(m.n)
	}
	e := m.envelopeOf(g, within, func(k int) float64 { return filter[k-from] })
	z := e.whole(reference)
	product := func(x []complex128) (sum complex128) {
		for i, v := range x {
			sum += v * cmplx.Conj(z[i])
		}
		return scaled(sum, 1/float64(len(z)))
	}
	seen := real(product(z))
	size := seen + unseen
	for _, p := range own.peaks {
		if !p.steep() { // with the skirts beyond the band
			size *= 1 + 2/math.Pi*p.width/(max(within.high-within.low, 2*p.width)/2)/float64(len(own.peaks))
		}
	}
	if len(own.peaks) > 0 {
		size /= m.seen
	}
	size = min(size, 2*m.variances[reference])

	out := Mode{Width: m.width(t.pole), Wanders: t.peak == nil || t.peak.steep() || g.rest > mended*g.size}
	c := e.follow(z)
	angle, angleError := scatter(c.angles)
	half := stat.Mean(c.angles[:(len(c.angles)+1)/2], nil)
	relative := 1 / (2 * math.Sqrt(1+out.Width*float64(m.n)))
	if out.Wanders {
		growth, growthError := scatter(c.growths)
		out.Exponent, out.Kind = complex(growth, clamp(angle, m.bin/32, math.Pi)), estimator.Sustained
		out.AngleError, out.GrowthError = min(angleError, math.Pi), min(growthError, 1)
		if math.Abs(growth) > max(significant*growthError, 1/float64(m.n)) {
			out.Kind = estimator.Transient
		}
		out.Width = max(out.Width, math.Abs(growth), floats.Max(append(c.angles, angle))-angle)
		// Noise through a resonance swings in amplitude as a line does not, whatever its skirts.
		if t.peak != nil && out.Kind == estimator.Sustained && t.peak.width*float64(m.n) > established && swings(z) {
			out.Exponent, out.Kind = complex(-t.peak.width/t.peak.order, out.Angle()), estimator.Resonance
			out.GrowthError = t.peak.width / (2 * t.peak.order)
		}
		comes, goes := comesOrGoes(z)
		if out.Drifting = out.Kind != estimator.Transient && len(m.Runs) == 0 && (comes || goes); comes && !goes {
			out.Doubt = estimator.Settling
		}
	} else {
		out.Exponent, out.Kind, out.Width = t.pole, estimator.Resonance, max(t.peak.width, out.Width)
		if m.rings(t) && t.peak.width*float64(m.n) > lifetime {
			out.Kind = estimator.Transient
		}
		// The parts are read less efficiently than the whole, so only a clear excess counts.
		out.AngleError, out.GrowthError = min(t.angleError, 1)/math.Sqrt(m.seen), min(t.growthError, 1)/math.Sqrt(m.seen)
		if out.Kind == estimator.Resonance {
			// An error that follows the estimate is too small when the estimate is.
			out.GrowthError *= math.Sqrt(1 + 3/(t.peak.width*float64(m.n)))
			out.AngleError = max(out.AngleError, min(angleError/3, t.peak.width))
		}
	}
	out.Half = estimator.Reading{Angle: out.Angle() + half - angle, Error: math.Sqrt2 * out.AngleError}
	out.Drifting = out.Drifting || out.Kind != estimator.Transient && drifts(c.angles, max(tolerance*angle, 2*significant*min(t.angleError, m.bin)))

	last := cmplx.Rect(1, e.carrier*float64(m.n-1))
	for channel := range m.residual {
		x, shape := e.whole(channel), complex(1, 0)
		if channel != reference {
			shape = scaled(product(x), 1/max(seen-noise, seen/2, 1e-300))
		}
		// The filter is circular, so the residual at the end is that at the start.
		end := e.rest[reference][0] * cmplx.Rect(1, -e.carrier*float64(m.n))
		for _, u := range g.terms {
			j := m.segments() - 1
			end += u.amplitude(reference, j) * cmplx.Exp(scaled(u.pole, float64(m.n-1-m.origin(u.pole, j)))) / last
		}
		out.First, out.Last = append(out.First, shape*z[0]), append(out.Last, shape*end*last)
		out.Amplitudes = append(out.Amplitudes, shape*cmplx.Rect(math.Sqrt(size), cmplx.Phase(z[0])))
		floor := others[channel][0] * (2/float64(m.n) + 2*out.Width*relative*relative)
		out.AmplitudeErrors = append(out.AmplitudeErrors, math.Sqrt(power(shape)*size*relative*relative+floor))
	}
	if imag(t.pole) == 0 { // red noise
		out.Exponent, out.AngleError, out.Drifting = t.pole, 0, false
	}
	return out
}
