// Package modal holds what any estimator of poles and mode shapes does with its
// retained samples: it takes out their trends, filters a mode's eigenfunction from
// them and measures its residual, and gives their proper orthogonal decomposition.
package modal

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// Rounding is the share of a channel's largest value below which nothing is signal.
const Rounding = 1e-14

// A Trend is the least-squares line through a channel.
type Trend struct {
	// Level is its value at the index Middle, and Slope its change a step.
	Middle, Level, Slope float64
	// Deviation is that of the samples about it, or 0 if that is only rounding.
	Deviation float64
}

// At returns the line's value at an index.
func (t Trend) At(index float64) float64 { return t.Level + t.Slope*(index-t.Middle) }

// Detrend returns a copy of one or more runs with each channel's trend taken out.
func Detrend(runs []retained.Run) ([]retained.Run, []Trend) {
	n := float64(retained.Count(runs))
	var middle, spread float64
	for _, r := range runs {
		middle += float64(r.Len()) / n * (float64(r.First) + float64(r.Len()-1)/2)
	}
	out, times := slices.Clone(runs), make([][]float64, len(runs))
	for i, r := range runs {
		out[i].Values, times[i] = make([][]float64, len(r.Values)), make([]float64, r.Len())
		for k := range times[i] {
			times[i][k] = float64(r.First+int64(k)) - middle
		}
		spread += kernel.Dot(times[i], times[i])
	}
	trends := make([]Trend, len(runs[0].Values))
	for c := range trends {
		t := &trends[c]
		t.Middle = middle
		var largest, squares float64
		for i, r := range runs {
			out[i].Values[c] = slices.Clone(r.Values[c])
			largest = max(largest, kernel.MaxAbs(r.Values[c]))
		}
		for range 2 { // the second round removes the rounding of the first
			var level, slope float64
			for i, r := range out {
				level += floats.Sum(r.Values[c]) / n
				slope += kernel.Dot(times[i], r.Values[c]) / max(spread, 1)
			}
			for i, r := range out {
				floats.AddConst(-level, r.Values[c])
				kernel.Axpy(r.Values[c], -slope, times[i])
			}
			t.Level, t.Slope = t.Level+level, t.Slope+slope
		}
		for _, r := range out {
			squares += kernel.Dot(r.Values[c], r.Values[c])
		}
		t.Deviation = math.Sqrt(squares / n)
		if largest < 1e-100 { // the squares may have underflowed
			t.Deviation = 0
			for _, r := range out {
				t.Deviation = math.Hypot(t.Deviation, floats.Norm(r.Values[c], 2)/math.Sqrt(n))
			}
		}
		if t.Deviation <= max(Rounding*largest, 1e-300) {
			t.Deviation = 0
			for _, r := range out {
				clear(r.Values[c])
			}
		}
	}
	return out, trends
}

// Deviations returns those of some trends.
func Deviations(trends []Trend) []float64 {
	out := make([]float64, len(trends))
	for c, t := range trends {
		out[c] = t.Deviation
	}
	return out
}

// Divide divides each channel of runs, in place, by its scale unless that is zero.
func Divide(runs []retained.Run, scales []float64) {
	for _, r := range runs {
		for c, scale := range scales {
			if scale > 0 {
				kernel.Scale(r.Values[c], 1/scale)
			}
		}
	}
}

// FlatChannels warns of the channels whose scale is zero.
func FlatChannels(names []string, scales []float64) []string {
	const maxNamed = 6
	var flat []string
	for c, name := range names {
		if scales[c] == 0 {
			flat = append(flat, strconv.Quote(name))
		}
	}
	switch n := len(flat); {
	case n == 0:
		return nil
	case n == 1:
		return []string{fmt.Sprintf("Channel %s is constant or a straight line, so it holds no modes.", flat[0])}
	case n > maxNamed+1:
		flat = append(flat[:maxNamed], fmt.Sprintf("%d more", n-maxNamed))
	}
	last := len(flat) - 1
	return []string{fmt.Sprintf("Channels %s and %s are constant or straight lines, so they hold no modes.", strings.Join(flat[:last], ", "), flat[last])}
}
