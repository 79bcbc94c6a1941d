package linalg

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	window = kernel.ReflectWidth
	terms  = 5 // the numbers that describe a reflection to kernel.Reflect
)

// schur runs Francis's double-shift QR iteration. A sweep chases its bulge down the diagonal a
// window at a time in scalar code, and then brings everything outside the window up to date with
// kernel.Reflect. That kernel combines rows, so the basis is held transposed.
type schur struct {
	// Both matrices have a spare row and a window of spare columns, for kernels to run over.
	t, basis matrix
	// pending holds the sweeps that basis and the finished columns of t have yet to see. Their
	// reflections lie in store.
	pending []chase
	store   []float64
	panel   []float64
}

// chase is a sweep of reflections that starts at row first, and has been applied to the columns of
// t before limit.
type chase struct {
	first, limit int
	h            []float64
}

// realSchur returns the quasi-triangular t and the orthogonal basis with a = basisᵀ·t·basis, and
// the eigenvalues in the order of t's diagonal. It overwrites a, which is normalised.
func realSchur(a matrix) (t, basis matrix, values []complex128, err error) {
	n := a.rows
	q := identity(n, n)
	hessenberg(a, false).apply(q)
	s := schur{t: withMargin(n), basis: withMargin(n), panel: make([]float64, (n+1)*window)}
	s.store = make([]float64, 0, terms*n*min(n, 64))
	s.t.data = s.t.data[kernel.Lanes-2:] // windows end two columns late; this aligns what follows
	s.t.copy(a)
	kernel.Transpose(s.basis.data, s.basis.stride, q.data, q.stride, n, n)

	for last, tries := n-1, 0; last > 0; {
		first := s.deflate(last)
		if last-first < 2 {
			last, tries = first-1, 0
			continue
		}
		if tries++; tries > 30*max(10, n) {
			return t, basis, nil, ErrNoConvergence
		}
		s.sweep(first, last, s.bulge(first, last, tries))
	}
	s.flush()
	return s.t, s.basis, s.standardise(), nil
}

func withMargin(n int) matrix {
	m := newMatrix(n+2, n+window)
	m.rows, m.cols = n, n
	return m
}

// deflate returns the first row of the unreduced block that ends at row last.
func (s *schur) deflate(last int) int {
	t := &s.t
	for k := last; k > 0; k-- {
		near := math.Abs(t.at(k-1, k-1)) + math.Abs(t.at(k, k))
		// Rounding has moved every element by eps, so a smaller diagonal says nothing of scale.
		if math.Abs(t.at(k, k-1)) <= 2*eps*(near+eps) {
			t.set(k, k-1, 0)
			return k
		}
	}
	return 0
}

// bulge returns the direction of the first column of (t − μ₁)(t − μ₂) for the block. The shifts
// are the eigenvalues of its last two rows, or every tenth try arbitrary ones that break a cycle.
func (s *schur) bulge(first, last, tries int) [3]float64 {
	t := &s.t
	a, b, c, d := t.at(last-1, last-1), t.at(last-1, last), t.at(last, last-1), t.at(last, last)
	if tries%10 == 0 {
		size, centre := math.Abs(c)+math.Abs(t.at(last-1, last-2)), d
		if tries%20 == 0 {
			size, centre = math.Abs(t.at(first+1, first))+math.Abs(t.at(first+2, first+1)), t.at(first, first)
		}
		a, b, c, d = centre+0.75*size, -0.4375*size, size, centre+0.75*size
	}
	// μ = re ± i·im. Of two real shifts, the one nearer the corner is used twice.
	re, half := (a+d)/2, (a-d)/2
	imSquared := -(half*half + b*c)
	if imSquared < 0 {
		re, imSquared = re-math.Copysign(math.Sqrt(-imSquared), half), 0
	}
	top, below := t.at(first, first)-re, t.at(first+1, first)
	return [3]float64{
		top*top + imSquared + below*t.at(first, first+1),
		below * (top + (t.at(first+1, first+1) - re)),
		below * t.at(first+2, first+1),
	}
}

// sweep chases a bulge through the block from row first to row last.
func (s *schur) sweep(first, last int, bulge [3]float64) {
	if len(s.store)+terms*(last-first) > cap(s.store) {
		s.flush()
	}
	t, used := &s.t, len(s.store)
	s.store = s.store[:used+terms*(last-first)]
	all := s.store[used:]
	limit := min((last-1)/window*window+window+2, t.cols)
	s.pending = append(s.pending, chase{first, limit, all})
	from := func(k int) []float64 { return all[terms*(k-first):] }

	for top := first / window * window; top < last; top += window {
		begin, end, edge := max(top, first), min(top+window, last), min(top+window+2, t.cols)
		for k := begin; k < end; k++ {
			h := (*[terms]float64)(from(k))
			if k == first {
				reflection(h, bulge[0], bulge[1], bulge[2])
			} else {
				t.set(k, k-1, reflection(h, t.at(k, k-1), t.at(k+1, k-1), t.at(k+2, k-1)))
				t.set(k+1, k-1, 0)
				t.set(k+2, k-1, 0)
			}
			reflectRows(t.from(k, k)[:edge-k], t.from(k+1, k), t.from(k+2, k), h)
			reflectColumns(t.from(top, k), t.stride, min(k+3, last)+1-top, h)
		}
		for j := edge; j < limit; j += window {
			kernel.Reflect(t.from(begin, j), t.stride, from(begin)[:terms*(end-begin)])
		}
	}
	// Each window of rows has still to see, on its columns, the reflections made below it.
	for top := 0; top+window < last; top += window {
		begin := max(top+window, first)
		width := min((last+1-begin+3)&^3, len(s.panel)/window) // Transpose likes fours
		kernel.Transpose(s.panel, window, t.from(top, begin), t.stride, window, width)
		kernel.Reflect(s.panel, window, from(begin))
		kernel.Transpose(t.from(top, begin), t.stride, s.panel, window, width, window)
	}
}

// reflection sets h to the reflection that takes (x, y, z) to (beta, 0, 0).
func reflection(h *[terms]float64, x, y, z float64) (beta float64) {
	tail := y*y + z*z
	if tail < tiny*tiny {
		*h = [terms]float64{}
		return x
	}
	beta = -math.Copysign(math.Sqrt(x*x+tail), x)
	lead := x - beta
	*h = [terms]float64{y / lead, z / lead, -lead / beta, -y / beta, -z / beta}
	return beta
}

func reflectRows(x, y, z []float64, h *[terms]float64) {
	v1, v2, t0, t1, t2 := h[0], h[1], h[2], h[3], h[4]
	y, z = y[:len(x)], z[:len(x)]
	for j := range x {
		a, b, c := x[j], y[j], z[j]
		sum := a + v1*b + v2*c
		x[j], y[j], z[j] = a-t0*sum, b-t1*sum, c-t2*sum
	}
}

func reflectColumns(data []float64, stride, rows int, h *[terms]float64) {
	v1, v2, t0, t1, t2 := h[0], h[1], h[2], h[3], h[4]
	for i := 0; i < rows*stride; i += stride {
		r := data[i : i+3 : i+3]
		a, b, c := r[0], r[1], r[2]
		sum := a + v1*b + v2*c
		r[0], r[1], r[2] = a-t0*sum, b-t1*sum, c-t2*sum
	}
}

// flush applies the pending sweeps, a cacheful of columns at a time.
func (s *schur) flush() {
	n := s.t.cols
	inRanges(n, window, 4*float64(len(s.store))*float64(n), func(from, to int) {
		for j := from; j < to; j += window {
			for _, c := range s.pending {
				kernel.Reflect(s.basis.from(c.first, j), s.basis.stride, c.h)
			}
			for _, c := range s.pending {
				if c.limit <= j+2 && j+2 < n {
					kernel.Reflect(s.t.from(c.first, j+2), s.t.stride, c.h)
				}
			}
		}
	})
	s.pending, s.store = s.pending[:0], s.store[:0]
}

// standardise rotates each 2 × 2 block of the diagonal until it is triangular, or has complex
// eigenvalues and equal diagonal elements. It returns all the eigenvalues.
func (s *schur) standardise() []complex128 {
	t, n := &s.t, s.t.rows
	values := make([]complex128, n)
	for k := 0; k < n; k++ {
		if t.at(k+1, k) == 0 {
			values[k] = complex(t.at(k, k), 0)
			continue
		}
		upper, lower := t.row(k), t.row(k+1)
		a, b, c, d, re1, im1, re2, im2, cos, sin := gonum.Implementation{}.Dlanv2(upper[k], upper[k+1], lower[k], lower[k+1])
		upper[k], upper[k+1], lower[k], lower[k+1] = a, b, c, d
		values[k], values[k+1] = complex(re1, im1), complex(re2, im2)
		rotate := func(x, y []float64, count, step int) {
			for i := 0; i < count*step; i += step {
				x[i], y[i] = cos*x[i]+sin*y[i], cos*y[i]-sin*x[i]
			}
		}
		rotate(upper[k+2:], lower[k+2:], n-k-2, 1)
		rotate(t.from(0, k), t.from(0, k+1), k, t.stride)
		rotate(s.basis.row(k), s.basis.row(k+1), n, 1)
		k++
	}
	return values
}
