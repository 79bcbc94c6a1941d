package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// settle returns the pass over the settled part of the record, which may be all of it.
//
// A start-up never leaves a cumulative sum, and splits or weakens the lines that
// follow it. It is told by the largest oscillation: where that is a line, by its
// envelope. Where that decays, nothing is dropped, since the decay is the signal.
func (e *cascade) settle(whole *pass) (*pass, error) {
	if e.config.SingleRate {
		return whole, nil
	}
	if whole.views[0].runs[0].trajectory != e.trajectory {
		return e.settleRuns(whole)
	}
	p := whole
	for range 2 {
		from, late := p.settledFrom()
		if !late || 8*(whole.last-from) < whole.last-whole.first {
			break
		}
		next, err := e.pass(from, 0)
		if err != nil {
			return nil, err
		}
		if lead := next.leading(); lead == nil || lead.envelope == nil || lead.decay()*float64(next.last-from) > 0.5 && lead.decay() > 2*lead.GrowthError {
			break
		}
		p = next
	}
	return p, nil
}

// doubtGrowth withholds convergence from what is still growing, however well it is
// known: an instability changes its frequency as it saturates. After a start-up, less
// evidence of growth is enough.
func (p *pass) doubtGrowth(afterStartUp bool) {
	for _, c := range p.kept {
		errors := 4.0
		if afterStartUp && c == p.leading() {
			errors = 1
		}
		if c.Growth()*float64(p.last-p.first) > 0.05 && c.Growth() > errors*c.GrowthError {
			c.Half.Error, c.Drifting = 0, c.Drifting || c.Growth()*float64(p.last-p.first) > 1
		}
	}
}

// changedFrom reports whether what p leaves out of the whole was no start-up but another
// regime: a long one, that oscillated as strongly from its start.
func (p *pass) changedFrom(whole *pass) bool {
	if p.skip > 0 || 5*(p.first-whole.first) < 2*(whole.last-whole.first) {
		return false
	}
	return slices.ContainsFunc(whole.kept, func(c *candidate) bool {
		if c.envelope == nil || c.view.step(c.envelope.Stretches[0].Time) > float64(whole.first+p.first)/2 {
			return false
		}
		var early, all float64
		stretches := c.envelope.Stretches
		quarter := max(len(stretches)/4, 1)
		for i, s := range stretches {
			for _, value := range s.Values {
				if all += lines.Power(value) / float64(len(stretches)); i < quarter {
					early += lines.Power(value) / float64(quarter)
				}
			}
		}
		var ratio float64 // of the amplitudes, in the channel where the settled line is largest
		if k, size := p.leading().strongest(); size > 0 {
			ratio = math.Sqrt(early/all) * cmplx.Abs(c.Amplitudes[k]) / size
		}
		return math.Abs(math.Log(ratio)) < 0.1
	})
}

// settleRuns leaves out the start of each of several runs, where that makes a line
// that lasts several times sharper although samples are lost.
func (e *cascade) settleRuns(whole *pass) (*pass, error) {
	top, best := whole.views[0], whole
	lasts := func(p *pass) bool {
		lead := p.leading()
		return lead != nil && lead.decay()*float64(top.record.Span()) < 1
	}
	if top.archived || len(top.record) < 2 || !lasts(whole) || whole.leading().AngleError < 1e-9*whole.leading().Angle() {
		return whole, nil
	}
	shortest := slices.MinFunc(top.record, func(a, b lines.Trajectory) int { return len(a.Mask) - len(b.Mask) })
	for _, share := range []float64{0.25, 0.5} {
		next, err := e.pass(whole.first, int64(share*float64(len(shortest.Mask))))
		if err != nil {
			return nil, err
		}
		if !lasts(next) || 3*next.leading().AngleError > best.leading().AngleError {
			break
		}
		best = next
	}
	return best, nil
}

// settledFrom proposes a later start.
func (p *pass) settledFrom() (step int64, late bool) {
	lead, steps := p.leading(), float64(p.last-p.first+1)
	if lead != nil && lead.envelope != nil {
		v, first := lead.view, lead.envelope.Stretches[0]
		if lead.decay()*steps > 0.5 && lead.decay() > 5*lead.GrowthError && lead.unsteadiness < 0.01 {
			return 0, false
		}
		if time, late := lead.envelope.Settled(); late {
			return int64(v.step(time)), true
		}
		// A line that has been followed for only the end of the record came late.
		if begin := v.step(first.Time - first.Count/2); begin > float64(p.first)+steps/4 {
			return int64(begin), true
		}
		return 0, false
	}
	if lead != nil && (lead.kind == transient || lead.kind == sweep || lead.decay()*steps > 3 && lead.decay() > 2*lead.GrowthError) {
		return 0, false
	}
	return p.unlikeStart()
}

// unlikeStart finds the end of a start that is far larger or smaller than the end of
// the record, and so may hide a line: a spike, a slow approach, or a silence.
func (p *pass) unlikeStart() (step int64, late bool) {
	const parts, unlike = 16, 20.0
	at := slices.IndexFunc(p.views, func(v *view) bool { return !v.archived })
	if at < 0 || len(p.views[at].record) != 1 || p.views[at].record.Span() < 8*parts {
		return 0, false
	}
	v := p.views[at]
	t := v.record[0]
	var powers [parts]float64
	for i := range powers {
		from, to := i*len(t.Mask)/parts, (i+1)*len(t.Mask)/parts
		count := max(kernel.Dot(t.Mask[from:to], t.Mask[from:]), 1)
		for _, x := range t.Values {
			mean := kernel.Dot(x[from:to], t.Mask[from:]) / count
			powers[i] += kernel.Dot(x[from:to], x[from:])/count - mean*mean
		}
	}
	end := slices.Sorted(slices.Values(powers[3*parts/4:]))[parts/8]
	for i := 3*parts/4 - 1; i >= 0; i-- {
		if !(math.Abs(math.Log(powers[i]/end)) < math.Log(unlike)) && end > 0 {
			return int64(v.step(float64(t.First) + float64((i+1)*len(t.Mask)/parts))), true
		}
	}
	return 0, false
}
