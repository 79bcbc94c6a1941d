// Command _gen writes the amd64 assembly of package kernel. Run it with go generate.
//
// Each kernel is described once, and emitted for AVX2 and for AVX-512. Its portable twin in
// package kernel is its specification: the assembly does the same operations in the same order.
package main

import (
	. "github.com/mmcloughlin/avo/build"
)

func main() {
	for _, s := range []set{{"AVX2", 4}, {"AVX512", 8}} {
		s.lagChunk()
		s.laneEnergy()
		s.addRows()
		s.axpy()
		s.scale()
		s.maxAbs()
		s.dots()
		s.gemm()
		s.rotate()
		s.reflect()
		s.butterflies()
		s.firstButterflies()
		s.mulComplex()
		s.untangle()
		s.exp()
		s.log()
		s.split()
		s.addSliceProducts()
		s.addRounded()
		s.sliceMoments()
		s.taper()
		s.power()
		s.longDot()
		s.gramTiles()
		s.combine()
		s.polePair()
		s.spin()
	}
	transpose()
	emitWords()
	Generate()
}
