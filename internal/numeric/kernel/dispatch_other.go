//go:build !amd64 && !arm64

package kernel

var available = []ISA{Portable}

func spin(int) {}

func lagChunk(hi, lo, x, y, bias []float64, total, wide float64) {
	lagChunkGo(hi, lo, x, y, bias, total, wide)
}

func laneEnergy(x []float64) float64 {
	return laneEnergyGo(x)
}

func gemm(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	gemmGo(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
}
