package kernel

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"
	"unsafe"
)

// eachISA runs f as a subtest on every instruction set of the machine.
func eachISA[T interface {
	testing.TB
	Run(string, func(T)) bool
}](t T, f func(T)) {
	defer use(t, Active())
	for _, isa := range Available() {
		use(t, isa)
		t.Run(string(isa), f)
	}
}

func use(t testing.TB, isa ISA) {
	if err := Use(isa); err != nil {
		t.Fatal(err)
	}
}

func noise(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// arena hands out random slices at every alignment, with guards of NaN between them. A kernel
// that reads a guard spreads the NaN, and one that writes it changes its bits.
type arena struct {
	*rand.Rand
	all []float64
}

var guard = math.Float64frombits(0x7ff4_dead_beef_0001) // signalling: arithmetic alters it

func (a *arena) slice(n int) []float64 {
	for range 40 + a.IntN(Lanes) {
		a.all = append(a.all, guard)
	}
	a.all = append(a.all, noise(a.Rand, n)...)
	return a.all[len(a.all)-n : len(a.all) : len(a.all)]
}

func (a *arena) complexes(n int) []complex128 {
	return unsafe.Slice((*complex128)(unsafe.Pointer(unsafe.SliceData(a.slice(2*n)))), n)
}

// pair returns a double-double vector.
func (a *arena) pair(n int) (hi, lo []float64) {
	hi, lo = a.slice(n), a.slice(n)
	for i := range lo {
		lo[i] *= hi[i] * 1e-17
	}
	return hi, lo
}

func (a *arena) matrix(m, n int) (data []float64, stride int) {
	stride = n + a.IntN(5)
	return a.slice(max(0, (m-1)*stride+n)), stride
}

// calls holds one call of each kernel, on random shapes.
var calls = map[string]func(*arena){
	"LagSums": func(a *arena) {
		n, lags := a.IntN([]int{20, 600, 9000}[a.IntN(3)]), 1+a.IntN(12)
		if n < 600 && a.IntN(4) == 0 {
			lags = 1 + a.IntN(520)
		}
		hi, lo := a.pair(lags)
		LagSums(hi, lo, a.slice(n), a.slice(n+lags-1))
	},
	"AddScaled": func(a *arena) {
		hi, lo := a.pair(a.IntN(40))
		xhi, xlo := a.pair(len(hi))
		AddScaled(hi, lo, Prod(a.Float64(), a.Float64()), xhi, xlo)
	},
	"AddRows": func(a *arena) {
		hi, lo := a.pair(a.IntN(40))
		rows := 1 + a.IntN(9)
		xhi, stride := a.matrix(rows, len(hi))
		AddRows(hi, lo, a.slice(2*rows), xhi, a.slice(len(xhi)), stride)
	},
	"Axpy":   func(a *arena) { x := a.slice(a.IntN(40)); Axpy(a.slice(len(x)), a.Float64(), x) },
	"Scale":  func(a *arena) { Scale(a.slice(a.IntN(40)), a.Float64()) },
	"MaxAbs": func(a *arena) { a.slice(1)[0] = MaxAbs(a.slice(a.IntN(40))) },
	"Dot": func(a *arena) {
		x := a.slice(a.IntN(90) + longVector*a.IntN(2))
		a.slice(1)[0] = Dot(x, a.slice(len(x)))
	},
	"Dots": func(a *arena) {
		dst, x := a.slice(a.IntN(12)), a.slice(a.IntN(90))
		m, stride := a.matrix(len(dst), len(x))
		Dots(dst, m, stride, x)
	},
	"Gemm": func(a *arena) {
		m, n, k := 1+a.IntN(10), Lanes*a.IntN(12), 1+a.IntN(9)
		b, bRow := a.matrix(k, n)
		c, cRow := a.matrix(m, n)
		Gemm(m, n, k, a.Float64(), a.slice(m*k), k, 1, b, bRow, c, cRow)
		Gemm(m, n, k, -1, a.slice(m*k), 1, m, b, bRow, c, cRow)
	},
	"Transpose": func(a *arena) {
		m, n := a.IntN(20), a.IntN(20)
		src, srcRow := a.matrix(m, n)
		dst, dstRow := a.matrix(n, m)
		Transpose(dst, dstRow, src, srcRow, m, n)
	},
	"Butterflies": func(a *arena) {
		radix, m, stride := []int{2, 3, 4, 5, 8}[a.IntN(5)], 1+a.IntN(11), max(1, a.IntN(14)-4)
		src, sign := a.complexes(radix*m*stride), float64(2*a.IntN(2)-1)
		Butterflies(a.complexes(len(src)), src, a.complexes((radix-1)*m), radix, stride, sign)
		Butterflies(src, src, nil, radix, m*stride, sign)
	},
	"MulComplex": func(a *arena) { x := a.complexes(a.IntN(20)); MulComplex(x, x, a.complexes(len(x))) },
	"Untangle": func(a *arena) {
		src := a.complexes(a.IntN(40))
		w := a.complexes((len(src) + 1) / 2)
		Untangle(a.complexes(len(src)), src, w, 0.5)
		Untangle(src, src, w, 1)
	},
	"Split": func(a *arena) {
		x := a.slice(a.IntN(40))
		dst, stride := a.matrix(Slices, len(x))
		Split(dst, stride, x, 0x1p-9)
	},
	"AddSliceProducts": func(a *arena) {
		n := 4 * Slices * a.IntN(5)
		AddSliceProducts(a.complexes(n), a.complexes(n), a.complexes(n))
	},
	"AddRounded": func(a *arena) {
		hi, lo := a.pair(a.IntN(40))
		a.slice(1)[0] = AddRounded(hi, lo, a.slice(len(hi)), a.Float64(), 0x1p-9*float64(a.IntN(2)))
	},
	"Moments": func(a *arena) {
		x := a.slice(a.IntN([]int{40, 3000}[a.IntN(2)]))
		for i := range x {
			x[i] = math.Ldexp(x[i], -a.IntN(60))
		}
		sum, moment := Moments(x)
		copy(a.slice(4), []float64{sum.Hi, sum.Lo, moment.Hi, moment.Lo})
	},
	"Taper": func(a *arena) { x := a.slice(a.IntN(40)); Taper(x, x, a.slice(len(x)), a.Float64()) },
	"Power": func(a *arena) { z := a.complexes(a.IntN(40)); Power(a.slice(len(z)), z) },
	"Gram and Combine": func(a *arena) {
		n, length := 1+a.IntN(13), a.IntN(150)
		m, stride := a.matrix(n, length)
		Gram(a.slice(n*n), m, n, length, stride)
		Combine(a.slice(length), a.Float64(), a.slice(n), m, stride)
	},
	"PolePair": func(a *arena) {
		z, constants := a.complexes(a.IntN(40)), a.complexes(2)
		PolePair(a.slice(4*len(z)), z, constants[0], constants[1])
	},
	"Exp and Log": func(a *arena) {
		x := a.slice(a.IntN(40))
		Scale(x, []float64{1, 400}[a.IntN(2)])
		Exp(x, x)
		Log(a.slice(len(x)), x)
	},
	"Rotate": func(a *arena) {
		n, width := a.IntN(9), []int{Lanes, RotateWidth}[a.IntN(2)]
		rows := a.slice((n + 1) * width)
		Rotate(rows, width, 0, 1, a.slice(2*n))
		Rotate(rows, width, n, -1, a.slice(2*n))
	},
	"Reflect": func(a *arena) {
		n := a.IntN(9)
		rows, stride := a.matrix(n+2, ReflectWidth)
		Reflect(rows, stride, a.slice(5*n))
	},
}

func TestEverySetGivesTheBitsOfThePortableTwin(t *testing.T) {
	defer use(t, Active())
	seeds := uint64(200)
	if testing.Short() {
		seeds = 50
	}
	for name, call := range calls {
		run := func(isa ISA, seed uint64) []float64 {
			use(t, isa)
			a := arena{rand.New(rand.NewPCG(seed, 1)), make([]float64, 0, 20000)}
			call(&a)
			a.slice(0)
			return a.all
		}
		for seed := range seeds {
			want := run(Portable, seed)
			for _, isa := range Available()[1:] {
				for i, got := range run(isa, seed) {
					if math.Float64bits(got) != math.Float64bits(want[i]) {
						t.Fatalf("%s on %s, seed %d: word %d is %v, want %v", name, isa, seed, i, got, want[i])
					}
				}
			}
		}
	}
}

// The register allocator would move on to AVX-512 registers without a word, and a machine that
// has them would pass every other test.
func TestAVX2CodeUsesNoAVX512Register(t *testing.T) {
	text, err := os.ReadFile("vector_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	wide, seen := regexp.MustCompile(`\b(Z\d+|K\d|[XY](1[6-9]|[23]\d))\b`), 0
	for _, body := range strings.Split(string(text), "TEXT ·")[1:] {
		if name, _, _ := strings.Cut(body, "("); strings.HasSuffix(name, "AVX2") {
			seen++
			if r := wide.FindString(body); r != "" {
				t.Errorf("%s uses %s", name, r)
			}
		}
	}
	if seen == 0 {
		t.Error("found no AVX2 function")
	}
}

func TestShortSlicesPanicBeforeAssemblyRuns(t *testing.T) {
	v := func(n int) []float64 { return make([]float64, n, 999) }
	z := func(n int) []complex128 { return make([]complex128, n, 999) }
	for name, f := range map[string]func(){
		"Butterflies":    func() { Butterflies(z(16), z(16), z(11), 4, 1, 1) },
		"radix":          func() { Butterflies(z(7), z(7), nil, 7, 1, 1) },
		"MulComplex":     func() { MulComplex(z(4), z(4), z(3)) },
		"Untangle":       func() { Untangle(z(8), z(8), z(5), 1) },
		"Split":          func() { Split(v(15), 4, v(4), 1) },
		"slice products": func() { AddSliceProducts(z(16), z(16), z(15)) },
		"AddRounded":     func() { AddRounded(v(4), v(4), v(3), 1, 1) },
		"Taper":          func() { Taper(v(4), v(4), v(3), 0) },
		"Power":          func() { Power(v(4), z(3)) },
		"Gram":           func() { Gram(v(16), v(19), 4, 5, 5) },
		"Combine":        func() { Combine(v(4), 1, v(2), v(7), 4) },
		"PolePair":       func() { PolePair(v(31), z(8), 0, 0) },
		"Exp":            func() { Exp(v(4), v(3)) },
		"Log":            func() { Log(v(4), v(3)) },
		"LagSums y":      func() { LagSums(v(4), v(4), v(16), v(18)) },
		"LagSums lo":     func() { LagSums(v(4), v(3), v(16), v(19)) },
		"AddScaled":      func() { AddScaled(v(4), v(4), DD{}, v(4), v(3)) },
		"AddRows":        func() { AddRows(v(4), v(4), v(4), v(9), v(8), 5) },
		"Dot":            func() { Dot(v(4), v(3)) },
		"Axpy":           func() { Axpy(v(4), 1, v(3)) },
		"Decimate":       func() { Decimate(v(3), v(12), v(5), 4) },
		"Dots backward":  func() { Dots(v(3), v(12), -1, v(5)) },
		"Gemm a":         func() { Gemm(2, 8, 2, 1, v(3), 2, 1, v(16), 8, v(16), 8) },
		"Gemm c":         func() { Gemm(2, 8, 2, 1, v(4), 2, 1, v(16), 8, v(15), 8) },
		"Gemm ragged":    func() { Gemm(2, 7, 2, 1, v(4), 2, 1, v(16), 8, v(16), 8) },
		"Transpose":      func() { Transpose(v(15), 4, v(16), 4, 4, 4) },
		"Rotate":         func() { Rotate(v(63), 32, 0, 1, v(2)) },
		"Rotate back":    func() { Rotate(v(64), 32, 0, -1, v(2)) },
		"Reflect":        func() { Reflect(v(47), 16, v(5)) },
	} {
		func() {
			defer func() {
				if msg, _ := recover().(string); !strings.HasPrefix(msg, "kernel: ") {
					t.Errorf("%s was not refused", name)
				}
			}()
			f()
		}()
	}
}

func TestSelectionByName(t *testing.T) {
	defer use(t, Active())
	all := Available()
	if err := useNamed("portable"); err != nil || Active() != Portable {
		t.Errorf("portable: %s, %v", Active(), err)
	}
	if err := useNamed(""); err != nil || Active() != all[len(all)-1] {
		t.Errorf("no name: %s, %v", Active(), err)
	}
	if err := useNamed("mmx"); err == nil || !strings.Contains(err.Error(), EnvISA) || Active() != all[len(all)-1] {
		t.Errorf("unknown name: %s, %v", Active(), err)
	}
}
