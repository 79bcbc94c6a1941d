package main

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// A pole is a mode's angular frequency and its rate of decay, in rad/s and 1/s.
type pole struct {
	Omega float64 `json:"omega"`
	Decay float64 `json:"decay"`
}

func (p pole) eigenvalue() complex128 { return cmplx.Exp(complex(-p.Decay*step, p.Omega*step)) }

// ringDown returns 20,000 samples of ten modes between 4 and 24 Hz, which fall by
// 2 to 10 nepers from amplitudes of 0.3 to 1, in white noise of 0.001.
func ringDown() ([]float64, []pole) {
	x, poles, r := make([]float64, 20_000), make([]pole, 10), rand.New(rand.NewPCG(2, 2))
	for k := range x {
		x[k] = 0.001 * r.NormFloat64()
	}
	for m := range poles {
		hz := 4 + 2*float64(m) + 1.5*r.Float64()
		poles[m] = pole{2 * math.Pi * hz, (2 + 8*r.Float64()) / (step * float64(len(x)))}
		z, lambda := cmplx.Rect(0.3+0.7*r.Float64(), 2*math.Pi*r.Float64()), poles[m].eigenvalue()
		for k := range x {
			x[k] += real(z)
			z *= lambda
		}
	}
	return x, poles
}

// storeys is the number of channels of the ambient vibration.
const storeys = 12

// ambient returns 60,000 samples of each storey of a uniform shear building. Its first six modes,
// from 1.2 Hz up and damped by 1 to 2%, are driven by white noise to equal sizes. The sensors
// add noise of a tenth of the signal.
func ambient() ([]float64, []pole) {
	x, poles, r := make([]float64, 60_000*storeys), make([]pole, 6), rand.New(rand.NewPCG(3, 2))
	for i := range x {
		x[i] = 0.1 * math.Sqrt(float64(len(poles))/2) * r.NormFloat64()
	}
	for m := range poles {
		const first = math.Pi / (2*storeys + 1)
		wavenumber := float64(2*m+1) * first
		omega := 2 * math.Pi * 1.2 * math.Sin(wavenumber/2) / math.Sin(first/2)
		poles[m] = pole{omega, omega * (0.01 + 0.01*r.Float64())}
		lambda, force := poles[m].eigenvalue(), math.Sqrt(-2*math.Expm1(-2*poles[m].Decay*step))
		z := complex(r.NormFloat64(), r.NormFloat64())
		for k := 0; k < len(x); k += storeys {
			for s := range storeys {
				x[k+s] += real(z) * math.Sin(wavenumber*float64(s+1))
			}
			z = lambda*z + complex(force*r.NormFloat64(), 0)
		}
	}
	return x, poles
}
