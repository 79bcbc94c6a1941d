package systems

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Torus is a rotation on a 2-torus at 1 Hz and at the golden ratio's inverse,
// seen through a polynomial that mixes the two. The seed picks the phases.
func Torus() System {
	const step, f1, f2 = 0.05, 1, math.Phi - 1
	terms := []struct{ k1, k2, amplitude float64 }{
		{1, 0, 1}, {0, 1, 0.7}, {1, -1, 0.35}, {1, 1, 0.25}, {2, 0, 0.15}, {-1, 2, 0.08},
	}
	s := System{
		Name: "torus", Description: "quasi-periodic motion on a 2-torus: 1 Hz, 0.618034 Hz and four of their combinations",
		Channels: []string{"y"}, Step: step, Samples: 20_000, BasicFrequencies: []float64{f1, f2},
		source: func(_ []float64, random *rand.Rand) func([]float64) {
			turns1, turns2, k := random.Float64(), random.Float64(), 0.0
			return func(sample []float64) {
				a, b := turns1+turn(f1*step, k), turns2+turn(f2*step, k)
				sample[0] = 0
				for _, t := range terms {
					sample[0] += t.amplitude * math.Cos(2*math.Pi*(t.k1*a+t.k2*b))
				}
				k++
			}
		},
	}
	for _, t := range terms {
		s.Modes = append(s.Modes, Mode{Frequency: t.k1*f1 + t.k2*f2, Amplitude: t.amplitude})
	}
	return s
}

// turn returns rate·k less a whole number, with no rounding that grows with k.
func turn(rate, k float64) float64 { return math.FMA(rate, k, -math.Floor(rate*k)) }

// Ambient is a structure shaken by noise: resonances at 2 Hz with 2% damping
// and at 5.3 Hz with 1%, of rms 1 and 0.7, under sensor noise of deviation 0.3.
// It is stationary from its first sample.
func Ambient() System {
	const step, sensorNoise = 0.02, 0.3
	modes := []Mode{{2, 0.02, math.Sqrt2}, {5.3, 0.01, 0.7 * math.Sqrt2}}
	return System{
		Name: "ambient", Description: "a structure shaken by noise: 2 Hz with 2% damping and 5.3 Hz with 1%, under sensor noise",
		Channels: []string{"y"}, Step: step, Samples: 200_000, Modes: modes,
		source: func(_ []float64, random *rand.Rand) func([]float64) {
			kick := func(size float64) complex128 {
				return complex(size*random.NormFloat64(), size*random.NormFloat64())
			}
			// Each resonance is z ← λz + kick, whose real part has the given rms.
			type resonance struct {
				z, lambda complex128
				force     float64
			}
			var resonances []resonance
			for _, m := range modes {
				angle, rms := 2*math.Pi*m.Frequency*step, m.Amplitude/math.Sqrt2
				decay := angle * m.DampingRatio / math.Sqrt(1-m.DampingRatio*m.DampingRatio)
				resonances = append(resonances, resonance{kick(rms), cmplx.Exp(complex(-decay, angle)), rms * math.Sqrt(-math.Expm1(-2*decay))})
			}
			return func(sample []float64) {
				sample[0] = sensorNoise * random.NormFloat64()
				for i := range resonances {
					r := &resonances[i]
					sample[0] += real(r.z)
					r.z = r.lambda*r.z + kick(r.force)
				}
			}
		},
	}
}
