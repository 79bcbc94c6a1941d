package dmd

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// POD returns the singular values of X/√m above the rounding floor, largest first,
// and the first count principal coordinates, which are right singular vectors with
// their largest element positive. x is X or a stand-in for it, and rows is m, or
// the sum of the rows' weights. An empty x has neither.
func POD(x *mat.Dense, rows float64, count int) (values []float64, coordinates [][]float64, err error) {
	if x.IsEmpty() {
		return nil, nil, nil
	}
	b, err := truncatedSVD(x, Truncation{})
	if err != nil {
		return nil, nil, err
	}
	values, coordinates = b.pod(rows, count)
	return values, coordinates, nil
}

// POD is the function of that name for the X that was decomposed. It does not
// depend on the truncation.
func (d *Decomposition) POD(rows float64, count int) (values []float64, coordinates [][]float64) {
	return d.basis.pod(rows, count)
}

func (b *basis) pod(rows float64, count int) (values []float64, coordinates [][]float64) {
	values = make([]float64, Truncation{}.keep(b.values))
	for j := range values {
		values[j] = b.values[j] / math.Sqrt(rows)
	}
	for j := range min(count, len(values)) {
		v := mat.Col(nil, j, b.v)
		if -floats.Min(v) > floats.Max(v) {
			floats.Scale(-1, v)
		}
		coordinates = append(coordinates, v)
	}
	return values, coordinates
}
