package resample

import (
	"math"
	"slices"
)

// rows are samples as they arrive: row after row, each with width values and,
// unless times is empty, a time.
type rows struct {
	width         int
	times, values []float64
}

func (r rows) len() int { return len(r.values) / r.width }

func (r rows) row(i int) []float64 { return r.values[i*r.width:][:r.width] }

func (r rows) slice(from, to int) rows {
	if len(r.times) > 0 {
		r.times = r.times[from:to]
	}
	r.values = r.values[from*r.width : to*r.width]
	return r
}

func (r rows) clone() rows { return rows{r.width, slices.Clone(r.times), slices.Clone(r.values)} }

// add appends copies of other rows.
func (r *rows) add(more rows) {
	r.times, r.values = append(r.times, more.times...), append(r.values, more.values...)
}

// drop removes the first n rows, and keeps the memory.
func (r *rows) drop(n int) {
	rest := r.slice(n, r.len())
	r.times, r.values = r.times[:0], r.values[:0]
	r.add(rest)
}

// blank reports whether row i has no value at all.
func (r rows) blank(i int) bool {
	return !slices.ContainsFunc(r.row(i), func(v float64) bool { return !math.IsNaN(v) })
}

// filled returns a copy without the blank rows.
func (r rows) filled() rows {
	kept := rows{width: r.width}
	for i := range r.len() {
		if !r.blank(i) {
			kept.add(r.slice(i, i+1))
		}
	}
	return kept
}
