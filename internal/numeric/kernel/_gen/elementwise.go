package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pair is a register of double-double numbers.
type pair struct{ hi, lo VecVirtual }

// prod returns a·b exactly.
func (s set) prod(a, b VecVirtual) pair {
	p := s.mul(a, b)
	e := s.load(p)
	VFMSUB231PD(a, b, e)
	return pair{p, e}
}

// loose returns a + b, not normalised, as the Go method of that name does.
func (s set) loose(a, b pair) pair {
	t := s.add(a.hi, b.hi)
	v := s.sub(t, a.hi)
	e := s.add(s.sub(a.hi, s.sub(t, v)), s.sub(b.hi, v))
	return pair{t, s.add(e, s.add(a.lo, b.lo))}
}

// writePair normalises p and stores it.
func (a access) writePair(p pair, hi, lo Mem) {
	t := a.add(p.hi, p.lo)
	a.write(t, hi)
	a.write(a.sub(p.lo, a.sub(t, p.hi)), lo)
}

func (s set) addRows() {
	s.begin("addRows", "(hi, lo, a, xhi, xlo []float64, stride int)")
	hi, lo, xhi, xlo, step := base("hi"), base("lo"), base("xhi"), base("xlo"), stride("stride")
	s.each(length("hi"), []Register{hi, lo, xhi, xlo}, func(mem access, i int) {
		sum, a, row := pair{mem.read(s.at(hi, i)), mem.read(s.at(lo, i))}, base("a"), clone(U32(0))
		while(length("a"), 2, func() {
			ahi, x := s.broadcast(Mem{Base: a}), mem.read(s.at(xhi, i).Idx(row, 1))
			p := s.prod(ahi, x)
			VFMADD231PD(mem.read(s.at(xlo, i).Idx(row, 1)), ahi, p.lo)
			VFMADD231PD(x, s.broadcast(Mem{Base: a, Disp: 8}), p.lo)
			next := s.loose(sum, p)
			VMOVAPD(next.hi, sum.hi)
			VMOVAPD(next.lo, sum.lo)
			advance(2, a)
			ADDQ(step, row)
		})
		mem.writePair(sum, s.at(hi, i), s.at(lo, i))
	})
	end()
}

func (s set) axpy() {
	s.begin("axpy", "(dst []float64, a float64, x []float64)")
	dst, x, f := base("dst"), base("x"), s.scalar("a")
	s.each(length("dst"), []Register{dst, x}, func(a access, i int) {
		v := a.read(s.at(dst, i))
		VFMADD231PD(a.read(s.at(x, i)), f, v)
		a.write(v, s.at(dst, i))
	})
	end()
}

func (s set) scale() {
	s.begin("scale", "(x []float64, a float64)")
	x, f := base("x"), s.scalar("a")
	s.each(length("x"), []Register{x}, func(a access, i int) {
		a.write(s.mul(a.read(s.at(x, i)), f), s.at(x, i))
	})
	end()
}

// maxAbs compares magnitudes as integers, which puts NaN above infinity.
func (s set) maxAbs() {
	s.begin("maxAbs", "(x []float64) float64")
	larger := VPMAXSQ
	if s.width == 4 {
		larger = func(ops ...Op) {
			greater := Register(YMM())
			if ops[0].(Register).Size() == 16 {
				greater = XMM()
			}
			VPCMPGTQ(ops[1], ops[0], greater)
			VBLENDVPD(greater, ops[0], ops[1], ops[2])
		}
	}
	bits, low := GP64(), XMM()
	MOVQ(U64(1<<63-1), bits)
	VMOVQ(bits, low)
	x, magnitude, most := base("x"), s.broadcast(low), s.zeros(s.parts())
	s.each(length("x"), []Register{x}, func(a access, i int) {
		larger(s.binary(VANDPD, a.read(s.at(x, i)), magnitude), most[i], most[i])
	})
	result(s.fold(larger, most))
	end()
}
