package incremental

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

type dd = kernel.DD

var one = dd{Hi: 1}

// exactly returns v, which a float64 alone may not hold.
func exactly(v int64) dd { return kernel.Sum(float64(v>>32<<32), float64(v&(1<<32-1))) }

// shifted returns a·2^exp.
func shifted(a dd, exp int) dd {
	if exp == 0 {
		return a
	}
	return dd{Hi: math.Ldexp(a.Hi, exp), Lo: math.Ldexp(a.Lo, exp)}
}

// shiftAll sets dst[i] to src[i]·2^exp.
func shiftAll(dst, src []float64, exp int) {
	if exp == 0 {
		copy(dst, src)
		return
	}
	for i, x := range src {
		dst[i] = math.Ldexp(x, exp)
	}
}

// A vector is a double-double vector, laid out as the kernels take it.
type vector struct{ hi, lo []float64 }

func newVector(n int) vector {
	both := kernel.Zeros(2 * n)
	return vector{both[:n:n], both[n:]}
}

func (v vector) len() int        { return len(v.hi) }
func (v vector) at(i int) dd     { return dd{Hi: v.hi[i], Lo: v.lo[i]} }
func (v vector) set(i int, a dd) { v.hi[i], v.lo[i] = a.Hi, a.Lo }
func (v vector) clone() vector   { return vector{slices.Clone(v.hi), slices.Clone(v.lo)} }

// resized returns a vector of n arbitrary elements, in v's memory if that is enough.
func (v vector) resized(n int) vector { return vector{resized(v.hi, n), resized(v.lo, n)} }

// part returns the n elements from start on.
func (v vector) part(start, n int) vector {
	return vector{v.hi[start : start+n], v.lo[start : start+n]}
}

func (v vector) clear() {
	clear(v.hi)
	clear(v.lo)
}

func (v vector) copy(src vector) {
	copy(v.hi, src.hi)
	copy(v.lo, src.lo)
}

// add adds a·x to v.
func (v vector) add(a dd, x vector) {
	if a.Hi != 0 && v.len() > 0 {
		kernel.AddScaled(v.hi, v.lo, a, x.hi, x.lo)
	}
}

// scale multiplies v by a.
func (v vector) scale(a dd) {
	if a == one {
		return
	}
	var hi, lo [128]float64
	for start := 0; start < v.len(); start += len(hi) {
		n := min(len(hi), v.len()-start)
		part, old := v.part(start, n), vector{hi[:n], lo[:n]}
		old.copy(part)
		part.clear()
		part.add(a, old)
	}
}

// addLags adds Σ_i x[i]·y[i+j] to each v[j]. A nil x.lo stands for zeros.
func (v vector) addLags(x vector, y []float64) {
	kernel.LagSums(v.hi, v.lo, x.hi, y)
	if x.lo != nil {
		kernel.LagSums(v.hi, v.lo, x.lo, y)
	}
}

// moments returns Σ v[i] and Σ t·v[i], with t counted from the last element. A nil v.lo stands for zeros.
func (v vector) moments() (plain, timed dd) {
	plain, timed = kernel.Moments(v.hi)
	plainLo, timedLo := kernel.Moments(v.lo)
	return plain.Add(plainLo), timed.Add(timedLo)
}
