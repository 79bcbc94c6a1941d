package multirate

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A rowSet is the rows of a rung's Hankel matrix, in consecutive parts.
type rowSet interface {
	// parts returns the number of rows in each part.
	parts() []float64
	// gram returns the Gram matrix of the parts from from up to to, with the
	// columns' means and straight trends removed and channels at unit scale. The
	// next call may overwrite it.
	gram(from, to int) *mat.Dense
	// head returns the first samples, at least half a row, prepared in the same way.
	head() run
}

// rowsIn returns the rows that runs give with the given number of columns.
func rowsIn(runs []run, columns int) (rows int) {
	for _, r := range runs {
		rows += max(r.len()-columns+1, 0)
	}
	return rows
}

// heldRows are the rows of samples at hand. These have been detrended, so plain
// float64 is precise enough, and the delays can suit the length of the record.
type heldRows struct {
	columns int
	pieces  [][]run // for each part, runs that hold just its rows
	middle  float64 // the rows' mean index
	// fitted has each column's mean and its slope against the rows' indexes.
	fitted [2][]float64
	result *mat.Dense
}

func newHeldRows(runs []run, columns int) *heldRows {
	rows := rowsIn(runs, columns)
	h := &heldRows{columns: columns, pieces: make([][]run, max(min(mostChunks, rows/4), 1))}
	done := 0
	for _, r := range runs {
		for from := r.first; from+int64(columns) <= r.end(); {
			part := done * len(h.pieces) / rows
			n := min(int64(((part+1)*rows+len(h.pieces)-1)/len(h.pieces)-done), r.end()-int64(columns)+1-from)
			h.pieces[part] = append(h.pieces[part], r.between(from, from+n+int64(columns)-1))
			h.middle += float64(n) / float64(rows) * (float64(from) + float64(n-1)/2)
			from, done = from+n, done+int(n)
		}
	}
	sums, moments := h.sums(0, len(h.pieces))
	floats.Scale(1/moments[0], sums[0])
	floats.Scale(1/max(moments[2], 1), sums[1])
	h.fitted = sums
	return h
}

func (h *heldRows) head() run { return h.pieces[0][0] }

func (h *heldRows) parts() []float64 {
	rows := make([]float64, len(h.pieces))
	for i, runs := range h.pieces {
		rows[i] = float64(rowsIn(runs, h.columns))
	}
	return rows
}

// sums returns Σx and Σt·x for each column, and Σ1, Σt and Σt², where t is a row's
// index less the middle.
func (h *heldRows) sums(from, to int) (sums [2][]float64, moments [3]float64) {
	size := len(h.pieces[0][0].values) * h.columns
	sums = [2][]float64{make([]float64, size), make([]float64, size)}
	for _, runs := range h.pieces[from:to] {
		for _, r := range runs {
			rows := r.len() - h.columns + 1
			m, start := float64(rows), float64(r.first)-h.middle
			mean := start + (m-1)/2
			moments[0], moments[1], moments[2] = moments[0]+m, moments[1]+m*mean, moments[2]+m*(mean*mean+(m*m-1)/12)
			for c, x := range r.values {
				var plain, timed float64
				for i, v := range x[:rows] {
					plain, timed = plain+v, timed+float64(i)*v
				}
				for j := range h.columns {
					if j > 0 {
						plain += x[rows+j-1] - x[j-1]
						timed += m*x[rows+j-1] - plain
					}
					sums[0][c*h.columns+j] += plain
					sums[1][c*h.columns+j] += timed + start*plain
				}
			}
		}
	}
	return sums, moments
}

func (h *heldRows) gram(from, to int) *mat.Dense {
	n, size := h.columns, len(h.fitted[0])
	if h.result == nil {
		h.result = mat.NewDense(size, size, nil)
	}
	g := h.result
	g.Zero()
	for _, r := range h.joined(from, to) {
		m := r.len() - n + 1
		for a, x := range r.values {
			for b, y := range r.values {
				// First the lag sums, then G[i+1, j+1] − G[i, j], to be summed below.
				for j := range n {
					g.RawRowView(a * n)[b*n+j] += kernel.Dot(x[:m], y[j:])
				}
				for i := 1; i < n; i++ {
					steps := g.RawRowView(a*n + i)[b*n+1 : (b+1)*n]
					kernel.Axpy(steps, x[m+i-1], y[m:])
					kernel.Axpy(steps, -x[i-1], y)
				}
			}
		}
	}
	for i := range size {
		for b := 0; b < size && i%n > 0; b += n {
			g.Set(i, b, g.At(b, i))
			kernel.Axpy(g.RawRowView(i)[b+1:b+n], 1, g.RawRowView(i - 1)[b:])
		}
	}

	// With f = mean + slope·t, Σ(x − f)(x − f)ᵀ = G − Σ(q·fᵀ + f·qᵀ) for q = x − f/2.
	sums, moments := h.sums(from, to)
	for k, q := range sums {
		kernel.Axpy(q, -moments[k]/2, h.fitted[0])
		kernel.Axpy(q, -moments[k+1]/2, h.fitted[1])
		for i := range size {
			kernel.Axpy(g.RawRowView(i), -q[i], h.fitted[k])
			kernel.Axpy(g.RawRowView(i), -h.fitted[k][i], q)
		}
	}
	return g
}

// joined returns the runs of some parts, with those that were cut made whole again.
func (h *heldRows) joined(from, to int) []run {
	var out []run
	for _, runs := range h.pieces[from:to] {
		for _, r := range runs {
			k := len(out) - 1
			if k < 0 || out[k].trajectory != r.trajectory || out[k].end()-int64(h.columns)+1 != r.first {
				out = append(out, r)
				continue
			}
			out[k] = out[k].between(out[k].first, r.end()) // the pieces are slices of one array
		}
	}
	return out
}
