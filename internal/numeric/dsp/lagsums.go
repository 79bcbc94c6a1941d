package dsp

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Lag sums by FFT are as exact as kernel.LagSums. A sequence is cut into slices (kernel.Split), of
// which all but the last are small integers times a power of two. So are their correlations, and
// the error of a transform is rounded away (Percival, Math. Comp. 72, 2003). Only the products too
// small for that keep theirs, which is 1e-16 of 1e-15 of the whole. A long sequence is taken in
// segments, by overlap-save, and the products of their spectra are added before they go back.
const (
	// LongestCorrelation is the most products in one sum. More would outgrow the integers.
	LongestCorrelation = 1 << 14
	// normBits is the size of a first slice: its norm is under 2^normBits quanta.
	normBits = 23
	// maxRoundOff is how far from an integer a sum may lie. The usual distance is 0.02.
	maxRoundOff = 0.25
	// Beyond these squared norms the last slices' products could underflow or overflow.
	minEnergy, maxEnergy = 1e-200, 1e200
)

// An Operand is the spectra of a sequence's slices, segment by segment. Its zero value is ready to
// be set, and it keeps its memory when it is set again.
type Operand struct {
	size int // of a transform
	// quantum is that of the first slice, or 0 if the sequence is out of range.
	quantum float64
	spectra []complex128
}

// rowLength is the distance between the spectra of slices. It is an odd number of cache lines.
func rowLength(size int) int { return size/2 + 4 }

// quantumOf returns the quantum of x's first slice, or 0 if x is out of range.
func quantumOf(x []float64) float64 {
	energy := kernel.Dot(x, x)
	if !(energy >= minEnergy && energy <= maxEnergy) {
		return 0
	}
	_, exp := math.Frexp(math.Sqrt(energy))
	return math.Ldexp(1, exp-normBits)
}

// A segmentation covers rows values with segments of hop, the last of which may be shorter.
type segmentation struct{ rows, hop, size int }

func (s segmentation) count() int { return (s.rows + s.hop - 1) / s.hop }

// set transforms the segments of hi + lo. lo may be nil. bounds gives a segment's extent from that of
// its rows.
func (o *Operand) set(s segmentation, size int, hi, lo []float64, quantum float64, bounds func(from, to int) (int, int)) {
	o.size, o.quantum = size, quantum
	if quantum == 0 {
		return
	}
	row, stride := rowLength(size), size+kernel.Lanes
	if n := s.count() * kernel.Slices * row; n <= cap(o.spectra) {
		o.spectra = o.spectra[:n]
	} else {
		o.spectra = aligned(1 << classOf(n))[:n]
	}
	work := borrow(kernel.Slices * stride / 2)
	defer work.release()
	parts, spectra := parts(work.values), o.spectra
	for start := 0; start < s.rows; start += s.hop {
		from, to := bounds(start, min(start+s.hop, s.rows))
		kernel.Split(parts, stride, hi[from:to], quantum)
		if lo != nil {
			kernel.Axpy(parts[(kernel.Slices-1)*stride:][:to-from], 1, lo[from:])
		}
		for slice := range slices.Chunk(parts, stride) {
			clear(slice[to-from : size])
			RealFFT(spectra[:size/2+1], slice[:size])
			clear(spectra[size/2+1 : row])
			spectra = spectra[row:]
		}
	}
}

// correlate sets (hi, lo) to the circular correlation of x and y, summed over their segments. It
// reports whether that is exact.
func correlate(hi, lo []float64, x, y *Operand) bool {
	unit := x.quantum * y.quantum
	if unit == 0 {
		return false
	}
	size, row := x.size, rowLength(x.size)
	work := borrow(kernel.Slices*row + size/2)
	defer work.release()
	products, sums := work.values[:kernel.Slices*row], parts(work.values[kernel.Slices*row:])
	clear(products)
	for at := 0; at < len(x.spectra); at += len(products) {
		kernel.AddSliceProducts(products, x.spectra[at:], y.spectra[at:])
	}
	clear(hi)
	clear(lo)
	for k := range kernel.Slices {
		InverseRealFFT(sums, products[k*row:][:size/2+1])
		if k == kernel.Slices-1 {
			unit = 0
		}
		if kernel.AddRounded(hi, lo, sums, 1/float64(size), unit) > maxRoundOff*unit {
			return false
		}
		unit /= kernel.SliceRatio
	}
	return true
}

// A Correlation is the plan of the sums Σ_i x[i]·y[i+j], for i < rows and j < lags, between
// several x and several y. Each is transformed once.
type Correlation struct {
	segmentation
	lags int
	cost float64
}

// NewCorrelation plans the sums of each of n sequences x with each of n sequences y. rows is from 1
// to LongestCorrelation.
func NewCorrelation(rows, lags, n int) Correlation {
	c, pairs := Correlation{lags: lags}, float64(n*n)
	c.segmentation, c.cost = cheapest(rows, lags-1, func(size int, count float64) float64 {
		return count*(2*float64(n)*forwardCost(size)+pairs*productCost(size)) + pairs*inverseCost(size, lags)
	})
	return c
}

// Cost returns the time of all the sums, in that of one product of kernel.LagSums.
func (c Correlation) Cost() float64 { return c.cost }

// SetLeading sets x to the first rows values of the double-double vector (hi, lo). lo may be nil.
func (c Correlation) SetLeading(x *Operand, hi, lo []float64) {
	x.set(c.segmentation, c.size, hi, lo, quantumOf(hi[:c.rows]), func(from, to int) (int, int) { return from, to })
}

// SetLagged sets y to the first rows+lags−1 values, or to all of at least rows and then zeros.
func (c Correlation) SetLagged(y *Operand, values []float64) {
	values = values[:min(len(values), c.rows+c.lags-1)]
	y.set(c.segmentation, c.size, values, nil, quantumOf(values), func(from, to int) (int, int) {
		return from, min(to+c.lags-1, len(values))
	})
}

// Sums sets the double-double vector (hi, lo), of at most lags, to the sums of x with y. The error is
// about 1e-31 of ‖x‖·‖y‖. If it cannot vouch for that it reports false, and leaves (hi, lo) arbitrary.
func (c Correlation) Sums(hi, lo []float64, x, y *Operand) bool {
	return correlate(hi, lo[:len(hi)], x, y)
}

// An Autocorrelation is the plan of the sums Σ_i y[i]·y[i+j], for i < rows and j < lags. They are
// the autocorrelations of overlapping segments less those of the overlaps, which takes about half
// the transforms of a Correlation.
type Autocorrelation struct {
	segmentation
	lags, overlapSize int
	cost              float64
}

// NewAutocorrelation plans the sums. rows is from 1 to LongestCorrelation.
func NewAutocorrelation(rows, lags int) Autocorrelation {
	a := Autocorrelation{lags: lags, overlapSize: sizeFrom(2 * (lags - 1))}
	a.segmentation, a.cost = cheapest(rows, 2*(lags-1), func(size int, count float64) (cost float64) {
		for _, n := range [...]int{size, a.overlapSize} {
			cost += count*(forwardCost(n)+productCost(n)) + inverseCost(n, lags)
		}
		return cost
	})
	return a
}

// Cost returns the time of the sums, in that of one product of kernel.LagSums.
func (a Autocorrelation) Cost() float64 { return a.cost }

// Sums is Correlation.Sums for the first rows+lags−1 values of y. It overwrites work.
func (a Autocorrelation) Sums(hi, lo, y []float64, work *Operand) bool {
	overlap := a.lags - 1
	y, hi, lo = y[:a.rows+overlap], hi[:a.lags], lo[:a.lags]
	quantum := quantumOf(y)
	work.set(a.segmentation, a.size, y, nil, quantum, func(from, to int) (int, int) { return from, to + overlap })
	if !correlate(hi, lo, work, work) {
		return false
	}
	work.set(a.segmentation, a.overlapSize, y, nil, quantum, func(_, to int) (int, int) { return to, to + overlap })
	twice := borrow(a.lags)
	defer twice.release()
	twiceHi, twiceLo := parts(twice.values)[:a.lags], parts(twice.values)[a.lags:]
	if !correlate(twiceHi, twiceLo, work, work) {
		return false
	}
	kernel.AddScaled(hi, lo, kernel.DD{Hi: -1}, twiceHi, twiceLo)
	return true
}

// sizeFrom returns the least size of a transform from n on: 4, 5 or 6 times a power of two.
func sizeFrom(n int) int {
	n = max(n, 64)
	eighth := 1 << (classOf(n) - 3)
	eighths := (n + eighth - 1) / eighth
	if eighths == 7 {
		eighths++
	}
	return eighths * eighth
}

// cheapest returns the best way to cut rows into segments whose transforms take padding values
// more. No segment but the last is shorter than that, which bounds what overlaps add to a norm.
func cheapest(rows, padding int, cost func(size int, count float64) float64) (best segmentation, least float64) {
	least = math.Inf(1)
	for size := sizeFrom(padding + min(rows, max(padding, 1))); ; size = sizeFrom(size + 1) {
		s := segmentation{rows, size - padding, size}
		c := cost(size, float64(s.count()))
		if c < least {
			best, least = s, c
		}
		if s.count() == 1 {
			return best, least
		}
	}
}

// The costs are measured with AVX-512. They are the same for every instruction set, so that all
// choose alike.

func transformCost(size int) float64 {
	return kernel.Slices * float64(2000+size*max(9, 2*classOf(size)-15))
}

func forwardCost(size int) float64       { return transformCost(size) + float64(8*size) }
func productCost(size int) float64       { return float64(8 * size) }
func inverseCost(size, lags int) float64 { return transformCost(size) + float64(4*size+20*lags) }
