package kernel

// levelNEON is a value of level. Every arm64 processor has NEON.
const levelNEON = 1

var available = []ISA{Portable, NEON}

func spin(rounds int) { spinNEON(rounds) }

func lagChunk(hi, lo, x, y, bias []float64, total, wide float64) {
	switch level.Load() {
	case levelNEON:
		lagChunkNEON(hi, lo, x, y, bias, total, wide)
	default:
		lagChunkGo(hi, lo, x, y, bias, total, wide)
	}
}

func laneEnergy(x []float64) float64 {
	switch level.Load() {
	case levelNEON:
		return laneEnergyNEON(x)
	default:
		return laneEnergyGo(x)
	}
}

func gemm(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	switch level.Load() {
	case levelNEON:
		gemmNEON(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
	default:
		gemmGo(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
	}
}

// Each of these is its ...Go twin, in vector_arm64.s.

//go:noescape
func lagChunkNEON(hi, lo, x, y, bias []float64, total, wide float64)

//go:noescape
func laneEnergyNEON(x []float64) float64

//go:noescape
func gemmNEON(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int)

// spinNEON issues spinRound arithmetic instructions a round.
func spinNEON(rounds int)
