package kernel

import "math"

// Slices is the number of parts into which Split cuts a number.
const Slices = 4

// SliceRatio is the ratio of one slice's quantum to the next one's.
const SliceRatio = 1 << 17

// Split cuts each x[i] into slices, dst[k·stride+i] for k < Slices, that add up to it exactly.
// Slice 0 is x[i] rounded to a multiple of quantum, which is a power of two and over 2⁻⁵¹·|x[i]|.
// Each next slice is what is left, rounded to a quantum SliceRatio times as fine, and the last is
// all that is left.
func Split(dst []float64, stride int, x []float64, quantum float64) {
	needMatrix(dst, Slices, len(x), stride)
	split(dst, stride, x, rounder*quantum)
}

func splitGo(dst []float64, stride int, x []float64, bias float64) {
	for i, v := range x {
		b := bias
		for k := range Slices - 1 {
			slice := (v + b) - b
			dst[k*stride+i] = slice
			v -= slice
			b = float64(b * (1.0 / SliceRatio))
		}
		dst[(Slices-1)*stride+i] = v
	}
}

// AddSliceProducts multiplies the spectra of two sliced sequences, as in long multiplication. Each
// argument is Slices rows of one length, a multiple of four. For each column:
//
//	dst[k] += Σ conj(x[i])·y[j]    over i+j = k, and for the last row over i+j ≥ k
func AddSliceProducts(dst, x, y []complex128) {
	if len(dst)%(4*Slices) != 0 {
		panic("kernel: AddSliceProducts needs whole groups of columns")
	}
	need(len(dst), x, y)
	addSliceProducts(dst, x, y)
}

func addSliceProductsGo(dst, x, y []complex128) {
	n := len(dst) / Slices
	add := func(sum, a, b complex128) complex128 { return plusI(plus(sum, real(a), b), -imag(a), b) }
	for c := range n {
		x0, x1, x2, x3 := x[c], x[n+c], x[2*n+c], x[3*n+c]
		y0, y1, y2, y3 := y[c], y[n+c], y[2*n+c], y[3*n+c]
		from2 := y3 + y2
		from1 := from2 + y1
		dst[c] = add(dst[c], x0, y0)
		dst[n+c] = add(add(dst[n+c], x0, y1), x1, y0)
		dst[2*n+c] = add(add(add(dst[2*n+c], x0, y2), x1, y1), x2, y0)
		dst[3*n+c] = add(add(add(add(dst[3*n+c], x0, y3), x1, from2), x2, from1), x3, from1+y0)
	}
}

// AddRounded rounds each scale·x[j] to a multiple of quantum, and adds it to the double-double
// vector (hi, lo), for j < len(hi). It returns the largest change that the rounding made. quantum is
// a power of two and over 2⁻⁵¹ of each product, or 0 to round nothing.
func AddRounded(hi, lo, x []float64, scale, quantum float64) float64 {
	need(len(hi), lo, x)
	return addRounded(hi, lo, x, scale, rounder*quantum)
}

func addRoundedGo(hi, lo, x []float64, scale, bias float64) (largest float64) {
	for j := range hi {
		v := float64(scale * x[j])
		rounded := (v + bias) - bias
		largest = max(largest, math.Abs(v-rounded))
		t := DD{hi[j], lo[j]}.loose(DD{Hi: rounded})
		t = quickSum(t.Hi, t.Lo)
		hi[j], lo[j] = t.Hi, t.Lo
	}
	return largest
}
