package kernel

import "math"

const (
	// momentBlock is the most values whose slices are summed at once.
	momentBlock = 1 << 10
	// momentRatio is the ratio of the largest value to its first slice's quantum, and of that to the
	// second's. A block's moment is under 2¹⁹ times its largest slice, so it is exact.
	momentRatio = 1 << 33
)

// Moments returns Σ x[i] and Σ (i−n+1)·x[i], where n = len(x). Magnitudes are at most 1e150. The
// errors are about 1e-32 of the largest that the results could be, given the largest value.
func Moments(x []float64) (sum, moment DD) {
	for len(x) > 0 {
		n := min(len(x), momentBlock)
		_, exp := math.Frexp(maxAbs(x[:n]))
		var sums [6]float64
		sliceMoments(sums[:], x[:n], math.Ldexp(rounder/momentRatio, max(exp, -900)))
		part := Sum(sums[0], sums[1]).Add(DD{Hi: sums[2]})
		moment = moment.Add(Sum(sums[3], sums[4]).Add(DD{Hi: sums[5]}).Sub(part.MulFloat(float64(len(x) - 1))))
		sum = sum.Add(part)
		x = x[n:]
	}
	return sum, moment
}

// sliceMomentsGo cuts each x[i] into three slices, as Split does. It sets dst[k] to the sum of
// slice k, and dst[3+k] to that of i times it.
func sliceMomentsGo(dst, x []float64, bias float64) {
	var sums [6][Lanes]float64
	fine := float64(bias * (1.0 / momentRatio))
	for i, v := range x {
		first := (v + bias) - bias
		second := ((v - first) + fine) - fine
		for k, slice := range [...]float64{first, second, (v - first) - second} {
			sums[k][i%Lanes] += slice
			sums[3+k][i%Lanes] = math.FMA(float64(i), slice, sums[3+k][i%Lanes])
		}
	}
	for k := range sums {
		dst[k] = fold(&sums[k])
	}
}
