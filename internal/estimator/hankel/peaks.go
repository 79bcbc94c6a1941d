package hankel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// pointsPerBin is the grid of a periodogram; a bin is 2π/(n+1).
	pointsPerBin = 4
	// reach is how many bins to each side a peak is compared with.
	reach = 5
	// sidelobe is somewhat more than the share of a peak's power that the window puts
	// into a false one beside it.
	sidelobe = 2e-3
)

// peaks holds each channel's periodogram: the mean over the rows of the power
// spectrum of a row, less the columns' means, under a Hann window.
type peaks []periodogram

type periodogram struct {
	power []float64 // from 0 to π
	bin   float64   // in points
	// chance is the most that noise stands above its valleys.
	chance float64
}

func (f *fit) newPeaks() peaks {
	var p peaks
	for _, ch := range f.channels {
		width := ch.delays + 1
		if ch.constant || width < fewDelays/2 {
			continue
		}
		window := make([]float64, width)
		for j := range window {
			window[j] = math.Pow(math.Sin(math.Pi*(float64(j)+0.5)/float64(width)), 2)
		}
		// A power of two keeps the transform fast whatever the number of delays.
		size := 1 << int(math.Ceil(math.Log2(float64(pointsPerBin*width))))
		lags := make([]float64, size)
		for i, row := range f.gram.CenteredRows(ch.inH, ch.inH+width) {
			for k, product := range row {
				lags[k] += window[i] * window[i+k] * product
			}
		}
		lags[0] /= 2
		var power []float64
		for _, z := range fourier.NewFFT(size).Coefficients(nil, lags) {
			power = append(power, max(real(z), 1e-13*lags[0]))
		}
		rows := f.spareRows() + float64(f.Rank)
		averages := 1 + (rows-1)*min(2*float64(f.config.Stride)/float64(width), 1)
		p = append(p, periodogram{power, float64(size) / float64(width), falseAlarmRatio(averages, len(f.channels))})
	}
	return p
}

// falseAlarmRatio returns a ratio of peak to valley that noise seldom reaches in any
// channel, in a mean of so many periodograms, which has a gamma distribution. Both
// tails are given as those of a normal distribution.
func falseAlarmRatio(averages float64, channels int) float64 {
	// From maxAverages on the ratio is the least one, and the quantiles are slow to find.
	const minRatio, maxAverages = 2, 1000
	mean := distuv.Gamma{Alpha: min(averages, maxAverages), Beta: 1}
	peak := mean.Quantile(distuv.UnitNormal.CDF(math.Sqrt(18 + 2*math.Log(float64(channels)))))
	valley := mean.Quantile(distuv.UnitNormal.CDF(-1.5))
	return max(peak/valley, minRatio)
}

// prominence returns on how many sides of an angle the periodogram falls away, in
// the channel where it does so best, and whether the angle is at the top of its peak.
func (p peaks) prominence(angle float64) (sides int, summit bool) {
	for _, s := range p {
		bin, power := s.bin, s.power
		last := len(power) - 1
		at := int(math.Round(angle / math.Pi * float64(last)))
		if span := int(reach * bin); power[at] < sidelobe*slices.Max(power[max(at-span, 0):min(at+span, last)+1]) {
			continue
		}
		falls, highest := 0, power[at]
		for _, direction := range []int{-1, 1} {
			valley := power[at]
			for k, i := 1, at+direction; float64(k) <= reach*bin && 0 <= i && i <= last; k, i = k+1, i+direction {
				v := power[i]
				valley = min(valley, v)
				if float64(k) <= bin {
					highest = max(highest, v)
				}
			}
			if power[at] > s.chance*valley {
				falls++
			}
		}
		if top := power[at] >= 0.75*highest; falls > sides || falls == sides && top {
			sides, summit = falls, top
		}
	}
	return sides, summit
}
