package incremental

import "math"

// A weight is mantissa·4^quarters. It does not underflow at any age, and its
// square root has a whole binary exponent.
type weight struct {
	mantissa dd
	quarters int
}

// times returns the weight multiplied by 2^exp.
func (w weight) times(exp int) dd { return shifted(w.mantissa, 2*w.quarters+exp) }

// weightAt returns 2^(−age/halfLife), or 1 for a half-life of 0.
func weightAt(age int64, halfLife float64) weight {
	if halfLife == 0 || age == 0 {
		return weight{mantissa: one}
	}
	halvings := exactly(age).Div(dd{Hi: halfLife})
	if halvings.Hi > 1<<20 {
		return weight{one, -1 << 19}
	}
	whole := int(math.Round(halvings.Hi))
	x := dd{Hi: float64(whole)}.Sub(halvings).Mul(ln2)
	var sum dd
	for k := len(inverseFactorials) - 1; k >= 0; k-- {
		sum = sum.Mul(x).Add(inverseFactorials[k])
	}
	return weight{shifted(sum, -(whole % 2)), -(whole / 2)}
}

var ln2 = dd{Hi: math.Ln2, Lo: 2.3190468138462996e-17}

// inverseFactorials carry the series of exp to 1e-33 for arguments up to ½·ln 2.
var inverseFactorials = func() (terms [24]dd) {
	terms[0] = one
	for k := 1; k < len(terms); k++ {
		terms[k] = terms[k-1].Div(dd{Hi: float64(k)})
	}
	return terms
}()

// silent is the level of a channel that holds only zeros. A channel's level is
// log₂ of its largest sample, each times the square root of its row's weight.
const silent = -1000

func levelOf(largest float64) float64 {
	if largest == 0 {
		return silent
	}
	_, exp := math.Frexp(largest)
	return max(float64(exp), silent)
}

// exponentOf returns the power of two that a channel at this level is divided
// by, so that its products neither underflow nor overflow. It is 0 for levels
// within ±64.
func exponentOf(level float64) int {
	if level <= silent {
		return 0
	}
	return 128 * int(math.Round(level/128))
}
