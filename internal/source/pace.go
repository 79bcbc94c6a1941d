package source

import (
	"math"
	"slices"
)

// pace describes the steps between a column's values.
type pace struct {
	steps              int
	rises, falls, same float64 // as fractions of the steps
	median, mean       float64 // of the rises; the mean leaves out holes
	exact              bool    // nearly all steps are the median
	counts             bool    // and that is a whole number
	even               bool    // nearly all are, but for rounding in print or jitter
	straight           bool    // and their mean does not drift, as that of the slowest signal would
	steady             bool    // nearly all are within a factor of two of the one before
}

func paceOf(values []float64) pace {
	var all, rises []float64
	previous := math.NaN()
	for _, value := range values {
		if step := value - previous; isFinite(step) {
			if all = append(all, step); step > 0 {
				rises = append(rises, step)
			}
		}
		if isFinite(value) {
			previous = value
		}
	}
	p := pace{steps: len(all), rises: 1}
	if len(all) == 0 {
		return p
	}
	if slices.Sort(rises); rises != nil {
		p.median = rises[len(rises)/2]
	}
	var falls, exact, near, steady, sum, bend float64
	for i, step := range all {
		miss := math.Abs(step - p.median)
		if step < 0 {
			falls++
		} else if step > 0 && miss <= 1e-6*p.median {
			exact++
		}
		if step > 0 && miss <= 0.6*p.median {
			near, sum = near+1, sum+step
		}
		if before := all[max(i, 1)-1]; step > 0 && step <= 2*before && before <= 2*step {
			steady, bend = steady+1, bend+math.Abs(step-before)
		}
	}
	n := float64(len(all))
	p.rises, p.falls = float64(len(rises))/n, falls/n
	p.same, p.mean = 1-p.rises-p.falls, sum/max(near, 1)
	p.exact, p.steady = exact >= 0.9*n, steady >= 0.9*n
	p.counts = p.exact && p.median == math.Trunc(p.median)
	if near >= 0.9*n {
		// A slow signal also rises by similar steps, but they drift, where a clock's only scatter.
		third := max(1, len(all)/3)
		early, late := middle(all[:third]), middle(all[len(all)-third:])
		p.even = p.exact || math.Abs(early-late) <= 2*bend/n+1e-6*p.median && p.falls < 0.02 && (len(all) >= enoughRows || bend/n < 1e-3*p.median)
		drift := p.meanNear(all[:third]) - p.meanNear(all[len(all)-third:])
		p.straight = p.even && (p.exact || math.Abs(drift) <= 4*bend/n/math.Sqrt(float64(third)))
	}
	return p
}

// meanNear returns the mean of the steps that are not holes.
func (p pace) meanNear(steps []float64) float64 {
	var sum, count float64
	for _, step := range steps {
		if math.Abs(step-p.median) <= 0.6*p.median {
			sum, count = sum+step, count+1
		}
	}
	return sum / count
}

func middle(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func (p pace) isBackward() bool { return p.falls > 0.5 && p.rises < 0.1 }
