package systems

import (
	"math"
	"math/rand/v2"
)

// The flows are polynomial, so their Taylor series follow from recurrences, and
// a step is accurate to rounding. Products are wrapped in float64 to keep them
// from being fused, since chaos would tell one processor from another.

const order = 16

// A series holds the Taylor coefficients of one variable.
type series [order + 1]float64

// product returns coefficient k of a·b.
func product(a, b *series, k int) float64 {
	var sum float64
	for j := range k + 1 {
		sum += float64(a[j] * b[k-j])
	}
	return sum
}

// advance moves the state z[i][0] on by span. expand fills in the other
// coefficients.
func advance(z []series, span float64, expand func(z []series)) {
	for span > 0 {
		expand(z)
		var last float64
		for i := range z {
			last = max(last, math.Abs(z[i][order])/(1+math.Abs(z[i][0])))
		}
		h := span
		for last*sixteenth(h) > 1e-16 {
			h /= 2
		}
		for i := range z {
			sum := z[i][order]
			for k := order - 1; k >= 0; k-- {
				sum = float64(sum*h) + z[i][k]
			}
			z[i][0] = sum
		}
		span -= h
	}
}

// sixteenth returns h to the power of order.
func sixteenth(h float64) float64 {
	for range 4 {
		h *= h
	}
	return h
}

// VanDerPol is z1′ = z2, z2′ = μ(1 − z1²)z2 − z1 with μ = 0.3, seen through
// z1 + z2, as in Arbabi and Mezić (2017). Their starts are (4, 4) and (0, 4).
func VanDerPol() System {
	const mu, step, basic = 0.3, 0.1, 0.9944198 / (2 * math.Pi)
	return System{
		Name: "vanderpol", Description: "Van der Pol oscillator (μ = 0.3) settling on its limit cycle at 0.158267 Hz",
		Channels: []string{"y"}, Step: step, Samples: 10_000, Start: []float64{4, 4},
		Modes: []Mode{{Frequency: basic}, {Frequency: 3 * basic}, {Frequency: 5 * basic}}, BasicFrequencies: []float64{basic},
		source: func(start []float64, _ *rand.Rand) func([]float64) {
			z := []series{{start[0]}, {start[1]}}
			return func(sample []float64) {
				sample[0] = z[0][0] + z[1][0]
				advance(z, step, func(z []series) {
					var square series
					for k := range order {
						square[k] = product(&z[0], &z[0], k)
						z[0][k+1] = z[1][k] / float64(k+1)
						z[1][k+1] = (float64(mu*(z[1][k]-product(&square, &z[1], k))) - z[0][k]) / float64(k+1)
					}
				})
			}
		},
	}
}

// Lorenz is the Lorenz system with σ = 10, ρ = 28 and β = 8/3, seen through z1.
// The seed nudges the start, and the first 20 s are left out, so that the record
// lies on the attractor.
func Lorenz() System {
	const sigma, rho, beta, step = 10, 28, 8.0 / 3, 0.01
	expand := func(z []series) {
		for k := range order {
			z[0][k+1] = sigma * (z[1][k] - z[0][k]) / float64(k+1)
			z[1][k+1] = (float64(rho*z[0][k]) - z[1][k] - product(&z[0], &z[2], k)) / float64(k+1)
			z[2][k+1] = (product(&z[0], &z[1], k) - float64(beta*z[2][k])) / float64(k+1)
		}
	}
	return System{
		Name: "lorenz", Description: "Lorenz attractor: chaos, whose spectrum is continuous and has no steady oscillation",
		Channels: []string{"z1"}, Step: step, Samples: 100_000, Start: []float64{-8, 7, 27},
		source: func(start []float64, random *rand.Rand) func([]float64) {
			z := []series{{start[0] + float64(random.Float64())}, {start[1]}, {start[2]}}
			for range 2000 {
				advance(z, step, expand)
			}
			return func(sample []float64) {
				sample[0] = z[0][0]
				advance(z, step, expand)
			}
		},
	}
}
