package linalg

import "github.com/koopstream/koopstream/internal/numeric/kernel"

// The reductions in this file are bound by memory, so each makes one pass over the matrix for a
// column: a few rows are brought into the cache, updated by one reflection, and multiplied by the
// next. Passes start on a whole group of lanes, where the vectors hold zeros.

// hessenberg overwrites the normalised square a with the upper Hessenberg Qᵀ·a·Q, and returns Q.
// If a is symmetric, only the diagonal and the subdiagonal of the result are set.
func hessenberg(a matrix, symmetric bool) reflectors {
	n := a.rows
	q := newReflectors(n-1, n)
	// The update still to be made is a −= v·leftᵀ + right·vᵀ.
	update, next := newMatrix(3, n), newMatrix(2, n)
	left, v, right := update.row(0), update.row(1), update.row(2)
	av, va := next.row(0), next.row(1)
	for k := range n - 1 {
		u := q.row(k)
		for i := k + 1; i < n; i++ {
			u[i] = a.at(i, k) - v[i]*left[k] - right[i]*v[k]
		}
		tau, beta, _ := householder(u[k+1:])
		q.tau[k] = tau

		clear(next.data)
		top, j := 0, down(k)
		if symmetric {
			top = k
		}
		width := up(n) - j
		for i, step := top, cachedRows(width); i < n; i += step {
			count, rows := min(step, n-i), a.from(i, j)
			kernel.Gemm(count, width, 2, -1, update.from(1, i), 1, update.stride, update.from(0, j), update.stride, rows, a.stride)
			kernel.Dots(av[i:i+count], rows, a.stride, q.from(k, j)[:width])
			if !symmetric && i+count > k+1 {
				kernel.Gemm(1, width, count, 1, u[i:], 0, 1, rows, a.stride, next.from(1, j), 0)
			}
		}
		a.set(k+1, k, beta)

		copy(v, u)
		if symmetric {
			kernel.Axpy(av, -tau/2*kernel.Dot(u, av), u)
			copy(va, av)
		} else {
			kernel.Axpy(av, -tau*kernel.Dot(u, av), u)
			for i := k + 2; i < n; i++ {
				a.set(i, k, 0)
			}
		}
		clear(va[:k+1])
		kernel.Scale(next.data, tau)
		copy(left, va)
		copy(right, av)
	}
	return q
}

// bidiagonal reduces the normalised a, which is no wider than tall, to Qᵀ·a·P with diagonal d and
// superdiagonal e. It overwrites a.
func bidiagonal(a matrix) (d, e []float64, q, p reflectors) {
	m, n := a.rows, a.cols
	d, e = make([]float64, n), make([]float64, n-1)
	q, p = newReflectors(n, m), newReflectors(n-1, n)
	// A step is a −= u·yᵀ + x·vᵀ. It leaves the next column in q, and in z that column's product
	// with the rows below its first.
	columns, rows := newMatrix(2, m), newMatrix(3, n)
	u, x, y, v, z := columns.row(0), columns.row(1), rows.row(0), rows.row(1), rows.row(2)
	for i := range m {
		q.set(0, i, a.at(i, 0))
	}
	kernel.Gemm(1, up(n), m-1, 1, q.from(0, 1), 0, 1, a.from(1, 0), a.stride, rows.from(2, 0), 0)
	for k := 0; ; k++ {
		var scale float64
		q.tau[k], d[k], scale = householder(q.row(k)[k:])
		if k == n-1 {
			return d, e, q, p
		}
		copy(u, q.row(k))
		copy(y, a.row(k))
		kernel.Axpy(y, scale, z)
		clear(y[:k+1])
		kernel.Scale(y, q.tau[k])

		rest := p.row(k)[k+1:]
		copy(rest, a.row(k)[k+1:])
		kernel.Axpy(rest, -1, y[k+1:])
		p.tau[k], e[k], _ = householder(rest)
		copy(v, p.row(k))

		clear(z)
		j, yv, column := down(k+1), kernel.Dot(y, v), q.row(k+1)
		width := up(n) - j
		for i, step := k+1, cachedRows(width); i < m; i += step {
			end, block := min(i+step, m), a.from(i, j)
			kernel.Dots(x[i:end], block, a.stride, rows.from(1, j)[:width])
			for r := i; r < end; r++ {
				x[r] = p.tau[k] * (x[r] - u[r]*yv)
			}
			kernel.Gemm(end-i, width, 2, -1, columns.from(0, i), 1, columns.stride, rows.from(0, j), rows.stride, block, a.stride)
			for r := i; r < end; r++ {
				column[r] = a.at(r, k+1)
			}
			if below := max(i, k+2); below < end {
				kernel.Gemm(1, width, end-below, 1, column[below:], 0, 1, a.from(below, j), a.stride, rows.from(2, j), 0)
			}
		}
	}
}
