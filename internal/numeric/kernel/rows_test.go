package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestGramIsDotsAndCombineIsAxpy(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 3))
	for range 100 {
		n, length := 1+r.IntN(14), r.IntN(100)
		a, x, got, want := noise(r, n*(length+1)), noise(r, n), make([]float64, n*n), make([]float64, n*n)
		Gram(got, a, n, length, length+1)
		sum, steps := make([]float64, length), make([]float64, length)
		Combine(sum, 0.3, x, a, length+1)
		for i := range n {
			Dots(want[i*n:][:n], a, length+1, a[i*(length+1):][:length])
			Axpy(steps, 0.3*x[i], a[i*(length+1):])
		}
		if !slices.Equal(got, want) || !slices.Equal(sum, steps) {
			t.Fatalf("they differ on %d rows of %d", n, length)
		}
	}
}

func TestPolePairTransformsADecay(t *testing.T) {
	const n = 21
	lambda, c, z, dst := cmplx.Rect(0.8, 1.1), 2-3i, make([]complex128, n), make([]float64, 4*n)
	for k := range z {
		z[k] = cmplx.Rect(1, -0.15*float64(k))
	}
	PolePair(dst, z, lambda, c)
	for k := range z {
		for part, wave := range []complex128{c, 1i * c} {
			var want complex128
			for power := 1 + 0i; cmplx.Abs(wave) > 1e-18; power, wave = power*z[k], wave*lambda {
				want += complex(2*real(wave), 0) * power
			}
			if got := complex(dst[2*part*n+k], dst[(2*part+1)*n+k]); cmplx.Abs(got-want) > 1e-13 {
				t.Errorf("part %d at point %d is %v, want %v", part, k, got, want)
			}
		}
	}
}
