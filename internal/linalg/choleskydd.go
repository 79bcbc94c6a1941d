package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/kernel"
)

// PivotedCholeskyDD returns the rank × n factor R with RᵀR = G, for the symmetric double-double
// matrix G[i, j] = (hi, lo)[i·stride+j], which is finite and of which only the upper triangle is
// read. It stops at a pivot of stop times the largest or less. R is rounded to float64 and its
// columns are in the order of G's. It is empty when G is zero. Time and memory follow the rank.
func PivotedCholeskyDD(hi, lo []float64, n, stride int, stop float64) *mat.Dense {
	// Columns are held in the order of their pivots: column j of a row is column[j] of G, and
	// left[j] is what remains of its diagonal element.
	column, left := make([]int, n), make([]kernel.DD, n)
	for j := range n {
		column[j], left[j] = j, kernel.DD{Hi: hi[j*stride+j], Lo: lo[j*stride+j]}
	}
	var rows []matrix // each has the high parts and then the low parts of a row of R
	var floor float64
	sum := newMatrix(2, n)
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

		sumHi, sumLo := sum.row(0)[k+1:], sum.row(1)[k+1:]
		for j, c := range column[k+1:] {
			at := min(c, column[k])*stride + max(c, column[k])
			sumHi[j], sumLo[j] = hi[at], lo[at]
		}
		for _, r := range rows {
			h, l := r.row(0), r.row(1)
			h[k], h[best], l[k], l[best] = h[best], h[k], l[best], l[k]
			kernel.AddScaled(sumHi, sumLo, kernel.DD{Hi: -h[k], Lo: -l[k]}, h[k+1:], l[k+1:])
		}

		r, root := newMatrix(2, n), left[k].Sqrt()
		h, l := r.row(0), r.row(1)
		h[k], l[k] = root.Hi, root.Lo
		kernel.AddScaled(h[k+1:], l[k+1:], kernel.DD{Hi: 1}.Div(root), sumHi, sumLo)
		for j := k + 1; j < n; j++ {
			v := kernel.DD{Hi: h[j], Lo: l[j]}
			left[j] = left[j].Sub(v.Mul(v))
		}
		rows = append(rows, r)
	}

	out := newMatrix(len(rows), n)
	for i, r := range rows {
		dst := out.row(i)
		for j, v := range r.row(0) {
			dst[column[j]] = v
		}
	}
	return out.dense()
}
