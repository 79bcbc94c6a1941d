package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (s set) dots() {
	s.begin("dots", "(dst, a []float64, stride int, x []float64)")
	dst, a0, m, r := base("dst"), base("a"), length("dst"), newRows(stride("stride"))
	for _, tile := range []int{4, 1} {
		while(m, tile, func() {
			a, x, sums := clone(a0), base("x"), s.zeros(tile*s.parts())
			s.each(length("x"), []Register{a, x}, func(mem access, p int) {
				v := mem.read(s.at(x, p))
				for i := range tile {
					VFMADD231PD(mem.read(r.at(a, i).Offset(8*s.width*p)), v, sums[i*s.parts()+p])
				}
			})
			for i := range tile {
				VMOVSD(s.fold(VADDPD, sums[i*s.parts():]), Mem{Base: dst, Disp: 8 * i})
			}
			advance(tile, dst)
			r.skip(a0, tile)
		})
	}
	end()
}

func (s set) gemm() {
	s.begin("gemm", "(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int)")
	// The outer loop's state stays on the stack, to leave registers for the inner ones.
	m, c0 := AllocLocal(8), AllocLocal(8)
	MOVQ(integer("m"), m)
	MOVQ(base("c"), c0)
	a0, aRows, aCol, bRow, alpha := base("a"), newRows(stride("aRow")), stride("aCol"), stride("bRow"), s.scalar("alpha")
	for _, height := range []int{4, 1} {
		while(m, height, func() {
			n, b0, c := integer("n"), base("b"), clone(c0)
			for _, width := range []int{32, 16, 8} {
				regs := width / s.width
				if height*regs > 2*s.width {
					continue
				}
				while(n, width, func() {
					a, b, sums := clone(a0), clone(b0), s.zeros(height*regs)
					while(integer("k"), 1, func() {
						s.outer(sums, height, func(i int) Mem { return aRows.at(a, i) }, b)
						ADDQ(aCol, a)
						ADDQ(bRow, b)
					})
					row, cRow := clone(c), stride("cRow")
					for i := range height {
						for j, sum := range sums[i*regs:][:regs] {
							VFMADD213PD(s.at(row, j), alpha, sum)
							VMOVUPD(sum, s.at(row, j))
						}
						ADDQ(cRow, row)
					}
					advance(width, b0, c)
				})
			}
			aRows.skip(a0, height)
			cRow := stride("cRow")
			for range height {
				ADDQ(cRow, c0)
			}
		})
	}
	end()
}

// outer adds the product of a column of a and a row of b to a tile of sums.
func (s set) outer(sums []VecVirtual, height int, a func(int) Mem, b Register) {
	row := make([]Op, len(sums)/height)
	for j := range row {
		if row[j] = s.at(b, j); height > 1 {
			row[j] = s.load(row[j])
		}
	}
	for i := range height {
		f := s.broadcast(a(i))
		for j, v := range row {
			VFMADD231PD(v, f, sums[i*len(row)+j])
		}
	}
}

// transpose moves blocks of four by four. AVX-512 machines use it too.
func transpose() {
	s := set{"AVX2", 4}
	s.begin("transpose", "(dst []float64, dstRow int, src []float64, srcRow, m, n int)")
	dst0, src0, to, from := base("dst"), base("src"), newRows(stride("dstRow")), newRows(stride("srcRow"))
	while(integer("m"), 4, func() {
		dst, src := clone(dst0), clone(src0)
		while(integer("n"), 4, func() {
			for half := range 2 {
				var v [2]VecVirtual
				for i := range v {
					v[i] = YMM()
					VMOVUPD(from.at(src, i).Offset(16*half), v[i].AsX())
					VINSERTF128(U8(1), from.at(src, i+2).Offset(16*half), v[i], v[i])
				}
				VMOVUPD(s.binary(VUNPCKLPD, v[0], v[1]), to.at(dst, 2*half))
				VMOVUPD(s.binary(VUNPCKHPD, v[0], v[1]), to.at(dst, 2*half+1))
			}
			advance(4, src)
			to.skip(dst, 4)
		})
		advance(4, dst0)
		from.skip(src0, 4)
	})
	end()
}

// chains is the constant of that name in package kernel.
const chains = 4

func (s set) longDot() {
	s.begin("longDot", "(x, y []float64) float64")
	x, y, sums := base("x"), base("y"), s.zeros(chains*s.parts())
	while(length("x"), chains*lanes, func() {
		for i, sum := range sums {
			VFMADD231PD(s.at(y, i), s.load(s.at(x, i)), sum)
		}
		advance(chains*lanes, x, y)
	})
	for i := s.parts(); i < len(sums); i++ {
		VADDPD(sums[i], sums[i%s.parts()], sums[i%s.parts()])
	}
	result(s.fold(VADDPD, sums))
	end()
}
