package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The constants of these names in package kernel.
const (
	sin60    = 0.86602540378443864676372317075293618
	sin72    = 0.95105651629515357211643933337938214
	cos72    = 0.30901699437494742410229341718281906
	cos144   = -0.5 - cos72
	sinRatio = 2 * cos72
	cos45    = math.Sqrt2 / 2
)

// Complex numbers lie in registers as they do in memory: real part, imaginary part.

// swap exchanges real and imaginary parts.
func (s set) swap(v Op) VecVirtual {
	t := s.vec()
	VPERMILPD(U8(0x55), v, t)
	return t
}

// times returns v·w, given w's real parts and its imaginary parts, each twice over.
func (s set) times(v, re, im VecVirtual) VecVirtual {
	t := s.mul(s.swap(v), im)
	VFMADDSUB231PD(re, v, t)
	return t
}

func (s set) timesComplex(v VecVirtual, w Op) VecVirtual {
	re, im := s.vec(), s.vec()
	VMOVDDUP(w, re)
	VPERMILPD(U8(0xff), w, im)
	return s.times(v, re, im)
}

// plus returns a + c·b.
func (s set) plus(a, c, b VecVirtual) VecVirtual {
	t := s.load(a)
	VFMADD231PD(c, b, t)
	return t
}

// both returns a + c·b and a − c·b. It destroys a.
func (s set) both(a, c, b VecVirtual) (sum, diff VecVirtual) {
	sum = s.plus(a, c, b)
	VFNMADD231PD(c, b, a)
	return sum, a
}

func (s set) dft2(a, b VecVirtual) (sum, diff VecVirtual) { return s.add(a, b), s.sub(a, b) }

// A butterfly emits a short DFT of the values that x reads.
type butterfly func(x func(j int) VecVirtual) []VecVirtual

// butterfly loads the constants of a radix. turn·swap(v) is sign·i·v.
func (s set) butterfly(radix int) butterfly {
	turnBy := func(c float64) VecVirtual { return s.mul(s.alternate(-c, c), s.scalar("sign")) }
	dft4 := func(turn VecVirtual, x func(int) VecVirtual) []VecVirtual {
		s1, d1 := s.dft2(x(0), x(2))
		s2, d2 := s.dft2(x(1), x(3))
		y0, y2 := s.dft2(s1, s2)
		y1, y3 := s.both(d1, turn, s.swap(d2))
		return []VecVirtual{y0, y1, y2, y3}
	}
	switch radix {
	case 2:
		return func(x func(int) VecVirtual) []VecVirtual {
			y0, y1 := s.dft2(x(0), x(1))
			return []VecVirtual{y0, y1}
		}
	case 3:
		turn, half := turnBy(sin60), s.constant(-0.5)
		return func(x func(int) VecVirtual) []VecVirtual {
			sum, diff := s.dft2(x(1), x(2))
			x0 := x(0)
			y1, y2 := s.both(s.plus(x0, half, sum), turn, s.swap(diff))
			return []VecVirtual{s.add(x0, sum), y1, y2}
		}
	case 4:
		turn := turnBy(1)
		return func(x func(int) VecVirtual) []VecVirtual { return dft4(turn, x) }
	case 5:
		turn, c1, c2, ratio := turnBy(sin72), s.constant(cos72), s.constant(cos144), s.constant(sinRatio)
		return func(x func(int) VecVirtual) []VecVirtual {
			s1, d1 := s.dft2(x(1), x(4))
			s2, d2 := s.dft2(x(2), x(3))
			x0 := x(0)
			u1, u2 := s.plus(s.plus(x0, c1, s1), c2, s2), s.plus(s.plus(x0, c2, s1), c1, s2)
			y0, v1 := s.add(x0, s.add(s1, s2)), s.plus(d1, ratio, d2)
			VFNMADD231PD(ratio, d1, d2)
			y1, y4 := s.both(u1, turn, s.swap(v1))
			y3, y2 := s.both(u2, turn, s.swap(d2))
			return []VecVirtual{y0, y1, y2, y3, y4}
		}
	}
	turn, c := turnBy(1), s.constant(cos45)
	return func(x func(int) VecVirtual) []VecVirtual {
		e := dft4(turn, func(j int) VecVirtual { return x(2 * j) })
		o := dft4(turn, func(j int) VecVirtual { return x(2*j + 1) })
		VFMADD231PD(turn, s.swap(o[1]), o[1])
		VFNMADD231PD(turn, s.swap(o[3]), o[3])
		y := make([]VecVirtual, 8)
		y[0], y[4] = s.dft2(e[0], o[0])
		y[1], y[5] = s.both(e[1], c, o[1])
		y[2], y[6] = s.both(e[2], turn, s.swap(o[2]))
		y[7], y[3] = s.both(e[3], c, o[3])
		return y
	}
}

// eight addresses up to eight rows from p. It may emit an instruction.
func (r rows) eight(p Register) func(i int) Mem {
	var far Register
	return func(i int) Mem {
		if i < 4 {
			return r.at(p, i)
		}
		if far == nil {
			far = GP64()
			LEAQ(Mem{Base: p, Index: r.one, Scale: 4}, far)
		}
		return r.at(far, i-4)
	}
}

// complexBytes loads a parameter that counts complex values, as bytes.
func complexBytes(name string) Register {
	r := integer(name)
	SHLQ(U8(4), r)
	return r
}

// butterflies fills its registers along the stride, where the twiddles do not change.
func (s set) butterflies() {
	s.begin("butterflies", "(dst, src, twiddles []complex128, radix, m, stride int, sign float64)")
	left, step := AllocLocal(8), complexBytes("stride")
	MOVQ(integer("m"), left)
	IMULQ(slot(Param("m")), step)
	from, to, wRow := newRows(step), newRows(complexBytes("stride")), complexBytes("m")
	dst, src, twiddles := base("dst"), base("src"), base("twiddles")
	switchOn(slot(Param("radix")), []int{2, 3, 4, 5, 8}, func(radix int) {
		dft := s.butterfly(radix)
		group := func(a access) {
			x := from.eight(src)
			y := dft(func(j int) VecVirtual { return a.read(x(j)) })
			plain := label("plain")
			CMPQ(wRow, U8(16))
			JE(LabelRef(plain))
			w := clone(twiddles)
			for _, v := range y[1:] {
				t := s.mul(s.swap(v), s.broadcast(Mem{Base: w, Disp: 8}))
				VFMADDSUB132PD(s.broadcast(Mem{Base: w}), t, v)
				ADDQ(wRow, w)
			}
			Label(plain)
			out := to.eight(dst)
			for k, v := range y {
				a.write(v, out(k))
			}
		}
		while(left, 1, func() {
			n := clone(to.one)
			while(n, 8*s.width, func() {
				group(access{set: s})
				advance(s.width, src, dst)
			})
			ifAny(n, func() {
				values := clone(n)
				SHRQ(U8(3), values)
				group(s.first(values)[0])
				ADDQ(n, src)
				ADDQ(n, dst)
			})
			skip := GP64()
			IMUL3Q(U8(radix-1), to.one, skip)
			ADDQ(skip, dst)
			advance(2, twiddles)
		})
	})
	end()
}

// firstButterflies is butterflies for a stride of one and m of at least four. It fills its
// registers along m, and its last group overlaps the one before.
func (s set) firstButterflies() {
	TEXT("firstButterflies"+s.name, NOSPLIT, "func(dst, src, twiddles []complex128, radix, m int, sign float64)")
	Pragma("noescape")
	Doc("firstButterflies" + s.name + " is butterfliesGo for a radix over 2, a stride of 1 and m of at least 4.")
	from, each := newRows(complexBytes("m")), s.width/2
	dst, src, twiddles, left := base("dst"), base("src"), base("twiddles"), complexBytes("m")
	switchOn(slot(Param("radix")), []int{3, 4, 5, 8}, func(radix int) {
		dft, again := s.butterfly(radix), label("again")
		Label(again)
		while(left, 8*s.width, func() {
			x, w := from.eight(src), from.eight(twiddles)
			y := dft(func(j int) VecVirtual { return s.load(x(j)) })
			for k := 1; k < radix; k++ {
				y[k] = s.timesComplex(y[k], s.load(w(k-1)))
			}
			out := func(p, k int) Mem { return Mem{Base: dst, Disp: 16 * (p*radix + k)} }
			k := 0
			for ; k+each <= radix; k += each {
				for p, v := range s.transposeComplex(y[k : k+each]) {
					VMOVUPD(v, out(p, k))
				}
			}
			for ; k < radix; k++ {
				VMOVUPD(y[k].AsX(), out(0, k))
				VEXTRACTF128(U8(1), y[k].AsY(), out(1, k))
				for p := 2; p < each; p++ {
					VEXTRACTF64X2(U8(p), y[k], out(p, k))
				}
			}
			advance(s.width, src, twiddles)
			advance(s.width*radix, dst)
		})
		ifAny(left, func() {
			SUBQ(U8(8*s.width), left)
			ADDQ(left, src)
			ADDQ(left, twiddles)
			IMUL3Q(U8(radix), left, left)
			ADDQ(left, dst)
			MOVQ(U32(8*s.width), left)
			JMP(LabelRef(again))
		})
	})
	end()
}

// shuffle picks complex numbers: the low half of the result from a, and the high half from b.
func (s set) shuffle(order uint8, a, b VecVirtual) VecVirtual {
	v := s.vec()
	if s.width == 8 {
		VSHUFF64X2(U8(order), b, a, v)
	} else {
		VPERM2F128(U8(order), b, a, v)
	}
	return v
}

// transposeComplex transposes a square of complex numbers.
func (s set) transposeComplex(v []VecVirtual) []VecVirtual {
	if s.width == 4 {
		return []VecVirtual{s.shuffle(0x20, v[0], v[1]), s.shuffle(0x31, v[0], v[1])}
	}
	for range 2 {
		v = []VecVirtual{s.shuffle(0x88, v[0], v[1]), s.shuffle(0x88, v[2], v[3]), s.shuffle(0xdd, v[0], v[1]), s.shuffle(0xdd, v[2], v[3])}
	}
	return v
}

func (s set) reverseComplex(v VecVirtual) VecVirtual {
	if s.width == 4 {
		return s.shuffle(0x01, v, v)
	}
	return s.shuffle(0x1b, v, v)
}

func (s set) mulComplex() {
	s.begin("mulComplex", "(dst, x, y []complex128)")
	dst, x, y, n := base("dst"), base("x"), base("y"), length("dst")
	ADDQ(n, n)
	s.each(n, []Register{dst, x, y}, func(a access, i int) {
		a.write(s.timesComplex(a.read(s.at(x, i)), a.read(s.at(y, i))), s.at(dst, i))
	})
	end()
}

func (s set) untangle() {
	s.begin("untangle", "(dst, src, w []complex128, scale float64)")
	dst, src, w, mirror := base("dst"), base("src"), base("w"), length("src")
	SHLQ(U8(4), mirror)
	SUBQ(U8(8*s.width), mirror)
	conj, scale := s.alternate(1, -1), s.scalar("scale")
	conjScale := s.mul(conj, scale)
	while(length("w"), s.width/2, func() {
		far := s.reverseComplex(s.load(Mem{Base: src, Index: mirror, Scale: 1}))
		sum, diff := s.both(s.load(Mem{Base: src}), conj, far)
		a, b := s.dft2(sum, s.timesComplex(diff, s.load(Mem{Base: w})))
		VMOVUPD(s.mul(a, scale), Mem{Base: dst})
		VMOVUPD(s.reverseComplex(s.mul(b, conjScale)), Mem{Base: dst, Index: mirror, Scale: 1})
		advance(s.width, dst, src, w)
		SUBQ(U32(16*s.width), mirror)
	})
	end()
}

func (s set) taper() {
	s.begin("taper", "(dst, x, w []float64, origin float64)")
	dst, x, w, origin := base("dst"), base("x"), base("w"), s.scalar("origin")
	s.each(length("dst"), []Register{dst, x, w}, func(a access, i int) {
		a.write(s.mul(s.sub(a.read(s.at(x, i)), origin), a.read(s.at(w, i))), s.at(dst, i))
	})
	end()
}

// separate loads a register's worth of complex numbers, as real parts and imaginary parts.
func (s set) separate(z Register) (re, im VecVirtual) {
	// The even-numbered values go to a and the odd ones to b, so that the parts come out in order.
	a, b := s.load(s.at(z, 0)), s.load(s.at(z, 1))
	if s.width == 8 {
		a, b = s.shuffle(0x88, a, b), s.shuffle(0xdd, a, b)
	} else {
		a, b = s.shuffle(0x20, a, b), s.shuffle(0x31, a, b)
	}
	return s.binary(VUNPCKLPD, a, b), s.binary(VUNPCKHPD, a, b)
}

func (s set) power() {
	s.begin("power", "(dst []float64, z []complex128)")
	dst, z := base("dst"), base("z")
	while(length("dst"), s.width, func() {
		re, im := s.separate(z)
		VMOVUPD(s.add(s.mul(re, re), s.mul(im, im)), Mem{Base: dst})
		advance(s.width, dst)
		advance(2*s.width, z)
	})
	end()
}
