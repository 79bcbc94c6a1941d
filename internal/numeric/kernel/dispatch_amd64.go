package kernel

import "golang.org/x/sys/cpu"

// The values of level.
const (
	levelAVX2 = 1 + iota
	levelAVX512
)

var fused = cpu.X86.HasFMA

var available = func() []ISA {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return []ISA{Portable}
	case !x.HasAVX512F || !x.HasAVX512DQ || !x.HasAVX512VL:
		return []ISA{Portable, AVX2}
	}
	return []ISA{Portable, AVX2, AVX512}
}()

func lagChunk(hi, lo, x, y, bias []float64, total, wide float64) {
	switch level.Load() {
	case levelAVX512:
		lagChunkAVX512(hi, lo, x, y, bias, total, wide)
	case levelAVX2:
		lagChunkAVX2(hi, lo, x, y, bias, total, wide)
	default:
		lagChunkGo(hi, lo, x, y, bias, total, wide)
	}
}

func laneEnergy(x []float64) float64 {
	switch level.Load() {
	case levelAVX512:
		return laneEnergyAVX512(x)
	case levelAVX2:
		return laneEnergyAVX2(x)
	default:
		return laneEnergyGo(x)
	}
}

func addRows(hi, lo, a, xhi, xlo []float64, stride int) {
	switch level.Load() {
	case levelAVX512:
		addRowsAVX512(hi, lo, a, xhi, xlo, stride)
	case levelAVX2:
		addRowsAVX2(hi, lo, a, xhi, xlo, stride)
	default:
		addRowsGo(hi, lo, a, xhi, xlo, stride)
	}
}

func axpy(dst []float64, a float64, x []float64) {
	switch level.Load() {
	case levelAVX512:
		axpyAVX512(dst, a, x)
	case levelAVX2:
		axpyAVX2(dst, a, x)
	default:
		axpyGo(dst, a, x)
	}
}

func scale(x []float64, a float64) {
	switch level.Load() {
	case levelAVX512:
		scaleAVX512(x, a)
	case levelAVX2:
		scaleAVX2(x, a)
	default:
		scaleGo(x, a)
	}
}

func maxAbs(x []float64) float64 {
	switch level.Load() {
	case levelAVX512:
		return maxAbsAVX512(x)
	case levelAVX2:
		return maxAbsAVX2(x)
	default:
		return maxAbsGo(x)
	}
}

func dots(dst, a []float64, stride int, x []float64) {
	switch level.Load() {
	case levelAVX512:
		dotsAVX512(dst, a, stride, x)
	case levelAVX2:
		dotsAVX2(dst, a, stride, x)
	default:
		dotsGo(dst, a, stride, x)
	}
}

func gemm(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	switch level.Load() {
	case levelAVX512:
		gemmAVX512(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
	case levelAVX2:
		gemmAVX2(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
	default:
		gemmGo(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
	}
}

func rotate(a []float64, width, first, step int, cs []float64) {
	switch level.Load() {
	case levelAVX512:
		rotateAVX512(a, width, first, step, cs)
	case levelAVX2:
		rotateAVX2(a, width, first, step, cs)
	default:
		rotateGo(a, width, first, step, cs)
	}
}

func reflect(a []float64, stride int, h []float64) {
	switch level.Load() {
	case levelAVX512:
		reflectAVX512(a, stride, h)
	case levelAVX2:
		reflectAVX2(a, stride, h)
	default:
		reflectGo(a, stride, h)
	}
}

func spin(rounds int) {
	if level.Load() == levelAVX512 {
		spinAVX512(rounds)
	} else {
		spinAVX2(rounds)
	}
}

func transpose(dst []float64, dstRow int, src []float64, srcRow, m, n int) {
	if level.Load() >= levelAVX2 {
		transposeAVX2(dst, dstRow, src, srcRow, m, n)
	} else {
		transposeGo(dst, dstRow, src, srcRow, m, n)
	}
}

func butterflies(dst, src, twiddles []complex128, radix, m, stride int, sign float64) {
	first := stride == 1 && m >= 4 && radix > 2
	switch l := level.Load(); {
	case l == levelAVX512 && first:
		firstButterfliesAVX512(dst, src, twiddles, radix, m, sign)
	case l == levelAVX512:
		butterfliesAVX512(dst, src, twiddles, radix, m, stride, sign)
	case l == levelAVX2 && first:
		firstButterfliesAVX2(dst, src, twiddles, radix, m, sign)
	case l == levelAVX2:
		butterfliesAVX2(dst, src, twiddles, radix, m, stride, sign)
	default:
		butterfliesGo(dst, src, twiddles, radix, m, stride, sign)
	}
}

func mulComplex(dst, x, y []complex128) {
	switch level.Load() {
	case levelAVX512:
		mulComplexAVX512(dst, x, y)
	case levelAVX2:
		mulComplexAVX2(dst, x, y)
	default:
		mulComplexGo(dst, x, y)
	}
}

func untangle(dst, src, w []complex128, scale float64) {
	switch level.Load() {
	case levelAVX512:
		untangleAVX512(dst, src, w, scale)
	case levelAVX2:
		untangleAVX2(dst, src, w, scale)
	default:
		untangleGo(dst, src, w, scale)
	}
}

func exp(dst, x []float64) {
	switch level.Load() {
	case levelAVX512:
		expAVX512(dst, x)
	case levelAVX2:
		expAVX2(dst, x)
	default:
		expGo(dst, x)
	}
}

func log(dst, x []float64) {
	switch level.Load() {
	case levelAVX512:
		logAVX512(dst, x)
	case levelAVX2:
		logAVX2(dst, x)
	default:
		logGo(dst, x)
	}
}

func split(dst []float64, stride int, x []float64, bias float64) {
	switch level.Load() {
	case levelAVX512:
		splitAVX512(dst, stride, x, bias)
	case levelAVX2:
		splitAVX2(dst, stride, x, bias)
	default:
		splitGo(dst, stride, x, bias)
	}
}

func addSliceProducts(dst, x, y []complex128) {
	switch level.Load() {
	case levelAVX512:
		addSliceProductsAVX512(dst, x, y)
	case levelAVX2:
		addSliceProductsAVX2(dst, x, y)
	default:
		addSliceProductsGo(dst, x, y)
	}
}

func addRounded(hi, lo, x []float64, scale, bias float64) float64 {
	switch level.Load() {
	case levelAVX512:
		return addRoundedAVX512(hi, lo, x, scale, bias)
	case levelAVX2:
		return addRoundedAVX2(hi, lo, x, scale, bias)
	default:
		return addRoundedGo(hi, lo, x, scale, bias)
	}
}

func sliceMoments(dst, x []float64, bias float64) {
	switch level.Load() {
	case levelAVX512:
		sliceMomentsAVX512(dst, x, bias)
	case levelAVX2:
		sliceMomentsAVX2(dst, x, bias)
	default:
		sliceMomentsGo(dst, x, bias)
	}
}

func taper(dst, x, w []float64, origin float64) {
	switch level.Load() {
	case levelAVX512:
		taperAVX512(dst, x, w, origin)
	case levelAVX2:
		taperAVX2(dst, x, w, origin)
	default:
		taperGo(dst, x, w, origin)
	}
}

func power(dst []float64, z []complex128) {
	switch level.Load() {
	case levelAVX512:
		powerAVX512(dst, z)
	case levelAVX2:
		powerAVX2(dst, z)
	default:
		powerGo(dst, z)
	}
}

func longDot(x, y []float64) float64 {
	switch level.Load() {
	case levelAVX512:
		return longDotAVX512(x, y)
	case levelAVX2:
		return longDotAVX2(x, y)
	default:
		return longDotGo(x, y)
	}
}

func gramTiles(dst []float64, dstRow int, a, x []float64, stride, length, count int) {
	switch level.Load() {
	case levelAVX512:
		gramTilesAVX512(dst, dstRow, a, x, stride, length, count)
	case levelAVX2:
		gramTilesAVX2(dst, dstRow, a, x, stride, length, count)
	default:
		gramTilesGo(dst, dstRow, a, x, stride, length, count)
	}
}

func combine(dst []float64, alpha float64, x, a []float64, stride int) {
	switch level.Load() {
	case levelAVX512:
		combineAVX512(dst, alpha, x, a, stride)
	case levelAVX2:
		combineAVX2(dst, alpha, x, a, stride)
	default:
		combineGo(dst, alpha, x, a, stride)
	}
}

func polePair(dst []float64, stride int, z []complex128, constants []float64) {
	switch level.Load() {
	case levelAVX512:
		polePairAVX512(dst, stride, z, constants)
	case levelAVX2:
		polePairAVX2(dst, stride, z, constants)
	default:
		polePairGo(dst, stride, z, constants)
	}
}
