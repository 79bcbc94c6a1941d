//go:build !amd64

package kernel

const fused = true

var available = []ISA{Portable}

func spin(int) {}

func lagChunk(hi, lo, x, y, bias []float64, total, wide float64) {
	lagChunkGo(hi, lo, x, y, bias, total, wide)
}

func laneEnergy(x []float64) float64 {
	return laneEnergyGo(x)
}

func addScaled(hi, lo []float64, ahi, alo float64, xhi, xlo []float64) {
	addScaledGo(hi, lo, ahi, alo, xhi, xlo)
}

func gramStep(hi, lo, srcHi, srcLo []float64, a float64, x []float64, b float64, y []float64) {
	gramStepGo(hi, lo, srcHi, srcLo, a, x, b, y)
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

func gemm(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	gemmGo(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
}

func rotate(a []float64, first, step int, cs []float64) {
	rotateGo(a, first, step, cs)
}

func reflect(a []float64, stride int, h []float64) {
	reflectGo(a, stride, h)
}

func transpose(dst []float64, dstRow int, src []float64, srcRow, m, n int) {
	transposeGo(dst, dstRow, src, srcRow, m, n)
}
