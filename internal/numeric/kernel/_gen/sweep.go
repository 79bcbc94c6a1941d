package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The widths of a sweep, as in package kernel.
const (
	rotateWidth  = 32
	reflectWidth = 16
)

func (s set) loadRow(p Register, width int) []VecVirtual {
	row := make([]VecVirtual, width/s.width)
	for j := range row {
		row[j] = s.load(s.at(p, j))
	}
	return row
}

func (s set) storeRow(row []VecVirtual, p Register) {
	for j, v := range row {
		VMOVUPD(v, s.at(p, j))
	}
}

// rotate keeps the row that two rotations share in registers.
func (s set) rotate() {
	s.begin("rotate", "(a []float64, width, first, step int, cs []float64)")
	p, step, cs := base("a"), stride("step"), base("cs")
	ADDQ(stride("first"), p)
	CMPQ(integer("width"), U32(lanes))
	JE(LabelRef("narrow"))
	s.rotateRows(p, step, cs, rotateWidth)
	Label("narrow")
	s.rotateRows(p, step, cs, lanes)
}

func (s set) rotateRows(p, step, cs Register, width int) {
	carry := s.loadRow(p, width)
	while(length("cs"), 2, func() {
		cos, sin := s.broadcast(Mem{Base: cs}), s.broadcast(Mem{Base: cs, Disp: 8})
		for j, x := range carry {
			y := s.load(s.at(p, j).Idx(step, 1))
			out := s.mul(sin, y)
			VFMADD231PD(cos, x, out)
			VMOVUPD(out, s.at(p, j))
			VFNMADD213PD(s.mul(cos, y), sin, x)
		}
		ADDQ(step, p)
		advance(2, cs)
	})
	s.storeRow(carry, p)
	end()
}

// reflect keeps the two rows that two reflections share in registers.
func (s set) reflect() {
	s.begin("reflect", "(a []float64, stride int, h []float64)")
	p, step, h := base("a"), stride("stride"), base("h")
	next := clone(p)
	ADDQ(step, next)
	xs, ys := s.loadRow(p, reflectWidth), s.loadRow(next, reflectWidth)
	while(length("h"), 5, func() {
		var f [5]VecVirtual
		for i := range f {
			f[i] = s.broadcast(Mem{Base: h, Disp: 8 * i})
		}
		for j, x := range xs {
			y, z, sum := ys[j], s.load(s.at(p, j).Idx(step, 2)), s.load(x)
			VFMADD231PD(f[1], z, sum)
			VFMADD231PD(f[0], y, sum)
			VFNMADD231PD(f[2], sum, x)
			VMOVUPD(x, s.at(p, j))
			VFNMADD231PD(f[3], sum, y)
			VFNMADD231PD(f[4], sum, z)
			VMOVAPD(y, x)
			VMOVAPD(z, y)
		}
		ADDQ(step, p)
		advance(5, h)
	})
	s.storeRow(xs, p)
	ADDQ(step, p)
	s.storeRow(ys, p)
	end()
}
