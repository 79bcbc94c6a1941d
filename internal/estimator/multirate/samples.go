package multirate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// rounding is the share of a channel's largest value below which nothing is signal.
const rounding = 1e-14

// A trend is the straight line through a channel.
type trend struct {
	middle, level, slope float64 // level is at the index middle
	deviation            float64 // about the line; 0 for a channel that has none above rounding
	largest              float64
}

func (t trend) at(index float64) float64 { return t.level + t.slope*(index-t.middle) }

// detrended returns a copy of runs with each channel's straight line taken out.
func detrended(runs []run) ([]run, []trend) {
	n := float64(samplesIn(runs))
	var middle, spread float64
	for _, r := range runs {
		middle += float64(r.len()) / n * (float64(r.first) + float64(r.len()-1)/2)
	}
	out, times := slices.Clone(runs), make([][]float64, len(runs))
	for i, r := range runs {
		out[i].values, times[i] = make([][]float64, len(r.values)), make([]float64, r.len())
		for k := range times[i] {
			times[i][k] = float64(r.first+int64(k)) - middle
		}
		spread += kernel.Dot(times[i], times[i])
	}
	trends := make([]trend, len(runs[0].values))
	for c := range trends {
		t := trend{middle: middle}
		for i, r := range runs {
			out[i].values[c] = slices.Clone(r.values[c])
			t.largest = max(t.largest, kernel.MaxAbs(r.values[c]))
		}
		for range 2 { // the second round removes the rounding of the first
			var level, slope float64
			for i, r := range out {
				level += floats.Sum(r.values[c]) / n
				slope += kernel.Dot(times[i], r.values[c]) / max(spread, 1)
			}
			for i, r := range out {
				floats.AddConst(-level, r.values[c])
				kernel.Axpy(r.values[c], -slope, times[i])
			}
			t.level, t.slope = t.level+level, t.slope+slope
		}
		for _, r := range out {
			t.deviation = math.Hypot(t.deviation, floats.Norm(r.values[c], 2)/math.Sqrt(n))
		}
		if t.deviation <= max(rounding*t.largest, 1e-300) {
			t.deviation = 0
			for _, r := range out {
				clear(r.values[c])
			}
		}
		trends[c] = t
	}
	return out, trends
}

// divide divides each channel of runs by its scale, unless that is zero.
func divide(runs []run, scales []float64) {
	for _, r := range runs {
		for c, scale := range scales {
			if scale > 0 {
				floats.Scale(1/scale, r.values[c])
			}
		}
	}
}

// record joins runs into trajectories, across holes that are no longer in all than
// the samples. It keeps the newest trajectories that are long enough to fit lines to.
func record(runs []run) lines.Record {
	const mostTrajectories, shortest = 32, 24
	var out lines.Record
	for end := len(runs); end > 0 && len(out) < mostTrajectories; {
		last, begin, samples := runs[end-1], end-1, runs[end-1].len()
		for ; begin > 0; begin-- {
			before := runs[begin-1]
			if before.trajectory != last.trajectory || last.end()-before.first > 2*int64(samples+before.len()) {
				break
			}
			samples += before.len()
		}
		if first := runs[begin].first; samples >= shortest {
			t := lines.Trajectory{First: first, Mask: make([]float64, last.end()-first)}
			for range last.values {
				t.Values = append(t.Values, make([]float64, len(t.Mask)))
			}
			for _, r := range runs[begin:end] {
				floats.AddConst(1, t.Mask[r.first-first:r.end()-first])
				for c, x := range r.values {
					copy(t.Values[c][r.first-first:], x)
				}
			}
			out = append(out, t)
		}
		end = begin
	}
	slices.Reverse(out)
	return out
}
