package format1

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/state"
)

const (
	// A demodulator took Hann-tapered blocks of 2·hop samples, hop apart, and averaged
	// them over at most maxSegments.
	hop, maxSegments, maxDemodulators = 512, 64, 16
	// A line is read from minSegments or more, and must have minEnergy times the variance
	// of a segment's noise: chance gives exp(−minEnergy).
	minSegments, minEnergy = 8, 16
	// maxModulation is the share of a line's power that may vary slowly. With more it is a
	// resonance, unless its amplitude has a relative deviation under maxDepth.
	maxModulation, maxDepth = 0.2, 0.15
	// mistuning is about the share of an amplitude that averaging off the line's angle lost.
	mistuning = 2e-5
)

// A demodulator is the envelope of the line near an angle.
type demodulator struct {
	angle    float64
	segments []segment
}

// A segment is the mean over count samples of each component's complex amplitude, with its
// phase at their mean index.
type segment struct {
	time, count float64
	values      []complex128
}

func (d *demodulator) read(c *state.Codec, components int) {
	var number float64
	var numbers []float64
	var list []complex128
	var length int64
	c.Float(&d.angle)
	state.Int(c, &length)
	c.Float(&number)                // the time of the last block
	state.List(c, &list, c.Complex) // its values
	state.List(c, &d.segments, func(s *segment) {
		c.Float(&s.time)
		c.Float(&s.count)
		state.List(c, &s.values, c.Complex)
		c.Floats(&numbers)              // the blocks' mean powers
		state.List(c, &list, c.Complex) // the mean products of adjoining blocks
		c.Check(s.count > 0 && math.Abs(s.time) < 1<<62 && len(s.values) == components, "a segment of an envelope")
	})
	c.Check(d.angle > 0 && d.angle < math.Pi && len(d.segments) <= maxSegments, "a demodulator")
}

// envelope demodulates samples at hand, in Hann-tapered segments that overlap by half.
func envelope(r retained.Run, angle float64) (segments []segment) {
	n := max(r.Len()/(maxSegments/2+1), 1)
	for from := 0; from+2*n <= r.Len(); from += n {
		s := segment{float64(r.First) + float64(from+n) - 0.5, float64(n), make([]complex128, len(r.Values))}
		for j := range 2 * n {
			t := float64(j-n) + 0.5
			weight := cmplx.Rect((1+math.Cos(math.Pi*t/s.count))/s.count, -angle*t)
			for c, x := range r.Values {
				s.values[c] += weight * complex(x[from+j], 0)
			}
		}
		segments = append(segments, s)
	}
	return segments
}

// A reading is amplitudes·exp(exponent·(t − centre)) fitted to an envelope.
type reading struct {
	exponent   complex128
	centre     float64
	amplitudes []complex128
	// errors are the standard errors of the amplitudes, and err that of either part of the
	// exponent.
	errors []float64
	err    float64
	// energy is the line's over the variance of a segment. modulation is the share of its
	// power that varies slowly, or 0 if noise accounts for that.
	energy, modulation float64
	// from is the number of segments that were left out as a start-up.
	from int
}

// at fits the amplitudes alone. It returns each segment's residual over the line's value
// there, with the components weighed by their signal-to-noise ratios, and its weight.
func (r *reading) at(segments []segment) (residuals []complex128, weights []float64) {
	var total, information float64
	model := make([]complex128, len(segments))
	for i, s := range segments {
		model[i] = cmplx.Exp(r.exponent * complex(s.time-r.centre, 0))
		weights = append(weights, s.count*power(model[i]))
		total += weights[i]
	}
	r.amplitudes, r.errors, residuals = nil, nil, make([]complex128, len(segments))
	for k := range segments[0].values {
		var a complex128
		for i, s := range segments {
			a += s.values[k] / model[i] * complex(weights[i]/total, 0)
		}
		variance := 1e-30
		for i, s := range segments {
			variance += power(s.values[k]/model[i]/a-1) * weights[i] / total
		}
		if !(variance < math.Inf(1)) { // the component is silent
			r.amplitudes, r.errors = append(r.amplitudes, 0), append(r.errors, 0)
			continue
		}
		for i, s := range segments {
			residuals[i] += (s.values[k]/model[i]/a - 1) / complex(variance, 0)
		}
		information += 1 / variance
		r.energy = max(r.energy, float64(len(segments))/variance)
		r.amplitudes, r.errors = append(r.amplitudes, a), append(r.errors, cmplx.Abs(a)*math.Sqrt(variance/float64(2*len(segments)-2)))
	}
	for i := range residuals {
		residuals[i] /= complex(information, 0)
	}
	return residuals, weights
}

// regress fits a line within a bin of an angle. A Gauss–Newton step is the weighted
// regression on time of the log amplitude and the phase that the fit leaves.
func regress(segments []segment, angle float64) reading {
	const searched, iterations = 8, 8
	first, last := segments[0], segments[len(segments)-1]
	span := last.time - first.time + (first.count+last.count)/2
	r := reading{exponent: complex(0, angle), centre: (first.time + last.time) / 2}
	for k := -searched; k <= searched; k++ {
		trial := reading{exponent: complex(0, angle+2*math.Pi*float64(k)/searched/span), centre: r.centre}
		trial.at(segments)
		if trial.energy > r.energy {
			r = trial
		}
	}
	times := make([]float64, len(segments))
	for i, s := range segments {
		times[i] = s.time
	}
	for range iterations {
		residuals, weights := r.at(segments)
		middle := stat.Mean(times, weights)
		var step complex128
		var spread, squares float64
		for i, z := range residuals {
			t := times[i] - middle
			step, spread, squares = step+z*complex(weights[i]*t, 0), spread+weights[i]*t*t, squares+weights[i]*power(z)
		}
		step /= complex(spread, 0)
		r.exponent += step * complex(min(1, 1/(cmplx.Abs(step)*span)), 0)
		r.err = math.Sqrt(squares / float64(2*len(segments)-4) / spread)
	}
	residuals, weights := r.at(segments)
	r.testSteadiness(times, residuals, weights)
	return r
}

// testSteadiness compares the residuals between parts of the envelope with those within
// them, by an F test at about one false alarm in a thousand. Where the phase wanders, the
// parts' frequencies are what is independent, and give the error.
func (r *reading) testSteadiness(times []float64, residuals []complex128, weights []float64) {
	n := len(times)
	parts := min(8, n/2)
	var between, within, total, before float64
	var previous complex128
	var angles, sizes []float64
	for p := range parts {
		from, to := p*n/parts, (p+1)*n/parts
		var mean complex128
		var weight float64
		for i := from; i < to; i++ {
			mean, weight = mean+residuals[i]*complex(weights[i], 0), weight+weights[i]
		}
		mean /= complex(weight, 0)
		for i := from; i < to; i++ {
			within += weights[i] * power(residuals[i]-mean)
		}
		between, total = between+weight*power(mean), total+weight
		time := stat.Mean(times[from:to], weights[from:to])
		if p > 0 {
			angles = append(angles, cmplx.Phase((1+mean)/(1+previous))/(time-before))
		}
		sizes = append(sizes, cmplx.Abs(1+mean)*math.Exp(real(r.exponent)*(time-r.centre)))
		previous, before = mean, time
	}
	if spare := float64(n - parts); between/float64(parts-2) > (2.7+25/spare)*within/spare {
		r.modulation = between / total
		r.err = max(r.err, stat.StdErr(stat.StdDev(angles, nil), float64(len(angles))))
		for k := range r.errors {
			r.errors[k] *= math.Sqrt(2 * float64(n) / float64(parts))
		}
		size, depth := stat.MeanStdDev(sizes, nil)
		if r.modulation >= maxModulation && depth < maxDepth*size { // only the phase moves
			cmplxs.ScaleReal(size, r.amplitudes)
			r.exponent, r.modulation = complex(0, imag(r.exponent)+stat.Mean(angles, nil)), depth/size
		}
	}
}

// settled reads an envelope. It leaves out a start of another amplitude, if the rest is
// steady and has at most half the error.
func settled(segments []segment, angle float64) reading {
	best := regress(segments, angle)
	for eighths := 1; eighths <= 6 && (8-eighths)*len(segments) >= 16*minSegments; eighths++ {
		from := eighths * len(segments) / 8
		r := regress(segments[from:], angle)
		r.from = from
		change := cmplxs.Norm(segments[0].values, 2)/cmplxs.Norm(r.amplitudes, 2) - 1
		if r.modulation == 0 && 2*r.err < best.err && math.Abs(change) > max(0.1, 4*math.Sqrt(float64(len(segments)-from)/r.energy)) {
			best = r
		}
	}
	return best
}

func (r *reading) coherent() bool { return r.energy > minEnergy && r.modulation < maxModulation }

// without returns segments less what another line leaks into them, through the taper of
// the blocks and the average over them.
func without(segments []segment, angle float64, other reading) []segment {
	distance := imag(other.exponent) - angle
	bins := distance * hop / math.Pi
	taper := math.Sin(math.Pi*bins) / (math.Pi * bins * (1 - bins*bins))
	out := slices.Clone(segments)
	for i, s := range out {
		gain := taper * math.Sin(distance*s.count/2) / (s.count / hop * math.Sin(distance*hop/2))
		leak := complex(gain, 0) * cmplx.Exp(other.exponent*complex(s.time-other.centre, 0))
		out[i].values = slices.Clone(s.values)
		for k, a := range other.amplitudes {
			out[i].values[k] -= leak * a
		}
	}
	return out
}

// demodulated returns the coherent lines of the envelopes between two indexes, with their
// phases at the first.
func (s stage) demodulated(first, last int64) (lines []estimator.Line) {
	const rounds, leakageBandwidth = 3, 16 * math.Pi / hop
	var all []demodulator
	var readings []reading
	for _, d := range s.demodulators {
		d.segments = slices.DeleteFunc(d.segments, func(s segment) bool { return s.time < float64(first) })
		if len(d.segments) < minSegments {
			continue
		}
		r := settled(d.segments, d.angle)
		bin := 2 * math.Pi / (d.segments[len(d.segments)-1].time - d.segments[0].time)
		if !slices.ContainsFunc(readings, func(older reading) bool { return math.Abs(imag(older.exponent-r.exponent)) < bin }) {
			all, readings = append(all, d), append(readings, r)
		}
	}
	for round := range rounds {
		for i, d := range all {
			own := d.segments
			for j, other := range readings {
				if j != i && other.energy > minEnergy && math.Abs(imag(other.exponent)-d.angle) < leakageBandwidth {
					own = without(own, d.angle, other)
				}
			}
			readings[i] = settled(own, d.angle)
			if r := readings[i]; round == rounds-1 && r.coherent() {
				lines = append(lines, line(r, own[r.from:], first, last, s.Restore))
			}
		}
	}
	return lines
}

// line returns a reading over some steps. restore takes its amplitudes to the channels.
func line(r reading, segments []segment, first, last int64, restore func([]complex128) []complex128) estimator.Line {
	l := estimator.Line{Exponent: r.exponent, AngleError: r.err, GrowthError: r.err, Kind: estimator.Sustained, Steady: r.modulation == 0}
	if half := segments[:len(segments)/2]; len(half) >= minSegments {
		h := regress(half, l.Angle())
		l.Half = estimator.Reading{Angle: imag(h.exponent), Error: h.err}
	}
	rms, initial := 1.0, 1.0
	if x := l.Growth() * float64(last-first); math.Abs(x) > 0.5 && math.Abs(l.Growth()) > 5*r.err {
		l.Kind, l.Steady = estimator.Transient, false
		initial = math.Exp(l.Growth() * (float64(first) - r.centre))
		rms = initial * math.Sqrt(math.Expm1(2*x)/(2*x))
	}
	l.AmplitudeErrors = make([]float64, len(restore(r.amplitudes)))
	for k, err := range r.errors {
		alone := make([]complex128, len(r.errors))
		alone[k] = complex(rms*math.Hypot(err, mistuning*cmplx.Abs(r.amplitudes[k])), 0)
		for c, e := range restore(alone) {
			l.AmplitudeErrors[c] = math.Hypot(l.AmplitudeErrors[c], real(e))
		}
	}
	for _, a := range restore(r.amplitudes) {
		l.Amplitudes = append(l.Amplitudes, a*cmplx.Rect(rms, l.Angle()*(float64(first)-r.centre)))
		l.Initial = append(l.Initial, initial*cmplx.Abs(a))
	}
	return l
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
