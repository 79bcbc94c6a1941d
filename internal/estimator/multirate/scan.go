package multirate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// This file decides what the tree keeps, on the way in and so from the samples alone. It names
// no mode: a false alarm costs a little memory, and nothing else.

// A survey is what a leaf's samples hold.
type survey struct {
	// peaks are the angles of the sharp peaks, highest first.
	peaks []float64
	// early says that much of the energy is in the first samples, which children lose to their
	// filters, and broad that the spectrum between the peaks is far from flat.
	early, broad bool
}

// scan looks at the samples through no window, in which a decay shows, through a steep one, in
// which a faint line shows beside a strong one, and in averages, in which a resonance does.
func scan(runs []retained.Run, p path) (s survey) {
	runs, _ = modal.Detrend(runs)
	n := retained.Count(runs)
	x, z, w := make([]float64, n), make([]complex128, n/2+1), taper(n)
	plain, tapered := matrix(len(runs[0].Values), n/2), matrix(len(runs[0].Values), n/2)
	for c := range plain {
		x = x[:0]
		for _, r := range runs {
			x = append(x, r.Values[c]...)
		}
		s.early = s.early || 2*kernel.Dot(x[:n/8], x) > kernel.Dot(x, x)
		for _, dst := range [][]float64{plain[c], tapered[c]} {
			dsp.RealFFT(z, x)
			for k := range dst {
				dst[k] = power(z[k+1])
			}
			for t := range x {
				x[t] *= w[t]
			}
		}
		low, high := p.owned()
		const uneven = 6 // the ratio of block medians, which noise does not reach
		levels := medians(tapered[c][low*n/(2*zones) : high*n/(2*zones)])
		s.broad = s.broad || slices.Max(levels) > uneven*slices.Min(levels)
	}
	bin := 2 * math.Pi / float64(n)
	found := append(sharpPeaks(plain, 1, bin), sharpPeaks(tapered, 1, bin)...)
	s.peaks = angles(found)
	a := averages{length: p.segment()}
	for _, r := range runs {
		for end := r.First + int64(a.length); end <= r.End() && p.bands() == 0; end += int64(a.length / 2) {
			a.add(r.Between(end-int64(a.length), end), math.Inf(1))
		}
	}
	if len(a.parts) > 0 {
		powers, count := mean(a.parts)
		s.peaks = append(s.peaks, angles(sharpPeaks(powers, 3*count, 2*math.Pi/float64(a.length)))...)
	}
	return s
}

// block is the number of entries whose median is a local level.
const block = 32

func medians(x []float64) []float64 {
	out, scratch := make([]float64, 0, len(x)/block), make([]float64, block)
	for from := 0; from+block <= len(x); from += block {
		copy(scratch, x[from:])
		out = append(out, stats.Median(scratch))
	}
	return out
}

// A sharp peak has its height over the local level.
type sharp struct{ angle, height float64 }

// sharpPeaks returns the peaks that stand above the level beside them by more than chance, and
// are too narrow for a periodogram whose entries each average count bins.
func sharpPeaks(powers [][]float64, count, bin float64) (found []sharp) {
	// From near to far entries from a peak, it must have lost the share fallen of its height.
	const near, far, fallen = 3, 6, 0.6
	// A cluster of lines fills its own block, but is this far above those beside it.
	const cluster = 30
	needed := math.Log(float64(len(powers)*len(powers[0]))) + 8
	for _, x := range powers {
		levels := medians(x)
		for b := range levels {
			// The lowest level nearby is not raised by a cluster of lines, nor much lowered by chance.
			nearby := levels[max(b-2, 0):min(b+3, len(levels))]
			level := slices.Min(nearby) * (1 + 0.9/count + 0.3/math.Sqrt(count))
			for k := b * block; k < len(x) && (k < (b+1)*block || b == len(levels)-1); k++ {
				ratio := x[k] / level
				if !(ratio > 1) || count*(ratio-1) < needed || k > 0 && x[k] <= x[k-1] || k+1 < len(x) && x[k] < x[k+1] {
					continue
				}
				left, right := x[max(k-far, 0):max(k-near+1, 0)], x[min(k+near, len(x)):min(k+far+1, len(x))]
				sides := (floats.Sum(left) + floats.Sum(right)) / float64(len(left)+len(right))
				gain := func(level float64) float64 { return count * (max(x[k]/level, 1) - 1 - math.Log(max(x[k]/level, 1))) }
				alone := gain(max(level, levels[b])) > needed && (count == 1 || x[k]-sides > fallen*(x[k]-level) && gain(sides) > needed/2)
				if alone || count == 1 && levels[b] > cluster*slices.Min(nearby) {
					found = append(found, sharp{bin * float64(k+1), x[k]})
				}
			}
		}
	}
	return found
}

// angles returns those of some peaks, highest first.
func angles(peaks []sharp) (out []float64) {
	slices.SortStableFunc(peaks, func(a, b sharp) int { return cmp.Compare(b.height, a.height) })
	for _, p := range peaks {
		out = append(out, p.angle)
	}
	return out
}

// predicted returns the count samples after x, by Burg's linear predictor, which never grows.
func predicted(x []float64, count int) []float64 {
	var level float64
	for _, v := range x {
		level += v / float64(len(x))
	}
	y := make([]float64, len(x), len(x)+count)
	for t, v := range x {
		y[t] = v - level
	}
	forward, backward, taps := slices.Clone(y), slices.Clone(y), []float64{1}
	for range min(len(x)/4, 32) {
		forward, backward = forward[1:], backward[:len(backward)-1]
		k := -2 * kernel.Dot(forward, backward) / (kernel.Dot(forward, forward) + kernel.Dot(backward, backward) + 1e-300)
		before := slices.Clone(forward)
		kernel.Axpy(forward, k, backward)
		kernel.Axpy(backward, k, before)
		taps = append(taps, 0)
		mirrored := slices.Clone(taps)
		slices.Reverse(mirrored)
		kernel.Axpy(taps, k, mirrored)
	}
	slices.Reverse(taps)
	for range count {
		y = append(y, max(-largestComponent, min(-kernel.Dot(y[len(y)-len(taps)+1:], taps), largestComponent)))
	}
	y = y[len(x):]
	for t := range y {
		y[t] += level
	}
	return y
}
