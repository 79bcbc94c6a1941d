package plot

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A Focus says which mode to set off from the rest, and which channel to show.
// The zero Focus is no mode, the first channel, and the whole of an axis.
type Focus struct {
	Mode    uint32 // its id
	Channel int    // from 0
	// From and To, if From is less, are the frequencies or times to zoom to, in the API's units.
	From, To float64
}

func (f Focus) color(id uint32) color.NRGBA {
	if id == f.Mode && id != 0 {
		return orange
	}
	return blue
}

// Pick returns the mode with the id or, failing that, the largest oscillation.
// It returns nil if there is neither.
func Pick(s *pb.Spectrum, id uint32) *pb.Mode {
	var largest *pb.Mode
	for _, m := range s.GetModes() {
		if id != 0 && m.GetId() == id {
			return m
		}
		if largest == nil && m.GetFrequency() != 0 {
			largest = m
		}
	}
	return largest
}

// mostChannels is how many channels a figure shows.
const mostChannels = 4

func element(values []float64, i int) float64 {
	if i < 0 || i >= len(values) {
		return 0
	}
	return values[i]
}

// absence says why a spectrum shows no oscillation.
func absence(s *pb.Spectrum) string {
	if s.GetVerdict() == pb.Verdict_VERDICT_NO_OSCILLATION {
		return "Nothing oscillates above the noise."
	}
	return "No oscillation has been found yet."
}

// Amplitudes draws each oscillation's amplitude in one channel against its
// frequency. An axis is logarithmic where the values span decades.
func Amplitudes(s *pb.Spectrum, focus Focus) Figure {
	u := frequencyUnit(s)
	ch := &chart{
		title: "Amplitude of " + channelName(s.GetChannels(), focus.Channel),
		x:     axis{label: "frequency (" + u.name + ")", pad: 0.04},
	}
	var modes []*pb.Mode
	var x, y []float64
	for _, m := range s.GetModes() {
		if a := element(m.GetAmplitudes(), focus.Channel); m.GetFrequency() != 0 && a > 0 {
			modes, x, y = append(modes, m), append(x, m.GetFrequency()/u.size), append(y, a)
		}
	}
	if len(modes) == 0 {
		if Pick(s, 0) != nil {
			return Message("No mode shows in this channel.")
		}
		return Message(absence(s))
	}
	top := slices.Max(y)
	ch.key = []keyEntry{{"● converged", muted}, {"○ not converged", muted}}
	first := x[:min(len(x), 8)]
	ch.x.log = slices.Min(x) > 0 && (slices.Max(first) > 100*slices.Min(first) || slices.Max(x) > 6*slices.Max(first))
	ch.y.log = top > 50*slices.Min(y)
	ch.x.hold(x...)
	if ch.x.log {
		ch.x.pad = 0.08
	} else {
		ch.x.hold(0, max(1.03*slices.Max(x), 1.15*slices.Max(first)), min(1.15*slices.Min(x), 0))
		ch.x.pad = 0
	}
	if ch.y.log {
		ch.y.hold(top, max(slices.Min(y)/3, top*1e-16))
	} else {
		ch.y.hold(top, 0)
	}
	ch.y.hi += 0.16 * (ch.y.hi - ch.y.lo) // room for the labels
	ch.add(func(a area) {
		stem := func(i int) {
			c, width, radius := focus.color(modes[i].GetId()), vg.Length(1.5), vg.Length(4)
			if i >= 12 && c == blue {
				c.A, width, radius = 0x90, 0.6, 2.5
			}
			if p, ok := a.at(x[i], y[i]); ok && a.Contains(p) {
				a.StrokeLine2(solid(c, width), p.X, a.Min.Y, p.X, p.Y)
			}
			a.dot(c, radius, modes[i].GetConverged(), x[i], y[i])
		}
		for i := range slices.Backward(modes) {
			stem(i)
		}
		labels := labeller{area: a}
		for i := range modes {
			if p, ok := a.at(x[i], y[i]); ok {
				labels.taken = append(labels.taken, vg.Rectangle{Min: vg.Point{X: p.X - 2, Y: a.Min.Y}, Max: vg.Point{X: p.X + 2, Y: p.Y + 4}})
			}
		}
		picked := slices.IndexFunc(modes, func(m *pb.Mode) bool { return focus.color(m.GetId()) == orange })
		if picked >= 0 {
			stem(picked)
			labels.write(orange, number(x[picked], 4), x[picked], y[picked], true)
		}
		for i := range first {
			if i != picked {
				labels.write(ink, number(x[i], 4), x[i], y[i], false)
			}
		}
	})
	return ch.figure(0.3, 230, 290)
}

// Eigenvalues draws the eigenvalues against the unit circle. Where they crowd
// near 1, as with many samples a period, an inset shows that arc enlarged.
func Eigenvalues(s *pb.Spectrum, focus Focus) Figure {
	if len(s.GetModes()) == 0 {
		return Message(absence(s))
	}
	ch := &chart{x: axis{label: "Re λ"}, y: axis{label: "Im λ"}, square: true}
	inset := &chart{title: "enlarged", x: axis{pad: 0.25}, y: axis{pad: 0.1}}
	inset.x.hold(1)
	reach, widest, covered := 1.0, 0.0, false
	for _, m := range s.GetModes() {
		re, im := m.GetEigenvalue().GetRe(), m.GetEigenvalue().GetIm()
		reach = max(reach, min(math.Hypot(re, im), 2))
		covered = covered || math.Abs(re) < 0.7 // the inset would hide it
		if im != 0 {
			widest = max(widest, math.Atan2(math.Abs(im), re))
			inset.x.hold(re)
			inset.y.hold(-im, im)
		}
	}
	ch.x.hold(-1.12*reach, 1.12*reach)
	ch.y.hold(-1.12*reach, 1.12*reach)
	points := func(a area) {
		plain, radius := vg.Length(3.5), vg.Length(0)
		if len(s.GetModes()) > 16 {
			plain = 2.2
		}
		for _, wanted := range []color.NRGBA{blue, orange} {
			radius = max(plain, 2*radius)
			for _, m := range s.GetModes() {
				if z := m.GetEigenvalue(); focus.color(m.GetId()) == wanted {
					a.dot(wanted, min(radius, 4.5), true, z.GetRe(), z.GetIm())
					if !s.GetComplex() {
						a.dot(wanted, min(radius, 4.5), true, z.GetRe(), -z.GetIm())
					}
				}
			}
		}
	}
	ch.add(func(a area) { a.circle(0, 2*math.Pi) })
	ch.add(points)
	if widest > 1e-4 && widest < 0.5 && !covered {
		inset.add(func(a area) { a.circle(-1.2*widest, 1.2*widest) })
		inset.add(points)
		ch.add(func(a area) {
			side := a.Size().X * 0.2
			inner := draw.Crop(a.Canvas, side, -side, side, -side)
			inner.SetColor(color.White)
			inner.Fill(inner.Path())
			inner.SetLineStyle(solid(faint, 1.5))
			inner.Stroke(inner.Path())
			drawStack(draw.Crop(inner, 3, -6, 3, -3), inset)
		})
	}
	return ch.figure(0.9, 240, 320)
}

// SingularValues draws the singular values of X/√m, and the cut at the rank.
func SingularValues(s *pb.Spectrum) Figure {
	return singularValues(s.GetSingularValues(), int(s.GetRank()))
}

// singularValues draws values with a cut after the first rank, or with none if
// rank is negative.
func singularValues(values []float64, rank int) Figure {
	if len(values) == 0 || values[0] <= 0 {
		return Message("There are no singular values yet.")
	}
	ch := &chart{
		x: axis{label: "index", whole: true, pad: 0.02},
		y: axis{label: "singular value of X/√m", log: true, pad: 0.06},
	}
	ch.x.hold(0, float64(max(len(values), rank)+1))
	ch.y.hold(values...)
	ch.y.hold(values[0] / 3)
	kept := len(values)
	if rank >= 0 {
		kept = min(rank, kept)
		ch.key = []keyEntry{{fmt.Sprintf("● %d kept", kept), blue}, {fmt.Sprintf("● %d dropped", len(values)-kept), muted}}
	}
	ch.add(func(a area) {
		var last vg.Point
		for i, v := range values {
			c := blue
			if i >= kept {
				c = grey
			}
			// Of dots that cover each other, one is enough.
			if p, _ := a.at(float64(i+1), v); i == 0 || i == kept || p.X-last.X+last.Y-p.Y >= 1.5 {
				a.dot(c, 2.5, true, float64(i+1), v)
				last = p
			}
		}
		if rank >= 0 {
			a.upright(dashed(muted), float64(rank)+0.5)
		}
	})
	return ch.figure(0.9, 240, 320)
}
