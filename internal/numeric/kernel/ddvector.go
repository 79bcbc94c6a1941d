package kernel

import "math"

// AddScaled adds a multiple of one double-double vector to another:
//
//	(hi, lo)[j] += a·(xhi, xlo)[j]    for j < len(hi)
//
// The error is about 1e-32 of the larger term.
func AddScaled(hi, lo []float64, a DD, xhi, xlo []float64) {
	need(len(hi), lo, xhi, xlo)
	addRows(hi, lo, []float64{a.Hi, a.Lo}, xhi, xlo, 0)
}

// AddRows is AddScaled for several rows of a double-double matrix at once, which is quicker:
//
//	(hi, lo)[j] += Σ_i (a[2i], a[2i+1])·(xhi, xlo)[i·stride+j]    for j < len(hi), 2i < len(a)
//
// The sum is normalised only at the end, so its error grows with the number of rows.
func AddRows(hi, lo, a, xhi, xlo []float64, stride int) {
	if len(a) >= 2 {
		need(len(hi), lo)
		needMatrix(xhi, len(a)/2, len(hi), stride)
		needMatrix(xlo, len(a)/2, len(hi), stride)
		addRows(hi, lo, a, xhi, xlo, stride)
	}
}

func addRowsGo(hi, lo, a, xhi, xlo []float64, stride int) {
	for j := range hi {
		t := DD{hi[j], lo[j]}
		for i, at := 0, j; i+1 < len(a); i, at = i+2, at+stride {
			p := Prod(a[i], xhi[at])
			p.Lo = math.FMA(a[i+1], xhi[at], math.FMA(a[i], xlo[at], p.Lo))
			t = t.loose(p)
		}
		t = quickSum(t.Hi, t.Lo)
		hi[j], lo[j] = t.Hi, t.Lo
	}
}

// loose returns a + b, not normalised, and accurate relative to the terms, not to the result.
func (a DD) loose(b DD) DD {
	s := Sum(a.Hi, b.Hi)
	return DD{s.Hi, s.Lo + (a.Lo + b.Lo)}
}
