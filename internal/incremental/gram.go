package incremental

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// PivotFloor is the share of a channel's largest diagonal element under which a
// Gram holds only rounding.
const PivotFloor = 1e-29

// A Gram is HᵀWH in double-double, with the sums of H's columns. Its methods
// leave it unchanged.
type Gram struct {
	// Widths are the numbers of columns of each channel, which come channel after
	// channel, oldest sample first.
	Widths []int
	// Units are powers of two. Everything that a Gram returns is of channel c
	// divided by Units[c], which is 1 unless its samples are beyond 1e±19.
	Units []float64
	// Rows is m, and Weight the sum of the rows' weights.
	Rows   int64
	Weight float64
	// First and Last are the steps of the first and last samples.
	First, Last int64

	order, stride int
	products      vector
	moments       moments
	totals        totals
	origin        int64     // the step at which t is 0
	sizes         []float64 // each channel's largest diagonal element before any projection
}

func newGram(widths []int) *Gram {
	g := &Gram{Widths: widths, Units: make([]float64, len(widths)), sizes: make([]float64, len(widths))}
	for _, w := range widths {
		g.order += w
	}
	// An odd number of cache lines a row keeps a column from falling into one cache set.
	g.stride = ((g.order+7)/8 | 1) * 8
	g.products, g.moments = newVector(g.order*g.stride), newMoments(g.order)
	return g
}

func (g *Gram) row(i int) vector { return g.products.part(i*g.stride, g.order) }

// mirror copies the upper triangle to the lower.
func (g *Gram) mirror() {
	const tile = 16
	for _, a := range [][]float64{g.products.hi, g.products.lo} {
		for from := 0; from < g.order; from += tile {
			to := min(from+tile, g.order)
			for i := from + 1; i < to; i++ {
				for j := from; j < i; j++ {
					a[i*g.stride+j] = a[j*g.stride+i]
				}
			}
			if to < g.order {
				kernel.Transpose(a[to*g.stride+from:], g.stride, a[from*g.stride+to:], g.stride, tile, g.order-to)
			}
		}
	}
}

// Order returns the number of columns.
func (g *Gram) Order() int { return g.order }

// At returns the element in row i and column j.
func (g *Gram) At(i, j int) kernel.DD { return g.products.at(i*g.stride + j) }

// Norm returns that of H's largest column, in the samples' own units.
func (g *Gram) Norm() float64 {
	var norm float64
	for c, size := range g.sizes {
		norm = max(norm, math.Sqrt(size)*g.Units[c])
	}
	return norm
}

// Float returns G rounded to float64.
func (g *Gram) Float() *mat.Dense {
	return mat.NewDense(g.order, g.stride, slices.Clone(g.products.hi)).Slice(0, g.order, 0, g.order).(*mat.Dense)
}

// Fewer returns the Gram matrix of the same rows with fewer delays: the first
// delays[c]+1 columns of channel c. A single number stands for every channel.
func (g *Gram) Fewer(delays ...int) *Gram {
	widths := make([]int, len(g.Widths))
	var columns []int
	start := 0
	for c, width := range g.Widths {
		widths[c] = min(delays[c%len(delays)]+1, width)
		for j := range widths[c] {
			columns = append(columns, start+j)
		}
		start += width
	}
	if len(columns) == g.order {
		return g
	}
	sub := newGram(widths)
	sub.Units, sub.sizes, sub.totals, sub.origin = g.Units, g.sizes, g.totals, g.origin
	sub.Rows, sub.Weight, sub.First, sub.Last = g.Rows, g.Weight, g.First, g.Last
	for i, from := range columns {
		sub.moments.plain.set(i, g.moments.plain.at(from))
		sub.moments.timed.set(i, g.moments.timed.at(from))
		dst, src := sub.row(i), g.row(from)
		for j, column := range columns {
			dst.set(j, src.at(column))
		}
	}
	return sub
}

// meanTime returns the weighted mean of t, and Σw·(t − mean)², which is 0 where
// the rows cannot tell a slope.
func (g *Gram) meanTime() (mean, spread dd) {
	mean = g.totals[1].Div(g.totals[0])
	spread = g.totals[2].Sub(mean.Mul(g.totals[1]))
	if g.Rows < 2 || !(spread.Hi > max(PivotFloor*g.totals[2].Hi, 1e-290)) {
		spread = dd{}
	}
	return mean, spread
}

// Middle returns the weighted mean of the steps at which the rows start.
func (g *Gram) Middle() float64 {
	mean, _ := g.meanTime()
	return exactly(g.origin).Add(mean).Hi
}

// Line returns the least-squares line through column j: its value in a row that
// starts at Middle, which is its mean, and its slope a step.
func (g *Gram) Line(j int) (mean, slope float64) {
	middle, spread := g.meanTime()
	plain := g.moments.plain.at(j)
	if spread.Hi > 0 {
		slope = g.moments.timed.at(j).Sub(middle.Mul(plain)).Div(spread).Hi
	}
	return plain.Div(g.totals[0]).Hi, slope
}

// Centered returns the Gram matrix of the columns less their means. Its Sums and
// Line are still those of the columns as they came.
func (g *Gram) Centered() *Gram {
	c := *g
	c.products = g.products.clone()
	c.project(g.moments.plain, g.totals[0])
	return &c
}

// CenteredRows yields the block of Centered with the rows and columns from one
// index up to another, without forming it: each row's place in the block, and the
// row from the diagonal on, rounded to float64 and good only until the next.
func (g *Gram) CenteredRows(from, to int) iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		scratch, sums, inverse := newVector(to-from), g.moments.plain, one.Div(g.totals[0]).Neg()
		for i := from; i < to; i++ {
			row := scratch.part(0, to-i)
			row.copy(g.row(i).part(i, to-i))
			row.add(sums.at(i).Mul(inverse), sums.part(i, to-i))
			if !yield(i-from, row.hi) {
				return
			}
		}
	}
}

// Detrended is Centered with each column's straight line taken out as well.
func (g *Gram) Detrended() *Gram {
	c := g.Centered()
	if middle, spread := g.meanTime(); spread.Hi > 0 {
		timed := g.moments.timed.clone()
		timed.add(middle.Neg(), g.moments.plain)
		c.project(timed, spread)
	}
	return c
}

// project takes out the direction whose products with the columns are sums, and
// with itself square.
func (g *Gram) project(sums vector, square dd) {
	inverse := one.Div(square).Neg()
	for i := range g.order {
		g.row(i).add(sums.at(i).Mul(inverse), sums)
	}
}

// Factor returns R with RᵀR = G, rounded to float64: a stand-in for H with as
// many rows as G's numerical rank. It is empty if that is zero. The pivoted
// Cholesky factorisation runs in double-double with the channels at equal size,
// so each keeps what is above PivotFloor of its own.
func (g *Gram) Factor() *mat.Dense {
	scales := make([]float64, 0, g.order)
	for c, width := range g.Widths {
		_, exp := math.Frexp(g.sizes[c])
		for range width {
			scales = append(scales, math.Ldexp(1, -exp/2))
		}
	}
	work := newVector(g.products.len())
	var largest float64
	for i, left := range scales {
		dst, src := work.part(i*g.stride, g.order), g.row(i)
		for j := i; j < g.order; j++ {
			dst.hi[j], dst.lo[j] = src.hi[j]*left*scales[j], src.lo[j]*left*scales[j]
		}
		largest = max(largest, dst.hi[i])
	}
	if largest <= PivotFloor {
		return new(mat.Dense)
	}
	r := linalg.PivotedCholeskyDD(work.hi, work.lo, g.order, g.stride, PivotFloor/min(largest, 1))
	for i := range r.RawMatrix().Rows {
		row := r.RawRowView(i)
		for j := range row {
			row[j] /= scales[j]
		}
	}
	return r
}

// Apply returns G·x for each x, as high and low parts. The products are exact to
// double-double, as they must be where x lies along G's small directions.
func (g *Gram) Apply(xs [][]float64) (hi, lo [][]float64) {
	for range xs {
		product := newVector(g.order)
		hi, lo = append(hi, product.hi), append(lo, product.lo)
	}
	const blockRows = 8
	var factors [2 * blockRows]float64
	for from := 0; from < g.order; from += blockRows {
		count, at := min(blockRows, g.order-from), from*g.stride
		for k, x := range xs {
			for i := range count {
				factors[2*i] = x[from+i]
			}
			kernel.AddRows(hi[k], lo[k], factors[:2*count], g.products.hi[at:], g.products.lo[at:], g.stride)
		}
	}
	return hi, lo
}

// Variation returns the weighted sum of squares of column j about its mean, for a
// Gram from which nothing was projected out.
func (g *Gram) Variation(j int) float64 {
	sum := g.moments.plain.at(j)
	return max(g.At(j, j).Sub(sum.Mul(sum.Div(g.totals[0]))).Hi, 0)
}
