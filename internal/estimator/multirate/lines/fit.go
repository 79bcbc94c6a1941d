package lines

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// trendTerms is the size of the polynomial that stands for offset and trend.
const trendTerms = 3

// A Fit is a least-squares fit of lines and a parabola to a record. Exponents are
// common to all channels and trajectories; amplitudes are each one's own.
type Fit struct {
	Exponents []complex128
	// Residual is the record less the fit.
	Residual Record

	record Record
	parts  []part
}

// A part is the linear fit to one trajectory at fixed exponents.
type part struct {
	// coefficients has a column for each channel, and a row for each term of the
	// parabola and then for each line's real and imaginary basis function.
	coefficients *mat.Dense
	// gram is the Gram matrix of the basis functions.
	gram *mat.Dense
	// curvature and slope are the Gauss–Newton terms of the basis functions'
	// derivatives, with the basis projected out.
	curvature, slope *mat.Dense
}

// NewFit fits lines to r, moving their exponents by at most the given number of
// Gauss–Newton steps. Exponents with an angle of 0 or π keep it.
func NewFit(r Record, exponents []complex128, steps int) (*Fit, error) {
	f, err := linearFit(r, exponents)
	if err != nil || len(exponents) == 0 {
		return f, err
	}
	weights := make([]float64, r.Channels())
	for c := range weights {
		weights[c] = 1 / (f.residualEnergy(c) + 1e-30*r.Samples())
	}
	for range steps {
		next, gain := f.step(weights)
		if gain*r.Samples() < 1e-3*f.cost(weights) {
			break // the step is a small fraction of a standard error
		}
		g, err := linearFit(r, next)
		if err != nil || g.cost(weights) >= f.cost(weights) {
			break
		}
		f = g
	}
	return f, nil
}

func (f *Fit) residualEnergy(channel int) float64 {
	var sum float64
	for _, t := range f.Residual {
		sum += kernel.Dot(t.Values[channel], t.Values[channel])
	}
	return sum
}

func (f *Fit) cost(weights []float64) float64 {
	var sum float64
	for c, w := range weights {
		sum += w * f.residualEnergy(c)
	}
	return sum
}

// origin returns the sample at which a line is largest, and its basis function 1.
func origin(s complex128, n int) int {
	if real(s) > 0 {
		return n - 1
	}
	return 0
}

func isReal(s complex128) bool { return imag(s) == 0 || imag(s) == math.Pi }

// basis returns the basis functions of a trajectory as rows, and below them the
// lines' functions times t/span, which are their derivatives.
func basis(t Trajectory, exponents []complex128, span int) *mat.Dense {
	n, k := len(t.Mask), len(exponents)
	b := mat.NewDense(trendTerms+4*k, n, nil)
	for i, m := range t.Mask {
		u := centred(float64(i), n)
		b.RawRowView(0)[i], b.RawRowView(1)[i], b.RawRowView(2)[i] = m, m*u, m*(u*u-1.0/3)
	}
	for j, s := range exponents {
		re, im := b.RawRowView(trendTerms+2*j), b.RawRowView(trendTerms+2*j+1)
		from := origin(s, n)
		exponential(re, im, s, from)
		if isReal(s) {
			clear(im)
		}
		dre, dim := b.RawRowView(trendTerms+2*(k+j)), b.RawRowView(trendTerms+2*(k+j)+1)
		perSpan := 1 / float64(span)
		for i, m := range t.Mask {
			re[i], im[i] = m*re[i], m*im[i]
			u := float64(i-from) * perSpan
			dre[i], dim[i] = u*re[i], u*im[i]
		}
	}
	return b
}

// centred maps the samples of a trajectory of length n onto −1 to 1.
func centred(i float64, n int) float64 { return (2*i + 1 - float64(n)) / float64(n) }

func linearFit(r Record, exponents []complex128) (*Fit, error) {
	f := &Fit{Exponents: slices.Clone(exponents), record: r}
	q := trendTerms + 2*len(exponents)
	for _, t := range r {
		b := basis(t, exponents, r.Span())
		all, _ := b.Dims()
		gram := linalg.Mul(b, b.T())
		p := part{gram: block(gram, 0, q, 0, q), coefficients: mat.NewDense(q, len(t.Values), nil)}
		solve, err := solver(p.gram)
		if err != nil {
			return nil, err
		}
		rest := Trajectory{First: t.First, Mask: t.Mask}
		for _, x := range t.Values {
			rest.Values = append(rest.Values, slices.Clone(x))
		}
		for range 2 { // the second round wins back what the normal equations lose
			change := solve(project(b, 0, q, rest.Values))
			p.coefficients.Add(p.coefficients, change)
			for c, x := range rest.Values {
				for i := range q {
					kernel.Axpy(x, -change.At(i, c), b.RawRowView(i))
				}
			}
		}
		if all > q {
			mixed := block(gram, 0, q, q, all)
			p.curvature = linalg.Mul(mixed.T(), solve(mixed))
			p.curvature.Sub(block(gram, q, all, q, all), p.curvature)
			p.slope = project(b, q, all, rest.Values)
		}
		f.parts, f.Residual = append(f.parts, p), append(f.Residual, rest)
	}
	return f, nil
}

func block(a *mat.Dense, top, bottom, left, right int) *mat.Dense {
	return mat.DenseCopyOf(a.Slice(top, bottom, left, right))
}

// project returns the products of rows from to to of b with each of xs.
func project(b *mat.Dense, from, to int, xs [][]float64) *mat.Dense {
	out := mat.NewDense(to-from, len(xs), nil)
	for c, x := range xs {
		for i := from; i < to; i++ {
			out.Set(i-from, c, kernel.Dot(x, b.RawRowView(i)))
		}
	}
	return out
}

// solver returns a function that solves a·x = b for a positive semidefinite a.
// A slight ridge leaves the unknowns that a does not determine near zero.
func solver(a *mat.Dense) (func(b *mat.Dense) *mat.Dense, error) {
	ridged := mat.DenseCopyOf(a)
	n, _ := a.Dims()
	var r *mat.Dense
	var err error
	for ridge := 1e-11; ridge < 1; ridge *= 1000 {
		for i := range n {
			if d := a.At(i, i); d > 0 {
				ridged.Set(i, i, d*(1+ridge))
			} else {
				ridged.Set(i, i, 1)
			}
		}
		if r, err = linalg.Cholesky(ridged); err == nil {
			break
		}
	}
	return func(b *mat.Dense) *mat.Dense {
		y, err := linalg.SolveUpperT(r, b)
		if err == nil {
			y, err = linalg.SolveUpper(r, y)
		}
		if err != nil {
			return mat.NewDense(n, b.RawMatrix().Cols, nil)
		}
		return y
	}, err
}

// normalEquations returns the Gauss–Newton system for each line's growth and
// angle, times the span, with the amplitudes eliminated (variable projection).
func (f *Fit) normalEquations(weights []float64) (hessian, gradient *mat.Dense) {
	n := 2 * len(f.Exponents)
	hessian, gradient = mat.NewDense(n, n, nil), mat.NewDense(n, 1, nil)
	chain := mat.NewDense(n, n, nil)
	for _, p := range f.parts {
		for c, w := range weights {
			for j, s := range f.Exponents {
				a, b := p.coefficients.At(trendTerms+2*j, c), p.coefficients.At(trendTerms+2*j+1, c)
				chain.Set(2*j, 2*j, a)
				chain.Set(2*j+1, 2*j, b)
				if !isReal(s) {
					chain.Set(2*j, 2*j+1, b)
					chain.Set(2*j+1, 2*j+1, -a)
				}
			}
			floats.AddScaled(hessian.RawMatrix().Data, w, mat.DenseCopyOf(linalg.Mul(chain.T(), linalg.Mul(p.curvature, chain))).RawMatrix().Data)
			floats.AddScaled(gradient.RawMatrix().Data, w, mat.Col(nil, c, linalg.Mul(chain.T(), p.slope)))
		}
	}
	return hessian, gradient
}

// step returns the next exponents, and the fall in cost expected of them.
func (f *Fit) step(weights []float64) (next []complex128, gain float64) {
	hessian, gradient := f.normalEquations(weights)
	solve, err := solver(hessian)
	if err != nil {
		return nil, 0
	}
	change, span := solve(gradient), float64(f.record.Span())
	for j, s := range f.Exponents {
		d := complex(change.At(2*j, 0)/span, change.At(2*j+1, 0)/span)
		if most := max(1.5/span, 0.3*math.Abs(real(s))); cmplx.Abs(d) > most {
			d = times(d, most/cmplx.Abs(d))
		}
		next = append(next, complex(real(s+d), min(math.Abs(imag(s+d)), math.Pi)))
	}
	return next, mat.Dot(change.ColView(0), gradient.ColView(0))
}
