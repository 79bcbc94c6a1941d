package dmd

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// RoundingFloor is the share of the largest singular value under which the others
// hold only the rounding of the samples. They are never kept.
const RoundingFloor = 1e-14

// A Truncation says which singular values of X are kept.
type Truncation struct {
	// Threshold is absolute: smaller values are dropped.
	Threshold float64
	// Rank is the most that are kept, or 0 for no limit.
	Rank int
}

// keep returns how many of the descending values are kept.
func (t Truncation) keep(values []float64) int {
	rank := 0
	for rank < len(values) && values[rank] >= t.Threshold && values[rank] > RoundingFloor*values[0] {
		rank++
	}
	if t.Rank > 0 {
		return min(rank, t.Rank)
	}
	return rank
}

// A basis is X = W·S·Vᵀ, of which the first rank directions are kept.
type basis struct {
	w      *mat.Dense // the kept columns
	v      *mat.Dense // every column
	values []float64
	rank   int
}

func truncatedSVD(x *mat.Dense, t Truncation) (*basis, error) {
	w, values, v, err := linalg.SVD(x)
	if err != nil {
		return nil, fmt.Errorf("the SVD of X failed: %w", err)
	}
	b := &basis{v: v, values: values, rank: t.keep(values)}
	if b.rank > 0 {
		b.w = leftColumns(w, b.rank)
	}
	return b, nil
}

func leftColumns(a *mat.Dense, n int) *mat.Dense {
	return a.Slice(0, a.RawMatrix().Rows, 0, n).(*mat.Dense)
}

// scaledV returns V·S^power.
func (b *basis) scaledV(power float64) *mat.Dense {
	scales := make([]float64, b.rank)
	for j := range scales {
		scales[j] = math.Pow(b.values[j], power)
	}
	v := mat.DenseCopyOf(leftColumns(b.v, b.rank))
	for i := range v.RawMatrix().Rows {
		row := v.RawRowView(i)
		for j, s := range scales {
			row[j] *= s
		}
	}
	return v
}

// project returns Y·V·S⁻¹, the image of W, and Â = Wᵀ·Y·V·S⁻¹.
func (b *basis) project(y *mat.Dense) (image, operator *mat.Dense) {
	image = linalg.Mul(y, b.scaledV(-1))
	return image, linalg.Mul(b.w.T(), image)
}

// coordinates returns Wᵀ·column.
func (b *basis) coordinates(column []float64) []float64 {
	inBasis := make([]float64, b.rank)
	for i, x := range column {
		kernel.Axpy(inBasis, x, b.w.RawRowView(i))
	}
	return inBasis
}

// pseudoInverse returns X†·column.
func (b *basis) pseudoInverse(column []float64) []float64 {
	inBasis := b.coordinates(column)
	for j := range inBasis {
		inBasis[j] /= b.values[j]
	}
	c := make([]float64, b.v.RawMatrix().Rows)
	for i := range c {
		c[i] = kernel.Dot(inBasis, b.v.RawRowView(i))
	}
	return c
}
