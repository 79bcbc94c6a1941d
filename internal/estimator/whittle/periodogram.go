package whittle

import "math"

// A Periodogram is each channel's mean power at rising angles.
type Periodogram struct {
	Angle []float64
	// Count is how many independent bins each entry is worth.
	Count []float64
	// Power has one slice a channel. White noise of variance v has the power v.
	Power [][]float64
	// Smear is the variance in angle of each entry's window, or nil for no window.
	Smear []float64
}

// cells are a periodogram pooled where the variance hardly changes, which is all that
// its likelihood needs.
type cells struct {
	axis
	// edges has the first entry of each cell, and the end of the last.
	edges []int
	count []float64
	// sum has each channel's power times the count.
	sum [][]float64
}

// A cell spans these shares of its distance from zero and from the nearest peak. Pooling
// then biases the variance by about a thousandth.
const backgroundCell, peakCell = 0.03, 0.1

func (v *variance) pool(p *Periodogram) *cells {
	out := &cells{edges: []int{0}, sum: make([][]float64, len(p.Power))}
	var angles, smear []float64
	for from := 0; from < len(p.Angle); {
		start := p.Angle[from]
		width := backgroundCell * start
		for _, q := range v.peaks {
			width = min(width, peakCell*max(q.width, math.Abs(start-q.angle))/q.order)
		}
		to, count, angle := from, 0.0, 0.0
		for ; to < len(p.Angle) && (to == from || p.Angle[to] < start+width); to++ {
			count += p.Count[to]
			angle += p.Count[to] * p.Angle[to]
		}
		for c, x := range p.Power {
			out.sum[c] = append(out.sum[c], dot(p.Count[from:to], x[from:]))
		}
		if p.Smear != nil {
			smear = append(smear, p.Smear[from])
		}
		angles, out.count, out.edges = append(angles, angle/count), append(out.count, count), append(out.edges, to)
		from = to
	}
	out.axis = v.newAxis(angles)
	out.smear = smear
	return out
}

// spread sets dst to the cells' values, interpolated to the periodogram's angles.
func (p *cells) spread(dst, angles, values []float64) {
	k := 0
	for i := 0; i+1 < len(values); i++ {
		slope := (values[i+1] - values[i]) / (p.angle[i+1] - p.angle[i])
		for ; k < len(dst) && angles[k] <= p.angle[i+1]; k++ {
			dst[k] = values[i] + slope*max(angles[k]-p.angle[i], 0)
		}
	}
	for ; k < len(dst); k++ {
		dst[k] = values[len(values)-1]
	}
}
