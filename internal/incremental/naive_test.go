package incremental

import (
	"math"
	"math/big"
)

const precision = 256

func exact(x float64) *big.Float       { return new(big.Float).SetPrec(precision).SetFloat64(x) }
func times(a, b *big.Float) *big.Float { return exact(0).Mul(a, b) }
func minus(a, b *big.Float) *big.Float { return exact(0).Sub(a, b) }
func over(a, b *big.Float) *big.Float  { return exact(0).Quo(a, b) }
func wide(a dd, unit float64) *big.Float {
	return times(exact(0).Add(exact(a.Hi), exact(a.Lo)), exact(unit))
}

// A run is consecutive samples, and the gap that follows them.
type run struct {
	samples [][]float64
	gap     int64
}

// A naiveRow is a row of H, written out.
type naiveRow struct {
	step   int64
	values []*big.Float
}

func naiveRows(c Config, runs []run) []naiveRow {
	var rows []naiveRow
	var step int64
	for _, r := range runs {
		for start := 0; start+c.Delays < len(r.samples[0]); start += c.Stride {
			row := naiveRow{step: step + int64(start)}
			for _, x := range r.samples {
				for _, v := range x[start : start+c.Delays+1] {
					row.values = append(row.values, exact(v))
				}
			}
			rows = append(rows, row)
		}
		step += int64(len(r.samples[0])) + max(r.gap, 0)
	}
	return rows
}

// naiveWeight returns 2^(−age/halfLife), for a half-life that is a power of two.
func naiveWeight(age int64, halfLife float64) *big.Float {
	w := exact(1)
	if halfLife == 0 {
		return w
	}
	rho := exact(0.5)
	for h := halfLife; h > 1; h /= 2 {
		rho.Sqrt(rho)
	}
	for ; age > 0; age /= 2 {
		if age%2 == 1 {
			w.Mul(w, rho)
		}
		rho.Mul(rho, rho)
	}
	return w
}

// A naiveGram is the Gram matrix of H with two more columns: ones, and the steps
// from the first row.
type naiveGram [][]*big.Float

func newNaiveGram(rows []naiveRow, now int64, halfLife float64) naiveGram {
	g := make(naiveGram, len(rows[0].values)+2)
	for i := range g {
		for range g {
			g[i] = append(g[i], exact(0))
		}
	}
	product := exact(0)
	for _, row := range rows {
		w := naiveWeight(now-row.step, halfLife)
		values := append(row.values[:len(row.values):len(row.values)], exact(1), exact(float64(row.step-rows[0].step)))
		for i, x := range values {
			weighted := times(w, x)
			for j := i; j < len(values); j++ {
				g[i][j].Add(g[i][j], product.Mul(weighted, values[j]))
				g[j][i] = g[i][j]
			}
		}
	}
	return g
}

// without returns g with column k projected out of every column.
func (g naiveGram) without(k int) naiveGram {
	out := make(naiveGram, len(g))
	for i := range g {
		for j := range g {
			out[i] = append(out[i], minus(g[i][j], over(times(g[i][k], g[j][k]), g[k][k])))
		}
	}
	return out
}

// norms returns, for each column, the norm of the largest column of its channel.
func (g naiveGram) norms(width int) []*big.Float {
	norms := make([]*big.Float, len(g))
	for i := range g {
		largest := g[i][i]
		for j := i / width * width; i < len(g)-2 && j < (i/width+1)*width; j++ {
			if g[j][j].Cmp(largest) > 0 {
				largest = g[j][j]
			}
		}
		norms[i] = exact(0).Sqrt(largest)
	}
	return norms
}

// relativeError returns |got − want| / scale.
func relativeError(got, want, scale *big.Float) float64 {
	difference := minus(got, want)
	if difference.Sign() == 0 {
		return 0
	}
	if scale.Sign() == 0 {
		return math.Inf(1)
	}
	e, _ := over(difference, scale).Float64()
	return math.Abs(e)
}
