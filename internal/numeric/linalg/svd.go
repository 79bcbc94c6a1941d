package linalg

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// SVD returns the thin decomposition a = u·diag(s)·vᵀ, with s descending.
func SVD(a *mat.Dense) (u *mat.Dense, s []float64, v *mat.Dense, err error) {
	if err := check(a); err != nil {
		return nil, nil, nil, err
	}
	tall := mat.Matrix(a)
	rows, cols := a.Dims()
	if rows < cols {
		tall = a.T()
	}
	w := working(tall)
	scale := w.normalise()
	d, e, q, p := bidiagonal(w)

	var left, right rotations
	err = diagonalise(d, e, func(b band) int {
		if b.step < 0 { // a band held backward is the transpose
			return bidiagonalStep(b, &right, &left)
		}
		return bidiagonalStep(b, &left, &right)
	})
	if err != nil {
		return nil, nil, nil, err
	}
	sizes := make([]float64, len(d))
	for i := range d {
		sizes[i] = math.Abs(d[i])
	}
	s, order, err := ranked(sizes, scale)
	if err != nil {
		return nil, nil, nil, err
	}

	x, y := left.vectors(w.rows, w.cols, order), right.vectors(w.cols, w.cols, order)
	for j, i := range order {
		if d[i] < 0 {
			for r := range y.rows {
				y.set(r, j, -y.at(r, j))
			}
		}
	}
	q.apply(x)
	p.apply(y)
	if rows < cols {
		x, y = y, x
	}
	return x.dense(), s, y.dense(), nil
}

// bidiagonalStep finds a split, or makes one QR sweep. The tests and the choice of shift are
// Demmel and Kahan's, which keep even the smallest singular value's relative accuracy.
func bidiagonalStep(b band, left, right *rotations) int {
	const tolerance = 64 * eps
	d, e, last := b.d, b.e, len(b.e)
	if math.Abs(e[last-1]) <= tolerance*math.Abs(d[last]) {
		return last - 1
	}
	mu := math.Abs(d[0])
	smallest := mu // an estimate of the least singular value
	for i, v := range e {
		if v = math.Abs(v); v <= tolerance*mu+tiny {
			return i
		}
		if mu = math.Abs(d[i+1]) * mu / (mu + v); mu < smallest {
			smallest = mu
		}
	}

	u, v := left.add(b), right.add(b)
	if last == 1 {
		small, large, sinV, cosV, sinU, cosU := gonum.Implementation{}.Dlasv2(d[0], e[0], d[1])
		d[0], e[0], d[1] = large, 0, small
		u.set(0, cosU, sinU)
		v.set(0, cosV, sinV)
		return 0
	}
	shift, _ := gonum.Implementation{}.Dlas2(d[last-1], e[last-1], d[last])
	largest := max(kernel.MaxAbs(d), kernel.MaxAbs(e))
	if float64(len(d))*tolerance*smallest <= eps*largest || shift*shift < eps*d[0]*d[0] {
		zeroShiftSweep(d, e, u, v)
	} else {
		shiftedSweep(d, e, shift, u, v)
	}
	return -1
}

// zeroShiftSweep subtracts nothing, so it cancels nothing.
func zeroShiftSweep(d, e []float64, u, v cosines) {
	cosV, cosU, sinU := 1.0, 1.0, 0.0
	for i := range e {
		var sinV, r float64
		cosV, sinV, r = givens(d[i]*cosV, e[i])
		if i > 0 {
			e[i-1] = sinU * r
		}
		cosU, sinU, d[i] = givens(cosU*r, d[i+1]*sinV)
		u.set(i, cosU, sinU)
		v.set(i, cosV, sinV)
	}
	h := d[len(e)] * cosV
	d[len(e)], e[len(e)-1] = h*cosU, h*sinU
}

func shiftedSweep(d, e []float64, shift float64, u, v cosines) {
	f, g := (math.Abs(d[0])-shift)*(math.Copysign(1, d[0])+shift/d[0]), e[0]
	for i := range e {
		c, s, r := givens(f, g)
		v.set(i, c, s)
		if i > 0 {
			e[i-1] = r
		}
		beside, next := c*e[i]-s*d[i], c*d[i+1]
		c, s, d[i] = givens(c*d[i]+s*e[i], s*d[i+1])
		u.set(i, c, s)
		f, d[i+1] = c*beside+s*next, c*next-s*beside
		if i+1 < len(e) {
			g, e[i+1] = s*e[i+1], c*e[i+1]
		}
	}
	e[len(e)-1] = f
}
