package linalg

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// givens returns the rotation with c·f + s·g = r and c·g − s·f = 0. f and g come from a normalised
// matrix. A sweep waits on each rotation in turn, so the division does not wait for the root.
func givens(f, g float64) (c, s, r float64) {
	squares := f*f + g*g
	if squares < tiny*tiny {
		return 1, 0, f
	}
	r = math.Sqrt(squares)
	return f / squares * r, g / squares * r, r
}

// band is a run of a tridiagonal or bidiagonal matrix: d is its diagonal and e lies beside that.
// It may be held backward: d[i] belongs to row origin + i·step of the whole, and step is ±1.
type band struct {
	d, e         []float64
	origin, step int
}

func (b band) slice(from, to int) band {
	return band{b.d[from:to], b.e[from : to-1], b.origin + from*b.step, b.step}
}

// reversed turns the band round in place.
func (b band) reversed() band {
	slices.Reverse(b.d)
	slices.Reverse(b.e)
	return band{b.d, b.e, b.origin + len(b.e)*b.step, -b.step}
}

// diagonalise drives a QR iteration until e is negligible. split returns an index at which e is
// negligible already, or else makes one sweep and returns −1. Sweeps start from the larger end of
// each run, as a graded matrix needs. It reports false if budget sweeps were not enough.
func (b band) diagonalise(split func(band) int, budget *int) bool {
	if math.Abs(b.d[0]) < math.Abs(b.d[len(b.e)]) {
		b = b.reversed()
		defer b.reversed()
	}
	for len(b.e) > 0 {
		switch i := split(b); {
		case i == len(b.e)-1:
			b = b.slice(0, i+1)
		case i >= 0:
			return b.slice(i+1, len(b.d)).diagonalise(split, budget) && b.slice(0, i+1).diagonalise(split, budget)
		default:
			if *budget--; *budget < 0 {
				return false
			}
		}
	}
	return true
}

// diagonalise runs band.diagonalise on a whole matrix.
func diagonalise(d, e []float64, split func(band) int) error {
	budget := 300 + 60*len(d)
	if !(band{d, e, 0, 1}).diagonalise(split, &budget) {
		return ErrNoConvergence
	}
	return nil
}

// rotations records the sweeps of a QR iteration. Played backward on a unit vector they give one
// eigenvector or singular vector, so only those wanted are paid for, a cacheful at a time.
type rotations struct {
	sweeps []sweep
	free   []float64
	// discard is set when no vector will be wanted.
	discard bool
}

// sweep holds the arguments of kernel.Rotate that undo a sweep.
type sweep struct {
	first, step int
	cs          cosines
}

// cosines holds the cosine and sine of each rotation of a sweep, the last first.
type cosines []float64

func (cs cosines) set(i int, c, s float64) {
	at := len(cs) - 2*i
	cs[at-2], cs[at-1] = c, s
}

// add makes room for a sweep down b.
func (r *rotations) add(b band) cosines {
	n := 2 * len(b.e)
	if len(r.free) < n {
		r.free = make([]float64, 8*n)
	}
	cs := r.free[:n]
	if !r.discard {
		r.free = r.free[n:]
		r.sweeps = append(r.sweeps, sweep{b.origin + len(b.e)*b.step, -b.step, cs})
	}
	return cs
}

// vectors returns a matrix whose column j is the vector of diagonal element which[j], out of n,
// with zeros below it to make up the rows.
func (r *rotations) vectors(rows, n int, which []int) matrix {
	width := kernel.RotateWidth
	if len(which) <= 2*kernel.Lanes {
		width = kernel.Lanes
	}
	// Neighbours on the diagonal share a panel, since they escape the same sweeps.
	order := ranking(len(which), func(j int) float64 { return -float64(which[j]) })
	out, panels := newMatrix(rows, len(which)), slices.Collect(slices.Chunk(order, width))
	count := workers(len(panels), cube(n, n, len(which)))
	parallel(count, func(worker int) {
		panel := make([]float64, n*width)
		for p := worker; p < len(panels); p += count {
			columns := panels[p]
			clear(panel)
			for c, j := range columns {
				panel[which[j]*width+c] = 1
			}
			r.replay(panel, width, which[columns[0]], which[columns[len(columns)-1]])
			for i := range n {
				dst, src := out.row(i), panel[i*width:][:len(columns)]
				for c, j := range columns {
					dst[j] = src[c]
				}
			}
		}
	})
	return out
}

// replay undoes the sweeps on a panel that is zero outside the rows from top to bottom.
func (r *rotations) replay(panel []float64, width, top, bottom int) {
	for _, s := range slices.Backward(r.sweeps) {
		last := s.first + len(s.cs)/2*s.step
		if from, to := min(s.first, last), max(s.first, last); from <= bottom && to >= top {
			kernel.Rotate(panel, width, s.first, s.step, s.cs)
			top, bottom = min(top, from), max(bottom, to)
		}
	}
}

// ranking returns the indices below n by descending key.
func ranking(n int, key func(int) float64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(key(j), key(i)), i-j) })
	return order
}

// ranked returns d times scale in descending order, and where in d each value was.
func ranked(d []float64, scale float64) (values []float64, order []int, err error) {
	values, order = make([]float64, len(d)), ranking(len(d), func(i int) float64 { return d[i] })
	for j, i := range order {
		values[j] = d[i] * scale
	}
	if !finite(values) {
		return nil, nil, ErrNotFinite
	}
	return values, order, nil
}
