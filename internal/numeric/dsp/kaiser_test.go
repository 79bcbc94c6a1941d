package dsp

import (
	"math"
	"math/cmplx"
	"testing"
)

// Kaiser's formulas give a filter's ripple from beta, and the width of its transition from its length.
func TestKaiserLowPassMeetsKaisersFormulas(t *testing.T) {
	const cutOff, decibels = 0.8, 80
	for _, taps := range []int{96, 97} {
		h := KaiserLowPass(taps, cutOff, 0.1102*(decibels-8.7))
		width := (decibels - 7.95) / 2.285 / float64(taps-1)
		for omega := 0.0; omega < math.Pi; omega += 0.01 {
			var gain complex128
			for j, v := range h {
				gain += cmplx.Rect(v, omega*(float64(j)-float64(taps-1)/2))
			}
			if omega < cutOff {
				gain--
			}
			if math.Abs(omega-cutOff) > width/2 && !(cmplx.Abs(gain) < 2*math.Pow(10, -decibels/20)) {
				t.Fatalf("%d taps: the gain at %.2f is off by %g", taps, omega, cmplx.Abs(gain))
			}
		}
	}
}

// The values are from Abramowitz and Stegun, table 9.11.
func TestBesselI0(t *testing.T) {
	for x, want := range map[float64]float64{0: 1, 1: 1.266065878, 5: 27.23987182, 10: 2815.716628} {
		if got := BesselI0(x); math.Abs(got/want-1) > 1e-9 {
			t.Errorf("I0(%v) = %v, want %v", x, got, want)
		}
	}
}
