package multirate

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const mostRejected = 32

// estimate puts a pass into the form that all methods share.
func (p *pass) estimate(e *cascade) *estimator.Estimate {
	top := p.views[0]
	m := &model{config: e.config, modes: p.kept, scales: p.scales, steps: p.last - p.first + 1, held: e.rungs[0].history.since(p.first)}
	out := &estimator.Estimate{First: p.first, Last: p.last, Model: m}
	for _, rows := range top.rows.parts() {
		out.Rows += int64(rows)
	}
	out.SingularValues = top.singularValues(float64(out.Rows))
	for _, c := range p.kept {
		out.Lines = append(out.Lines, c.Line)
		if out.Rank++; c.Angle() > 0 && c.Angle() < math.Pi {
			out.Rank++
		}
	}
	for _, c := range p.rejected[:min(len(p.rejected), mostRejected)] {
		_, amplitude := c.strongest()
		out.Rejected = append(out.Rejected, estimator.Rejection{Exponent: c.Exponent, Amplitude: amplitude, Reason: c.reason})
	}
	p.offsets(e, out, m)
	out.Warnings = flatChannels(e.config.Names, p.scales)
	return out
}

// flatChannels warns of the channels whose scale is zero.
func flatChannels(names []string, scales []float64) []string {
	const mostNamed = 6
	var flat []string
	for k, name := range names {
		if scales[k] == 0 {
			flat = append(flat, strconv.Quote(name))
		}
	}
	switch n := len(flat); {
	case n == 0:
		return nil
	case n == 1:
		return []string{fmt.Sprintf("Channel %s is constant or a straight line, so it holds no modes.", flat[0])}
	case n > mostNamed+1:
		flat = append(flat[:mostNamed], fmt.Sprintf("%d more", n-mostNamed))
	}
	last := len(flat) - 1
	return []string{fmt.Sprintf("Channels %s and %s are constant or straight lines, so they hold no modes.", strings.Join(flat[:last], ", "), flat[last])}
}

// offsets sets each channel's mean and slope, and the level at which a forecast goes
// on. They come from the deepest rung, whose samples reach furthest back.
func (p *pass) offsets(e *cascade, out *estimator.Estimate, m *model) {
	v := p.views[len(p.views)-1]
	_, trends := detrended(e.rungs[v.level].history.since(v.runs[0].first))
	thin, middle := thinning(v.level), (v.first+v.last)/2
	for k, t := range trends {
		mean, slope, level := t.at(middle), t.slope, t.at(v.last)
		scatter, bend := t.deviation, 0.0
		if v.fit != nil && v.projection == nil { // a fit beside the lines is not misled by their part-cycles
			last := len(v.record) - 1
			first, n := float64(v.record[last].First), float64(len(v.record[last].Mask))
			end, tilt := v.fit.Trend(k, last, v.last-first)
			centre, _ := v.fit.Trend(k, last, (n-1)/2+n/math.Sqrt(12)) // where the square term is zero
			if len(v.record) == 1 {
				mean += v.scales[k] * (centre + tilt*(middle-first-(n-1)/2-n/math.Sqrt(12)))
			}
			level, slope = level+v.scales[k]*end, slope+v.scales[k]*tilt
			scatter = v.scales[k] * mat.Norm(mat.NewVecDense(int(n), v.fit.Residual[last].Values[k]), 2) / math.Sqrt(n)
			before, _ := v.fit.Trend(k, last, v.last-first-1)
			if bend = v.scales[k] * (end - before - tilt); math.Abs(bend)*n < 40*scatter+1e-9*v.scales[k] {
				bend = 0
			}
		}
		out.Means, out.Trends = append(out.Means, mean), append(out.Trends, slope/thin)
		// A trend is carried into the future only if it dwarfs the scatter about it,
		// and then along its tangent.
		if slope += bend; math.Abs(slope)*(v.last-v.first) < 5*scatter+rounding*t.largest {
			slope = 0
		}
		m.levels, m.slopes = append(m.levels, level), append(m.slopes, slope/thin)
	}
}

// singularValues returns those of the past half of the delays over √m, with offsets
// and trends removed and every component at the scale of the first. Those that
// float64 sums cannot resolve are left out.
func (v *view) singularValues(rows float64) []float64 {
	squares, _, err := linalg.TopSymEigen(v.past, math.Inf(1), 0)
	if err != nil {
		return nil
	}
	scale := v.scales[0]
	if v.projection != nil {
		scale = v.projection.scales[0]
	}
	var values []float64
	for _, s := range squares {
		if s > 1e-14*squares[0] && scale > 0 {
			values = append(values, scale*math.Sqrt(s/rows))
		}
	}
	return values
}
