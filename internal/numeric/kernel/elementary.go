package kernel

import "math"

const (
	// ln2Hi is the start of ln 2, short enough that its product with any exponent is exact.
	ln2Hi = 0x1.62e42feep-1
	ln2Lo = math.Ln2 - ln2Hi
	// rounder, added to a number under 2⁵¹, rounds it to an integer and leaves that in the low bits.
	rounder = 0x1.8p52
)

// expSeries is the Taylor series of exp(r), and logSeries that of (2·artanh(t) − 2t)/t³ in t².
var (
	expSeries = [...]float64{1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
		1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800}
	logSeries = [...]float64{2. / 3, 2. / 5, 2. / 7, 2. / 9, 2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21}
)

func horner(series []float64, x float64) float64 {
	p := series[len(series)-1]
	for i := len(series) - 2; i >= 0; i-- {
		p = madd(p, x, series[i])
	}
	return p
}

// Exp sets dst[i] to exp(x[i]) for i < len(dst), to within two units in the last place, with the
// special cases of math.Exp. dst may be x.
func Exp(dst, x []float64) {
	need(len(dst), x)
	exp(dst, x)
}

// expGo takes x as k·ln 2 + r. It applies 2ᵏ in two halves, so that the result can be subnormal.
func expGo(dst, x []float64) {
	const biased = rounder + 1023
	power := func(k float64) float64 { return math.Float64frombits(math.Float64bits(k) << 52) }
	for i, v := range x[:len(dst)] {
		v = min(max(v, -746), 710)
		k := madd(v, math.Log2E, rounder) - rounder
		r := madd(k, -ln2Lo, madd(k, -ln2Hi, v))
		half := madd(k, 0.5, biased)
		dst[i] = horner(expSeries[:], r) * power(half) * power(k-(half-biased)+biased)
	}
}

// Log sets dst[i] to the natural logarithm of x[i] for i < len(dst), to within two units in the
// last place, with the special cases of math.Log. dst may be x.
func Log(dst, x []float64) {
	need(len(dst), x)
	log(dst, x)
}

// logGo takes x as 2ᵏ·(1+f), with 1+f between √½ and √2. Then ln(1+f) is 2·artanh(t) for
// t = f/(2+f), and 2t is f − t·f.
func logGo(dst, x []float64) {
	one, root := math.Float64bits(1), math.Float64bits(math.Sqrt2/2)
	for i, v := range x[:len(dst)] {
		if !(v > 0 && v <= math.MaxFloat64) {
			dst[i] = math.Log(v)
			continue
		}
		offset := 1023
		if v < 0x1p-1022 {
			v, offset = v*0x1p54, offset+54
		}
		bits := math.Float64bits(v) + one - root
		k, f := float64(int(bits>>52)-offset), math.Float64frombits(bits&(1<<52-1)+root)-1
		t := f / (f + 2)
		z := t * t
		dst[i] = madd(k, ln2Hi, madd(k, ln2Lo, madd(t, madd(z, horner(logSeries[:], z), -f), f)))
	}
}
