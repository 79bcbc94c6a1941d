package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The constants Slices and SliceRatio of package kernel.
const (
	slices     = 4
	sliceRatio = 1 << 17
)

func (s set) split() {
	s.begin("split", "(dst []float64, stride int, x []float64, bias float64)")
	dst, x, to := base("dst"), base("x"), newRows(stride("stride"))
	biases := []VecVirtual{s.scalar("bias")}
	for k := range slices - 2 {
		biases = append(biases, s.mul(biases[k], s.constant(1.0/sliceRatio)))
	}
	s.each(length("x"), []Register{dst, x}, func(a access, i int) {
		v := a.read(s.at(x, i))
		for k, b := range biases {
			slice := s.sub(s.add(v, b), b)
			a.write(slice, to.at(dst, k).Offset(8*s.width*i))
			v = s.sub(v, slice)
		}
		a.write(v, to.at(dst, slices-1).Offset(8*s.width*i))
	})
	end()
}

func (s set) addSliceProducts() {
	s.begin("addSliceProducts", "(dst, x, y []complex128)")
	dst, x, y, left := base("dst"), base("x"), base("y"), length("dst")
	SHLQ(U8(2), left) // the bytes of a row
	r, conj := newRows(clone(left)), s.alternate(1, -1)
	while(left, 8*s.width, func() {
		var sums, ys, turned [slices]VecVirtual
		for k := range slices {
			sums[k], ys[k] = s.load(r.at(dst, k)), s.load(r.at(y, k))
		}
		for k := range slices - 1 {
			turned[k] = s.swap(ys[k])
		}
		rest := ys[slices-1]
		for i := range slices {
			last := slices - 1 - i
			if i > 0 {
				rest = s.add(rest, ys[last])
			}
			re, im := s.vec(), s.vec()
			VMOVDDUP(r.at(x, i), re)
			VPERMILPD(U8(0xff), r.at(x, i), im)
			VMULPD(conj, im, im)
			for j := range last {
				VFMADD231PD(re, ys[j], sums[i+j])
				VFMADD231PD(im, turned[j], sums[i+j])
			}
			VFMADD231PD(re, rest, sums[slices-1])
			VFMADD231PD(im, s.swap(rest), sums[slices-1])
			VMOVUPD(sums[i], r.at(dst, i))
		}
		advance(s.width, dst, x, y)
	})
	end()
}

func (s set) addRounded() {
	s.begin("addRounded", "(hi, lo, x []float64, scale, bias float64) float64")
	hi, lo, x, scale, bias := base("hi"), base("lo"), base("x"), s.scalar("scale"), s.scalar("bias")
	largest, zero, magnitude := s.zeros(s.parts()), s.zeros(1)[0], s.word(1<<63-1)
	s.each(length("hi"), []Register{hi, lo, x}, func(a access, i int) {
		v := s.mul(scale, a.read(s.at(x, i)))
		rounded := s.sub(s.add(v, bias), bias)
		VMAXPD(s.binary(VANDPD, s.sub(v, rounded), magnitude), largest[i], largest[i])
		sum := s.loose(pair{a.read(s.at(hi, i)), a.read(s.at(lo, i))}, pair{rounded, zero})
		a.writePair(sum, s.at(hi, i), s.at(lo, i))
	})
	result(s.fold(VMAXPD, largest))
	end()
}

// momentRatio is the constant of that name in package kernel.
const momentRatio = 1 << 33

// sliceMoments takes one register's worth of each group in a pass, for want of registers.
func (s set) sliceMoments() {
	s.begin("sliceMoments", "(dst, x []float64, bias float64)")
	bias, step := s.scalar("bias"), s.constant(lanes)
	fine, spill := s.mul(bias, s.constant(1.0/momentRatio)), AllocLocal(6*8*s.width)
	for part := range s.parts() {
		x, sums, index := base("x"), s.zeros(6), s.load(laneIndices.Offset(8*s.width*part))
		s.each(length("x"), []Register{x}, func(a access, i int) {
			if i != part {
				return
			}
			v := a.read(s.at(x, i))
			for k, b := range []VecVirtual{bias, fine, nil} {
				slice := v
				if b != nil {
					slice = s.sub(s.add(v, b), b)
					v = s.sub(v, slice)
				}
				VADDPD(slice, sums[k], sums[k])
				VFMADD231PD(slice, index, sums[3+k])
			}
			VADDPD(step, index, index)
		})
		dst := base("dst")
		for k, sum := range sums {
			group := []VecVirtual{sum}
			if part < s.parts()-1 {
				VMOVUPD(sum, spill.Offset(8*s.width*k))
				continue
			}
			if part > 0 {
				group = []VecVirtual{s.load(spill.Offset(8 * s.width * k)), sum}
			}
			VMOVSD(s.fold(VADDPD, group), Mem{Base: dst, Disp: 8 * k})
		}
	}
	end()
}

// laneIndices holds 0, 1, 2 and so on.
var laneIndices = func() Mem {
	m := GLOBL("indices", RODATA|NOPTR)
	for i := range lanes {
		DATA(8*i, F64(float64(i)))
	}
	return m
}()
