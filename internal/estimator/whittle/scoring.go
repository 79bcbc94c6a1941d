package whittle

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// This file fits a variance to cells by Fisher scoring. The peaks' shapes are common, and
// each channel's own unknowns, its levels and its heights, are eliminated in turn.

// channelCost returns a channel's negative log likelihood.
func (v *variance) channelCost(c int, p *cells, shapes rows) float64 {
	_, all := v.spectrum(c, &p.axis, shapes)
	var cost float64
	for i, s := range all {
		cost += p.sum[c][i] / s
	}
	kernel.Log(all, all)
	return cost + dot(p.count, all)
}

func (v *variance) cost(p *cells) (cost float64) {
	shapes := v.shapes(&p.axis)
	for c := range v.backgrounds {
		cost += v.channelCost(c, p, shapes)
	}
	for _, q := range v.peaks {
		cost += (q.tilt - usualTilt) * (q.tilt - usualTilt) / (2 * tiltSpread * tiltSpread)
	}
	return cost
}

// design returns the derivatives of a channel's log variance by its levels, its heights
// and the peaks' shapes, and then its misfit, each cell weighted by the root of its count.
// smooth is the background's part of that weight.
func (v *variance) design(c int, p *cells, shapes, slopes rows) (d rows, smooth []float64) {
	b := v.backgrounds[c]
	own := len(b.knots) + len(v.peaks)
	d = newRows(own+slopes.count+1, len(p.count))
	v.effort.spend(own*len(d.data), 2*len(d.data)+20*d.length+d.count*d.count*d.count/4)
	smooth, weight := v.spectrum(c, &p.axis, shapes)
	for i, s := range weight {
		root := math.Sqrt(p.count[i])
		weight[i] = root / s
		d.row(d.count - 1)[i] = root * (p.sum[c][i]/(p.count[i]*s) - 1)
		smooth[i] *= weight[i]
		k, share := b.locate(p.octave[i])
		d.row(k)[i], d.row(k + 1)[i] = smooth[i]*(1-share), smooth[i]*share
	}
	for j, q := range v.peaks {
		part := d.row(len(b.knots) + j)
		multiply(part, shapes.row(j), weight)
		kernel.Scale(part, math.Exp(q.logHeights[c]))
		if len(v.backgrounds) > fewChannels && dot(part, part) < 1 {
			continue // it says nothing of the shape
		}
		for k := j * shapeParameters; k < min((j+1)*shapeParameters, slopes.count); k++ {
			multiply(d.row(own+k), slopes.row(k), part)
		}
	}
	return d, smooth
}

// restraint is added to the information on each logarithm, so that one which the data
// leave open takes steps of a few e-folds at most.
const restraint = 0.05

// information returns the Gram matrix of a design, with its first own unknowns restrained. It
// overwrites the rows after those.
func information(d rows, own int) rows {
	// Of many channels, each has few of the peaks.
	var live []int
	for i := range d.count {
		if i < own || i == d.count-1 || kernel.MaxAbs(d.row(i)) > 0 {
			copy(d.row(len(live)), d.row(i))
			live = append(live, i)
		}
	}
	g, packed := newRows(d.count, d.count), d.slice(0, len(live)).gram()
	for i, a := range live {
		for j, b := range live {
			g.row(a)[b] = packed.row(i)[j]
		}
	}
	for i := range own {
		g.row(i)[i] += restraint
	}
	return g
}

// move takes a step in a channel's own unknowns. A level's step of x says that it should
// be 1+x times what it is.
func (v *variance) move(c int, step []float64) {
	least := math.Log(v.rounding[c]) - 4
	next := func(level, step float64) float64 { return max(level+math.Log(clamp(1+step, 0.05, 1e4)), least) }
	b := v.backgrounds[c]
	for i := range b.levels {
		b.levels[i] = next(b.levels[i], step[i])
	}
	for j, q := range v.peaks {
		q.logHeights[c] = next(q.logHeights[c], step[len(b.levels)+j])
	}
}

// settled is a gain in log likelihood that is too small to go on for.
const settled = 0.1

// descend calls step with more and more damping until that lowers the cost, and returns
// the new cost. A step that does not must leave no trace.
func descend(cost float64, step func(damping float64) float64) float64 {
	for _, damping := range []float64{1e-6, 0.03, 1, 30} {
		if next := step(damping); next < cost {
			return next
		}
	}
	return cost
}

// assign gives v the values of w, and keeps its peaks where they are in memory.
func (v *variance) assign(w *variance) {
	copy(v.backgrounds, w.backgrounds)
	for j, q := range w.peaks {
		*v.peaks[j] = *q
	}
}

// fitChannel fits a channel's own unknowns, and returns its cost.
func (v *variance) fitChannel(c int, p *cells, shapes rows) float64 {
	cost := v.channelCost(c, p, shapes)
	for range 20 {
		d, _ := v.design(c, p, shapes, rows{})
		own, before := d.count-1, cost
		g := information(d, own)
		cost = descend(cost, func(damping float64) float64 {
			w := v.clone()
			w.move(c, newNormal(g, own, damping).solve(g.row(own)))
			next := w.channelCost(c, p, shapes)
			if next < cost {
				v.assign(&w)
			}
			return next
		})
		if before-cost < settled {
			break
		}
	}
	return cost
}

// fit fits all unknowns, sets the peaks' errors, and returns the cost.
func (v *variance) fit(p *cells, rounds int) (cost float64) {
	if len(v.peaks) == 0 {
		for c := range v.backgrounds {
			cost += v.fitChannel(c, p, rows{})
		}
		return cost
	}
	cost = v.cost(p)
	shared := shapeParameters * len(v.peaks)
	shapes, slopes := newRows(len(v.peaks), len(p.count)), newRows(shared, len(p.count))
	grams := make([]rows, len(v.backgrounds))
	for range rounds {
		for j, q := range v.peaks {
			q.shape(&p.axis, shapes.row(j), slopes.slice(j*shapeParameters, (j+1)*shapeParameters))
		}
		for c := range grams {
			d, _ := v.design(c, p, shapes, slopes)
			grams[c] = information(d, d.count-1-shared)
		}
		before := cost
		cost = descend(cost, func(damping float64) float64 {
			w := v.stepped(grams, damping)
			next := w.cost(p)
			if next < cost {
				v.assign(&w)
			}
			return next
		})
		if before-cost < settled {
			break
		}
	}
	common, _ := v.eliminate(grams, 0)
	f := newNormal(common, shared, 0)
	for j, q := range v.peaks {
		q.angleError = min(math.Sqrt(f.variance(j*shapeParameters+byAngle)), 2*q.width)
		q.widthError = q.width * min(math.Sqrt(f.variance(j*shapeParameters+byLogWidth)), 2)
	}
	return cost
}

// eliminate returns the information on the shapes, with the score as its last row, after
// every channel's own unknowns have adapted.
func (v *variance) eliminate(grams []rows, damping float64) (common rows, own []normal) {
	shared := shapeParameters * len(v.peaks)
	common = newRows(shared+1, shared+1)
	for _, g := range grams {
		n := g.count - 1 - shared
		f, reduced := newNormal(g, n, damping), newRows(shared+1, n)
		for i := range shared + 1 {
			copy(reduced.row(i), g.row(n+i))
			f.forward(reduced.row(i))
			kernel.Axpy(common.row(i), 1, g.row(n + i)[n:])
			common.row(i)[i] += damping * g.row(n + i)[n+i]
		}
		kernel.Axpy(common.data, -1, reduced.gram().data)
		own = append(own, f)
	}
	for j, q := range v.peaks {
		at := j * shapeParameters
		common.row(at + byAngle)[at+byAngle] += restraint / (q.width * q.width)
		common.row(at + byLogWidth)[at+byLogWidth] += restraint
		common.row(at + byOrder)[at+byOrder] += restraint
		common.row(at + byTilt)[at+byTilt] += 1 / (tiltSpread * tiltSpread)
		common.row(shared)[at+byTilt] += (usualTilt - q.tilt) / (tiltSpread * tiltSpread)
	}
	return common, own
}

// stepped returns v after one step of scoring.
func (v *variance) stepped(grams []rows, damping float64) variance {
	w, shared := v.clone(), shapeParameters*len(v.peaks)
	common, own := v.eliminate(grams, damping)
	step := newNormal(common, shared, 0).solve(common.row(shared))
	for j, q := range w.peaks {
		s, old := step[j*shapeParameters:], v.peaks[j]
		if q.angle > 0 {
			q.angle = clamp(q.angle+clamp(s[byAngle], -q.width, q.width), v.narrowest, math.Pi)
		}
		q.width = clamp(q.width*math.Exp(clamp(s[byLogWidth], -1, 1)), v.narrowest, maxWidth)
		q.tilt = clamp(q.tilt+s[byTilt], -1, 5)
		q.order = clamp(q.order+s[byOrder], 1, maxOrder)
		s[byAngle], s[byLogWidth], s[byTilt], s[byOrder] = q.angle-old.angle, math.Log(q.width/old.width), q.tilt-old.tilt, q.order-old.order
	}
	for c, g := range grams {
		n := g.count - 1 - shared
		rest := slices.Clone(g.row(g.count - 1)[:n])
		for i := range rest {
			rest[i] -= dot(step, g.row(i)[n:])
		}
		w.move(c, own[c].solve(rest))
	}
	return w
}
