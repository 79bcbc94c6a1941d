package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A record is what all models of one series share. Its bins are those of the DFT from 1
// to n/2, over √n. A vector of bins has their real parts and then their imaginary ones.
type record struct {
	*Series
	n, bins int
	bin     float64   // in radians a sample
	angles  []float64 // of the bins
	every   []int     // the bins' indexes
	// turn has exp(−2πi·j/n) for each j below n.
	turn []complex128
	// edges has the start of each segment, in which exponentials have amplitudes of their
	// own, and the end of the last.
	edges []int
	// holes are the samples that are missing or bad, and seen is the share that is not missing.
	holes []int
	seen  float64
	// trends are the trend's columns as bins, as far as they have been needed, and fixed is
	// how many come before the polynomial's.
	trends [][]float64
	fixed  int
	// variances are the channels'.
	variances []float64
	// weights has what each bin counts for.
	weights []float64
}

func newRecord(s *Series) *record {
	n := s.Len()
	r := &record{Series: s, n: n, bins: n / 2, bin: 2 * math.Pi / float64(n), turn: make([]complex128, n)}
	r.edges, r.holes = union(s.runEdges(), s.impacts), union(s.Missing, s.bad)
	r.seen, r.fixed = 1-float64(len(s.Missing))/float64(n), len(r.levelEdges())-2+len(s.Runs)+1
	const coarse = 64
	for j := range r.turn {
		if j < coarse || j%coarse == 0 {
			r.turn[j] = cmplx.Rect(1, -r.bin*float64(j))
		} else {
			r.turn[j] = r.turn[j%coarse] * r.turn[j-j%coarse]
		}
	}
	r.angles, r.every = make([]float64, r.bins), make([]int, r.bins)
	for k := range r.bins {
		r.angles[k], r.every[k] = r.bin*float64(k+1), k
	}
	r.weigh(slices.Repeat([]float64{1}, r.bins))
	return r
}

// weigh sets the weights from the share of the channels that is independent in each bin.
func (r *record) weigh(independent []float64) {
	r.weights = independent
	kernel.Scale(r.weights, r.seen)
	if r.n%2 == 0 {
		r.weights[r.bins-1] /= 2 // it is real
	}
}

func (r *record) segments() int { return len(r.edges) - 1 }

// blank reports whether a segment is a blow, which holds no exponentials.
func (r *record) blank(segment int) bool { return slices.Contains(r.blows, r.edges[segment]) }

func (r *record) shortestSegment() int {
	n := r.n
	for j := range r.segments() {
		if !r.blank(j) {
			n = min(n, r.edges[j+1]-r.edges[j])
		}
	}
	return n
}

// levelEdges are where the level may jump.
func (r *record) levelEdges() []int { return union(r.edges, r.steps) }

// index returns that of the bin nearest to an angle.
func (r *record) index(angle float64) int { return clamp(int(angle/r.bin-0.5), 0, r.bins-1) }

// transform returns the bins of some samples.
func (r *record) transform(x []float64) []float64 {
	z, out, scale := make([]complex128, r.bins+1), make([]float64, 2*r.bins), 1/math.Sqrt(float64(r.n))
	dsp.RealFFT(z, x)
	r.effort.spend(0, 20*r.n)
	for k, v := range z[1:] {
		out[k], out[r.bins+k] = scale*real(v), scale*imag(v)
	}
	return out
}

// samples returns the samples, of mean 0, that have these bins times a filter, which may be nil.
func (r *record) samples(bins, filter []float64) []float64 {
	z, x, scale := make([]complex128, r.bins+1), make([]float64, r.n), 1/math.Sqrt(float64(r.n))
	for k := range r.bins {
		z[k+1] = complex(scale*bins[k], scale*bins[r.bins+k])
	}
	for k, f := range filter {
		z[k+1] = scaled(z[k+1], f)
	}
	dsp.InverseRealFFT(x, z)
	r.effort.spend(0, 20*r.n)
	return x
}

// trendSamples returns column i of the trend: a level for each stretch after the first, a
// slope for each run, and then Legendre polynomials from degree 2.
func (r *record) trendSamples(i int) []float64 {
	x, levels := make([]float64, r.n), r.levelEdges()[1:]
	if i < len(levels)-1 {
		for t := levels[i]; t < levels[i+1]; t++ {
			x[t] = 1
		}
		return x
	}
	from, to, degree := 0, r.n, i-r.fixed+2
	if i < r.fixed {
		runs := r.runEdges()[i-len(levels)+1:]
		from, to, degree = runs[0], runs[1], 1
	}
	before := make([]float64, r.n)
	for t := from; t < to; t++ {
		before[t], x[t] = 1, float64(2*(t-from)+1)/float64(to-from)-1
	}
	u := slices.Clone(x)
	for d := 1.0; d < float64(degree); d++ {
		a, b := (2*d+1)/(d+1), d/(d+1)
		for t, v := range u {
			before[t], x[t] = x[t], a*v*x[t]-b*before[t]
		}
	}
	return x
}

// trendBins returns the trend's first columns as bins.
func (r *record) trendBins(count int) [][]float64 {
	for len(r.trends) < count {
		r.trends = append(r.trends, r.transform(r.trendSamples(len(r.trends))))
	}
	return r.trends[:count]
}

// origin returns the sample of a segment to which amplitudes refer: the end at which the
// exponential is largest, so that nothing overflows.
func (r *record) origin(pole complex128, segment int) int {
	if real(pole) > 0 {
		return r.edges[segment+1] - 1
	}
	return r.edges[segment]
}

// isReal reports whether a pole is its own conjugate.
func isReal(pole complex128) bool { return imag(pole) == 0 || imag(pole) == math.Pi }

// waves sets two rows of values for each segment, at some bins: the DFT of the real part
// of exp(pole·t) and of i·exp(pole·t). Unless slopes is empty, it gets their derivatives by
// the pole's real part. Over a segment from a up to b, with z = exp(−iω),
//
//	Σ λᵗ·zᵗ = (λᵃ·zᵃ − λᵇ·zᵇ) / (1 − λ·z).
func (r *record) waves(pole complex128, bins []int, values, slopes rows) {
	n, lambda, scale := len(bins), cmplx.Exp(pole), 0.5/math.Sqrt(float64(r.n))
	z := r.turn[1 : n+1]
	if n < r.bins {
		z = make([]complex128, n)
		for i, k := range bins {
			z[i] = r.turn[k+1]
		}
	}
	// Only the bins nearest the pole need more care than the formula takes.
	near, _ := slices.BinarySearch(bins, r.index(imag(pole))-r.segments())
	for j := range r.segments() {
		a, b, origin := r.edges[j], r.edges[j+1], r.origin(pole, j)
		ta, tb, length := float64(a-origin), float64(b-origin), float64(b-a)
		ea, eb := scaled(cmplx.Exp(scaled(pole, ta)), scale), scaled(cmplx.Exp(scaled(pole, tb)), scale)
		own, moves := values.slice(2*j, 2*j+2), rows{}
		if r.blank(j) {
			if clear(own.data); slopes.count > 0 {
				clear(slopes.slice(2*j, 2*j+2).data)
			}
			continue
		}
		r.edgeWave(own.data, z, bins, lambda, ea, eb, a, b)
		if slopes.count > 0 {
			// By the pole, t comes down as a factor, and 1/(1 − λ·z) gives λ·z/(1 − λ·z)².
			moves = slopes.slice(2*j, 2*j+2)
			r.edgeWave(moves.data, z, bins, lambda, scaled(ea, ta), scaled(eb, tb), a, b)
			addDerivative(moves.data, own.data, z, lambda)
		}
		for i := near; i < n && (r.angles[bins[i]]-imag(pole))*length < 0.1; i++ {
			k := bins[i]
			if x := pole - complex(0, r.angles[k]); power(x)*length*length < 0.01 {
				za := r.turn[(k+1)*a%r.n]
				u, du := geometric(x, ea*za, ta, length)
				v, dv := geometric(cmplx.Conj(pole)-complex(0, r.angles[k]), cmplx.Conj(ea)*za, ta, length)
				if setPair(own.data, i, u, v); slopes.count > 0 {
					setPair(moves.data, i, du, dv)
				}
			}
		}
		if isReal(pole) {
			if clear(own.row(1)); slopes.count > 0 {
				clear(moves.row(1))
			}
		}
	}
}

// setPair sets bin i of two rows to u+v and i·(u−v), the parts of a pole and of its conjugate.
func setPair(dst []float64, i int, u, v complex128) {
	n := len(dst) / 4
	dst[i], dst[n+i], dst[2*n+i], dst[3*n+i] = real(u+v), imag(u+v), imag(v-u), real(u-v)
}

// edgeWave sets two rows to the pair of (ea·zᵃ − eb·zᵇ) / (1 − λ·z).
func (r *record) edgeWave(dst []float64, z []complex128, bins []int, lambda, ea, eb complex128, a, b int) {
	if b-a == r.n {
		kernel.PolePair(dst, z, lambda, ea-eb)
		return
	}
	n := len(bins)
	clear(dst)
	pair := make([]float64, 4*n)
	for _, edge := range []struct {
		at     int
		factor complex128
	}{{a, ea}, {b, -eb}} {
		if power(edge.factor) < 1e-40*(power(ea)+power(eb)) {
			continue
		}
		kernel.PolePair(pair, z, lambda, edge.factor)
		for i, k := range bins {
			turn := r.turn[(k+1)*edge.at%r.n]
			c, s := real(turn), imag(turn)
			dst[i] += c*pair[i] - s*pair[n+i]
			dst[n+i] += c*pair[n+i] + s*pair[i]
			dst[2*n+i] += c*pair[2*n+i] - s*pair[3*n+i]
			dst[3*n+i] += c*pair[3*n+i] + s*pair[2*n+i]
		}
	}
}

// addDerivative adds to a pair of rows another pair, each part times λ·z/(1 − λ·z) for its pole.
func addDerivative(dst, pair []float64, z []complex128, lambda complex128) {
	n := len(z)
	factors := make([]float64, 4*n)
	kernel.PolePair(factors, z, lambda, 0.5)
	for i := range n {
		p, q := complex(pair[i], pair[n+i]), complex(pair[2*n+i], pair[3*n+i])
		f, g := complex(factors[i]-1, factors[n+i]), complex(factors[2*n+i], factors[3*n+i])
		first, second := p*f-q*g, p*g+q*f
		dst[i], dst[n+i] = dst[i]+real(first), dst[n+i]+imag(first)
		dst[2*n+i], dst[3*n+i] = dst[2*n+i]+real(second), dst[3*n+i]+imag(second)
	}
}

// geometric returns Σ first·exp(x·t) and Σ (start+t)·first·exp(x·t) over t below length, in
// a form that holds where x is near zero.
func geometric(x, first complex128, start, length float64) (sum, slope complex128) {
	x = complex(real(x), math.Remainder(imag(x), 2*math.Pi))
	half := scaled(x, length/2)
	sum, mean := complex(length, 0), scaled(x, (length*length-1)/12)
	if power(half) > 1e-16 {
		sum = cmplx.Sinh(half) / cmplx.Sinh(x/2)
	}
	if power(half) > 1e-6 {
		mean = complex(length/2, 0)/cmplx.Tanh(half) - 0.5/cmplx.Tanh(x/2)
	}
	sum *= first * cmplx.Exp(half-x/2)
	return sum, sum * (mean + complex(start+(length-1)/2, 0))
}
