package kernel

// Gram sets the n × n matrix dst, whose stride is n, to the products of the rows of a:
//
//	dst[i·n+j] = Σ_l a[i·stride+l]·a[j·stride+l]    for l < length
//
// Each has the bits that Dots gives it.
func Gram(dst, a []float64, n, length, stride int) {
	if n <= 0 {
		return
	}
	need(n*n, dst)
	needMatrix(a, n, length, stride)
	const tile = 4
	whole := n &^ (tile - 1)
	for i := 0; i < whole; i += tile {
		gramTiles(dst[i*n:], n, a, a[i*stride:], stride, length, i+tile)
	}
	for i := whole; i < n; i++ {
		dots(dst[i*n:][:i+1], a, stride, a[i*stride:][:length])
	}
	for i := range n {
		for j, v := range dst[i*n:][:i] {
			dst[j*n+i] = v
		}
	}
}

// gramTilesGo sets four rows of dst to the products of four rows of x with count rows of a, which
// is a multiple of four.
func gramTilesGo(dst []float64, dstRow int, a, x []float64, stride, length, count int) {
	for i := range 4 {
		dotsGo(dst[i*dstRow:][:count], a, stride, x[i*stride:][:length])
	}
}

// Combine adds multiples of the rows of a to dst, with the bits of one Axpy after another:
//
//	dst[j] += Σ_i (alpha·x[i])·a[i·stride+j]    for j < len(dst), i < len(x)
func Combine(dst []float64, alpha float64, x, a []float64, stride int) {
	if len(x) > 0 {
		needMatrix(a, len(x), len(dst), stride)
		combine(dst, alpha, x, a, stride)
	}
}

func combineGo(dst []float64, alpha float64, x, a []float64, stride int) {
	for i, v := range x {
		axpyGo(dst, alpha*v, a[i*stride:])
	}
}
