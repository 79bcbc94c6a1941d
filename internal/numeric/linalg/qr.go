package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// QR returns the thin decomposition a = q·r of a matrix with at least as many rows as columns.
func QR(a *mat.Dense) (q, r *mat.Dense, err error) {
	if err := check(a); err != nil {
		return nil, nil, err
	}
	m, n := a.Dims()
	if m < n {
		return nil, nil, ErrShape
	}
	h, triangle := reflectors{view(a).transposed(), make([]float64, n)}, newMatrix(n, n)
	scale := h.normalise()
	triangulate(h, triangle)
	if kernel.Scale(triangle.data, scale); !finite(triangle.data) {
		return nil, nil, ErrNotFinite
	}
	basis := identity(m, n)
	h.apply(basis)
	return basis.dense(), triangle.dense(), nil
}

// triangulate takes the columns of a normalised matrix, as the rows of h, and turns the first
// r.rows of them into the reflectors of its QR decomposition. It sets the upper triangle of r.
func triangulate(h reflectors, r matrix) {
	for k := range r.rows {
		out := r.row(k)
		h.tau[k], out[k], _ = householder(h.row(k)[k:])
		j := down(k)
		v := h.from(k, j)[:up(h.cols)-j]
		for i, step := k+1, cachedRows(len(v)); i < h.rows; i += step {
			w, block := out[i:min(i+step, h.rows)], h.from(i, j)
			kernel.Dots(w, block, h.stride, v)
			kernel.Gemm(len(w), len(v), 1, -h.tau[k], w, 1, 0, v, 0, block, h.stride)
		}
		for i := k + 1; i < h.rows; i++ {
			out[i] = h.at(i, k)
			h.set(i, k, 0)
		}
	}
}
