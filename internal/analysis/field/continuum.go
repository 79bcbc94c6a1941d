package field

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// Where many points carry independent noise that is correlated in time, as turbulence is, the
// POD is a Fourier transform: each coefficient is a nearly pure tone, and an estimator would
// take it for a line. Such a continuum shows in two ways. Its singular values have no gap, and
// the tones add up to a smooth spectrum. So a direction is analysed only if it lies above a gap,
// or at a peak of the spectrum of all that do not.

const (
	// gap is the ratio of two singular values that parts the directions above from those below.
	gap = 2
	// prominence is the factor by which a peak exceeds the lowest point on either side, within
	// peakReach times its width.
	prominence, peakReach = 3, 5
	// concentrated is the share of a direction's energy that a band of its own width holds.
	concentrated = 0.5
	// distinct is how far a unit vector must lie from others to add a direction to theirs.
	distinct = 0.3
)

// isolated returns how many of the leading directions, up to rank, lie above a gap. What
// white noise adds to every singular value does not count.
func (s *singularValues) isolated(rank int) int {
	if s.points <= fewPoints {
		return rank
	}
	for ; rank > 0; rank-- {
		above, below := s.values[rank-1], s.edge(rank)
		if below == 0 || above*s.gain(above, rank) > gap*below*s.gain(below, rank) {
			break
		}
	}
	return rank
}

// peaks returns, as orthonormal columns and strongest first, the combinations of series
// that make peaks in their total spectrum. It is empty if there are none.
func peaks(series *mat.Dense) *mat.Dense {
	rows, columns := series.Dims()
	// bins has each series' transform from the first frequency on, in pairs of parts.
	bins, spectra := mat.NewDense(columns, 2*max(rows/2, 1), nil), make([][]float64, columns)
	total, transform := make([]float64, rows/2), make([]complex128, rows/2+1)
	unit := max(mat.Norm(series.ColView(0), 2), 1e-300) // keeps the squares in range
	for j := range columns {
		dsp.RealFFT(transform, mat.Col(nil, j, series))
		for k, z := range transform[1:] {
			re, im := real(z)/unit, imag(z)/unit
			bins.Set(j, 2*k, re)
			bins.Set(j, 2*k+1, im)
			spectra[j] = append(spectra[j], re*re+im*im)
		}
		floats.Add(total, spectra[j])
	}
	// A line is shared among the directions whose singular values lie near its own. What each
	// has in common with a series, within the peak, gathers it up again.
	var gathered []float64
	for j := range columns {
		from, to := peakOf(spectra[j], total)
		if from < to {
			weights := make([]float64, columns)
			kernel.Dots(weights, bins.RawMatrix().Data[2*from:], bins.RawMatrix().Stride, bins.RawRowView(j)[2*from:2*to])
			floats.Scale(1/floats.Norm(weights, 2), weights)
			gathered = append(gathered, weights...)
		}
	}
	if gathered == nil {
		return new(mat.Dense)
	}
	_, values, v, err := linalg.SVD(mat.NewDense(len(gathered)/columns, columns, gathered))
	must(err)
	count := 1
	for count < len(values) && values[count] > distinct {
		count++
	}
	span := mat.DenseCopyOf(v.Slice(0, columns, 0, count))
	_, _, order, err := linalg.SVD(linalg.Mul(series, span))
	must(err)
	return linalg.Mul(span, order)
}

// peakOf returns the bins of the peak that the total spectrum has where one of its parts is
// highest, at any resolution down to that part's own width. With no peak, they are none.
func peakOf(own, total []float64) (from, to int) {
	const skirt = 2 // bins, into which a line between two leaks
	energy := floats.Sum(own)
	for width := 1; width <= len(own)/4 && energy > 0; width *= 2 {
		part, whole := movingSums(own, width), movingSums(total, width)
		at, reach := floats.MaxIdx(part), peakReach*width
		// A spectrum is its own mirror image about the Nyquist frequency.
		left, right := whole[max(at-reach, 0):at+1], whole[min(at, max(2*(len(whole)-1)-at-reach, 0)):min(at+reach+1, len(whole))]
		if whole[at] > prominence*max(slices.Min(left), slices.Min(right)) {
			return max(at-skirt, 0), min(at+width+skirt, len(own))
		}
		if part[at] > concentrated*energy {
			break
		}
	}
	return 0, 0
}

// movingSums returns the sum of every run of so many values.
func movingSums(values []float64, width int) []float64 {
	sums := floats.CumSum(make([]float64, len(values)), values)
	for i := len(sums) - 1; i >= width; i-- {
		sums[i] = max(sums[i]-sums[i-width], 0)
	}
	return sums[width-1:]
}

// probe returns a unit combination of so many directions that does not depend on the data.
// Its coefficient is a sample of the continuum as a sensor would take it.
func probe(directions int) *mat.Dense {
	random, weights := rand.New(rand.NewPCG(1, 1)), mat.NewDense(directions, 1, nil)
	weights.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, weights)
	weights.Scale(1/mat.Norm(weights, 2), weights)
	return weights
}
