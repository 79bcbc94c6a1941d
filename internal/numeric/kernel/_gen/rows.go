package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// gramTiles holds four by four sums in AVX-512's registers, and four by one in AVX2's.
func (s set) gramTiles() {
	s.begin("gramTiles", "(dst []float64, dstRow int, a, x []float64, stride, length, count int)")
	height := 4 / (s.parts() * s.parts())
	dst0, x0, r := base("dst"), base("x"), newRows(stride("stride"))
	left := AllocLocal(8)
	MOVQ(U32(4), left)
	while(left, height, func() {
		dst, a0 := clone(dst0), base("a")
		while(integer("count"), 4, func() {
			a, x, sums := clone(a0), clone(x0), s.zeros(4*height*s.parts())
			s.each(integer("length"), []Register{a, x}, func(mem access, p int) {
				var xs []VecVirtual
				for i := range height {
					xs = append(xs, mem.read(r.at(x, i).Offset(8*s.width*p)))
				}
				for j := range 4 {
					v := mem.read(r.at(a, j).Offset(8 * s.width * p))
					for i := range height {
						VFMADD231PD(v, xs[i], sums[(4*i+j)*s.parts()+p])
					}
				}
			})
			row, step := clone(dst), stride("dstRow")
			for i := range height {
				for j := range 4 {
					VMOVSD(s.fold(VADDPD, sums[(4*i+j)*s.parts():]), Mem{Base: row, Disp: 8 * j})
				}
				ADDQ(step, row)
			}
			advance(4, dst)
			r.skip(a0, 4)
		})
		r.skip(x0, height)
		LEAQ(Mem{Base: dst0, Index: stride("dstRow"), Scale: uint8(height)}, dst0)
	})
	end()
}

// combine keeps several registers of dst while it passes down the rows.
func (s set) combine() {
	s.begin("combine", "(dst []float64, alpha float64, x, a []float64, stride int)")
	dst, a0, n, step, alpha := base("dst"), base("a"), length("dst"), stride("stride"), s.scalar("alpha")
	down := func(mem access, first, count int) {
		var sums []VecVirtual
		for j := range count {
			sums = append(sums, mem.read(s.at(dst, first+j)))
		}
		a, x := clone(a0), base("x")
		while(length("x"), 1, func() {
			f := s.mul(s.broadcast(Mem{Base: x}), alpha)
			for j, sum := range sums {
				VFMADD231PD(mem.read(s.at(a, first+j)), f, sum)
			}
			ADDQ(step, a)
			advance(1, x)
		})
		for j, sum := range sums {
			mem.write(sum, s.at(dst, first+j))
		}
	}
	const registers = 8
	while(n, registers*s.width, func() {
		down(access{set: s}, 0, registers)
		advance(registers*s.width, dst, a0)
	})
	s.each(n, []Register{dst, a0}, func(mem access, i int) { down(mem, i, 1) })
	end()
}
