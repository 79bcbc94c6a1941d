package hankel

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A share is what one chunk contributes to a line with filter v and dual u.
type share struct {
	// weight is the chunk's part of all the rows' weight.
	weight float64
	// power is uᵀXᵀXv over the chunk's rows. The powers add up to 1.
	power complex128
	// influence is how far the chunk moves λ, to first order: uᵀXᵀ(Yv − λXv) over its rows,
	// and the effect of turning the kept directions. The influences add up to 0.
	influence complex128
}

// A probe is a line's vectors, in the columns of X.
type probe struct {
	line   *line
	v, u   parts
	shares []share
	// turns[i] gives the change in λ, by its product with the change in XᵀX·V[:, i].
	rotations []parts
}

// parts is a complex vector, laid out as the kernels take it.
type parts struct{ re, im []float64 }

func partsOf(z []complex128) parts {
	p := parts{make([]float64, len(z)), make([]float64, len(z))}
	for i := range z {
		p.re[i], p.im[i] = real(z[i]), imag(z[i])
	}
	return p
}

func (p parts) dot(x []float64) complex128 { return complex(kernel.Dot(x, p.re), kernel.Dot(x, p.im)) }

const (
	// maxRotationWork bounds rank·columns² for following the turn of the kept directions.
	maxRotationWork = 1 << 22
	// maxChunksHeld is the most chunks whose Gram matrices are held at a time.
	maxChunksHeld = 4
)

// jackknife sets the lines' errors by the infinitesimal jackknife over the chunks.
func (f *fit) jackknife(lines []*line) {
	if len(lines) == 0 {
		return
	}
	count := len(f.record.Chunks)
	probes := make([]probe, len(lines))
	var vectors [][]float64
	for i, l := range lines {
		probes[i] = probe{line: l, v: partsOf(f.Filter(l.mode)), u: partsOf(f.Dual(l.mode)), shares: make([]share, count)}
		vectors = append(vectors, probes[i].u.re, probes[i].u.im)
	}
	vectors = append(vectors, f.prepareRotations(probes)...)
	// Expanding a chunk costs about as much as six products, of 20 operations an element.
	flops := 20 * float64(count*(len(vectors)+6)) * math.Pow(float64(f.gram.Order()), 2)
	linalg.Share(count, maxChunksHeld, flops, func(from, to int) {
		for c, g := range f.record.Each(from, to) {
			products := f.apply(g.Fewer(f.config.Delays...), vectors)
			for i := range probes {
				p := &probes[i]
				s := f.shareOf(p, products[2*i], products[2*i+1])
				s.weight = g.Weight / f.gram.Weight
				for k, turn := range p.rotations {
					s.influence += f.dot(products[2*len(probes)+k], turn, 0).complex()
				}
				p.shares[c] = s
			}
		}
	})
	for i := range probes {
		f.conclude(probes[i].line, probes[i].shares)
	}
}

// A product is HᵀX·x over some rows, in double-double, for the scaled H. Channel
// c's columns start at its inH.
type product struct{ hi, lo []float64 }

// apply returns the product of g with each vector.
func (f *fit) apply(g *incremental.Gram, vectors [][]float64) []product {
	spread := make([][]float64, len(vectors))
	for k, x := range vectors {
		spread[k] = f.spread(g, x, 0)
	}
	hi, lo := g.Apply(spread)
	products := make([]product, len(vectors))
	for k := range products {
		p := product{make([]float64, g.Order()), make([]float64, g.Order())}
		for _, ch := range f.channels {
			gain := kernel.DD{Hi: f.gain(ch) * g.Units[ch.index]}
			kernel.AddScaled(p.hi[ch.inH:][:ch.delays+1], p.lo[ch.inH:], gain, hi[k][ch.inH:], lo[k][ch.inH:])
		}
		products[k] = p
	}
	return products
}

// spread returns the vector that g's columns take to X·x, or with a shift of 1 to Y·x.
func (f *fit) spread(g *incremental.Gram, x []float64, shift int) []float64 {
	spread := make([]float64, g.Order())
	for _, ch := range f.channels {
		kernel.Axpy(spread[ch.inH+shift:][:ch.delays], f.gain(ch)*g.Units[ch.index], x[ch.inX:])
	}
	return spread
}

// A wide is a complex double-double number.
type wide struct{ re, im kernel.DD }

func (w wide) complex() complex128 { return complex(w.re.Hi, w.im.Hi) }

// dot returns the product of v with p's columns of X, or with a shift of 1 those of Y.
func (f *fit) dot(p product, v parts, shift int) wide {
	with := func(x []float64) kernel.DD {
		var hi, lo [1]float64
		for _, ch := range f.channels {
			own := x[ch.inX:][:ch.delays]
			kernel.LagSums(hi[:], lo[:], own, p.hi[ch.inH+shift:])
			lo[0] += kernel.Dot(own, p.lo[ch.inH+shift:])
		}
		return kernel.Sum(hi[0], lo[0])
	}
	return wide{with(v.re), with(v.im)}
}

// shareOf returns a chunk's share from its products with the two parts of u.
func (f *fit) shareOf(p *probe, re, im product) share {
	form := func(shift int) wide {
		a, b := f.dot(re, p.v, shift), f.dot(im, p.v, shift)
		return wide{a.re.Sub(b.im), a.im.Add(b.re)}
	}
	power := form(0).complex()
	return share{power: power, influence: form(1).complex() - p.line.mode.Value*power}
}

// prepareRotations sets the probes' rotations and returns the kept directions, where the
// truncation dropped something that matters and following it is affordable.
//
// A change δ in XᵀX turns a kept V[:, i] toward a dropped V[:, k] by
// V[:, k]ᵀ·δ·V[:, i] / (s[i]² − s[k]²), and u and v turn with it.
func (f *fit) prepareRotations(probes []probe) [][]float64 {
	s, rank := f.SingularValues, f.Rank
	if rank == len(s) || s[rank] < 1e-9*s[0] || rank*f.columns*f.columns > maxRotationWork {
		return nil
	}
	directions := make([][]float64, len(s))
	for k := range directions {
		directions[k] = mat.Col(nil, k, f.Directions())
	}
	for i := range probes {
		p := &probes[i]
		onV, onU := f.couplings(p, directions[rank:])
		for i, kept := range directions[:rank] {
			a, b := p.v.dot(kept), p.u.dot(kept)
			re, im := make([]float64, f.columns), make([]float64, f.columns)
			for k, dropped := range directions[rank:] {
				// First order fails for values closer than their own scatter, which is
				// as far as such directions can mix.
				gap := max(s[i]*s[i]-s[rank+k]*s[rank+k], s[i]*s[i]/math.Sqrt(f.gram.Weight))
				z := (b*onV[k] + a*onU[k]) / complex(gap, 0)
				kernel.Axpy(re, real(z), dropped)
				kernel.Axpy(im, imag(z), dropped)
			}
			p.rotations = append(p.rotations, parts{re, im})
		}
	}
	return directions[:rank]
}

// couplings returns dᵀXᵀY·v and uᵀXᵀY·d for each dropped direction d.
func (f *fit) couplings(p *probe, dropped [][]float64) (onV, onU []complex128) {
	// XᵀY·v is the columns of X in G times v moved on by a step; YᵀX·u the reverse.
	g := f.gram
	products, _ := g.Apply([][]float64{f.spread(g, p.v.re, 1), f.spread(g, p.v.im, 1), f.spread(g, p.u.re, 0), f.spread(g, p.u.im, 0)})
	for k, all := range products {
		products[k] = make([]float64, f.columns)
		for _, ch := range f.channels {
			kernel.Axpy(products[k][ch.inX:][:ch.delays], f.gain(ch)*g.Units[ch.index], all[ch.inH+k/2:])
		}
	}
	for _, d := range dropped {
		onV = append(onV, parts{products[0], products[1]}.dot(d))
		onU = append(onU, parts{products[2], products[3]}.dot(d))
	}
	return onV, onU
}

// leverage returns the factor by which leaving the chunk out moves a result more
// than its first-order share says.
func (s *share) leverage() float64 { return 1 / (1 - min(max(real(s.power), s.weight), 0.9)) }

// conclude sets a line's errors and evidence from the chunks' shares.
func (f *fit) conclude(l *line, shares []share) {
	// What the influences add up to is the rounding of the decomposition.
	var rounding complex128
	for _, s := range shares {
		rounding += s.influence
	}
	if cmplx.Abs(l.mode.Value) < 1e-8 || cmplx.IsNaN(rounding) || cmplx.IsInf(rounding) {
		return
	}
	floor := cmplx.Abs(rounding/l.mode.Value) + roundingError
	var angle, growth float64
	for i := range shares {
		// From here on, influences are on ln λ.
		s := &shares[i]
		s.influence = (s.influence - rounding*complex(s.weight, 0)) / l.mode.Value
		angle, growth = math.Hypot(angle, imag(s.influence)*s.leverage()), math.Hypot(growth, real(s.influence)*s.leverage())
	}
	l.GrowthError = math.Hypot(growth*f.overfit(), floor)
	f.amplitudeErrors(l, shares)
	if imag(l.mode.Value) == 0 {
		// A real eigenvalue stays real, so its angle has only rounding for an error.
		angle, floor = 0, roundingError
	}
	ifIndependent := l.AngleError
	l.AngleError = math.Hypot(angle*f.overfit(), floor)
	switch {
	case l.kind != free:
		l.Drifting = f.hasFrequencyExcursion(l, shares) || f.isIntermittent(l, shares) || f.hasPhaseDrift(l, ifIndependent)
	case f.misfits(l, ifIndependent) && f.isSpurious(l):
		l.kind, l.Noise = noise, true
	case f.misfits(l, ifIndependent):
		l.kind = broad
		l.Drifting = 2*l.AngleError*math.Sqrt(float64(len(shares))) > f.config.Tolerance*l.Angle()
	}
	if l.Drifting && f.gram.Rows*int64(f.config.Stride) < 2*int64(f.config.longest()) {
		// Chunks that hold much the same samples cannot show a change, only that it is too early.
		l.Drifting = false
	} else if l.kind != broad {
		l.Half = half(l, shares)
	}
}
