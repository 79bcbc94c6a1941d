package subspace

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// minSegment is the fewest samples to which exponentials are fitted.
const minSegment = 24

// A segment is samples along which phases carry over, with zeros in its gaps.
type segment struct {
	retained.Run
	mask  []float64 // 1 where there is a sample
	count float64
}

// segments joins the runs of a trajectory across gaps no longer in all than the samples.
func segments(runs []retained.Run) (out []segment) {
	for len(runs) > 0 {
		first, joined, count := runs[0], 1, runs[0].Len()
		for _, r := range runs[1:] {
			if r.Trajectory != first.Trajectory || r.End()-first.First > 2*int64(count+r.Len()) {
				break
			}
			joined, count = joined+1, count+r.Len()
		}
		if count >= minSegment {
			s := segment{first, make([]float64, runs[joined-1].End()-first.First), float64(count)}
			s.Values = nil
			for range first.Values {
				s.Values = append(s.Values, make([]float64, len(s.mask)))
			}
			for _, r := range runs[:joined] {
				floats.AddConst(1, s.mask[r.First-s.First:r.End()-s.First])
				for c, x := range r.Values {
					copy(s.Values[c][r.First-s.First:], x)
				}
			}
			out = append(out, s)
		}
		runs = runs[joined:]
	}
	return out
}

// A regression is the least-squares fit to a segment of a straight line and a sum of
// Re((a + b·τ)·exp(s·t)), with a and b free in each channel. t counts from the end where
// the exponential is largest, and τ from the centroid of its energy. b/a is then the
// Gauss–Newton step of s. Without derivatives, b is left out.
type regression struct {
	segment  // its values are the residual
	terms    []exponential
	spectra  [][]complex128 // the residual's, once asked for
	solution *mat.Dense
}

// An exponential is one term of a regression.
type exponential struct {
	s      complex128
	origin int64 // the step at which t is 0
	a, b   []complex128
	// energy is Σ|exp(s·t)|², and variance that of either part of b in unit noise.
	energy, variance float64
}

// at returns the complex amplitude of a channel at a step.
func (e *exponential) at(channel int, step int64) complex128 {
	return e.a[channel] * cmplx.Exp(times(e.s, float64(step-e.origin)))
}

func isReal(s complex128) bool { return imag(s) == 0 || imag(s) == math.Pi }

// sample sets the real and imaginary parts of e on a segment, and its energy, and returns
// the centroid of that.
func (e *exponential) sample(re, im []float64, on segment) (centroid float64) {
	t, direction := 0, 1
	if real(e.s) > 0 {
		t, direction = len(re)-1, -1
	}
	e.origin = on.First + int64(t)
	step := cmplx.Exp(times(e.s, float64(direction)))
	if isReal(e.s) {
		step = complex(real(step), 0)
	}
	for z := complex(1, 0); t >= 0 && t < len(re) && power(z) > 1e-60; t, z = t+direction, z*step {
		re[t], im[t] = on.mask[t]*real(z), on.mask[t]*imag(z)
		e.energy += on.mask[t] * power(z)
		centroid += on.mask[t] * power(z) * float64(t)
	}
	return centroid / e.energy
}

func regress(on segment, exponents []complex128, derivatives bool) (*regression, error) {
	n, each := len(on.mask), 2
	if derivatives {
		each = 4
	}
	r := &regression{segment: on, terms: make([]exponential, len(exponents))}
	basis := mat.NewDense(2+each*len(exponents), n, nil)
	for t, m := range on.mask {
		basis.Set(0, t, m)
		basis.Set(1, t, m*(float64(t)-float64(n-1)/2))
	}
	for j, s := range exponents {
		r.terms[j].s = s
		centroid := r.terms[j].sample(basis.RawRowView(2+each*j), basis.RawRowView(3+each*j), on)
		for i := 2; i < each; i++ {
			from, to := basis.RawRowView(each*j+i), basis.RawRowView(2+each*j+i)
			for t, v := range from {
				to[t] = v * (float64(t) - centroid)
			}
		}
	}
	inverse, err := ridgedInverse(linalg.Mul(basis, basis.T()))
	if err != nil {
		return nil, err
	}
	rest := mat.NewDense(len(on.Values), n, slices.Concat(on.Values...))
	r.solution = mat.NewDense(2+each*len(exponents), len(on.Values), nil)
	for range 3 { // later rounds win back what the normal equations lose
		change := linalg.Mul(inverse, linalg.Mul(basis, rest.T()))
		r.solution.Add(r.solution, change)
		rest.Sub(rest, linalg.Mul(change.T(), basis))
	}
	r.Values = nil
	for c := range on.Values {
		r.Values = append(r.Values, rest.RawRowView(c))
		for j := range r.terms {
			e, i := &r.terms[j], 2+each*j
			e.a = append(e.a, complex(r.solution.At(i, c), -r.solution.At(i+1, c)))
			if derivatives {
				e.b = append(e.b, complex(r.solution.At(i+2, c), -r.solution.At(i+3, c)))
				e.variance = max(inverse.At(i+2, i+2), inverse.At(i+3, i+3))
			}
		}
	}
	return r, nil
}

// ridgedInverse inverts a positive semidefinite matrix, which it overwrites. A slight ridge
// leaves the unknowns that it does not determine near zero.
func ridgedInverse(a *mat.Dense) (*mat.Dense, error) {
	n, _ := a.Dims()
	unit := mat.NewDense(n, n, nil)
	for i := range n {
		if a.At(i, i) > 0 {
			unit.Set(i, i, 1)
		}
		a.Set(i, i, a.At(i, i)*(1+ridge)+1-unit.At(i, i))
	}
	root, err := linalg.Cholesky(a)
	if err != nil {
		return nil, err
	}
	half, err := linalg.SolveUpperT(root, unit)
	if err != nil {
		return nil, err
	}
	return linalg.Mul(half.T(), half), nil
}

// trend returns the straight line of a channel at a step, and its slope.
func (r *regression) trend(channel int, step float64) (level, slope float64) {
	slope = r.solution.At(1, channel)
	return r.solution.At(0, channel) + slope*(step-float64(r.First)-float64(r.Len()-1)/2), slope
}

// noise returns the mean of the residual's periodogram within reach of an angle, for the
// sum of the channels from first on, with these weights. White noise gives its variance.
func (r *regression) noise(first int, weights []complex128, angle, reach float64) float64 {
	n := dsp.FastLength(r.Len())
	if r.spectra == nil {
		padded := make([]float64, n)
		for _, x := range r.Values {
			copy(padded, x)
			spectrum := make([]complex128, n/2+1)
			dsp.RealFFT(spectrum, padded)
			r.spectra = append(r.spectra, spectrum)
		}
	}
	bin := func(angle float64) int {
		return int(max(1, min(math.Round(angle*float64(n)/(2*math.Pi)), float64(n/2))))
	}
	from, to := bin(angle-reach), bin(angle+reach)
	var sum float64
	for k := from; k <= to; k++ {
		var z complex128
		for c, w := range weights {
			z += w * r.spectra[first+c][k]
		}
		sum += power(z)
	}
	return sum / (float64(to-from+1) * r.count)
}

// resolution returns the distance in angle within which the segment confuses another
// exponential with this one: three bins, or its whole width.
func (r *regression) resolution(s complex128) float64 {
	return max(2*math.Abs(real(s)), 6*math.Pi/float64(r.Len()))
}

// A fit is the regressions of all segments on the same exponents.
type fit []*regression

func newFit(record []segment, exponents []complex128, derivatives bool) (fit, error) {
	f := make(fit, len(record))
	for i, s := range record {
		var err error
		f[i], err = regress(s, exponents, derivatives)
		if err != nil {
			return nil, err
		}
	}
	return f, nil
}

// An evidence is what a fit with derivatives says of one exponent, with the channels
// combined by its shape in them.
type evidence struct {
	step complex128
	// error is the standard error of either part of the exponent.
	error float64
	// energy is the term's, and left the residual's within its resolution. near and far are
	// the noise levels there, and within ten times as far.
	energy, left, near, far float64
}

// humped reports whether the residual is higher near the term than chance would have it.
func (e evidence) humped() bool { return e.near > 2.5*e.far }

// evidence weighs each channel by the inverse variance of its residual.
func (f fit) evidence() []evidence {
	precisions := make([]float64, len(f[0].Values))
	for c := range precisions {
		var squares, count float64
		for _, r := range f {
			squares, count = squares+kernel.Dot(r.Values[c], r.Values[c]), count+r.count
		}
		precisions[c] = 1 / (squares/count + 1e-30)
	}
	out, weights := make([]evidence, len(f[0].terms)), make([]complex128, len(precisions))
	for j := range out {
		e := &out[j]
		var information, nearVariance, farVariance float64
		for _, r := range f {
			term := &r.terms[j]
			var signal float64
			for c, a := range term.a {
				weights[c] = times(cmplx.Conj(a), precisions[c])
				signal += precisions[c] * power(a)
				e.step += times(weights[c]*term.b[c], 1/term.variance)
			}
			reach := r.resolution(term.s)
			near, far := r.noise(0, weights, imag(term.s), reach), r.noise(0, weights, imag(term.s), 10*reach)
			information += signal / term.variance
			nearVariance, farVariance = nearVariance+near/term.variance, farVariance+far/term.variance
			e.energy, e.left = e.energy+signal*signal*term.energy, e.left+near*r.count*4*reach/math.Pi
			e.near, e.far = e.near+near, e.far+far
		}
		e.step, e.error = times(e.step, 1/information), math.Sqrt(farVariance)/information
		if e.humped() { // the fit has taken up the top of the hump, where a wandering phase has most power
			e.error = 4 * math.Sqrt(nearVariance) / information
		}
	}
	return out
}

// refine moves exponents to the least-squares optimum near them, and returns the evidence
// there. A real one stays real.
func refine(record []segment, start []complex128) ([]complex128, []evidence, error) {
	const iterations = 6
	exponents, span := slices.Clone(start), float64(longest(record))
	for i := 1; ; i++ {
		f, err := newFit(record, exponents, true)
		if err != nil {
			return nil, nil, err
		}
		found, settled := f.evidence(), true
		for j, s := range exponents {
			step := found[j].step
			if isReal(s) {
				step = complex(real(step), 0)
			}
			if size := cmplx.Abs(step); size > 0 && size < math.Inf(1) {
				settled = settled && size < found[j].error/10
				s += times(step, min(1, max(1.5/span, 0.3*math.Abs(real(s)))/size))
				exponents[j] = complex(real(s), min(math.Abs(imag(s)), math.Pi))
			}
		}
		if settled || i == iterations {
			return exponents, found, nil
		}
	}
}

func longest(record []segment) (n int) {
	for _, s := range record {
		n = max(n, s.Len())
	}
	return n
}
