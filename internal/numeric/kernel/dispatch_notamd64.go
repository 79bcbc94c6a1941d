//go:build !amd64

package kernel

const fused = true

// These kernels have assembly for amd64 alone.

func addRows(hi, lo, a, xhi, xlo []float64, stride int) {
	addRowsGo(hi, lo, a, xhi, xlo, stride)
}

func axpy(dst []float64, a float64, x []float64) {
	axpyGo(dst, a, x)
}

func scale(x []float64, a float64) {
	scaleGo(x, a)
}

func maxAbs(x []float64) float64 {
	return maxAbsGo(x)
}

func dots(dst, a []float64, stride int, x []float64) {
	dotsGo(dst, a, stride, x)
}

func rotate(a []float64, width, first, step int, cs []float64) {
	rotateGo(a, width, first, step, cs)
}

func reflect(a []float64, stride int, h []float64) {
	reflectGo(a, stride, h)
}

func transpose(dst []float64, dstRow int, src []float64, srcRow, m, n int) {
	transposeGo(dst, dstRow, src, srcRow, m, n)
}

func butterflies(dst, src, twiddles []complex128, radix, m, stride int, sign float64) {
	butterfliesGo(dst, src, twiddles, radix, m, stride, sign)
}

func mulComplex(dst, x, y []complex128) {
	mulComplexGo(dst, x, y)
}

func untangle(dst, src, w []complex128, scale float64) {
	untangleGo(dst, src, w, scale)
}

func exp(dst, x []float64) {
	expGo(dst, x)
}

func log(dst, x []float64) {
	logGo(dst, x)
}

func split(dst []float64, stride int, x []float64, bias float64) {
	splitGo(dst, stride, x, bias)
}

func addSliceProducts(dst, x, y []complex128) {
	addSliceProductsGo(dst, x, y)
}

func addRounded(hi, lo, x []float64, scale, bias float64) float64 {
	return addRoundedGo(hi, lo, x, scale, bias)
}

func sliceMoments(dst, x []float64, bias float64) {
	sliceMomentsGo(dst, x, bias)
}

func taper(dst, x, w []float64, origin float64) {
	taperGo(dst, x, w, origin)
}

func power(dst []float64, z []complex128) {
	powerGo(dst, z)
}

func longDot(x, y []float64) float64 {
	return longDotGo(x, y)
}

func gramTiles(dst []float64, dstRow int, a, x []float64, stride, length, count int) {
	gramTilesGo(dst, dstRow, a, x, stride, length, count)
}

func combine(dst []float64, alpha float64, x, a []float64, stride int) {
	combineGo(dst, alpha, x, a, stride)
}

func polePair(dst []float64, stride int, z []complex128, constants []float64) {
	polePairGo(dst, stride, z, constants)
}
