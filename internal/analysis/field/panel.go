package field

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const (
	// tileWidth is the columns of a tile: an odd number of cache lines, and so few that
	// a block's tile stays in the first-level cache.
	tileWidth = 31 * kernel.Lanes
	// strips is how many runs of tiles a pass is cut into. Each has sums of its own, so
	// that their bits do not depend on the number of cores.
	strips = 8
)

// A panel is a matrix of a few very long rows. It is stored as tiles of columns, each
// row after row, and the last is padded with zeros.
type panel struct {
	rows, width, stride int
	tiles               [][]float64
	// shared says that another panel reads the same tiles.
	shared bool
}

func newPanel(width int) panel { return panel{width: width, stride: min(tileWidth, padded(width))} }

func padded(n int) int { return (n + kernel.Lanes - 1) &^ (kernel.Lanes - 1) }

func (p *panel) tileCount() int { return (p.width + p.stride - 1) / p.stride }

// reserve makes room for so many rows.
func (p *panel) reserve(rows int) {
	if p.tiles == nil {
		p.tiles = make([][]float64, p.tileCount())
	}
	if len(p.tiles[0]) >= rows*p.stride {
		return
	}
	for t, old := range p.tiles {
		p.tiles[t] = make([]float64, rows*p.stride)
		copy(p.tiles[t], old)
	}
}

// part returns the part of row i in tile t, without padding, and its first column.
func (p *panel) part(i, t int) (values []float64, first int) {
	first = t * p.stride
	return p.tiles[t][i*p.stride:][:min(p.stride, p.width-first)], first
}

// push adds a row, for which there is room.
func (p *panel) push(row []float64) {
	for t := range p.tiles {
		part, first := p.part(p.rows, t)
		copy(part, row[first:])
	}
	p.rows++
}

// read copies row i.
func (p *panel) read(row []float64, i int) {
	for t := range p.tiles {
		part, first := p.part(i, t)
		copy(row[first:], part)
	}
}

func (p *panel) clone() panel {
	c := *p
	c.tiles = slices.Clone(p.tiles)
	for t, tile := range c.tiles {
		c.tiles[t] = slices.Clone(tile[:p.rows*p.stride])
	}
	return c
}

// share returns a panel with the same tiles, which only merge may change.
func (p *panel) share() panel {
	p.shared = true
	c := *p
	c.tiles = slices.Clone(p.tiles)
	return c
}

// eachStrip calls f on every strip's range of tiles, on several cores if a pass of so
// many operations a column is worth it.
func (p *panel) eachStrip(flops int, f func(strip, from, to int)) {
	n := p.tileCount()
	linalg.Share(strips, strips, float64(flops)*float64(p.width), func(from, to int) {
		for strip := from; strip < to; strip++ {
			if first, end := strip*n/strips, (strip+1)*n/strips; first < end {
				f(strip, first, end)
			}
		}
	})
}

// dots returns p·qᵀ. Both have rows.
func (p *panel) dots(q *panel) *mat.Dense {
	m := padded(p.rows)
	size := q.rows * m
	sums := make([]float64, strips*size)
	p.eachStrip(2*size, func(strip, from, to int) {
		columns := make([]float64, p.stride*m)
		for t := from; t < to; t++ {
			p.fetch(t)
			q.fetch(t)
			kernel.Transpose(columns, m, p.tiles[t], p.stride, p.rows, p.stride)
			kernel.Gemm(q.rows, m, p.stride, 1, q.tiles[t], p.stride, 1, columns, m, sums[strip*size:], m)
		}
	})
	for strip := 1; strip < strips; strip++ {
		kernel.Axpy(sums[:size], 1, sums[strip*size:])
	}
	product := mat.NewDense(p.rows, q.rows, nil)
	kernel.Transpose(product.RawMatrix().Data, q.rows, sums, m, q.rows, p.rows)
	return product
}

// subtract takes a·q from p, unless q has no rows, and returns the squared norms of
// the rows that are left.
func (p *panel) subtract(a *mat.Dense, q *panel) []float64 {
	sums := make([]float64, strips*p.rows)
	p.eachStrip(2*p.rows*(q.rows+1), func(strip, from, to int) {
		for t := from; t < to; t++ {
			if q.rows > 0 {
				p.fetch(t)
				q.fetch(t)
				kernel.Gemm(p.rows, p.stride, q.rows, -1, a.RawMatrix().Data, a.RawMatrix().Stride, 1, q.tiles[t], p.stride, p.tiles[t], p.stride)
			}
			for i := range p.rows {
				row, _ := p.part(i, t)
				sums[strip*p.rows+i] += kernel.Dot(row, row)
			}
		}
	})
	for strip := 1; strip < strips; strip++ {
		kernel.Axpy(sums[:p.rows], 1, sums[strip*p.rows:])
	}
	return sums[:p.rows]
}

// combine sets the rows of sum to tile t of vᵀ times the panels, one above the other.
func combine(sum []float64, t int, v *mat.Dense, panels ...*panel) {
	clear(sum)
	raw, first := v.RawMatrix(), 0
	for _, p := range panels {
		if p.rows > 0 {
			p.fetch(t)
			kernel.Gemm(len(sum)/p.stride, p.stride, p.rows, 1, raw.Data[first*raw.Stride:], 1, raw.Stride, p.tiles[t], p.stride, sum, p.stride)
		}
		first += p.rows
	}
}

// merge replaces p by so many rows of vᵀ·[p; q].
func (p *panel) merge(q *panel, v *mat.Dense, rows int) {
	p.reserve(0)
	p.eachStrip(2*rows*(p.rows+q.rows), func(_, from, to int) {
		sum := make([]float64, rows*p.stride)
		for t := from; t < to; t++ {
			combine(sum, t, v, p, q)
			if p.shared || len(p.tiles[t]) < len(sum) {
				p.tiles[t] = slices.Clone(sum)
			} else {
				copy(p.tiles[t], sum)
			}
		}
	})
	p.rows, p.shared = rows, false
}

// addTo adds to row the combination of p's rows that has the given weights.
func (p *panel) addTo(row, weights []float64) {
	for t := range p.tiles {
		for i, w := range weights {
			part, first := p.part(i, t)
			kernel.Axpy(row[first:][:len(part)], w, part)
		}
	}
}

// fetch reads tile t in order, which brings it into the cache several times as fast as the
// strided reads of a product would.
func (p *panel) fetch(t int) { kernel.MaxAbs(p.tiles[t][:p.rows*p.stride]) }
