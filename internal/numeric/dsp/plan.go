package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A planKey names the plan of a transform: its length, its sign and whether it is real.
type planKey uint64

func complexKey(n, sign int) planKey { return planKey(n<<2 | (sign + 1)) }

// realKey is for an even n.
func realKey(n, sign int) planKey { return complexKey(n, sign) | 1 }

// A plan holds the constants of one transform. It never changes.
type plan struct {
	sign int
	// passes is nil unless the length has no factors but 2, 3 and 5.
	passes []pass
	// factors is Bluestein's chirp, or the twiddles of kernel.Untangle.
	factors []complex128
	// response is the FFT of the chirp's conjugate, padded and divided by the padded length.
	response []complex128
	// half is, for a real transform, the complex one of half its length.
	half *plan
}

type pass struct {
	radix    int
	twiddles []complex128
}

func (c *planCache) newPlan(key planKey) *plan {
	n, p := int(key>>2), &plan{sign: int(key&2) - 1}
	switch {
	case key&1 == 1:
		p.half, p.factors = c.get(complexKey(n/2, p.sign)), aligned(n/4)
		unit := newRoots(n, p.sign)
		for k := range p.factors {
			p.factors[k] = unit.at(k+1) * complex(0, float64(p.sign))
		}
	case FastLength(n) == n:
		p.planPasses(n)
	default:
		p.planChirp(n)
	}
	return p
}

// bytes is about the memory that p holds.
func (p *plan) bytes() int {
	total := 512 + 16*(len(p.factors)+len(p.response))
	for _, s := range p.passes {
		total += 16 * len(s.twiddles)
	}
	if p.half != nil {
		total += p.half.bytes()
	}
	return total
}

// transform sets dst, which may be src, to the complex transform of src.
func (p *plan) transform(dst, src []complex128) {
	switch {
	case len(src) == 1:
		dst[0] = src[0]
	case p.passes != nil:
		p.stockham(dst, src)
	default:
		p.bluestein(dst, src)
	}
}

// radices factors n. Powers of two come first, so that the strides of later passes fill registers.
func radices(n int) []int {
	var all []int
	twos := bits.TrailingZeros(uint(n))
	n >>= twos
	for ; twos >= 3 && twos != 4; twos -= 3 {
		all = append(all, 8)
	}
	for ; twos >= 2; twos -= 2 {
		all = append(all, 4)
	}
	n <<= twos
	for _, radix := range []int{5, 3, 2} {
		for ; n%radix == 0; n /= radix {
			all = append(all, radix)
		}
	}
	return all
}

func (p *plan) planPasses(n int) {
	unit, stride := newRoots(n, p.sign), 1
	for _, radix := range radices(n) {
		m := n / (radix * stride)
		twiddles := aligned((radix - 1) * m)
		for k := 1; k < radix; k++ {
			for j := range m {
				twiddles[(k-1)*m+j] = unit.at(k * j * stride)
			}
		}
		p.passes = append(p.passes, pass{radix, twiddles})
		stride *= radix
	}
}

// stockham passes the values to and fro between dst and a buffer. The last pass can work in place.
func (p *plan) stockham(dst, src []complex128) {
	work := borrow(len(src))
	defer work.release()
	next, other, stride := work.values, dst, 1
	for i, s := range p.passes {
		if i == len(p.passes)-1 {
			next = dst
		}
		kernel.Butterflies(next, src, s.twiddles, s.radix, stride, float64(p.sign))
		src, next, other = next, other, next
		stride *= s.radix
	}
}

func (p *plan) planChirp(n int) {
	size := 16 * FastLength((2*n+14)/16)
	p.factors, p.response = aligned(n), aligned(size)
	unit, square := newRoots(2*n, p.sign), 0
	for j := range n {
		p.factors[j] = unit.at(square)
		p.response[j] = cmplx.Conj(p.factors[j]) * complex(1/float64(size), 0)
		p.response[(size-j)%size] = p.response[j]
		square = (square + 2*j + 1) % (2 * n)
	}
	FFT(p.response)
}

// bluestein does the transform as a convolution, since 2jk = j² + k² − (k−j)² (Bluestein, IEEE
// Trans. Audio Electroacoust. 18, 1970).
func (p *plan) bluestein(dst, src []complex128) {
	work := borrow(len(p.response))
	defer work.release()
	z := work.values
	kernel.MulComplex(z[:len(src)], src, p.factors)
	clear(z[len(src):])
	FFT(z)
	kernel.MulComplex(z, z, p.response)
	InverseFFT(z)
	kernel.MulComplex(dst, z, p.factors)
}

// roots gives exp(sign·2πi·k/n) for 0 ≤ k < n, to about a unit in the last place, from two tables
// of about √n values: a coarse root times one plus a fine step.
type roots struct {
	shift        uint
	coarse, fine []complex128
}

func newRoots(n, sign int) roots {
	r := roots{shift: uint(max(bits.Len(uint(n))-4, 0) / 2)}
	r.coarse, r.fine = make([]complex128, (n-1)>>r.shift+1), make([]complex128, 1<<r.shift)
	for k := range r.coarse {
		sin, cos := sincosTurns(k<<r.shift, n)
		r.coarse[k] = complex(cos, float64(sign)*sin)
	}
	for k := range r.fine {
		sin, cos := sincosTurns(k, 2*n)
		r.fine[k] = complex(-2*sin*sin, float64(sign)*2*sin*cos)
	}
	return r
}

func (r roots) at(k int) complex128 {
	c, f := r.coarse[k>>r.shift], r.fine[k&(len(r.fine)-1)]
	re := float64(real(c)*real(f)) - float64(imag(c)*imag(f))
	im := float64(real(c)*imag(f)) + float64(imag(c)*real(f))
	return c + complex(re, im)
}

// sincosTurns returns the sine and cosine of k/n turns. Whole quarters are taken off in integers.
// It sums the series itself, since the last bit of math.Sincos depends on the processor.
func sincosTurns(k, n int) (sin, cos float64) {
	quarters := (8*k + n) / (2 * n)
	x := math.Pi / 2 * (float64(4*k-quarters*n) / float64(n))
	square := x * x
	sin, cos = 1, 1
	for j := 18.0; j > 0; j -= 2 {
		sin = math.FMA(-square/(j*(j+1)), sin, 1)
		cos = math.FMA(-square/(j*(j-1)), cos, 1)
	}
	sin *= x
	for range quarters {
		sin, cos = cos, -sin
	}
	return sin, cos
}
