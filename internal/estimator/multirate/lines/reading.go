package lines

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// FewestStretches is the shortest envelope that can be read.
const FewestStretches = 4

// A Reading is what an envelope says of its line. Errors are standard errors.
type Reading struct {
	Exponent complex128
	// Error is that of the growth and of the angle alike.
	Error float64
	// Amplitudes have each channel's root-mean-square amplitude, and its phase at
	// FirstTime. Final are the complex amplitudes at FinalTime.
	Amplitudes, Final    []complex128
	AmplitudeErrors      []float64
	FirstTime, FinalTime float64
	// HalfAngle and HalfError come from the first half of the envelope.
	HalfAngle, HalfError float64
	// Misfit is the power that the line leaves in the stretches, over its own.
	Misfit float64
	// Unsteadiness is the share of the line's power that varies slowly, beyond
	// what noise explains. It is 0 for a line that keeps its amplitude and phase.
	Unsteadiness float64
	// Wander is the range of the angle over parts of the record, where the phase
	// moves and the amplitude does not, as noise would have it do.
	Wander float64
	// Swing is the range of the amplitude over the parts, as a share of its
	// largest, where it is more than noise explains.
	Swing float64
	// Fades says that the swing runs one way or leaves the phase alone, which noise
	// that drives a resonance seldom does.
	Fades bool
}

// Read fits a straight line through the phases of an envelope.
func (e Envelope) Read() Reading {
	c := e.combine()
	f := c.fit(c.scan())
	m := c.modulation(f)
	r := Reading{Exponent: f.exponent + complex(0, e.Angle), Error: f.error, Misfit: f.misfit}
	if m.significant {
		// The phase takes a random walk, so the parts' frequencies are what is independent.
		r.Unsteadiness, r.Swing, r.Fades = m.share, m.swing, m.fades
		r.Error = max(r.Error, m.error)
		if m.phaseOnly {
			r.Wander = slices.Max(m.angles) - slices.Min(m.angles)
		}
		if f.misfit > 0.3 {
			f = c.at(complex(0, imag(f.exponent)+stat.Mean(m.angles, m.weights)))
			r.Exponent = f.exponent + complex(0, e.Angle)
		}
	}
	if half := c[:len(c)/2]; len(half) >= FewestStretches {
		h := half.fit(f.exponent)
		r.HalfAngle, r.HalfError = e.Angle+imag(h.exponent), max(h.error, math.Sqrt2*r.Error)
	}
	e.readAmplitudes(&r, m.significant)
	return r
}

// readAmplitudes fits each channel at the exponent found. An unsteady line has
// the power of its stretches; a steady one that of the fit, which is free of noise.
func (e Envelope) readAmplitudes(r *Reading, unsteady bool) {
	first, last := e.Stretches[0], e.Stretches[len(e.Stretches)-1]
	r.FirstTime, r.FinalTime = first.Time, last.Time
	exponent := r.Exponent
	if math.Abs(real(exponent)) < 3*r.Error {
		exponent = complex(0, imag(exponent))
	}
	for channel := range first.Values {
		c := make(curve, len(e.Stretches))
		for i, s := range e.Stretches {
			c[i] = point{s.Time, s.Count, s.Values[channel]}
		}
		f := c.at(exponent)
		var count, fitted, residual float64
		for _, p := range c {
			count += p.count
			fitted += p.count * Power(f.value(p.time))
			residual += p.count * Power(p.value-f.value(p.time))
		}
		start, final, independent := f.value(first.Time), f.value(last.Time), float64(len(c)-1)
		if unsteady {
			fitted, independent = fitted+residual, min(independent, parts/2)
			start, final = first.Values[channel], last.Values[channel]
		}
		r.Amplitudes = append(r.Amplitudes, cmplx.Rect(math.Sqrt(fitted/count), cmplx.Phase(start)))
		r.AmplitudeErrors = append(r.AmplitudeErrors, math.Sqrt(residual/count/(2*independent)))
		r.Final = append(r.Final, final)
	}
}

// parts is how many parts of a record are compared for steadiness.
const parts = 8

// A modulation is the slow part of what a fit leaves of a curve.
type modulation struct {
	significant bool      // it is more than independent noise would give
	phaseOnly   bool      // it is mostly in the phase
	share       float64   // its power over the line's
	swing       float64   // as Reading.Swing
	fades       bool      // as Reading.Fades
	angles      []float64 // each part's angle, less the fit's
	weights     []float64 // the power behind each
	error       float64   // of their mean
}

func (c curve) modulation(f curveFit) modulation {
	groups := min(parts, len(c))
	means := make(curve, groups)
	var between, within, power float64
	for g := range means {
		members := c[g*len(c)/groups : (g+1)*len(c)/groups]
		mean := &means[g]
		var residual complex128
		for _, p := range members {
			mean.count += p.count
			mean.time += p.count * p.time
			residual += times((p.value-f.value(p.time))*Turn(-cmplx.Phase(f.value(p.time))), p.count)
		}
		mean.time, residual = mean.time/mean.count, times(residual, 1/mean.count)
		mean.value = complex(cmplx.Abs(f.value(mean.time)), 0) + residual
		between += mean.count * Power(residual)
		power += mean.count * Power(f.value(mean.time))
		for _, p := range members {
			within += p.count * Power((p.value-f.value(p.time))*Turn(-cmplx.Phase(f.value(p.time)))-residual)
		}
	}
	// An F test, at about one false alarm in a thousand. With too few stretches
	// for it, nothing shows the residuals to be independent.
	m := modulation{share: between / power, significant: len(c) < 2*groups}
	if spare := float64(len(c) - groups); !m.significant {
		m.significant = between/float64(groups-2) > (2.7+25/spare)*within/spare
	}

	// A phase that moves far within a part has to be followed stretch by stretch.
	fine, sizes := means, make([]float64, 0, len(c))
	if f.misfit > 0.3 && c.kurtosis() < 1.15 {
		m.significant, m.share, fine = true, f.misfit, slices.Clone(c)
		for i, p := range c {
			fine[i].value = p.value * Turn(-cmplx.Phase(f.value(p.time)))
		}
	}
	var inPhase, inSize float64
	var when []float64
	for i, p := range fine {
		when = append(when, p.time)
		size, model := cmplx.Abs(p.value), cmplx.Abs(f.value(p.time))
		sizes = append(sizes, size)
		inPhase += Power(p.value - complex(size, 0))
		inSize += (size - model) * (size - model)
		if i > 0 {
			m.angles = append(m.angles, cmplx.Phase(p.value*cmplx.Conj(fine[i-1].value))/(p.time-fine[i-1].time))
			m.weights = append(m.weights, size*sizes[i-1]+math.SmallestNonzeroFloat64)
		}
	}
	total := floats.Sum(m.weights)
	independent := max(total*total/floats.Dot(m.weights, m.weights), 2)
	m.error = math.Sqrt(stat.Moment(2, m.angles, m.weights) / (independent - 1))
	m.phaseOnly = inPhase > 9*inSize || len(fine) > len(means)
	m.swing = 1 - slices.Min(sizes)/slices.Max(sizes)
	m.fades = inSize > 4*inPhase || math.Abs(stat.Correlation(when, sizes, nil)) > 0.75
	return m
}

func (c curve) kurtosis() float64 {
	var e Envelope
	for _, p := range c {
		e.Stretches = append(e.Stretches, Stretch{Values: []complex128{p.value}})
	}
	return e.Kurtosis(0)
}

// Settled returns the time from which a line has settled, and whether that is
// after the envelope's start.
//
// It is the marginal standard error rule of simulation practice: drop as many
// stretches as make the angle's error least. A start is dropped only if that
// at least halves the error, and if the start is unlike the rest, so that a line
// which wanders all the time keeps its whole record.
func (e Envelope) Settled() (time float64, late bool) {
	const negligible = 2e-3 // a departure, as a share of the amplitude, that is not worth samples
	c := e.combine()
	errorFrom := func(d int) (curveFit, float64) {
		rest := c[d:]
		f := rest.fit(rest.scan())
		f = rest.at(complex(0, imag(f.exponent)))
		return f, math.Sqrt(f.misfit+negligible*negligible) / (rest.span() * math.Sqrt(float64(len(rest)-2)))
	}
	whole := c.fit(c.scan())
	if whole.misfit < negligible*negligible || !c.modulation(whole).significant && math.Abs(real(whole.exponent)) > 5*whole.error && whole.misfit < 1e-2 {
		return 0, false // steady, or growing at one rate throughout
	}
	best, drop := curveFit{}, 0
	_, least := errorFrom(0)
	least /= 2
	for d := 1; d <= min(3*len(c)/4, len(c)-FewestStretches); d++ {
		if f, err := errorFrom(d); err < least {
			best, drop, least = f, d, 0.9*err
		}
	}
	if drop == 0 {
		return 0, false
	}
	var unlike float64
	for _, p := range c[:drop] {
		unlike = max(unlike, math.Abs(cmplx.Abs(p.value)/cmplx.Abs(best.amplitude)-1))
	}
	calm := drop <= len(c)/2 && !c[drop:].modulation(best).significant
	if !calm && unlike < max(3*math.Sqrt(best.misfit), 0.02) && unlike < 0.5 {
		return 0, false
	}
	return c[drop].time - c[drop].count/2, true
}
