package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	eps = 0x1p-53 // the unit of rounding
	// tiny is nothing beside a normalised matrix, yet its square does not underflow.
	tiny = 1e-145
)

// matrix is a working matrix. Its rows are padded with zeros to whole groups of lanes, so that
// kernels have no ragged ends, and to an odd number of cache lines, so that the elements of a
// column do not evict one another.
type matrix struct {
	rows, cols, stride int
	data               []float64
}

// up and down round to a multiple of kernel.Lanes.
func up(n int) int   { return down(n + kernel.Lanes - 1) }
func down(n int) int { return n &^ (kernel.Lanes - 1) }

func newMatrix(rows, cols int) matrix {
	stride := up(cols) | kernel.Lanes
	return matrix{rows, cols, stride, kernel.Zeros(rows * stride)}
}

func identity(rows, cols int) matrix {
	a := newMatrix(rows, cols)
	for i := range min(rows, cols) {
		a.row(i)[i] = 1
	}
	return a
}

// view sees a as a matrix, without padding it.
func view(a *mat.Dense) matrix {
	r := a.RawMatrix()
	return matrix{r.Rows, r.Cols, r.Stride, r.Data}
}

// operand sees a, or the matrix that a is the transpose of, without padding it.
func operand(a mat.Matrix) (m matrix, transposed bool) {
	switch a := a.(type) {
	case *mat.Dense:
		return view(a), false
	case mat.Untransposer:
		m, transposed = operand(a.Untranspose())
		return m, !transposed
	}
	return view(mat.DenseCopyOf(a)), false
}

// working returns a padded copy of a.
func working(a mat.Matrix) matrix {
	m, transposed := operand(a)
	if transposed {
		return m.transposed()
	}
	w := newMatrix(m.rows, m.cols)
	w.copy(m)
	return w
}

// The accessors take a pointer, because even an inlined call would copy the struct.

func (a *matrix) row(i int) []float64 { return a.data[i*a.stride:][:a.cols] }

// from returns the data from element (i, j) on.
func (a *matrix) from(i, j int) []float64 { return a.data[i*a.stride+j:] }

func (a *matrix) at(i, j int) float64     { return a.data[i*a.stride+j] }
func (a *matrix) set(i, j int, v float64) { a.data[i*a.stride+j] = v }

// copy writes src over the top left corner of a.
func (a matrix) copy(src matrix) {
	for i := range src.rows {
		copy(a.row(i), src.row(i))
	}
}

func (a matrix) transposed() matrix {
	t := newMatrix(a.cols, a.rows)
	const strip = 16 // rows at a time, so that whole cache lines of t are written
	for i := 0; i < a.rows; i += strip {
		kernel.Transpose(t.data[i:], t.stride, a.from(i, 0), a.stride, min(strip, a.rows-i), a.cols)
	}
	return t
}

// magnitude returns a power of two near the largest element of a.
func (a matrix) magnitude() float64 {
	var largest float64
	for i := range a.rows {
		largest = max(largest, kernel.MaxAbs(a.row(i)))
	}
	_, e := math.Frexp(largest)
	return math.Ldexp(1, min(max(e, -1022), 1022))
}

// normalise divides the padded a by its magnitude, so that no square overflows, and returns that.
func (a matrix) normalise() float64 {
	scale := a.magnitude()
	kernel.Scale(a.data, 1/scale)
	return scale
}

// dense closes up the rows of a in place, and gives its memory to the result.
func (a matrix) dense() *mat.Dense {
	if a.rows == 0 || a.cols == 0 {
		return new(mat.Dense)
	}
	for i := range a.rows {
		copy(a.data[i*a.cols:], a.row(i))
	}
	return mat.NewDense(a.rows, a.cols, a.data[:a.rows*a.cols])
}

// cachedRows returns how many rows of this width make up a first-level cache.
func cachedRows(width int) int { return max(4, 4096/width&^3) }

func finite(x []float64) bool { return kernel.MaxAbs(x) <= math.MaxFloat64 }
