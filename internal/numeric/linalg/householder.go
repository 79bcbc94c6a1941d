package linalg

import (
	"math"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// householder overwrites x with the v for which (I − tau·v·vᵀ)·x = (beta, 0, ..., 0): v[0] is 1
// and the rest is x times scale. x comes from a normalised matrix.
func householder(x []float64) (tau, beta, scale float64) {
	alpha, tail := x[0], x[1:]
	x[0] = 1
	squares := kernel.Dot(tail, tail)
	if squares < tiny*tiny {
		clear(tail)
		return 0, alpha, 0
	}
	beta = -math.Copysign(math.Sqrt(alpha*alpha+squares), alpha)
	scale = 1 / (alpha - beta)
	kernel.Scale(tail, scale)
	return (beta - alpha) / beta, beta, scale
}

// reflectors is the orthogonal matrix Q = H₀·H₁·…, where Hᵢ = I − tau[i]·v·vᵀ and v, row i of the
// matrix, is zero before element i.
type reflectors struct {
	matrix
	tau []float64
}

func newReflectors(count, length int) reflectors {
	return reflectors{newMatrix(count, length), make([]float64, count)}
}

// apply overwrites c with Q·c.
func (q reflectors) apply(c matrix) {
	if c.cols > 0 {
		inRanges(c.cols, kernel.Lanes, cube(q.rows, q.cols, c.cols), func(from, to int) {
			q.applyBlocks(matrix{c.rows, to - from, c.stride, c.data[from:]})
		})
	}
}

// applyBlocks takes a block V of reflectors at a time, as c −= Vᵀ·w, where
// w[i] = tau[i]·(v[i]ᵀ·c − Σ_{j>i} v[i]ᵀ·v[j]·w[j]).
func (q reflectors) applyBlocks(c matrix) {
	const block = 16
	w := newMatrix(block, c.cols)
	var overlap [block]float64
	for end := q.rows; end > 0; {
		first := (end - 1) / block * block
		count, length, v, target := end-first, q.cols-first, q.from(first, first), c.from(first, 0)
		clear(w.data)
		product(count, c.cols, length, 1, v, q.stride, 1, target, c.stride, w.data, w.stride)
		for i := count - 1; i >= 0; i-- {
			if later := count - 1 - i; later > 0 {
				kernel.Dots(overlap[:later], v[(i+1)*q.stride:], q.stride, v[i*q.stride:][:length])
				kernel.Gemm(1, up(c.cols), later, -1, overlap[:], 0, 1, w.from(i+1, 0), w.stride, w.from(i, 0), 0)
			}
			kernel.Scale(w.row(i), q.tau[first+i])
		}
		product(length, c.cols, count, -1, v, 1, q.stride, w.data, w.stride, target, c.stride)
		end = first
	}
}
