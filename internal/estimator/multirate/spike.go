package multirate

import "math"

// afterSpike returns the index after the spike with which a solver often starts, or
// the run's first if there is none. A spike is jumps, in its first samples, that dwarf
// every later one. It is no mode, and would drown the slow ones.
func afterSpike(r run) int64 {
	const longest, dwarfs = 8, 20
	count := 0
	if r.len() < 8*longest {
		return r.first
	}
	for _, x := range r.values {
		var later float64
		for i := longest + 1; i < len(x); i++ {
			later = max(later, math.Abs(x[i]-x[i-1]))
		}
		for i := 1; i <= longest; i++ {
			if math.Abs(x[i]-x[i-1]) > dwarfs*later && later > 0 {
				count = max(count, i)
			}
		}
	}
	return r.first + int64(count)
}
