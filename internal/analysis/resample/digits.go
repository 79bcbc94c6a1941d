package resample

import "math"

const (
	// minDigits is the fewest significant digits that a format is taken to
	// print. Times that show fewer are round numbers, not rounded ones.
	minDigits = 5
	// allDigits is more than any rounding in print leaves.
	allDigits = 15
)

// digits is what the times so far show of how they were printed or stored.
type digits struct {
	// decimals and significant are the most of each that any time had.
	decimals, significant int
	// wide says that some time was not a single-precision number.
	wide bool
	// tick is an unevenness that the digits do not show: that of months, or of stamps
	// that several rows share.
	tick float64
}

func (d *digits) learn(times []float64) {
	for _, t := range times {
		t = math.Abs(t)
		if t < MinStep || d.wide && d.significant >= allDigits {
			continue
		}
		whole := decade(t) + 1
		places := min(d.decimals, max(d.significant, minDigits)-whole)
		for places+whole < allDigits && !multiple(t, places) {
			places++
			d.decimals, d.significant = max(d.decimals, places), max(d.significant, places+whole)
		}
		d.wide = d.wide || math.Abs(float64(float32(t))-t) > 0.501*math.Pow10(-places)
	}
}

// decade returns the exponent of t > 0 in scientific notation.
func decade(t float64) int {
	e := int(math.Floor(math.Log10(t)))
	switch {
	case t < math.Pow10(e):
		e--
	case t >= math.Pow10(e+1):
		e++
	}
	return e
}

// multiple reports whether t has no more than so many decimal places, but for
// the rounding of a change of unit.
func multiple(t float64, places int) bool {
	x := float64(t * math.Pow10(places))
	return math.Abs(x-math.Round(x)) <= 0x1p-51*x
}

// quantum returns the width of the interval of true times that a time near t
// stands for, on a clock of the given step. It holds for sizes from low to high.
func (d *digits) quantum(t, step float64) (q, low, high float64) {
	t = max(math.Abs(t), step)
	e := decade(t)
	_, bits := math.Frexp(t)
	low, high = max(math.Pow10(e), math.Ldexp(1, bits-1)), min(math.Pow10(e+1), math.Ldexp(1, bits))
	if t == step {
		low = 0
	}
	q = math.Pow10(-min(d.decimals, max(d.significant, minDigits)-e-1))
	switch {
	case math.Abs(q-step) < 5e-4*step:
		// The last digit counts steps, so that one more or less is no rounding.
		q /= 2
	case !d.wide:
		q += math.Ldexp(1, bits-24)
	}
	// Jitter under 1e-5 of a step is not worth an interpolation.
	return max(q+math.Ldexp(1, bits-51), 1e-5*step, d.tick), low, high
}

// round returns x > 0 with so many significant digits.
func round(x float64, digits int) float64 {
	places := digits - 1 - decade(x)
	if places < 0 {
		return math.Round(x/math.Pow10(-places)) * math.Pow10(-places)
	}
	return math.Round(x*math.Pow10(places)) / math.Pow10(places)
}

// simplest returns the step, or inverse of a rate, with the fewest digits that is
// within the tolerance, and whether there is one. It tries only those
// that lie rarity tolerances apart, since chance would put another so close.
func simplest(step, tolerance, rarity float64) (float64, bool) {
	tolerance = max(tolerance, 0x1p-50*step)
	for digits := 1; step*math.Pow10(-digits) > rarity*tolerance; digits++ {
		for _, simple := range [2]float64{round(step, digits), 1 / round(1/step, digits)} {
			if math.Abs(simple-step) <= tolerance {
				return simple, true
			}
		}
	}
	return step, false
}
