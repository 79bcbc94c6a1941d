package field

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// Where many points carry independent noise that is correlated in time, as turbulence is, the
// POD is a Fourier transform: each coefficient is a nearly pure tone, and an estimator would
// take it for a line. What such a continuum lacks is a gap in its singular values. So a direction
// is analysed only if it lies above a gap: among those of the whole record, or among those of the
// band about a peak of the spectrum, as in spectral POD.

const (
	// gap and bandGap are the ratios of two singular values that part the directions above from
	// those below, in the whole record and in a band.
	gap, bandGap = 2, 1.5
	// prominence is the factor by which a peak exceeds the lowest point on either side, within
	// peakReach times its width. A slope has gaps too, but is no peak.
	prominence, peakReach = 1.5, 5
	// skirt is the bins on each side of a peak into which a line between two bins leaks.
	skirt = 3
	// distinct is how far a unit vector must lie from others to add a direction to theirs.
	distinct = 0.5
)

// isolated returns how many of the leading directions, up to rank, lie above a gap. What
// white noise adds to every singular value does not count.
func (s *singularValues) isolated(rank int) int {
	if s.points <= fewPoints {
		return rank
	}
	for rank = min(rank, s.signals()); rank > 0; rank-- {
		above, below := s.values[rank-1], s.edge(rank)
		if below == 0 || above*s.gain(above, rank) > gap*below*s.gain(below, rank) {
			break
		}
	}
	return rank
}

// coherent returns, as orthonormal columns and strongest first, the combinations of the series
// after the isolated ones that lie above a gap in the band about some peak. It is empty if there
// are none.
func coherent(all *mat.Dense, isolated int) *mat.Dense {
	rows, rank := all.Dims()
	series, columns := all.Slice(0, rows, isolated, rank).(*mat.Dense), rank-isolated
	bins, total := transform(series)
	// Series are orthogonal, so each isolated one takes one dimension from the bins of the others.
	taken := make([]float64, len(total))
	for j := range isolated {
		_, own := transform(all.Slice(0, rows, j, j+1).(*mat.Dense))
		floats.AddScaled(taken, 1/floats.Sum(own), own)
	}
	var found []float64
	for width := 1; width <= len(total)/4; width *= 4 {
		for _, at := range peaks(movingSums(total, width), width) {
			from, to := max(at-skirt, 0), min(at+width+skirt, len(total))
			u, values, _, err := linalg.SVD(bins.Slice(0, columns, 2*from, 2*to).(*mat.Dense))
			must(err)
			count := min(columns, 2*(to-from)-int(math.Ceil(floats.Sum(taken[from:to])))) / 2
			for count > 0 && values[count-1] <= bandGap*values[count] {
				count--
			}
			for j := range count {
				found = append(found, mat.Col(nil, j, u)...)
			}
		}
	}
	if found == nil {
		return new(mat.Dense)
	}
	_, values, v, err := linalg.SVD(mat.NewDense(len(found)/columns, columns, found))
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

// transform returns a row for each series, with the real and imaginary parts of its Fourier
// transform from the first frequency on, and the sum of their periodograms, in any one unit.
func transform(series *mat.Dense) (bins *mat.Dense, total []float64) {
	rows, columns := series.Dims()
	bins, total = mat.NewDense(columns, 2*max(rows/2, 1), nil), make([]float64, rows/2)
	unit, spectrum := max(mat.Norm(series.ColView(0), 2), 1e-300), make([]complex128, rows/2+1)
	for j := range columns {
		dsp.RealFFT(spectrum, mat.Col(nil, j, series))
		row := bins.RawRowView(j)
		for k, z := range spectrum[1:] {
			row[2*k], row[2*k+1] = real(z)/unit, imag(z)/unit
			total[k] += row[2*k]*row[2*k] + row[2*k+1]*row[2*k+1]
		}
	}
	return bins, total
}

// peaks returns the places of the prominent maxima of a spectrum that was smoothed to a width.
func peaks(spectrum []float64, width int) (places []int) {
	last, reach := len(spectrum)-1, peakReach*width
	for from := 0; from <= last; from += width {
		at := from + floats.MaxIdx(spectrum[from:min(from+width, last+1)])
		// A spectrum is its own mirror image about the Nyquist frequency.
		left, right := spectrum[max(at-reach, 0):at+1], spectrum[min(at, max(2*last-at-reach, 0)):min(at+reach, last)+1]
		summit := spectrum[at] >= slices.Max(spectrum[max(at-width, 0):min(at+width, last)+1])
		if summit && spectrum[at] > prominence*max(slices.Min(left), slices.Min(right)) {
			places = append(places, at)
		}
	}
	return places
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
