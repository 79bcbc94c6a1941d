package column

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// Pace describes the steps between a column's values.
type Pace struct {
	Steps              int
	Rises, Falls, Same float64 // as fractions of the steps
	Median, Mean       float64 // of the rises; the mean leaves out holes
	Exact              bool    // nearly all steps are the median
	Counts             bool    // and that is a whole number
	Even               bool    // nearly all are, but for rounding in print or jitter
	Straight           bool    // and their mean does not drift, as that of the slowest signal would
	Steady             bool    // nearly all are within a factor of two of the one before
	// Ramp, unless 0, is the slope of a straight line of which the values are a staircase:
	// they never fall, and stay within one rise of it.
	Ramp float64
}

// PaceOf describes the steps between the finite values.
func PaceOf(values []float64) Pace {
	var all, rises []float64
	previous := math.NaN()
	for _, value := range values {
		if step := value - previous; decode.IsFinite(step) {
			if all = append(all, step); step > 0 {
				rises = append(rises, step)
			}
		}
		if decode.IsFinite(value) {
			previous = value
		}
	}
	p := Pace{Steps: len(all), Rises: 1}
	if len(all) == 0 {
		return p
	}
	if slices.Sort(rises); rises != nil {
		p.Median = rises[len(rises)/2]
	}
	var falls, exact, near, steady, sum, bend float64
	for i, step := range all {
		miss := math.Abs(step - p.Median)
		if step < 0 {
			falls++
		} else if step > 0 && miss <= 1e-6*p.Median {
			exact++
		}
		if step > 0 && miss <= 0.6*p.Median {
			near, sum = near+1, sum+step
		}
		if before := all[max(i, 1)-1]; step > 0 && step <= 2*before && before <= 2*step {
			steady, bend = steady+1, bend+math.Abs(step-before)
		}
	}
	n := float64(len(all))
	p.Rises, p.Falls = float64(len(rises))/n, falls/n
	p.Same, p.Mean = 1-p.Rises-p.Falls, sum/max(near, 1)
	p.Exact, p.Steady = exact >= 0.9*n, steady >= 0.9*n
	p.Counts = p.Exact && p.Median == math.Trunc(p.Median)
	if falls == 0 && len(rises) >= 8 {
		p.Ramp = rampOf(all, rises[len(rises)-1])
	}
	if near >= 0.9*n {
		// A slow signal also rises by similar steps, but they drift, where a clock's only scatter.
		third := max(1, len(all)/3)
		early, late := middle(all[:third]), middle(all[len(all)-third:])
		p.Even = p.Exact || math.Abs(early-late) <= 2*bend/n+1e-6*p.Median && p.Falls < 0.02 && (len(all) >= decode.EnoughRows || bend/n < 1e-3*p.Median)
		drift := p.meanNear(all[:third]) - p.meanNear(all[len(all)-third:])
		p.Straight = p.Even && (p.Exact || math.Abs(drift) <= 4*bend/n/math.Sqrt(float64(third)))
	}
	return p
}

// rampOf returns the slope of the running sum of steps, if that stays within reach of a
// straight line that is many times as high, or else 0.
func rampOf(steps []float64, reach float64) float64 {
	var total, sum float64
	for _, step := range steps {
		total += step
	}
	slope := total / float64(len(steps))
	for i, step := range steps {
		if sum += step; math.Abs(sum-slope*float64(i+1)) > 1.5*reach || total < 6*reach {
			return 0
		}
	}
	return slope
}

// meanNear returns the mean of the steps that are not holes.
func (p Pace) meanNear(steps []float64) float64 {
	var sum, count float64
	for _, step := range steps {
		if math.Abs(step-p.Median) <= 0.6*p.Median {
			sum, count = sum+step, count+1
		}
	}
	return sum / count
}

func middle(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// IsBackward reports whether nearly all steps fall.
func (p Pace) IsBackward() bool { return p.Falls > 0.5 && p.Rises < 0.1 }
