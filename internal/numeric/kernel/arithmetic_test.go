package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

func (a DD) big() *big.Float { return exact(a.Hi, a.Lo) }

func randomDD(r *rand.Rand) DD {
	hi := math.Ldexp(r.NormFloat64(), r.IntN(40)-20)
	return Sum(hi, hi*r.NormFloat64()*1e-16)
}

// Under GOAMD64=v3 and on arm64 this fails if the compiler has fused a product with a sum.
func TestDoubleDoubleAgainstExactArithmetic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		a, b := randomDD(r), randomDD(r)
		almost, square := Sum(a.Hi, a.Lo*r.Float64()), a.Mul(a)
		for name, c := range map[string]struct {
			got       DD
			want      *big.Float
			tolerance float64
		}{
			"Sum":        {Sum(a.Hi, b.Hi), exact(a.Hi, b.Hi), 0},
			"Prod":       {Prod(a.Hi, b.Hi), times(exact(a.Hi), exact(b.Hi)), 0},
			"Add":        {a.Add(b), exact(a.Hi, a.Lo, b.Hi, b.Lo), 4e-32},
			"Sub":        {a.Sub(almost), exact(a.Hi, a.Lo, -almost.Hi, -almost.Lo), 4e-32},
			"Mul":        {a.Mul(b), times(a.big(), b.big()), 8e-32},
			"MulFloat":   {a.MulFloat(b.Hi), times(a.big(), exact(b.Hi)), 3e-32},
			"Div":        {a.Div(b), exact().Quo(a.big(), b.big()), 8e-32},
			"Sqrt":       {square.Sqrt(), exact().Sqrt(square.big()), 8e-32},
			"Sqrt of 0":  {DD{}.Sqrt(), exact(), 0},
			"Add a Prod": {b.Add(Prod(a.Hi, b.Hi)), exact().Add(b.big(), times(exact(a.Hi), exact(b.Hi))), 4e-32},
		} {
			if e := distance(c.got, c.want); !(e <= c.tolerance*math.Abs(c.got.Hi)) || c.got.Float() != c.got.Hi {
				t.Fatalf("%s of %v and %v is %v, out by %g", name, a, b, c.got, e)
			}
		}
	}
}

func TestDoubleDoubleVectorsAgainstExactArithmetic(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		const n = 21
		m := arena{rand.New(rand.NewPCG(1, 2)), make([]float64, 0, 2000)}
		srcHi, srcLo := m.pair(n)
		xhi, xlo := m.pair(2 * n)
		a, b := Prod(0.3, 1.7), Prod(-0.9, 1.1)
		x := func(j int) *big.Float { return exact(xhi[j], xlo[j]) }
		check := func(name string, call func(hi, lo []float64), term func(j int) *big.Float) {
			hi, lo := slices.Clone(srcHi), slices.Clone(srcLo)
			call(hi, lo)
			for j := range n {
				if e := distance(DD{hi[j], lo[j]}, exact().Add(exact(srcHi[j], srcLo[j]), term(j))); !(e < 2e-31) {
					t.Errorf("%s: element %d is out by %g", name, j, e)
				}
			}
		}
		check("AddScaled", func(hi, lo []float64) { AddScaled(hi, lo, a, xhi, xlo) },
			func(j int) *big.Float { return times(a.big(), x(j)) })
		check("AddRows", func(hi, lo []float64) { AddRows(hi, lo, []float64{a.Hi, a.Lo, b.Hi, b.Lo}, xhi, xlo, n) },
			func(j int) *big.Float { return exact().Add(times(a.big(), x(j)), times(b.big(), x(n+j))) })
	})
}

func TestDecimate(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 2))
		taps, src, dst := noise(r, 83), noise(r, 83+4*22), make([]float64, 23)
		Decimate(dst, src, taps, 4)
		for k, got := range dst {
			var want float64
			for j, tap := range taps {
				want += tap * src[4*k+j]
			}
			if alone := Dot(taps, src[4*k:]); math.Abs(got-want) > 1e-13 || got != alone {
				t.Errorf("output %d is %v, and alone %v; want %v", k, got, alone, want)
			}
		}
	})
}

func TestMaxAbsSeesEveryPosition(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		for n := range 20 {
			for at := range n {
				for _, v := range []float64{-3, math.Inf(1), math.Inf(-1), math.NaN(), -math.NaN()} {
					x := slices.Repeat([]float64{-2}, n)
					x[at] = v
					if got := MaxAbs(x); got != math.Abs(v) && (!math.IsNaN(got) || !math.IsNaN(v)) {
						t.Fatalf("MaxAbs(%v) = %v", x, got)
					}
				}
			}
		}
		if got := MaxAbs(nil); got != 0 {
			t.Errorf("MaxAbs of nothing is %v", got)
		}
	})
}

// On integers every sum is exact, in whatever order it is taken.
func TestDotTaperAndPowerOfIntegers(t *testing.T) {
	for _, n := range []int{0, 5, longVector - 1, longVector, 3*longVector + 13} {
		x, z, dst := make([]float64, n), make([]complex128, n), make([]float64, n)
		for i := range x {
			x[i], z[i] = float64(i), complex(float64(3*i), float64(-4*i))
		}
		if got, want := Dot(x, x), float64((n-1)*n*(2*n-1)/6); got != want {
			t.Errorf("the first %d squares add up to %v, want %v", n, got, want)
		}
		Power(dst, z)
		Taper(dst, dst, x, 7)
		for i, got := range dst {
			if want := float64((25*i*i - 7) * i); got != want {
				t.Fatalf("value %d of %d is %v, want %v", i, n, got, want)
			}
		}
	}
}
