package dsp

import "math"

// KaiserLowPass returns the taps of a sinc under a Kaiser window of shape beta, with unit gain at
// zero frequency. cutOff, where the gain is a half, is in radians a sample.
func KaiserLowPass(taps int, cutOff, beta float64) []float64 {
	h := make([]float64, taps)
	span := float64(taps - 1)
	var sum float64
	for j := range h {
		t := float64(j) - span/2
		if t == 0 {
			h[j] = cutOff * BesselI0(beta)
		} else {
			u := 2 * t / span
			h[j] = math.Sin(cutOff*t) / t * BesselI0(beta*math.Sqrt(1-u*u))
		}
		sum += h[j]
	}
	for j := range h {
		h[j] /= sum
	}
	return h
}

// BesselI0 returns the modified Bessel function of the first kind and order zero, by its series.
// The Kaiser window at u, from −1 to 1, is BesselI0(β·√(1−u²)) / BesselI0(β).
func BesselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-17*sum; k++ {
		term = float64(term * (x * x / (4 * k * k)))
		sum += term
	}
	return sum
}
