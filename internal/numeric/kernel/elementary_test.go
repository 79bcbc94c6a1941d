package kernel

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The standard library is itself good to a unit in the last place.
func TestExpAndLogAgreeWithTheStandardLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	x := []float64{0, math.Copysign(0, -1), 1, -1, math.Inf(1), math.Inf(-1), math.NaN(), math.MaxFloat64, 0x1p-1022,
		0x1p-1023, 5e-324, 709.4, 709.79, -745.1, -745.2, math.Sqrt2, math.Sqrt2 / 2}
	for range 5000 {
		x = append(x, r.NormFloat64(), 1+r.NormFloat64()*1e-9, 1459*r.Float64()-750, math.Float64frombits(r.Uint64()))
	}
	// Through Frexp, since on amd64 math.Log misreads subnormal numbers.
	logOf := func(v float64) float64 {
		if v > 0 && v < 0x1p-1022 {
			f, k := math.Frexp(v)
			return math.Log(f) + float64(k)*math.Ln2
		}
		return math.Log(v)
	}
	eachISA(t, func(t *testing.T) {
		got := make([]float64, len(x))
		check := func(name string, f func(dst, x []float64), twin func(float64) float64) {
			f(got, x)
			for i, v := range x {
				want := twin(v)
				near := !math.IsInf(want, 0) && math.Abs(got[i]-want) <= 5e-16*math.Abs(want)+5e-324
				if !near && got[i] != want && (!math.IsNaN(want) || !math.IsNaN(got[i])) {
					t.Fatalf("%s(%v) = %v, want %v", name, v, got[i], want)
				}
			}
		}
		check("Exp", Exp, math.Exp)
		check("Log", Log, logOf)
	})
}

func BenchmarkExpAndLog(b *testing.B) {
	x, dst := noise(rand.New(rand.NewPCG(1, 1)), batch), make([]float64, batch)
	Exp(x, x)
	eachISA(b, func(b *testing.B) {
		each := func(f func(float64) float64) func() {
			return func() {
				for i, v := range x {
					dst[i] = f(v)
				}
			}
		}
		t := fastest(b, func() { Exp(dst, x) }, each(math.Exp), func() { Log(dst, x) }, each(math.Log))
		b.ReportMetric(t[1]/t[0], "x-math.Exp")
		b.ReportMetric(t[3]/t[2], "x-math.Log")
	})
}
