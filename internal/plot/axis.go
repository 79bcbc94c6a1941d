package plot

import (
	"math"
	"strconv"
	"strings"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// An axis is a range that grows to hold values. A logarithmic one works on
// their logarithms, so that a zero is a point left out and not a panic.
type axis struct {
	label  string
	log    bool
	whole  bool         // ticks fall on whole numbers
	bare   bool         // ticks have no labels: the chart below has them
	fixed  []gonum.Tick // in place of the computed ticks
	pad    float64      // the share of the range left empty at each end
	lo, hi float64      // as positions
	held   bool         // lo and hi hold something
}

// largest bounds what is drawn, so that differences cannot overflow.
const largest = 1e300

func usable(position float64) bool { return math.Abs(position) < largest }

func (a *axis) position(v float64) float64 {
	switch {
	case !a.log:
		return v
	case v < 1/largest || v > largest:
		return math.NaN()
	}
	return math.Log10(v)
}

// hold widens the axis to the values.
func (a *axis) hold(values ...float64) {
	for _, v := range values {
		switch p := a.position(v); {
		case !usable(p):
		case a.held:
			a.lo, a.hi = min(a.lo, p), max(a.hi, p)
		default:
			a.lo, a.hi, a.held = p, p, true
		}
	}
}

// limits returns the ends of the axis, which are never too close to tell apart.
func (a *axis) limits() (lo, hi float64) {
	if !a.held {
		return 0, 1
	}
	size := max(math.Abs(a.lo), math.Abs(a.hi))
	pad := a.pad * (a.hi - a.lo)
	switch {
	case a.log && a.hi-a.lo < 0.2:
		pad = 0.1
	case size < 1/largest:
		pad = 1
	case a.hi-a.lo < 1e-12*size:
		pad = size / 10
	}
	return a.lo - pad, a.hi + pad
}

// ticks returns round values along the axis, at least room apart on one of the
// given length. The room may depend on the label.
func (a *axis) ticks(length vg.Length, room func(label string) vg.Length) []gonum.Tick {
	ticks := a.fixed
	lo, hi := a.limits()
	for count := 10; a.fixed == nil && count >= 1; count-- {
		var fewer []gonum.Tick
		if a.log {
			fewer = logTicks(lo, hi, count)
		} else {
			fewer = linearTicks(lo, hi, count, a.whole)
		}
		if len(fewer) < 2 && len(ticks) > 0 {
			break
		}
		ticks = fewer
		fits := true
		for i := 1; i < len(ticks); i++ {
			gap := length * vg.Length((ticks[i].Value-ticks[i-1].Value)/(hi-lo))
			fits = fits && gap >= max(room(ticks[i].Label), room(ticks[i-1].Label))
		}
		if fits {
			break
		}
	}
	return ticks
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

// linearTicks returns the multiples of a round step that cuts [lo, hi] into at
// most count parts.
func linearTicks(lo, hi float64, count int, whole bool) []gonum.Tick {
	step := roundStep((hi - lo) / float64(count))
	if whole {
		step = max(step, 1)
	}
	size := max(math.Abs(lo), math.Abs(hi))
	last := int(math.Floor(math.Log10(step) + 1e-9)) // the power of the last digit that matters
	var ticks []gonum.Tick
	for i := range count + 1 {
		v := (math.Ceil(lo/step) + float64(i)) * step
		if v > hi {
			break
		}
		label := "0"
		switch {
		case v == 0:
		case size < 1e-3 || size >= 1e7:
			label = scientific(v, max(decade(v)-last, 0))
		default:
			label = strconv.FormatFloat(v, 'f', max(-last, 0), 64)
		}
		ticks = append(ticks, gonum.Tick{Value: v, Label: strings.Replace(label, "-", "−", 2)})
	}
	return ticks
}

// logTicks is linearTicks for an axis from 10^lo to 10^hi.
func logTicks(lo, hi float64, count int) []gonum.Tick {
	if hi-lo < 0.8 {
		ticks := linearTicks(math.Pow(10, lo), math.Pow(10, hi), count, false)
		for i := range ticks {
			ticks[i].Value = math.Log10(ticks[i].Value)
		}
		return ticks
	}
	factors := []float64{1}
	if 3*(hi-lo) <= float64(count) || hi-lo < 2 {
		factors = []float64{1, 2, 5}
	}
	every := int(math.Ceil((hi - lo) / float64(count)))
	var ticks []gonum.Tick
	for power := int(math.Floor(lo)); float64(power) <= hi; power++ {
		for _, factor := range factors {
			if p := float64(power) + math.Log10(factor); power%every == 0 && lo <= p && p <= hi {
				ticks = append(ticks, gonum.Tick{Value: p, Label: number(factor*math.Pow10(power), 1)})
			}
		}
	}
	return ticks
}

func decade(v float64) int { return int(math.Floor(math.Log10(math.Abs(v)) + 1e-12)) }

// scientific writes v as 1.5e-7, with no padding in the exponent.
func scientific(v float64, decimals int) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', decimals, 64), "e")
	power, _ := strconv.Atoi(exponent)
	return mantissa + "e" + strconv.Itoa(power)
}

// rounded writes v to the second digit of its error, and to no more than a count
// of significant digits. An error of 0 is one that is not known.
func rounded(v, standardError float64, digits int) string {
	if !(standardError > 0) || !usable(standardError) || !usable(v) {
		return number(v, digits)
	}
	size, last := decade(max(math.Abs(v), standardError)), decade(standardError)-1
	if size-last >= digits || size < -4 || size >= 6 {
		if math.Abs(v) < standardError {
			return "0"
		}
		return number(v, min(max(size-last+1, 1), digits))
	}
	if math.Abs(v) < math.Pow10(min(last, 0))/2 {
		v = 0 // and not −0
	}
	return strings.Replace(strconv.FormatFloat(v, 'f', max(-last, 0), 64), "-", "−", 1)
}

// measured writes a value and its standard error, where that is known.
func measured(v, standardError float64, digits int) string {
	if !(standardError > 0) {
		return number(v, digits)
	}
	return rounded(v, standardError, digits) + " ± " + number(standardError, 2)
}

// number writes v to a count of significant digits.
func number(v float64, digits int) string {
	if v == 0 || !usable(v) {
		return strconv.FormatFloat(v, 'g', digits, 64)
	}
	s := scientific(v, digits-1)
	if d := decade(v); -3 <= d && d < 6 {
		s = strconv.FormatFloat(v, 'f', max(digits-1-d, 0), 64)
	}
	return strings.Replace(s, "-", "−", 2)
}
