package multirate

import (
	"math"
	"math/cmplx"
)

// The filter between rungs, and the band that it leaves each one.
const (
	factor = 4
	taps   = 96

	// bandTop and bandBottom are in radians a sample of the rung. The filter passes
	// up to seam times the top, and stops by over 110 dB all that would fold there.
	bandTop    = 2 * math.Pi * 0.28
	bandBottom = bandTop / factor
	seam       = 1.07
)

// lowPass is a Kaiser-windowed sinc. Its cut-off is set so that it passes half the
// power at the new Nyquist frequency: what folds down then fills in what was
// taken out, and white noise stays nearly white.
var lowPass = func() []float64 {
	const cutOff, beta = 2 * math.Pi * 0.1326, 11.8
	h := make([]float64, taps)
	var sum float64
	for j := range h {
		t := float64(j) - (taps-1)/2.0
		u := 2 * t / (taps - 1)
		h[j] = math.Sin(cutOff*t) / t * besselI0(beta*math.Sqrt(1-u*u))
		sum += h[j]
	}
	for j := range h {
		h[j] /= sum
	}
	return h
}()

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-17*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// thinning returns the input steps in one sample of a rung.
func thinning(level int) float64 { return math.Pow(factor, float64(level)) }

// delay returns the input step on which sample 0 of a rung is centred.
func delay(level int) float64 { return (taps - 1) / 2.0 * (thinning(level) - 1) / (factor - 1) }

// gain returns the factor by which exp(s·step) reaches a rung.
func gain(level int, s complex128) complex128 {
	total := complex(1, 0)
	for range level {
		var sum complex128
		for j, h := range lowPass {
			sum += complex(h, 0) * cmplx.Exp(s*complex(float64(j)-(taps-1)/2.0, 0))
		}
		total, s = total*sum, s*factor
	}
	return total
}
