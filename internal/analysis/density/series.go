package density

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A stage's spans are merged in pairs when they reach these counts.
	firstSpans, laterSpans = 128, 64
	maxPeaks               = 6
	seriesMemory           = (firstSpans + (maxStages-1)*laterSpans) * (56 + 32*maxPeaks)
)

// A Span is the peaks that one stage saw in a stretch of the stream.
type Span struct {
	// First and Last are the steps of its ends, and Middle their mean over its samples.
	First, Last int64
	Middle      float64
	// Peaks are largest first.
	Peaks []Peak

	weight float64
}

// A Peak is an oscillation in a Span.
type Peak struct {
	// Angle and its standard error are in radians a step, and Decay, which is half the
	// peak's width, in e-folds a step.
	Angle, AngleError, Decay float64
	// Amplitude is that of the tone of equal power, in the channel where it is largest.
	Amplitude float64
}

// A series is a stage's spans, oldest first.
type series struct {
	spans []Span
	// doublings is how often they have been merged.
	doublings int
}

func spansOf(level int) int {
	if level == 0 {
		return firstSpans
	}
	return laterSpans
}

// due reports whether a sum has the segments of one span.
func (s *series) due(open *sum) bool { return open.weight >= math.Ldexp(segment, s.doublings) }

func newSpan(s *sum, level int) Span {
	return Span{First: s.first, Last: s.last, Middle: s.moment / s.weight, Peaks: findPeaks(s, level), weight: s.weight}
}

func (s *series) add(open *sum, level int) {
	s.spans = append(s.spans, newSpan(open, level))
	if len(s.spans) < spansOf(level) {
		return
	}
	for i := range len(s.spans) / 2 {
		s.spans[i] = merge(s.spans[2*i], s.spans[2*i+1], 2*math.Pi/segment/float64(strideOf(level)))
	}
	s.spans = slices.Delete(s.spans, len(s.spans)/2, len(s.spans))
	s.doublings++
}

// merge joins two spans. Peaks within two bins of each other, or within their widths,
// become one, in which each counts by its energy.
func merge(a, b Span, bin float64) Span {
	m := Span{First: a.First, Last: b.Last, weight: a.weight + b.weight}
	share := a.weight / m.weight
	m.Middle = share*a.Middle + (1-share)*b.Middle
	for _, p := range a.Peaks {
		p.Amplitude *= math.Sqrt(share)
		m.Peaks = append(m.Peaks, p)
	}
	for _, q := range b.Peaks {
		q.Amplitude *= math.Sqrt(1 - share)
		i := slices.IndexFunc(m.Peaks, func(p Peak) bool { return math.Abs(p.Angle-q.Angle) <= 2*bin+p.Decay+q.Decay })
		if i < 0 {
			m.Peaks = append(m.Peaks, q)
			continue
		}
		p := m.Peaks[i]
		amplitude := math.Hypot(p.Amplitude, q.Amplitude)
		w := (q.Amplitude / amplitude) * (q.Amplitude / amplitude)
		m.Peaks[i] = Peak{p.Angle + w*(q.Angle-p.Angle), math.Hypot((1-w)*p.AngleError, w*q.AngleError), p.Decay + w*(q.Decay-p.Decay), amplitude}
	}
	m.Peaks = largest(m.Peaks)
	return m
}

// largest sorts peaks, and drops the smallest.
func largest(peaks []Peak) []Peak {
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Amplitude, a.Amplitude) })
	return slices.Clone(peaks[:min(len(peaks), maxPeaks)])
}

// Series returns each stage's spans, fastest stage first. It follows Finish, and the
// spans must not be changed. They cover the whole stream, whatever the memory.
func (c *Cascade) Series() [][]Span {
	all := make([][]Span, len(c.stages))
	for level := range c.stages {
		all[level] = c.stages[level].series.spans
	}
	return all
}
