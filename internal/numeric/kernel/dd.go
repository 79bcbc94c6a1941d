package kernel

import "math"

// DD is a double-double number: the unevaluated sum Hi + Lo, with Lo no larger than half a
// unit in the last place of Hi. It carries about 32 decimal digits over the range of a float64.
//
// Every product in this file is written inside float64(...), which forbids the compiler to fuse
// it with a following sum. Fusion would break the error-free transformations.
type DD struct{ Hi, Lo float64 }

// Sum returns a + b exactly.
func Sum(a, b float64) DD {
	s := a + b
	v := s - a
	return DD{s, (a - (s - v)) + (b - v)}
}

// quickSum returns a + b exactly, given |a| ≥ |b| or a = 0.
func quickSum(a, b float64) DD {
	s := a + b
	return DD{s, b - (s - a)}
}

// Prod returns a·b exactly, unless it overflows or its low part underflows.
func Prod(a, b float64) DD {
	p := float64(a * b)
	return DD{p, math.FMA(a, b, -p)}
}

// Add returns a + b, accurate relative to the result even when the terms cancel.
func (a DD) Add(b DD) DD {
	s, t := Sum(a.Hi, b.Hi), Sum(a.Lo, b.Lo)
	s = quickSum(s.Hi, s.Lo+t.Hi)
	return quickSum(s.Hi, s.Lo+t.Lo)
}

// Sub returns a − b.
func (a DD) Sub(b DD) DD { return a.Add(b.Neg()) }

// Neg returns −a.
func (a DD) Neg() DD { return DD{-a.Hi, -a.Lo} }

// Mul returns a·b.
func (a DD) Mul(b DD) DD {
	p := Prod(a.Hi, b.Hi)
	return quickSum(p.Hi, p.Lo+math.FMA(a.Hi, b.Lo, float64(a.Lo*b.Hi)))
}

// MulFloat returns a·b.
func (a DD) MulFloat(b float64) DD {
	p := Prod(a.Hi, b)
	return quickSum(p.Hi, math.FMA(a.Lo, b, p.Lo))
}

// Div returns a / b, by long division. It is NaN when b is zero.
func (a DD) Div(b DD) DD {
	q1 := a.Hi / b.Hi
	r := a.Sub(b.MulFloat(q1))
	q2 := r.Hi / b.Hi
	r = r.Sub(b.MulFloat(q2))
	return quickSum(q1, q2).Add(DD{Hi: r.Hi / b.Hi})
}

// Sqrt returns the square root of a, or NaN when a is negative.
func (a DD) Sqrt() DD {
	if a.Hi == 0 {
		return DD{}
	}
	s := math.Sqrt(a.Hi)
	return quickSum(s, a.Sub(Prod(s, s)).Hi/(2*s))
}

// Float returns a rounded to a float64.
func (a DD) Float() float64 { return a.Hi + a.Lo }
