package resample

import (
	"math"
	"slices"
)

// This file tells a clock that wraps or is set from one that only passes over a hole.

const (
	// minJump is the shortest advance, in steps, that may be a clock being set.
	minJump = 2.5
	// minEvenRows is how many evenly spaced rows it takes to predict the next ones.
	minEvenRows = 64
	// maxExtrapolation is the longest hole across which they are predicted, in steps.
	maxExtrapolation = 1 << 16
)

// wrapPeriod returns the range of the counter that goes from last to t in about a step,
// or 0. It knows those of 16, 24, 32 and 31 bits, with or without a sign, that count
// units or their thousandths to billionths, and the seconds of a day or a week.
func wrapPeriod(last, t, step float64) float64 {
	// The samples of a block are dated from its stamp, and so may pass the top a little.
	fits := func(low, high float64) bool {
		advance := t + (high - low) - last
		return t >= low && last <= high+(high-low)/64 && advance >= 0 && advance <= minJump*step && high-low > 16*step
	}
	for _, scale := range [...]float64{1, 1e3, 1e6, 1e9} {
		for _, ticks := range [...]float64{1 << 16, 1 << 24, 1 << 32, 1 << 31} {
			if period := ticks / scale; fits(0, period) || fits(-period/2, period/2) {
				return period
			}
		}
	}
	for _, period := range [...]float64{86400, 7 * 86400} {
		if fits(0, period) {
			return period
		}
	}
	return 0
}

// mayJump reports whether the advance from before to t[0] dwarfs the lookahead after it.
func mayJump(before float64, t []float64) bool {
	span := t[lookahead] - t[0]
	return (t[0]-before)*lookahead > minJump*span && span > 0
}

// isSetForward reports whether rows that follow a jump of the clock go on from those
// before it as if no time had passed, and not as they would after a hole. A linear
// predictor of the trace is run on across both lengths.
func (t *trace) isSetForward(next rows) bool {
	times, values := t.recent.times, t.recent.values
	step, from := (next.times[lookahead]-next.times[0])/lookahead, len(times)-1
	for from > 0 && times[from] > times[from-1] && times[from]-times[from-1] < 1.75*step && !math.IsNaN(values[from-1]) {
		from--
	}
	n := len(times) - from
	if n < minEvenRows {
		return false
	}
	even := (times[len(times)-1] - times[from]) / float64(n-1)
	mean, deviation := moments(values[from:])
	if !(math.Abs(step-even) < 0.3*even && deviation > 0x1p-400) {
		return false
	}
	y := make([]float64, 0, n+next.len())
	for _, v := range values[from:] {
		y = append(y, (v-mean)/deviation)
	}
	for i := range next.len() {
		y = append(y, (projection(next.row(i))-mean)/deviation)
	}
	order := min(24, n/6)
	a := predictor(y[:n], wholeStretches(y[:n], order), order)
	var usual, trials float64
	for end := n - next.len(); end >= order; end -= next.len() {
		usual, trials = usual+predictionError(a, y[:end], 0, y[end:][:next.len()]), trials+1
	}
	usual = max(usual/trials, 1e-10)
	joined := predictionError(a, y[:n], 0, y[n:])
	if !(usual < 0.15 && joined < 6*usual) {
		return false
	}
	hole := (next.times[0]-times[len(times)-1])/even - 1
	if hole > maxExtrapolation {
		return true
	}
	apart := min(predictionError(a, y[:n], int(hole), y[n:]), predictionError(a, y[:n], int(hole)+1, y[n:]))
	return !(apart < 9*max(joined, usual))
}

// predictionError runs the predictor a on from the end of past, and returns its mean
// squared error on the values that come after a hole of so many steps.
func predictionError(a, past []float64, hole int, values []float64) float64 {
	order := len(a) - 1
	y := slices.Grow(slices.Clone(past[len(past)-order:]), hole+len(values))
	for range hole + len(values) {
		var next float64
		for j := 1; j <= order; j++ {
			next -= float64(a[j] * y[len(y)-j])
		}
		y = append(y, next)
	}
	var sum float64
	for i, v := range values {
		miss := y[order+hole+i] - v
		sum += float64(miss * miss)
	}
	return sum / float64(len(values))
}
