package systems

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Wake is a field like the vortex street behind a cylinder: a mean deficit, and three
// harmonics that travel downstream, of which the odd ones change sign across the axis. The
// points inside the cylinder are NaN. The seed picks the phase.
func Wake() System {
	const step, frequency, length, width, spacing = 0.2, 0.165, 120, 40, 0.125
	s := System{
		Name: "wake", Description: "a field of 120 × 40 points behind a cylinder: 0.165 Hz and two harmonics",
		Dimensions: []int{length, width}, Step: step, Samples: 300, BasicFrequencies: []float64{frequency},
		Modes: []Mode{{Frequency: frequency}, {Frequency: 2 * frequency}, {Frequency: 3 * frequency}},
	}
	s.source = func(_ []float64, random *rand.Rand) func([]float64) {
		// shapes[p] has the complex amplitudes at point p of the mean and of each harmonic.
		shapes := make([][4]complex128, length*width)
		for p := range shapes {
			x, y := spacing*float64(p/width)-2, spacing*(float64(p%width)-(width-1)/2.0)
			downstream := max(x, 0)
			across := y / (0.7 + 0.05*downstream)
			envelope := math.Tanh(downstream/2) * math.Exp(-across*across)
			shapes[p][0] = complex(1-0.6*envelope, 0)
			for k, size := range []float64{across, 0.15, 0.1 * across} {
				shapes[p][k+1] = cmplx.Rect(size*envelope, -1.3*float64(k+1)*x)
			}
			if math.Hypot(x, y) < 0.5 {
				shapes[p][0] = cmplx.NaN()
			}
		}
		start, k := random.Float64(), 0.0
		return func(snapshot []float64) {
			z := cmplx.Rect(1, 2*math.Pi*(start+turn(frequency*step, k)))
			for p, a := range shapes {
				snapshot[p] = real(a[0] + z*(a[1]+z*(a[2]+z*a[3])))
			}
			k++
		}
	}
	return s
}
