package resample

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// maxOrder is the longest predictor that a bridge fits.
	maxOrder = 32
	// rounds is how often a bridge refits when it must learn from its own filling.
	rounds = 8
)

// fill replaces each NaN in x, of which there is none before index from. It fits
// a linear predictor to x, and gives the holes the values that the predictor,
// run both ways, is least surprised by. That is exact for a few tones, however
// short their periods, and tends to the mean in noise. It fails if most of the
// values after from are missing.
func fill(x []float64, from int) bool {
	var holes []int
	low, high := math.Inf(1), math.Inf(-1)
	for i, v := range x {
		if math.IsNaN(v) {
			holes = append(holes, i)
		} else {
			low, high = min(low, v), max(high, v)
		}
	}
	if len(holes) > MaxBridge && 5*len(holes) > 3*(len(x)-from) || 3*len(holes) > 2*len(x) {
		return false
	}
	middle, reach := (low+high)/2, (high-low)/2
	y := make([]float64, len(x))
	if reach > 0x1p-900 {
		for i, v := range x {
			y[i] = (v - middle) / reach
		}
		predict(y, holes)
	}
	for _, i := range holes {
		x[i] = max(-MaxValue, min(middle+float64(reach*max(-2, min(y[i], 2))), MaxValue))
	}
	return true
}

// predict fills the holes of y, whose values are at most 1 in size.
func predict(y []float64, holes []int) {
	// A predictor learns from whole stretches where there are enough of them,
	// though it be shorter for that.
	longest := min(maxOrder, (len(y)-len(holes))/4)
	order := longest
	for order >= 8 && len(wholeStretches(y, order)) < 2*order {
		order = order * 3 / 4
	}
	ends := wholeStretches(y, order)
	straighten(y, holes)
	if longest < 2 {
		return
	}
	if len(ends) >= 2*order {
		if refill(y, holes, predictor(y, ends, order)); order == longest {
			return
		}
	}
	ends = wholeStretches(y, longest)
	for range rounds {
		if refill(y, holes, predictor(y, ends, longest)) < 1e-4 {
			return
		}
	}
}

// wholeStretches returns the ends of those order+1 values in a row that hold no NaN.
func wholeStretches(y []float64, order int) []int {
	var ends []int
	whole := 0
	for i, v := range y {
		if whole++; math.IsNaN(v) {
			whole = 0
		}
		if whole > order {
			ends = append(ends, i)
		}
	}
	return ends
}

// straighten fills the holes with straight lines, and level ones at the ends.
func straighten(y []float64, holes []int) {
	for _, i := range holes {
		next := slices.IndexFunc(y[i:], func(v float64) bool { return !math.IsNaN(v) })
		switch {
		case i == 0:
			y[i] = y[next]
		case next < 0:
			y[i] = y[i-1]
		default:
			y[i] = y[i-1] + (y[i+next]-y[i-1])/float64(next+1)
		}
	}
}

// predictor returns the a, with a[0] = 1, that makes Σ a[j]·y[k−j] and
// Σ a[j]·y[k−order+j] least over the given ends k.
func predictor(y []float64, ends []int, order int) []float64 {
	columns := newColumns(order, 2*len(ends))
	for j := range order + 1 {
		column := columns[(j+order)%(order+1)]
		for e, k := range ends {
			column[2*e], column[2*e+1] = y[k-j], y[k-order+j]
		}
	}
	return append([]float64{1}, leastSquares(columns, 1e-12)...)
}

// refill moves the values in the holes to where they make the errors of the
// predictor a least, and returns the largest move.
func refill(y []float64, holes []int, a []float64) float64 {
	order := len(a) - 1
	// Only the errors from first to last depend on a hole.
	first, last := max(order, holes[0]), min(len(y)-1, holes[len(holes)-1]+order)
	columns := newColumns(len(holes), 2*(last-first+1))
	errs := columns[len(holes)]
	for k := first; k <= last; k++ {
		for j, v := range a {
			errs[2*(k-first)] += float64(v * y[k-j])
			errs[2*(k-first)+1] += float64(v * y[k-order+j])
		}
	}
	for h, i := range holes {
		for k := max(first, i); k <= min(last, i+order); k++ {
			columns[h][2*(k-first)], columns[h][2*(k-first)+1] = a[k-i], a[i-k+order]
		}
	}
	moves := leastSquares(columns, 1e-9)
	largest := kernel.MaxAbs(moves)
	if !(largest < 1e3) {
		return 0
	}
	for h, i := range holes {
		y[i] += moves[h]
	}
	return largest
}

// newColumns returns the zero columns of a problem for leastSquares.
func newColumns(unknowns, equations int) [][]float64 {
	n := equations + unknowns
	return slices.Collect(slices.Chunk(make([]float64, (unknowns+1)*n), n))
}

// leastSquares returns the x that makes ‖Ax + b‖² + ridge²‖x‖² least, by modified
// Gram–Schmidt. It overwrites the columns, those of A and then b.
func leastSquares(columns [][]float64, ridge float64) []float64 {
	n := len(columns) - 1
	r := make([]float64, n*(n+1))
	for j, q := range columns[:n] {
		q[len(q)-n+j] = ridge
		square := kernel.Dot(q, q)
		for k := j + 1; k <= n; k++ {
			r[j*(n+1)+k] = kernel.Dot(q, columns[k]) / square
			kernel.Axpy(columns[k], -r[j*(n+1)+k], q)
		}
	}
	x := make([]float64, n)
	for j := n - 1; j >= 0; j-- {
		row := r[j*(n+1):][:n+1]
		x[j] = -row[n] - kernel.Dot(row[j+1:n], x[j+1:])
	}
	return x
}
