package kernel

import "math"

// AddScaled adds a multiple of one double-double vector to another:
//
//	(hi, lo)[j] += a·(xhi, xlo)[j]    for j < len(hi)
//
// The error is about 1e-32 of the larger term.
func AddScaled(hi, lo []float64, a DD, xhi, xlo []float64) {
	need(len(hi), lo, xhi, xlo)
	addScaled(hi, lo, a.Hi, a.Lo, xhi, xlo)
}

func addScaledGo(hi, lo []float64, ahi, alo float64, xhi, xlo []float64) {
	for j := range hi {
		p := Prod(ahi, xhi[j])
		p.Lo = math.FMA(alo, xhi[j], math.FMA(ahi, xlo[j], p.Lo))
		t := DD{hi[j], lo[j]}.loose(p)
		t = quickSum(t.Hi, t.Lo)
		hi[j], lo[j] = t.Hi, t.Lo
	}
}

// GramStep makes one row of a Hankel Gram matrix from the row above, in double-double:
//
//	(hi, lo)[j] = (srcHi, srcLo)[j] + a·x[j] − b·y[j]    for j < len(hi)
//
// The destination may be the source itself, but may not overlap it otherwise. The error is about
// 1e-32 of the largest term.
func GramStep(hi, lo, srcHi, srcLo []float64, a float64, x []float64, b float64, y []float64) {
	need(len(hi), lo, srcHi, srcLo, x, y)
	gramStep(hi, lo, srcHi, srcLo, a, x, -b, y)
}

// gramStepGo is GramStep with the sign of b reversed.
func gramStepGo(hi, lo, srcHi, srcLo []float64, a float64, x []float64, b float64, y []float64) {
	for j := range hi {
		t := DD{srcHi[j], srcLo[j]}.loose(Prod(a, x[j]).loose(Prod(b, y[j])))
		t = quickSum(t.Hi, t.Lo)
		hi[j], lo[j] = t.Hi, t.Lo
	}
}

// loose returns a + b, not normalised, and accurate relative to the terms, not to the result.
func (a DD) loose(b DD) DD {
	s := Sum(a.Hi, b.Hi)
	return DD{s.Hi, s.Lo + (a.Lo + b.Lo)}
}
