package kernel

import "math"

// The lag sums take four instructions a product. A running sum s starts at a bias σ, twice as
// large as any partial sum can be, so it stays between σ/2 and 3σ/2. Then in
//
//	t = fma(a, b, s);  rest += fma(a, b, s − t);  s = t
//
// s − t is exact, and the second fma is what the first one rounded away. Samples go to Lanes
// such sums in turn. After a block they are added in the same way to the sums of a chunk, whose
// bias is the total of its blocks'; after a chunk, to the caller's. Short blocks keep σ and the
// rounding of rest small.
const (
	block     = 16 * Lanes
	chunk     = 16 * block
	groupLags = 192 // the most lags that share a bias
)

// LagSums adds the lagged products of x and y to the double-double vector (hi, lo):
//
//	(hi, lo)[j] += Σ_i x[i]·y[i+j]    for j < len(hi), i < len(x)
//
// y holds at least len(x)+len(hi)−1 values, and magnitudes are at most 1e150. The error is about
// 1e-31 of ‖x‖·‖y‖, spikes and large means included, and up to 2e-30 for a signal that repeats
// exactly, whose roundings all lean one way. Time is in proportion to the number of lags,
// whatever it is; calls of under a few hundred samples cost more a sample. A stretch that lies
// wholly under 1e-138, where squares lose their low parts, is summed less accurately.
//
// (hi, lo) is rounded, by about 1e-32 of itself, once a call and once every 2,048 samples. Those
// errors add up, as a random walk at best, so a long stream should be summed in levels.
func LagSums(hi, lo, x, y []float64) {
	if len(hi) == 0 || len(x) == 0 {
		return
	}
	need(len(hi), lo)
	need(len(x)+len(hi)-1, y)
	groups := (len(hi) + groupLags - 1) / groupLags
	for i := 0; i < len(x); i += chunk {
		part := x[i:min(i+chunk, len(x))]
		for g := range groups {
			from, to := g*len(hi)/groups, (g+1)*len(hi)/groups
			lagGroup(hi[from:to], lo[from:to], part, y[i+from:])
		}
	}
}

// noLow is the low part of a float64 vector.
var noLow [groupLags + Lanes]float64

// lagGroup is LagSums for at most a chunk of samples and groupLags lags.
func lagGroup(hi, lo, x, y []float64) {
	var sumHi, sumLo [groupLags]float64
	h, l := sumHi[:len(hi)], sumLo[:len(hi)]
	whole := len(x) &^ (Lanes - 1)
	if whole > 0 {
		var bias [chunk / block]float64
		var total float64
		for i := 0; i < whole; i += block {
			end := min(i+block, whole)
			// Cauchy–Schwarz bounds a lane's partial sums. The excess over 2 covers rounding.
			bound := math.Sqrt(laneEnergy(x[i:end])) * math.Sqrt(laneEnergy(y[i:end+len(hi)-1]))
			bias[i/block] = float64(2.001 * bound)
			total += bias[i/block]
		}
		lagChunk(h, l, x[:whole], y, bias[:], total, Lanes*total)
	}
	if whole < len(x) {
		var ragged [2 * Lanes]float64
		for i, v := range x[whole:] {
			ragged[2*i] = v
		}
		addRows(h, l, ragged[:2*(len(x)-whole)], y[whole:], noLow[:], 1)
	}
	AddScaled(hi, lo, DD{Hi: 1}, h, l)
}

// lagChunkGo sets hi[j] + lo[j], not normalised, to the lag sums of x, whose length is a multiple
// of Lanes. bias has one value a block, total is their sum, and wide is Lanes times that.
func lagChunkGo(hi, lo, x, y, bias []float64, total, wide float64) {
	for j := range hi {
		var coarse, fine [Lanes]float64
		for lane := range Lanes {
			h, l := total, 0.0
			for i := 0; i < len(x); i += block {
				end := min(i+block, len(x))
				d, rest := biasedDot(x[i+lane:end], y[i+lane+j:], bias[i/block])
				t := h + d
				h, l = t, (((h-t)+d)+rest)+l
			}
			// Rounded to the last place of wide, the lanes add up exactly.
			h -= total
			coarse[lane] = (h + wide) - wide
			fine[lane] = (h - coarse[lane]) + l
		}
		hi[j], lo[j] = fold(&coarse), fold(&fine)
	}
}

// biasedDot returns the product of every Lanes-th value of x and y, as sum + rest.
func biasedDot(x, y []float64, bias float64) (sum, rest float64) {
	y = y[:len(x)]
	s := bias
	for i := 0; i < len(x); i += Lanes {
		t := math.FMA(x[i], y[i], s)
		rest += math.FMA(x[i], y[i], s-t)
		s = t
	}
	return s - bias, rest
}

// laneEnergyGo returns the largest sum of squares of every Lanes-th value.
func laneEnergyGo(x []float64) float64 {
	var s [4 * Lanes]float64
	whole := len(x) - len(x)%len(s)
	for i, v := range x[:whole] {
		s[i%len(s)] = math.FMA(v, v, s[i%len(s)])
	}
	for i, v := range x[whole:] {
		s[i%Lanes] = math.FMA(v, v, s[i%Lanes])
	}
	var most float64
	for i := range Lanes {
		most = max(most, s[i]+s[i+Lanes]+s[i+2*Lanes]+s[i+3*Lanes])
	}
	return most
}
