package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (s set) polePair() {
	s.begin("polePair", "(dst []float64, stride int, z []complex128, constants []float64)")
	dst, z, to, constants := base("dst"), base("z"), newRows(stride("stride")), base("constants")
	constant := func(i int) VecVirtual { return s.broadcast(Mem{Base: constants, Disp: 8 * i}) }
	a, b, cRe, cIm, one := constant(0), constant(1), constant(2), constant(3), s.constant(1)
	minus := func(a, c, b VecVirtual) VecVirtual {
		t := s.load(a)
		VFNMADD231PD(c, b, t)
		return t
	}
	while(length("z"), s.width, func() {
		x, y := s.separate(z)
		dRe, eRe := s.both(minus(one, a, x), b, y)
		dIm, eIm := s.both(s.mul(a, y), b, x)
		pd, pe := s.plus(s.mul(dIm, dIm), dRe, dRe), s.plus(s.mul(eIm, eIm), eRe, eRe)
		both := s.binary(VDIVPD, one, s.mul(pd, pe))
		overD, overE := s.mul(pe, both), s.mul(pd, both)
		dRe, dIm, eRe, eIm = s.mul(dRe, overD), s.mul(dIm, overD), s.mul(eRe, overE), s.mul(eIm, overE)
		uRe, uIm := minus(s.mul(cRe, dRe), cIm, dIm), s.plus(s.mul(cRe, dIm), cIm, dRe)
		vRe, vIm := s.plus(s.mul(cRe, eRe), cIm, eIm), minus(s.mul(cRe, eIm), cIm, eRe)
		VMOVUPD(s.add(uRe, vRe), to.at(dst, 0))
		VMOVUPD(s.add(uIm, vIm), to.at(dst, 1))
		VMOVUPD(s.sub(vIm, uIm), to.at(dst, 2))
		VMOVUPD(s.sub(uRe, vRe), to.at(dst, 3))
		advance(s.width, dst)
		advance(2*s.width, z)
	})
	end()
}
