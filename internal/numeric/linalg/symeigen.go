package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// TopSymEigen returns the eigenvalues of the symmetric a, descending, and as columns the
// eigenvectors of the leading values that exceed floor, for no more than most of them. With none,
// vectors is empty. Only the upper triangle is used.
func TopSymEigen(a *mat.Dense, floor float64, most int) (values []float64, vectors *mat.Dense, err error) {
	n, err := checkSquare(a)
	if err != nil {
		return nil, nil, err
	}
	t := view(a).transposed()
	for i := range n {
		copy(t.row(i)[i:], a.RawRowView(i)[i:])
	}
	scale := t.normalise()
	q := hessenberg(t, true)
	d, e := make([]float64, n), make([]float64, n-1)
	for i := range d {
		if d[i] = t.at(i, i); i > 0 {
			e[i-1] = t.at(i, i-1)
		}
	}

	log := rotations{discard: most <= 0}
	if err := diagonalise(d, e, func(b band) int { return tridiagonalStep(b, &log) }); err != nil {
		return nil, nil, err
	}
	values, order, err := ranked(d, scale)
	if err != nil {
		return nil, nil, err
	}
	k := 0
	for k < min(most, n) && values[k] > floor {
		k++
	}
	z := log.vectors(n, n, order[:k])
	q.apply(z)
	return values, z.dense(), nil
}

// tridiagonalStep finds a split, or makes one implicit QR sweep with Wilkinson's shift.
func tridiagonalStep(b band, log *rotations) int {
	d, e, last := b.d, b.e, len(b.e)
	for i := last - 1; i >= 0; i-- {
		if math.Abs(e[i]) <= eps*(math.Abs(d[i])+math.Abs(d[i+1])+eps) {
			return i
		}
	}
	half, corner := (d[last-1]-d[last])/2, e[last-1]
	shift := d[last] - corner*corner/(half+math.Copysign(math.Sqrt(half*half+corner*corner), half))

	cs := log.add(b)
	diagonal, beside, x, bulge := d[0], e[0], d[0]-shift, e[0]
	for i := range e {
		c, s, r := givens(x, bulge)
		cs.set(i, c, s)
		if i > 0 {
			e[i-1] = r
		}
		t := (d[i+1]-diagonal)*s + 2*beside*c
		d[i], diagonal, x = diagonal+s*t, d[i+1]-s*t, c*t-beside
		if i+1 < last {
			beside, bulge = c*e[i+1], s*e[i+1]
		}
	}
	d[last], e[last-1] = diagonal, x
	return -1
}
