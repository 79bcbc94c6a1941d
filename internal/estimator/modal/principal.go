package modal

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// Principal returns the leading principal directions of the rows of data, as orthonormal
// columns. It uses orthogonal iteration, whose cost grows only linearly with the rows.
func Principal(data *mat.Dense, count int) *mat.Dense {
	const iterations = 6
	channels, _ := data.Dims()
	random := rand.New(rand.NewPCG(1, 2))
	q := mat.NewDense(channels, count, nil)
	q.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, q)
	for range iterations {
		next, _, err := linalg.QR(linalg.Mul(data, linalg.Mul(data.T(), q)))
		if err != nil {
			break
		}
		q = next
	}
	return q
}

// Weighted returns each channel's samples as a row of mean 0 and deviation 1 to 3, by the
// share of its power that is in peaks, and its own deviation. At equal deviations, a tone
// in one channel would count for no more than the noise in any other.
func Weighted(runs []retained.Run) (*mat.Dense, []float64) {
	flat, trends := Detrend(runs)
	scales, n := Deviations(trends), retained.Count(runs)
	Divide(flat, scales)
	size := 1 << (bits.Len(uint(n)) - 1)
	data, spectrum := mat.NewDense(len(scales), n, nil), make([]complex128, size/2+1)
	for c := range scales {
		row := data.RawRowView(c)[:0]
		for _, r := range flat {
			row = append(row, r.Values[c]...)
		}
		dsp.RealFFT(spectrum, row[n-size:])
		kernel.Scale(row, math.Sqrt(1+8*peakShare(spectrum[1:])))
	}
	return data, scales
}

// peakShare returns the share of a spectrum's power that stands far above the median of
// its octave.
func peakShare(spectrum []complex128) float64 {
	const standsOut, minBins = 25, 32
	var powers []float64
	inPeaks, total := 0.0, math.SmallestNonzeroFloat64
	for from, to := 0, min(minBins, len(spectrum)); from < len(spectrum); from, to = to, 2*to {
		powers = powers[:0]
		for k := from; k < to; k += 1 + (to-from)/64 {
			powers = append(powers, power(spectrum[k]))
		}
		slices.Sort(powers)
		for _, z := range spectrum[from:to] {
			total += power(z)
			if power(z) > standsOut*powers[len(powers)/2] {
				inPeaks += power(z)
			}
		}
	}
	return inPeaks / total
}
