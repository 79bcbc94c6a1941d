package multirate

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A pass is the analysis of every rung over one span.
type pass struct {
	first, last int64
	skip        int64 // the steps left out of each trajectory
	views       []*view
	scales      []float64 // each channel's deviation
	// kept and rejected are exported, and largest first.
	kept, rejected []*candidate
}

func (e *cascade) Solve() (*estimator.Estimate, error) {
	if len(e.rungs) == 0 {
		return &estimator.Estimate{Needed: e.needed(0)}, nil
	}
	e.flush()
	top := e.rungs[0]
	var from int64
	if horizon := e.config.horizon(); horizon > 0 {
		from = max(top.end-int64(math.Ceil(horizon)), 0)
	}
	if first := top.history.since(0)[0]; first.first == 0 {
		from = max(from, afterSpike(first))
	}
	whole, err := e.pass(from, 0)
	if err != nil {
		return nil, err
	}
	if v := whole.views[0]; v.rows == nil || v.samples < fewestSamples {
		needed := max(e.needed(top.history.newest().len()), 1)
		return &estimator.Estimate{Needed: needed, First: whole.first, Last: whole.last}, nil
	}
	settled, err := e.settle(whole)
	if err != nil {
		return nil, err
	}
	settled.doubtGrowth(settled != whole)
	if settled.changedFrom(whole) {
		settled.leading().Drifting = true
	}
	estimate := settled.estimate(e)
	if settled.skip > 0 {
		estimate.Warnings = append(estimate.Warnings, fmt.Sprintf("The first %d samples of each run had not settled, and are left out.", settled.skip))
	} else if settled != whole {
		estimate.Warnings = append(estimate.Warnings, fmt.Sprintf("The first %.0f%% of the record had not settled, and is left out.",
			math.Ceil(100*float64(settled.first-whole.first)/float64(whole.last-whole.first))))
	}
	if settled.leading() == nil && whole.views[0].samples < youngestRung {
		if lacking := fewestToDeny - int64(whole.views[0].samples); lacking > 0 && from == 0 && settled.correlated() {
			return &estimator.Estimate{Needed: lacking, Rows: estimate.Rows, First: whole.first, Last: whole.last}, nil
		}
		estimate.Warnings = append(estimate.Warnings, "So few samples show only a strong oscillation, of several periods.")
	}
	return estimate, nil
}

// needed returns the samples that a first answer lacks, after a run of the given length.
func (e *cascade) needed(have int) int64 {
	p := 1
	if e.config.Delays > 0 {
		p = e.config.half()
	}
	return int64(max(fewestSamples, (4*e.config.components()+2)*p) - have)
}

// pass analyses the steps from from on, less the first skip of each trajectory.
func (e *cascade) pass(from, skip int64) (*pass, error) {
	p := &pass{first: from + skip, skip: skip, last: e.rungs[0].end - 1, scales: make([]float64, e.config.Channels)}
	for _, r := range e.rungs {
		v := e.view(r, from, skip)
		// Short runs leave a rung little after its filter. It then says less than the one above.
		if r.level > 0 && (v == nil || v.rows == nil || v.samples < youngestRung || v.samples < 0.6*p.views[r.level-1].samples/factor) {
			break
		}
		p.views = append(p.views, v)
	}
	p.views[len(p.views)-1].deepest = true
	if top := p.views[0]; !top.archived && len(p.views) == 1 {
		p.first = top.runs[0].first
		top.first = float64(p.first)
	}

	var all []*candidate
	for _, v := range p.views {
		found, err := v.analyse()
		if err != nil {
			return nil, fmt.Errorf("solving at 1/%g of the input's rate: %w", thinning(v.level), err)
		}
		for _, c := range found {
			if c.reason == "" {
				c.Residual = v.residual(c, found)
			}
		}
		var left *remainder
		if len(found) > 0 {
			left = v.remainder()
		}
		for _, c := range found {
			if c.export(left); c.finite() {
				all = append(all, c)
			}
		}
		scales := v.scales
		if v.projection != nil {
			scales = v.projection.scales
		}
		for k, scale := range scales {
			p.scales[k] = max(p.scales[k], scale)
		}
	}
	p.merge(all)
	return p, nil
}

// merge makes one list of the rungs' candidates.
func (p *pass) merge(all []*candidate) {
	var largest float64
	for _, c := range all {
		for k, a := range c.Amplitudes {
			if p.scales[k] > 0 {
				c.Size = math.Hypot(c.Size, cmplx.Abs(a)/p.scales[k])
			}
		}
		if c.reason == "" && c.Angle() > 0 {
			largest = max(largest, c.Size)
		}
	}
	sortBySize(all, func(c *candidate) float64 { return c.Size })
	p.absorbIntoSweep(all)

	// Of one mode's two sightings at a seam, that within its own rung's band counts.
	steps := float64(p.last - p.first + 1)
	for _, widening := range []float64{1, math.Inf(1)} {
		for _, c := range all {
			if c.reason != "" || slices.Contains(p.kept, c) || c.kind != sweep && !c.view.owns(pitch(c.Exponent)*thinning(c.view.level), widening) {
				continue
			}
			twin := slices.IndexFunc(p.kept, func(d *candidate) bool { return sameMode(c, d, steps) })
			switch {
			case c.Size < lines.DynamicRange*max(largest, 0.1):
				c.reason = tooSmall
			case slices.ContainsFunc(p.kept, func(d *candidate) bool { return onSkirt(c, d) }):
				c.reason = partOfSweep
			case twin >= 0:
				c.reason = samePhysical
				if d := p.kept[twin]; c.Drifting && c.kind != resonance && d.kind == resonance && c.Size > d.Size {
					p.kept[twin], c.reason, d.reason = c, "", samePhysical // d is a piece of it
				}
			default:
				p.kept = append(p.kept, c)
			}
		}
	}
	sortBySize(p.kept, func(c *candidate) float64 { return c.Size })
	p.rejected = slices.DeleteFunc(all, func(c *candidate) bool {
		if c.reason == partOfLines || c.reason == partOfBroad || c.reason == partOfSweep {
			// Another reading of a mode that is listed has not been lost.
			return slices.ContainsFunc(p.kept, func(d *candidate) bool { return math.Abs(c.Angle()-d.Angle()) < max(math.Pi/steps, d.decay()) })
		}
		return c.reason == "" || c.reason == samePhysical
	})
}

// onSkirt reports whether c is a faint, broad peak at the foot of a drifting line d.
func onSkirt(c, d *candidate) bool {
	return c.kind == resonance && d.Drifting && c.Size < d.Size/4 && math.Abs(c.Angle()-d.Angle()) < 2*c.decay()+d.wander
}

func sameMode(c, d *candidate, steps float64) bool {
	errors := math.Hypot(max(c.AngleError, c.GrowthError), max(d.AngleError, d.GrowthError))
	reach := max(4*errors, 2*math.Pi/steps, 0.6*max(c.decay(), d.decay()), c.wander, d.wander)
	return c.view != d.view && cmplx.Abs(c.Exponent-d.Exponent) < reach
}

// absorbIntoSweep keeps the widest sweep in place of the pieces that it leaves on
// every rung, unless lines account for it.
func (p *pass) absorbIntoSweep(all []*candidate) {
	var widest *candidate
	within := func(c, s *candidate) bool {
		return c.kind != sweep && c.Angle() >= s.reach[0] && c.Angle() <= s.reach[1]
	}
	firm := func(c *candidate) bool {
		return c.reason == "" && (c.kind == transient || c.kind == line && (c.unsteadiness < 0.05 || c.unsteadiness == 1 && c.swing < 0.25))
	}
	for _, s := range all {
		if s.kind != sweep {
			continue
		}
		var power float64
		for _, c := range all {
			if within(c, s) && firm(c) {
				power += c.Size * c.Size
			}
		}
		if s.reason = samePhysical; power < 0.5*s.Size*s.Size && (widest == nil || s.wander > widest.wander) {
			widest = s
		}
	}
	if widest == nil {
		return
	}
	widest.reason = ""
	for _, c := range all {
		if within(c, widest) && c.reason == "" && !firm(c) {
			c.reason = partOfSweep
		}
	}
}

func sortBySize[T any](items []T, size func(T) float64) {
	slices.SortStableFunc(items, func(a, b T) int { return cmp.Compare(size(b), size(a)) })
}

// correlated reports whether the samples hold more than white noise and plain exponentials.
func (p *pass) correlated() bool {
	if slices.ContainsFunc(p.kept, func(c *candidate) bool { return c.kind == transient }) {
		return false
	}
	return slices.ContainsFunc(p.views[0].runs, func(r run) bool {
		return slices.ContainsFunc(r.values, func(x []float64) bool {
			return math.Abs(kernel.Dot(x[1:], x)) > 3.5*kernel.Dot(x, x)/math.Sqrt(float64(len(x)))
		})
	})
}

// leading returns the largest oscillation, or nil.
func (p *pass) leading() *candidate {
	for _, c := range p.kept {
		if c.Oscillates(p.last - p.first + 1) {
			return c
		}
	}
	return nil
}
