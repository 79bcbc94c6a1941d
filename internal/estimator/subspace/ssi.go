package subspace

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const (
	// ridge is white noise added to each channel, as a share of its variance. It
	// lets noise-free data be whitened, and changes no eigenvalue.
	ridge = 1e-11
	// significance times the columns of P over the rows is the least −ln(1 − ρ²)
	// of a canonical correlation ρ that counts toward the order.
	significance = 9.0
)

// A Problem is the Gram matrix of a Hankel matrix with 2p+1 columns for each
// channel, channel after channel, from which offsets have been removed.
type Problem struct {
	Gram     *mat.Dense
	Rows     float64
	Channels int
	// MostOrder bounds the order.
	MostOrder int
}

// A Pole is a real eigenvalue or a conjugate pair.
type Pole struct {
	// Exponent is ln λ, with an angle from 0 to π.
	Exponent complex128
	// Shape has each channel's root-mean-square amplitude and relative phase. It is
	// zero where the pole's share of the variance comes out negative.
	Shape []complex128

	// The modal coordinate is future·f for the p samples f from now on, and its
	// best forecast is state·x for the p samples x before. Each channel then has
	// the complex amplitude gain times the coordinate. future·f and instrument·x
	// have the product 1, summed over the rows.
	future, state, instrument, gain []complex128
	// explained is the squared canonical correlation along the pole.
	explained float64
}

// A Solution is the poles of a Problem.
type Solution struct {
	// Order is the number of canonical correlations kept.
	Order int
	Poles []Pole
	// Past is PᵀP.
	Past *mat.Dense

	channels, half int
	instruments    *mat.Dense // the poles', laid out as a row of the Hankel matrix
}

// Solve finds the order, which may be zero, and the poles.
func Solve(problem Problem) (*Solution, error) {
	size, _ := problem.Gram.Dims()
	s := &Solution{channels: problem.Channels, half: size / problem.Channels / 2}
	p := s.half
	s.Past = s.block(problem.Gram, 0, 0)
	past, err := s.root(problem.Gram, 0)
	if err != nil {
		return nil, err
	}
	future, err := s.root(problem.Gram, p)
	if err != nil {
		return nil, err
	}
	cross := s.block(problem.Gram, p, 0)
	whitened, err := linalg.SolveUpperT(past, cross.T())
	if err == nil {
		whitened, err = linalg.SolveUpperT(future, whitened.T())
	}
	if err != nil {
		return nil, err
	}

	share := float64(s.channels*p) / problem.Rows
	cut := -math.Expm1(-significance * share / max(1-2*share, 0.25))
	squares, right, err := linalg.TopSymEigen(linalg.Mul(whitened.T(), whitened), cut, problem.MostOrder)
	if err != nil || right.IsEmpty() {
		return s, err
	}
	_, s.Order = right.Dims()
	left := linalg.Mul(whitened, right)
	for j := range s.Order {
		for i := range s.channels * p {
			left.Set(i, j, left.At(i, j)/math.Sqrt(squares[j]))
			right.Set(i, j, right.At(i, j)/math.Sqrt(squares[j]))
		}
	}
	u, err := linalg.SolveUpper(future, left)
	if err != nil {
		return nil, err
	}
	v, err := linalg.SolveUpper(past, right) // V·diag(1/ρ), so that Uᵀ FᵀP V = I
	if err != nil {
		return nil, err
	}
	eigen, err := linalg.Eigen(linalg.Mul(u.T(), linalg.Mul(s.block(problem.Gram, p+1, 0), v)))
	if err != nil {
		return nil, err
	}
	for k, lambda := range eigen.Values {
		if imag(lambda) < 0 || lambda == 0 {
			continue
		}
		w, y := eigen.Right(k), eigen.Left(k)
		var norm complex128
		for j := range y {
			y[j] = cmplx.Conj(y[j])
			norm += y[j] * w[j]
		}
		if norm == 0 {
			continue
		}
		for j := range y {
			y[j] /= norm
		}
		pole := Pole{Exponent: cmplx.Log(complex(real(lambda), math.Abs(imag(lambda)))), future: apply(u, y), instrument: apply(v, w)}
		for j := range y {
			pole.explained += squares[j] * math.Pow(cmplx.Abs(w[j]), 2)
			y[j] *= complex(squares[j], 0)
		}
		pole.state = apply(v, y)
		s.measure(&pole, cross, problem.Rows)
		s.Poles = append(s.Poles, pole)
	}
	return s, nil
}

// measure sets a pole's size from its term c·λᵏ in the autocovariance.
func (s *Solution) measure(pole *Pole, cross *mat.Dense, rows float64) {
	observed, reached := apply(cross, pole.instrument), apply(cross.T(), pole.future)
	lambda := cmplx.Exp(pole.Exponent)
	sides := 2.0
	if angle := imag(pole.Exponent); angle == 0 || angle == math.Pi {
		sides = 1
	}
	var residue, norm float64
	for c := range s.channels {
		gain := observed[c*s.half]
		residue += real(gain*reached[(c+1)*s.half-1]/lambda) / rows
		norm += real(gain * cmplx.Conj(gain))
		pole.gain = append(pole.gain, complex(sides, 0)*gain)
	}
	size := math.Sqrt(residue / norm)
	if !(size > 0) || math.IsInf(size, 0) {
		size = 0
	}
	for _, gain := range pole.gain {
		pole.Shape = append(pole.Shape, gain*complex(size, 0))
	}
}

// Next returns the pole's complex amplitudes one step after the given p samples.
func (p *Pole) Next(samples [][]float64) []complex128 { return p.filter(p.state, samples) }

// First returns the pole's complex amplitudes at the first of the given p samples.
func (p *Pole) First(samples [][]float64) []complex128 { return p.filter(p.future, samples) }

func (p *Pole) filter(taps []complex128, samples [][]float64) []complex128 {
	var sum complex128
	for c, x := range samples {
		for j, v := range x {
			sum += taps[c*len(x)+j] * complex(v, 0)
		}
	}
	amplitudes := make([]complex128, len(p.gain))
	for c, gain := range p.gain {
		amplitudes[c] = gain * sum
	}
	return amplitudes
}

// block returns the products of the p delays from row on with those from col on.
func (s *Solution) block(gram *mat.Dense, row, col int) *mat.Dense {
	p, width := s.half, 2*s.half+1
	out := mat.NewDense(s.channels*p, s.channels*p, nil)
	for i := range s.channels * p {
		from, to := gram.RawRowView(i/p*width+row+i%p), out.RawRowView(i)
		for c := range s.channels {
			copy(to[c*p:(c+1)*p], from[c*width+col:])
		}
	}
	return out
}

// root returns the Cholesky factor of one half's Gram matrix. Where removing an
// offset has left more rounding than the ridge covers, it raises the ridge.
func (s *Solution) root(gram *mat.Dense, from int) (r *mat.Dense, err error) {
	for share := ridge; share < 1e4; share *= 100 {
		if r, err = linalg.Cholesky(s.ridged(gram, from, share)); err == nil {
			break
		}
	}
	return r, err
}

func (s *Solution) ridged(gram *mat.Dense, from int, share float64) *mat.Dense {
	out, width := s.block(gram, from, from), 2*s.half+1
	for c := range s.channels {
		var largest float64
		for i := c * width; i < (c+1)*width; i++ {
			largest = max(largest, math.Abs(gram.At(i, i)))
		}
		if largest == 0 {
			largest = 1
		}
		for i := c * s.half; i < (c+1)*s.half; i++ {
			out.Set(i, i, out.At(i, i)+share*largest)
		}
	}
	return out
}

// apply returns a·x for a real a.
func apply(a mat.Matrix, x []complex128) []complex128 {
	y := linalg.Mul(a, columns([][]complex128{x}))
	rows, _ := y.Dims()
	out := make([]complex128, rows)
	for i := range out {
		out[i] = complex(y.At(i, 0), y.At(i, 1))
	}
	return out
}

// columns lays vectors side by side, each as its real and its imaginary part.
func columns(vectors [][]complex128) *mat.Dense {
	out := mat.NewDense(len(vectors[0]), 2*len(vectors), nil)
	for j, vector := range vectors {
		for i, z := range vector {
			out.Set(i, 2*j, real(z))
			out.Set(i, 2*j+1, imag(z))
		}
	}
	return out
}
