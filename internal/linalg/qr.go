package linalg

import (
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/kernel"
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

// LeastSquares returns the x that minimises ‖a·x − b‖, column by column. Directions in which a is
// under 1e-14 of its norm are left out, so dependent columns give the shortest such x.
func LeastSquares(a, b *mat.Dense) (*mat.Dense, error) {
	for _, m := range []*mat.Dense{a, b} {
		if err := check(m); err != nil {
			return nil, err
		}
	}
	m, n := a.Dims()
	if rows, _ := b.Dims(); rows != m {
		return nil, ErrShape
	}
	if m > n {
		a, b = compress(view(a), view(b))
	}
	u, s, v, err := SVD(a)
	if err != nil {
		return nil, err
	}
	c := Mul(u.T(), b)
	for i := range s {
		row := c.RawRowView(i)
		for j := range row {
			if row[j] /= s[i]; s[i] <= 1e-14*s[0] {
				row[j] = 0
			}
		}
	}
	x := Mul(v, c)
	if err := check(x); err != nil {
		return nil, err
	}
	return x, nil
}

// compress returns R and Qᵀ·b for a = Q·R: a square problem with the same solution. It takes a
// cacheful of rows at a time, each beneath the triangle of those before.
func compress(a, b matrix) (r, qb *mat.Dense) {
	n, both := a.cols, a.cols+b.cols
	batch := min(max(512, 4*n), a.rows)
	h, triangle := newReflectors(both, n+batch), newMatrix(n, both)
	aScale, bScale := a.magnitude(), b.magnitude()
	for first := 0; first < a.rows; first += batch {
		count := min(batch, a.rows-first)
		clear(h.data)
		kernel.Transpose(h.from(0, n), h.stride, a.from(first, 0), a.stride, count, n)
		kernel.Transpose(h.from(n, n), h.stride, b.from(first, 0), b.stride, count, b.cols)
		kernel.Scale(h.data[:n*h.stride], 1/aScale)
		kernel.Scale(h.from(n, 0), 1/bScale)
		kernel.Transpose(h.data, h.stride, triangle.data, triangle.stride, n, both)
		triangulate(h, triangle)
	}
	for i := range n {
		kernel.Scale(triangle.row(i)[:n], aScale)
		kernel.Scale(triangle.row(i)[n:], bScale)
	}
	whole := triangle.dense()
	return whole.Slice(0, n, 0, n).(*mat.Dense), whole.Slice(0, n, n, both).(*mat.Dense)
}
