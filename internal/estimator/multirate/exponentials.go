package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// exponentials fits those poles that are plain exponentials in the samples at hand:
// ring-downs, pure growth, and tones too close for a periodogram.
//
// A few exponentials can mimic any smooth change in a line, so a good fit is not
// enough. A pole stays only if the fit is exact or leaves nothing but noise.
func (v *view) exponentials(poles []pole) (*lines.Fit, error) {
	var exponents []complex128
	for _, p := range poles {
		_, amplitude := p.strongest()
		worth := p.reason == "" && amplitude > lines.DynamicRange/10 || cmplx.Abs(p.Exponent)*v.samples > 2.5 && v.order <= 8 && math.Abs(p.Growth()) < 0.7
		if !v.archived && worth && len(exponents) < min(lines.MostLines, v.record.Span()/8) {
			exponents = append(exponents, p.Exponent)
		}
	}
	for {
		fit, err := lines.NewFit(v.record, exponents, 4)
		if err != nil || len(exponents) == 0 {
			return fit, err
		}
		rest := lines.NewPeriodogram(fit.Residual, false)
		exponents = nil
		for j, s := range fit.Exponents {
			if v.isExponential(fit, j, rest) {
				exponents = append(exponents, s)
			}
		}
		if len(exponents) == len(fit.Exponents) {
			return fit, nil
		}
	}
}

func (v *view) isExponential(fit *lines.Fit, j int, rest *lines.Periodogram) bool {
	s, bin := fit.Exponents[j], v.bin()
	channel, amplitude := fit.Strongest(j)
	width, span := math.Abs(real(s)), float64(v.record.Span())
	reach := max(2*width, 3*bin)
	near := rest.Mean(channel, imag(s), reach)
	left := near * 4 * reach / math.Pi / (amplitude * amplitude) // the power left near it, over its own
	switch {
	case !(amplitude > lines.DynamicRange/10) || amplitude > 10 || math.Hypot(width, imag(s))*span < 3 || !(left < 0.02):
		return false
	case left < 1e-12:
		return true
	}

	crowded := false
	for k, other := range fit.Exponents {
		if k == j || math.Abs(imag(other)-imag(s)) >= lines.Resolution*bin {
			continue
		}
		if crowded = true; real(other)*span > 0.5 || real(s)*span > 0.5 {
			return false
		}
		// A line whose amplitude ramps is also fitted by two, which only noise keeps apart.
		noise := slices.Repeat([]float64{math.Inf(1)}, len(v.scales))
		noise[channel] = rest.Mean(channel, imag(s), 16*bin)
		if _, err, _ := fit.Errors(j, noise); math.Abs(imag(other-s)) < 8*err {
			return false
		}
	}
	if width*span < 0.5 && !crowded {
		return imag(s)*span > 4*math.Pi
	}
	return near < 4*rest.Floor(channel, imag(s)-10*reach, imag(s)+10*reach) && evenlySpread(fit.Residual, channel, min(1/width, span/4))
}

// evenlySpread reports whether the first and the last samples of a residual are no
// larger than the rest, as they are when an exponential misses the true onset.
func evenlySpread(rest lines.Record, channel int, length float64) bool {
	var head, tail, ends, all float64
	for _, t := range rest {
		x := t.Values[channel]
		n := min(max(int(length), 8), len(x)/3)
		for i, value := range x {
			all += value * value
			if i < n {
				head += value * value
			} else if i >= len(x)-n {
				tail += value * value
			}
		}
		ends += float64(n)
	}
	middle := (all - head - tail) / (rest.Samples() - 2*ends)
	return slices.Max([]float64{head, tail})/ends < 4*middle
}
