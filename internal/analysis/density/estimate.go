package density

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// Neighbouring bins are averaged until they have wantedFreedom, or are maxBins, or span
	// widest of their frequency.
	wantedFreedom, maxBins, widest = 16, factor / 2, 0.25
	// lowestBin is the first that taking out a segment's mean leaves as it is.
	lowestBin = 2
	// A stage gives way to the next where that resolves so many times better.
	finer = 1.5
)

// A Point is the density in a band.
type Point struct {
	// Angle is the middle of the band, in radians a step.
	Angle, Density float64
	// Freedom is the degrees of freedom of the χ² law that the density of noise follows.
	Freedom float64
	// Model is what the estimate would be if the Model were true.
	Model float64
}

// A Model is what was fitted to a channel.
type Model struct {
	Lines []Line
	// Continuum returns the density at an angle. It may be nil.
	Continuum func(angle float64) float64
}

// A Line has the autocovariance Variance · exp(−Decay·|k|) · cos(Angle·k) at lag k.
type Line struct{ Angle, Decay, Variance float64 }

// total returns a stage's panes as one, with a single channel.
func (s *stage) total(channel, level int) (t sum) {
	t.power = [][]float64{make([]float64, binsOf(level))}
	for _, p := range s.panes {
		kernel.Axpy(t.power[0], 1, p.power[channel])
		t.weight += p.weight
		t.squares += p.squares
	}
	return t
}

// segments returns how many independent periodograms the sum is worth.
func (s *sum) segments() float64 {
	n, shared := s.weight*s.weight/s.squares, whole.overlap(segment/2)
	return n / (1 + 2*shared*shared*(1-1/n))
}

// Estimate returns a channel's density at rising angles, beside a model. It follows
// Finish.
func (c *Cascade) Estimate(channel int, model Model) []Point {
	var totals []sum
	for level := range c.stages {
		t := c.stages[level].total(channel, level)
		if t.weight == 0 || level > 0 && factor*t.length() < finer*totals[level-1].length() {
			break
		}
		totals = append(totals, t)
	}
	var points []Point
	for level := len(totals) - 1; level >= 0; level-- {
		t, from := &totals[level], binsOf(1)/factor
		// A shorter segment was padded, and its bins are so many of ours wide.
		stretch := segment / t.length()
		if level == len(totals)-1 {
			from = int(math.Round(lowestBin * stretch))
		}
		spacing := 2 * math.Pi / segment / float64(strideOf(level))
		lines, segments := model.seenAt(level, int(math.Round(t.length()))), t.segments()
		for from < binsOf(level) {
			width := int(math.Round(stretch))
			for freedom(segments, width, stretch) < wantedFreedom && float64(width+1) <= min(widest*float64(from), maxBins*stretch) {
				width++
			}
			if from+width*3/2 > binsOf(level) {
				width = binsOf(level) - from
			}
			p := Point{Angle: spacing * (float64(from) + float64(width-1)/2), Freedom: freedom(segments, width, stretch)}
			for k := from; k < from+width; k++ {
				p.Density += t.power[0][k] / t.weight / float64(width)
				p.Model += (lines[k] + model.continuumNear(spacing*float64(k), spacing)) / float64(width)
			}
			points = append(points, p)
			from += width
		}
	}
	return points
}

// freedom returns that of the mean of so many bins.
func freedom(segments float64, bins int, stretch float64) float64 {
	shared := 1.0
	for d := 1; d < bins; d++ {
		shared += 2 * (1 - float64(d)/float64(bins)) * binCorrelation(float64(d)/stretch)
	}
	return 2 * segments * float64(bins) / shared
}

// continuumNear returns the mean of the continuum over one bin.
func (m Model) continuumNear(angle, width float64) (mean float64) {
	const points = 8
	if m.Continuum == nil {
		return 0
	}
	for i := range points {
		mean += m.Continuum(min(angle+width*((float64(i)+0.5)/points-0.5), math.Pi)) / points
	}
	return mean
}

// seenAt returns the expected periodogram of the lines at a stage whose segments have n
// samples: the transform of their autocovariance times that of the taper.
func (m Model) seenAt(level, n int) []float64 {
	stride, covariance := float64(strideOf(level)), make([]float64, n)
	for _, l := range m.Lines {
		// The filter takes out what is faster, and the segment's mean what is slower.
		if level > 0 && l.Angle*stride > math.Pi || math.Hypot(l.Angle, l.Decay)*stride*float64(n) < math.Pi {
			continue
		}
		z, turn := complex(l.Variance*stride, 0), cmplx.Exp(complex(-l.Decay*stride, l.Angle*stride))
		for lag := range covariance {
			covariance[lag] += real(z)
			z *= turn
		}
	}
	folded, taper := make([]float64, segment), taperOf(n)
	folded[0] = covariance[0]
	for lag := 1; lag < n; lag++ {
		v := covariance[lag] * taper.overlap(lag)
		folded[lag] += v
		folded[segment-lag] += v
	}
	bins, power := make([]complex128, segment/2+1), make([]float64, segment/2)
	dsp.RealFFT(bins, folded)
	for k := range power {
		power[k] = max(real(bins[k]), 0)
	}
	return power
}
