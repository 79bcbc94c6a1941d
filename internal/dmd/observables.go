package dmd

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Observables holds a Hankel matrix for each observable. They have the same rows,
// and each has one column more than its number of delays.
type Observables []*mat.Dense

// A Scaling weighs observables against the first.
type Scaling int

// The scalings.
const (
	// Equal gives every observable the norm of the first, as the paper's text asks.
	Equal Scaling = iota
	// Printed is the inverse, as Algorithm 4 prints it and Table 3 uses it.
	Printed
	// Unscaled leaves every observable in its own units.
	Unscaled
)

func delays(h *mat.Dense) int { return h.RawMatrix().Cols - 1 }

// columns returns the number of columns of X.
func (o Observables) columns() int {
	n := 0
	for _, h := range o {
		n += delays(h)
	}
	return n
}

// norm returns that of the last column. Where the record has died away there, so
// that the column is zero to rounding, it returns that of the largest.
func norm(h *mat.Dense) float64 {
	column := make([]float64, h.RawMatrix().Rows)
	last := floats.Norm(mat.Col(column, delays(h), h), 2)
	largest := last
	for j := range delays(h) {
		largest = max(largest, floats.Norm(mat.Col(column, j, h), 2))
	}
	if last > RoundingFloor*largest {
		return last
	}
	return largest
}

// Factors returns α for each observable. One that is all zeros has the factor 1,
// and the first that is not takes the place of the first.
func (o Observables) Factors(s Scaling) []float64 {
	alpha := make([]float64, len(o))
	var first float64
	for i, h := range o {
		alpha[i] = 1
		if s == Unscaled || len(o) == 1 {
			continue
		}
		switch own := norm(h); {
		case own == 0:
		case first == 0:
			first = own
		case s == Printed:
			alpha[i] = own / first
		default:
			alpha[i] = first / own
		}
	}
	return alpha
}

// Scaled returns each observable times its factor.
func (o Observables) Scaled(alpha []float64) Observables {
	scaled := make(Observables, len(o))
	for i, h := range o {
		scaled[i] = h
		if alpha[i] != 1 {
			scaled[i] = new(mat.Dense)
			scaled[i].Scale(alpha[i], h)
		}
	}
	return scaled
}

// Pair returns X and Y: every observable's columns but the last, and but the first.
func (o Observables) Pair() (x, y *mat.Dense) {
	rows := o[0].RawMatrix().Rows
	x, y = mat.NewDense(rows, o.columns(), nil), mat.NewDense(rows, o.columns(), nil)
	start := 0
	for _, h := range o {
		n := delays(h)
		for i := range rows {
			copy(x.RawRowView(i)[start:], h.RawRowView(i)[:n])
			copy(y.RawRowView(i)[start:], h.RawRowView(i)[1:])
		}
		start += n
	}
	return x, y
}
