package resample

import (
	"math"
	"slices"
)

// estimateStep chooses the line for some pieces of trajectories, whose times do not go
// back. It fails if no time advances.
func estimateStep(pieces []rows) (line, bool) {
	var l line
	var all, ordinary []float64
	for _, p := range pieces {
		l.digits.learn(p.times)
		times := slices.CompactFunc(slices.Clone(p.times), func(a, b float64) bool { return math.Abs(a-b) < MinStep })
		for i := 1; i < len(times); i++ {
			all = append(all, times[i]-times[i-1])
			if !isHole(times, i) {
				ordinary = append(ordinary, times[i]-times[i-1])
			}
		}
	}
	if len(ordinary) == 0 {
		return l, false
	}
	slices.Sort(all)
	slices.Sort(ordinary)
	// The commonest advance is the step of a clock with many holes. The one that
	// covers most time is that of a solver whose first steps were small.
	commonest, widest := all[(len(all)-1)/2], weightedMedian(ordinary)
	if countsMonths(all, commonest) {
		l.digits.tick = 4 * 86400
	}
	var regular line
	var fared rehearsal
	var ok bool
	for _, guess := range slices.Compact([]float64{commonest, widest}) {
		if regular, fared, ok = l.regular(pieces, guess, widest); ok {
			break
		}
	}
	if ok && fared.faults <= 3 || ok && l.digits.tick > 0 {
		return regular, true
	}
	if ticked, r, found := l.inTicks(pieces, ordinary, widest); found && (!ok || 2*r.faults < fared.faults) {
		return ticked, true
	}
	if step, others := l.roundedStep(pieces, all); step > 0 && (!ok || fared.faults > 3+2*others) {
		l.step, l.rounded = step, true
		return l, true
	}
	if ok {
		return regular, true
	}
	first, _ := slices.BinarySearch(ordinary, widest/4)
	mean, deviation := moments(ordinary[first:])
	l.step, _ = simplest(mean, 3*deviation/float64(len(ordinary)-first), 10)
	return l, true
}

// isHole reports whether the advance to x[i] is well above all of its
// neighbours but one, which may be another hole.
func isHole(x []float64, i int) bool {
	var largest, second float64
	count := 0
	for j := max(1, i-4); j < min(len(x), i+5); j++ {
		if d := x[j] - x[j-1]; j != i {
			largest, second, count = max(largest, d), max(second, min(largest, d)), count+1
		}
	}
	if count < 2 {
		second = largest
	}
	return count > 0 && x[i]-x[i-1] > 1.6*second
}

// weightedMedian returns the value at which the sum of sorted values is half made.
func weightedMedian(sorted []float64) float64 {
	var sum float64
	for _, v := range sorted {
		sum += v
	}
	i := 0
	for part := sorted[0]; 2*part < sum && i < len(sorted)-1; part += sorted[i] {
		i++
	}
	return sorted[i]
}

func moments(x []float64) (mean, deviation float64) {
	for _, v := range x {
		mean += v - x[0]
	}
	mean = x[0] + mean/float64(len(x))
	for _, v := range x {
		deviation += float64((v - mean) * (v - mean))
	}
	return mean, math.Sqrt(deviation / float64(len(x)))
}

// countsMonths reports whether advances in seconds are those of calendar dates
// some months apart.
func countsMonths(advances []float64, typical float64) bool {
	months := math.Round(typical / month)
	return months >= 1 && math.Abs(typical-months*month) <= 3*86400 &&
		!slices.ContainsFunc(advances, func(d float64) bool { return math.Mod(d, 900) != 0 })
}

// regular returns the regular line near the guess, how it fares, and whether
// it covers most of the time.
// No advance counts for more than twice the widest.
func (l line) regular(pieces []rows, guess, widest float64) (line, rehearsal, bool) {
	l.estimate(pieces, guess, false)
	if l.weight == 0 {
		return l, rehearsal{}, false
	}
	best := rehearse(l, pieces, widest)
	// Where the last digit is as coarse as the step, a time that repeats or jumps
	// may be rounding. It is taken so if that explains far more of them.
	if coarse := l; best.faults > 3 && !duplicated(pieces) && !leaps(pieces, l.step) {
		if coarse.estimate(pieces, guess, true); coarse.weight > 0 {
			if r := rehearse(coarse, pieces, widest); 2*r.faults+3 < best.faults {
				l, best = coarse, r
			}
		}
	}
	for digits := 1; digits <= 4 && !l.digits.wide && l.digits.tick == 0; digits++ {
		summed := l
		if summed.single = round(l.step, digits); math.Abs(summed.single-l.step) < l.step/100 && rehearse(summed, pieces, widest).summed {
			return summed, best, true
		}
	}
	return l, best, best.regular >= 1.5*best.uneven
}

// duplicated reports whether nearly all rows that repeat a time repeat its values.
func duplicated(pieces []rows) bool {
	repeats, copies := 0, 0
	for _, p := range pieces {
		for i := 1; i < p.len(); i++ {
			if p.times[i] == p.times[i-1] {
				if repeats++; slices.Equal(p.row(i), p.row(i-1)) {
					copies++
				}
			}
		}
	}
	return copies > 0 && 20*copies >= 19*repeats
}

// leaps reports whether the values move by two steps' worth where the times do, so
// that rows are missing there, however evenly.
func leaps(pieces []rows, step float64) bool {
	double, single := 0, 0
	for _, p := range pieces {
		for i := 2; i+1 < p.len(); i++ {
			if math.Round((p.times[i]-p.times[i-1])/step) != 2 {
				continue
			}
			for c, v := range p.row(i) {
				move, around := v-p.row(i - 1)[c], p.row(i - 1)[c]-p.row(i - 2)[c]+p.row(i + 1)[c]-v
				if two, one := math.Abs(move-around), math.Abs(move-around/2); two < one {
					double++
				} else if one < two {
					single++
				}
			}
		}
	}
	return double > 2*single
}

// estimate fits the slope to the stretches in which each advance is the guess,
// but for rounding. Unless coarse, no rounding is as large as half a step.
func (l *line) estimate(pieces []rows, guess float64, coarse bool) {
	var counting []float64
	for range 2 {
		f := fit{guess: guess}
		for _, p := range pieces {
			for len(counting) < p.len() {
				counting = append(counting, float64(len(counting)))
			}
			var q, low, high float64
			for from, i := 0, 1; i <= p.len(); i++ {
				if i < p.len() {
					if size := math.Abs(p.times[i]); size < low || size >= high {
						q, low, high = l.digits.quantum(size, guess)
					}
					allowed := min(1.01*q, 0.45*guess)
					if coarse {
						allowed = 2.02 * q
					}
					if math.Abs(p.times[i]-p.times[i-1]-guess) <= allowed {
						continue
					}
				}
				f.close()
				f.add(counting[:i-from], p.times[from:], 0, p.times[from])
				from = i
			}
		}
		if l.slope = f.slope(); l.weight == 0 {
			return
		}
		guess = l.step
	}
	l.fit = fit{guess: guess}
}

// A rehearsal is how a line fares on some rows.
type rehearsal struct {
	// regular and uneven are the time covered by each kind of row.
	regular, uneven float64
	// faults counts holes, and rows that are skipped or uneven.
	faults int
	// summed says that the single-precision sum held.
	summed bool
}

func rehearse(l line, pieces []rows, widest float64) rehearsal {
	var r rehearsal
	for _, p := range pieces {
		positions := make([]float64, p.len())
		l.open = false
		for i := 0; i < p.len(); {
			first, last := !l.open, l.last
			n, regular := l.place(p.times[i:], positions, 0)
			for j, position := range positions[:n] {
				switch {
				case first:
				case !regular:
					r.uneven += min(p.times[i+j]-p.times[i+j-1], 2*widest)
					r.faults++
				case math.IsNaN(position):
					r.faults++
				default:
					if r.regular += l.step; position-last > 1.5 {
						r.faults++
					}
					last = position
				}
			}
			l.open, i = n > 0, i+n
		}
	}
	r.summed = l.single != 0
	return r
}
