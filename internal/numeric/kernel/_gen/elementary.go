package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The constants of these names in package kernel.
const (
	ln2Hi     = 0x1.62e42feep-1
	ln2Lo     = math.Ln2 - ln2Hi
	rounder   = 0x1.8p52
	expDegree = 13
	logDegree = 9
)

// The predicates of VCMPPD.
const (
	equal   = 0
	less    = 1
	notLess = 5
)

// choose returns yes in the lanes where a and b satisfy the predicate, and no in the others.
func (s set) choose(a VecVirtual, predicate uint8, b, yes, no VecVirtual) VecVirtual {
	v := s.vec()
	if s.width == 8 {
		k := K()
		VCMPPD(U8(predicate), b, a, k)
		VBLENDMPD(yes, no, k, v)
	} else {
		VCMPPD(U8(predicate), b, a, v)
		VBLENDVPD(v, yes, no, v)
	}
	return v
}

// horner returns Σ c(i)·xⁱ for i up to degree.
func (s set) horner(x VecVirtual, degree int, c func(i int) float64) VecVirtual {
	p := s.constant(c(degree))
	for i := degree - 1; i >= 0; i-- {
		VFMADD213PD(s.constant(c(i)), x, p)
	}
	return p
}

// elementwise emits a kernel that sets dst[i] = f(x[i]).
func (s set) elementwise(name string, f func(x VecVirtual) VecVirtual) {
	s.begin(name, "(dst, x []float64)")
	dst, x := base("dst"), base("x")
	s.each(length("dst"), []Register{dst, x}, func(a access, i int) {
		a.write(f(a.read(s.at(x, i))), s.at(dst, i))
	})
	end()
}

func (s set) exp() {
	s.elementwise("exp", func(x VecVirtual) VecVirtual {
		// When it meets a NaN, either instruction gives its last operand.
		x = s.binary(VMINPD, s.constant(710), s.binary(VMAXPD, s.constant(-746), x))
		round := s.constant(rounder)
		k := s.sub(s.plus(round, s.constant(math.Log2E), x), round)
		VFMADD231PD(s.constant(-ln2Hi), k, x)
		VFMADD231PD(s.constant(-ln2Lo), k, x)
		p := s.horner(x, expDegree, func(i int) float64 {
			factorial := 1.0
			for ; i > 1; i-- {
				factorial *= float64(i)
			}
			return 1 / factorial
		})
		biased := s.constant(rounder + 1023)
		half := s.plus(biased, s.constant(0.5), k)
		rest := s.add(s.sub(k, s.sub(half, biased)), biased)
		for _, power := range []VecVirtual{half, rest} {
			VPSLLQ(U8(52), power, power)
			p = s.mul(p, power)
		}
		return p
	})
}

func (s set) log() {
	s.elementwise("log", func(x VecVirtual) VecVirtual {
		least, root := s.constant(0x1p-1022), math.Float64bits(math.Sqrt2/2)
		bits := s.choose(x, less, least, s.mul(x, s.constant(0x1p54)), x)
		offset := s.choose(x, less, least, s.constant(0x1p52+1023+54), s.constant(0x1p52+1023))
		bits = s.binary(VPADDQ, bits, s.word(math.Float64bits(1)-root))
		k := s.vec()
		VPSRLQ(U8(52), bits, k)
		k = s.sub(s.binary(VORPD, k, s.constant(0x1p52)), offset)
		f := s.sub(s.binary(VPADDQ, s.binary(VANDPD, bits, s.word(1<<52-1)), s.word(root)), s.constant(1))
		t := s.binary(VDIVPD, f, s.add(f, s.constant(2)))
		z := s.mul(t, t)
		p := s.horner(z, logDegree, func(i int) float64 { return 2 / float64(2*i+3) })
		VFMSUB213PD(f, z, p)
		VFMADD213PD(f, t, p)
		VFMADD231PD(s.constant(ln2Lo), k, p)
		VFMADD231PD(s.constant(ln2Hi), k, p)
		zero := s.zeros(1)[0]
		p = s.choose(x, equal, zero, s.constant(math.Inf(-1)), p)
		p = s.choose(x, less, zero, s.constant(math.NaN()), p)
		return s.choose(x, notLess, s.constant(math.Inf(1)), x, p)
	})
}
