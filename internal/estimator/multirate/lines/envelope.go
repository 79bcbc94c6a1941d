package lines

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A Stretch is the harmonic average of part of a record.
type Stretch struct {
	// Time is the mean index of its samples, and Count their number.
	Time, Count float64
	// Values are each channel's complex amplitude, with its phase at Time.
	Values []complex128
}

// An Envelope is a line's complex amplitude through a record.
type Envelope struct {
	// Angle is that of the harmonic averages.
	Angle     float64
	Stretches []Stretch
}

// Demodulate returns the harmonic averages of equal stretches of t at an angle.
// Stretches that lie mostly in a hole are left out.
func Demodulate(t Trajectory, angle float64, stretches int) Envelope {
	e, n := Envelope{Angle: angle}, len(t.Mask)
	re, im := make([]float64, n/stretches+1), make([]float64, n/stretches+1)
	exponential(re, im, complex(0, -angle), 0)
	for i := range stretches {
		from, to := i*n/stretches, (i+1)*n/stretches
		var count, centre float64
		for k, m := range t.Mask[from:to] {
			count += m
			centre += m * float64(k)
		}
		if 2*count <= float64(to-from) {
			continue
		}
		centre /= count
		s := Stretch{Time: float64(t.First) + float64(from) + centre, Count: count}
		for _, x := range t.Values {
			sum := complex(kernel.Dot(x[from:to], re), kernel.Dot(x[from:to], im))
			s.Values = append(s.Values, times(sum*Turn(angle*centre), 2/count))
		}
		e.Stretches = append(e.Stretches, s)
	}
	return e
}

// Kurtosis returns the mean fourth power of a channel's amplitude over its
// squared mean square: 1 for a constant amplitude, and 2 for noise.
func (e Envelope) Kurtosis(channel int) float64 {
	var second, fourth float64
	for _, s := range e.Stretches {
		p := Power(s.Values[channel])
		second += p
		fourth += p * p
	}
	return fourth * float64(len(e.Stretches)) / (second * second)
}

// A point is a stretch with its channels combined and the envelope's own turning
// taken out.
type point struct {
	time, count float64
	value       complex128
}

// A curve is an envelope as one complex signal.
type curve []point

// combine sums the channels, each turned to the phase of the best and weighed by
// its own scatter.
func (e Envelope) combine() curve {
	channels := make([]curve, len(e.Stretches[0].Values))
	fits, best := make([]curveFit, len(channels)), 0
	for c := range channels {
		for _, s := range e.Stretches {
			channels[c] = append(channels[c], point{s.Time, s.Count, s.Values[c] * Turn(-e.Angle*(s.Time-e.Stretches[0].Time))})
		}
		if fits[c] = channels[c].fit(channels[c].scan()); fits[c].misfit < fits[best].misfit {
			best = c
		}
	}
	sum := make(curve, len(e.Stretches))
	for _, channel := range channels {
		f := channel.at(fits[best].exponent)
		for i, p := range channel {
			sum[i].time, sum[i].count = p.time, p.count
			if Power(f.amplitude) > 0 {
				sum[i].value += times(p.value/f.amplitude, (fits[best].misfit+1e-30)/(f.misfit+1e-30))
			}
		}
	}
	return sum
}

func (c curve) span() float64 {
	first, last := c[0], c[len(c)-1]
	return last.time - first.time + (first.count+last.count)/2
}

// scan returns the turning rate, within a bin of zero, at which c adds up best. The
// taper and the short reach keep it from being drawn to a stronger neighbour.
func (c curve) scan() complex128 {
	var best, most float64
	for k := -8; k <= 8; k++ {
		angle := float64(k) * math.Pi / (4 * c.span())
		var sum complex128
		for _, p := range c {
			t := p.time - c[0].time + c[0].count/2
			sum += times(p.value*Turn(-angle*t), p.count*math.Pow(math.Sin(math.Pi*t/c.span()), 2))
		}
		if Power(sum) > most {
			best, most = angle, Power(sum)
		}
	}
	return complex(0, best)
}

// A curveFit is amplitude·exp(exponent·(t − centre)) fitted to a curve.
type curveFit struct {
	exponent, amplitude complex128
	centre              float64
	// misfit is the residual's power over the fit's.
	misfit float64
	// error is the standard error of either part of the exponent, were the
	// stretches' residuals independent.
	error float64
	// step is the Gauss–Newton change of the exponent.
	step complex128
}

func (f curveFit) value(t float64) complex128 {
	return f.amplitude * cmplx.Exp(times(f.exponent, t-f.centre))
}

// at fits the amplitude alone.
func (c curve) at(exponent complex128) curveFit {
	f := curveFit{exponent: exponent, amplitude: 1, centre: (c[0].time + c[len(c)-1].time) / 2}
	var energy, first float64
	var sum complex128
	for _, p := range c {
		e := f.value(p.time)
		energy += p.count * Power(e)
		first += p.count * Power(e) * (p.time - f.centre)
		sum += times(p.value*cmplx.Conj(e), p.count)
	}
	if f.amplitude = times(sum, 1/energy); !(Power(f.amplitude) > 0) {
		return curveFit{exponent: exponent, centre: f.centre, misfit: math.Inf(1), error: 1 / c.span()}
	}
	var residual, spread float64
	for _, p := range c {
		model, t := f.value(p.time), p.time-f.centre-first/energy
		residual += p.count * Power(p.value-model)
		spread += p.count * Power(model) * t * t
		f.step += times((p.value-model)*cmplx.Conj(model), p.count*t)
	}
	f.misfit = residual / (energy * Power(f.amplitude))
	f.step = times(f.step, 1/spread)
	f.error = math.Sqrt(residual / float64(2*max(len(c)-2, 1)) / spread)
	return f
}

// fit refines an exponent from a start.
func (c curve) fit(start complex128) curveFit {
	f := c.at(start)
	for range 12 {
		size := cmplx.Abs(f.step)
		if !(size > 1e-3*f.error) {
			break
		}
		next := c.at(f.exponent + times(f.step, min(1, 1/(size*c.span()))))
		if !(next.misfit < f.misfit) {
			break
		}
		f = next
	}
	return f
}
