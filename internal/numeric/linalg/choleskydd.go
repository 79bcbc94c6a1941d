package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// PivotedCholeskyDD returns the rank × n factor R with RᵀR = G, for the symmetric double-double
// matrix G[i, j] = (hi, lo)[i·stride+j], which is finite and of which only the upper triangle is
// read. It stops at a pivot of stop times the largest or less. R is rounded to float64 and its
// columns are in the order of G's. It is empty when G is zero. Time and memory follow the rank.
func PivotedCholeskyDD(hi, lo []float64, n, stride int, stop float64) *mat.Dense {
	const blockRows = 8
	// Columns are held in the order of their pivots: column j of a row is column[j] of G, and
	// left[j] is what remains of its diagonal element.
	column, left := make([]int, n), make([]kernel.DD, n)
	for j := range n {
		column[j], left[j] = j, kernel.DD{Hi: hi[j*stride+j], Lo: lo[j*stride+j]}
	}
	var blocks []matrix // a row has the high parts of a row of R, and then the low parts
	var floor float64
	var factors [2 * blockRows]float64
	rank, low, sum := 0, up(n), newMatrix(2, n)
	row := func(i int) (h, l []float64) {
		r := blocks[i/blockRows].row(i % blockRows)
		return r[:n], r[low:][:n]
	}
	for k := range n {
		best := k
		for j := k; j < n; j++ {
			if left[j].Hi > left[best].Hi {
				best = j
			}
		}
		if k == 0 {
			floor = max(0, stop*left[best].Hi)
		}
		if !(left[best].Hi > floor) {
			break
		}
		column[k], column[best], left[k], left[best] = column[best], column[k], left[best], left[k]

		sumHi, sumLo := sum.row(0), sum.row(1)
		for j := k + 1; j < n; j++ {
			at := min(column[j], column[k])*stride + max(column[j], column[k])
			sumHi[j], sumLo[j] = hi[at], lo[at]
		}
		for b, block := range blocks {
			count := min(blockRows, k-b*blockRows)
			for i := range count {
				h, l := block.from(i, 0), block.from(i, low)
				h[k], h[best], l[k], l[best] = h[best], h[k], l[best], l[k]
				factors[2*i], factors[2*i+1] = -h[k], -l[k]
			}
			j := down(k) // what this adds before column k+1 is never read
			kernel.AddRows(sumHi[j:], sumLo[j:], factors[:2*count], block.from(0, j), block.from(0, low+j), block.stride)
		}

		if k%blockRows == 0 {
			blocks = append(blocks, newMatrix(blockRows, 2*low))
		}
		h, l := row(k)
		root := left[k].Sqrt()
		h[k], l[k] = root.Hi, root.Lo
		kernel.AddScaled(h[k+1:], l[k+1:], kernel.DD{Hi: 1}.Div(root), sumHi[k+1:], sumLo[k+1:])
		for j := k + 1; j < n; j++ {
			v := kernel.DD{Hi: h[j], Lo: l[j]}
			left[j] = left[j].Sub(v.Mul(v))
		}
		rank++
	}

	out := newMatrix(rank, n)
	for i := range rank {
		h, _ := row(i)
		for j, v := range h {
			out.set(i, column[j], v)
		}
	}
	return out.dense()
}
