package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func noise(n int) []complex128 {
	r := rand.New(rand.NewPCG(uint64(n), 1))
	x := make([]complex128, n)
	for i := range x {
		x[i] = complex(r.NormFloat64(), r.NormFloat64())
	}
	return x
}

// dft returns bin k by the definition.
func dft(x []complex128, k, sign int) (sum complex128) {
	for j, v := range x {
		sum += v * cmplx.Rect(1, float64(sign)*2*math.Pi*float64(j*k%len(x))/float64(len(x)))
	}
	return sum
}

func lengths() []int {
	all := []int{243, 256, 486, 625, 1000, 1021, 2048, 2042, 3750, 4096, 6000, 16384, 20011}
	for n := 1; n <= 130; n++ {
		all = append(all, n)
	}
	return all
}

// checkBins compares got with the definition: every bin of a short transform, and 20 of a long one.
func checkBins(t *testing.T, name string, got, x []complex128, sign int) {
	t.Helper()
	step := 1
	if len(x) > 130 {
		step = len(got)/20 | 1
	}
	for k := len(got) - 1; k >= 0; k -= step {
		want := dft(x, k, sign)
		if !(cmplx.Abs(got[k]-want) <= 3e-14*math.Sqrt(float64(len(x)))) {
			t.Errorf("%s of %d: bin %d is %v, want %v", name, len(x), k, got[k], want)
			return
		}
	}
}

func TestComplexTransformsFollowTheDefinition(t *testing.T) {
	for _, n := range lengths() {
		x := noise(n)
		y, z := slices.Clone(x), slices.Clone(x)
		FFT(y)
		checkBins(t, "FFT", y, x, forward)
		InverseFFT(z)
		checkBins(t, "InverseFFT", z, x, inverse)
		InverseFFT(y)
		for j := range x {
			if !(cmplx.Abs(y[j]/complex(float64(n), 0)-x[j]) <= 5e-15) {
				t.Fatalf("%d values: value %d came back as %v, want %d·%v", n, j, y[j], n, x[j])
			}
		}
	}
}

func TestRealTransformsFollowTheDefinitionAndKeepTheirInput(t *testing.T) {
	for _, n := range lengths() {
		z, x := noise(n), make([]float64, n)
		for j := range z {
			x[j], z[j] = real(z[j]), complex(real(z[j]), 0)
		}
		spectrum, back := noise(n/2+1), make([]float64, n)
		RealFFT(spectrum, x)
		checkBins(t, "RealFFT", spectrum, z, forward)
		spectrum[0] += 3i
		kept := slices.Clone(spectrum)
		InverseRealFFT(back, spectrum)
		for j := range x {
			if x[j] != real(z[j]) || !(math.Abs(back[j]/float64(n)-x[j]) <= 5e-15) {
				t.Fatalf("%d values: value %d, %v, is %v and came back as %v", n, j, z[j], x[j], back[j]/float64(n))
			}
		}
		if !slices.Equal(spectrum, kept) {
			t.Errorf("%d values: InverseRealFFT changed its input", n)
		}
	}
}

func TestFastLengthIsTheNextWithSmallFactors(t *testing.T) {
	want := 0
	for n := 5000; n >= 0; n-- {
		rest := max(n, 1)
		for _, p := range []int{2, 3, 5} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			want = max(n, 1)
		}
		if got := FastLength(n); got != want {
			t.Fatalf("FastLength(%d) = %d, want %d", n, got, want)
		}
	}
}

func TestTheCacheIsBoundedAndKeepsWhatIsInUse(t *testing.T) {
	c := planCache{generation: 100 << 10}
	used := complexKey(64, forward)
	first := c.get(used)
	for n := 2; n < 300; n++ {
		c.get(realKey(2*n, inverse))
		total := 0
		for _, generation := range []map[planKey]*plan{c.young, c.old} {
			for _, p := range generation {
				total += p.bytes()
			}
		}
		if total > 2*c.generation || c.get(used) != first {
			t.Fatalf("after %d plans the cache holds %d bytes, or has lost a plan in use", n, total)
		}
	}
}

func TestConcurrentTransformsAgree(t *testing.T) {
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for n := 200; n < 220; n++ {
				x := noise(n)
				FFT(x)
				checkBins(t, "FFT", x, noise(n), forward)
			}
		})
	}
	group.Wait()
}

func BenchmarkRealFFT(b *testing.B) {
	for _, n := range []int{256, 1000, 4096, 4374, 6000, 10007, 16384, 20014, 65536} {
		x, dst := make([]float64, n), make([]complex128, n/2+1)
		for j, v := range noise(n) {
			x[j] = real(v)
		}
		b.Run(fmt.Sprint("own/", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				RealFFT(dst, x)
			}
		})
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			peer := fourier.NewFFT(n)
			for b.Loop() {
				peer.Coefficients(dst, x)
			}
		})
	}
}
