package average

// margin lengthens the marginal standard error rule's cut, which ends where the
// start-up sinks into the noise and not where it is over.
const margin = 1.25

// truncation returns how many values to drop from the start of y, at most limit,
// by the marginal standard error rule (MSER): the count d that minimises, and its cost,
//
//	(variance of y[d:] + floor²) / (len(y) − d)
//
// The floor stands in for noise where there is none, so that what is too small to
// matter is not taken for start-up.
func truncation(y []float64, limit int, floor float64) (best int, least float64) {
	var mean, squares float64
	best = -1
	for d := len(y) - 1; d >= 0; d-- {
		n := float64(len(y) - d)
		step := y[d] - mean
		mean += step / n
		squares += step * (y[d] - mean)
		if cost := (squares/n + floor*floor) / n; d <= limit && (best < 0 || cost <= least) {
			best, least = d, cost
		}
	}
	return best, least
}

// lateGain is how many times better a cut in the second half must be: a short tail is
// often quiet by chance.
const lateGain = 5

// plainStartUp is truncation in the first half of y or, with good cause, up to latest.
func plainStartUp(y []float64, latest int, floor float64) int {
	early, cost := truncation(y, min(len(y)/2, latest), floor)
	if late, lower := truncation(y, latest, floor); lower*lateGain < cost {
		return late
	}
	return early
}

// withoutRestarts returns the indices of the blocks that are left when every
// trajectory but the first has lost its own start-up.
func withoutRestarts(y []float64, places []place, floor float64) []int {
	kept := make([]int, 0, len(y))
	for from := 0; from < len(y); {
		to := from
		for to < len(y) && places[to].trajectory == places[from].trajectory {
			to++
		}
		if from > 0 && to-from >= minBlocks {
			cut, _ := truncation(y[from:to], (to-from)/2, floor)
			from += int(margin * float64(cut))
		}
		for ; from < to; from++ {
			kept = append(kept, from)
		}
	}
	return kept
}
