package whittle

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// rows is a matrix, row after row.
type rows struct {
	count, length int
	data          []float64
}

func newRows(count, length int) rows { return rows{count, length, make([]float64, count*length)} }

func (a rows) row(i int) []float64 { return a.data[i*a.length : (i+1)*a.length] }

func (a rows) slice(from, to int) rows {
	return rows{to - from, a.length, a.data[from*a.length : to*a.length]}
}

// times returns a·x.
func (a rows) times(x []float64) []float64 {
	out := make([]float64, a.count)
	kernel.Dots(out, a.data, a.length, x)
	return out
}

// addTo adds factor·aᵀ·x to dst.
func (a rows) addTo(dst []float64, factor float64, x []float64) {
	kernel.Combine(dst, factor, x, a.data, a.length)
}

// gram returns a·aᵀ.
func (a rows) gram() rows {
	g := newRows(a.count, a.count)
	kernel.Gram(g.data, a.data, a.count, a.length, a.length)
	return g
}

// A normal is the Cholesky factor of normal equations. Unlike linalg's, it takes a
// singular matrix: an unknown that earlier ones determine is held at zero.
type normal struct {
	factor rows
	// inverse has the reciprocals of the factor's diagonal, and 0 for such an unknown.
	inverse []float64
}

// dependent is the share of a column's squared norm, outside the span of the columns
// before it, under which that share is rounding.
const dependent = 1e-13

// newNormal factors the leading n rows and columns of g, with its diagonal times 1+damping.
func newNormal(g rows, n int, damping float64) normal {
	f := normal{newRows(n, n), make([]float64, n)}
	for i := range n {
		l := f.factor.row(i)
		copy(l, g.row(i)[:i])
		f.forward(l[:i])
		diagonal := g.row(i)[i] * (1 + damping)
		if pivot := diagonal - dot(l[:i], l); pivot > dependent*diagonal {
			f.inverse[i] = 1 / math.Sqrt(pivot)
		}
	}
	return f
}

// forward overwrites x with L⁻¹·x, and returns it.
func (f normal) forward(x []float64) []float64 {
	for i := range x {
		x[i] = (x[i] - dot(x[:i], f.factor.row(i))) * f.inverse[i]
	}
	return x
}

// solve returns the solution for the right-hand side b.
func (f normal) solve(b []float64) []float64 {
	x := f.forward(slices.Clone(b[:len(f.inverse)]))
	for i := len(x) - 1; i >= 0; i-- {
		x[i] *= f.inverse[i]
		for j, l := range f.factor.row(i)[:i] {
			x[j] -= l * x[i]
		}
	}
	return x
}

// variance returns element i of the inverse's diagonal, or +Inf for an unknown held at zero.
func (f normal) variance(i int) float64 {
	if f.inverse[i] == 0 {
		return math.Inf(1)
	}
	x := make([]float64, len(f.inverse))
	x[i] = 1
	f.forward(x)
	return dot(x, x)
}

// dot is kernel.Dot, without its fixed cost on short vectors.
func dot(x, y []float64) (sum float64) {
	if len(x) > 2*kernel.Lanes {
		return kernel.Dot(x, y)
	}
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, a float64) complex128 { return complex(a*real(z), a*imag(z)) }

func clamp[T int | float64](x, low, high T) T { return max(low, min(x, high)) }

func cloneAll[T any](all [][]T) [][]T {
	out := make([][]T, len(all))
	for i, x := range all {
		out[i] = slices.Clone(x)
	}
	return out
}
