package plot

import (
	"fmt"
	"math"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Frequencies draws each leading mode's frequency against m, in a band of two
// standard errors.
func Frequencies(s *pb.Spectrum, history *pb.GetModeHistoryResponse, focus Focus) Figure {
	u := frequencyUnit(s)
	return convergence(s, history, focus, quantity{
		name: "frequency", unit: u.name, digits: 7,
		of: func(p *pb.ModePoint) (float64, float64) {
			return p.GetFrequency() / u.size, p.GetFrequencyError() / u.size
		},
		resolution: func(value float64) float64 { return value * max(s.GetTolerance()/50, 1e-9) },
	})
}

// Dampings draws each leading mode's damping ratio against m, in a band of two
// standard errors.
func Dampings(s *pb.Spectrum, history *pb.GetModeHistoryResponse, focus Focus) Figure {
	return convergence(s, history, focus, quantity{
		name: "damping", unit: "%", digits: 3,
		of: func(p *pb.ModePoint) (float64, float64) {
			natural := math.Hypot(2*math.Pi*p.GetFrequency(), p.GetGrowthRate())
			return 100 * p.GetDampingRatio(), 100 * p.GetGrowthRateError() / natural
		},
		resolution: func(float64) float64 { return 0.002 },
	})
}

// A quantity is something of a mode that converges.
type quantity struct {
	name, unit string
	digits     int
	of         func(*pb.ModePoint) (value, standardError float64)
	resolution func(value float64) float64 // changes below this are not magnified
}

// settled leaves out the first estimates where they would flatten the rest:
// those with wide errors and, in the first half, those that are far off.
func (q quantity) settled(points []*pb.ModePoint) []*pb.ModePoint {
	const least = 3
	now, standardError := q.of(points[len(points)-1])
	reach := 50 * max(2*standardError, q.resolution(now))
	for i, p := range slices.Backward(points[:max(len(points)-least, 0)]) {
		value, standardError := q.of(p)
		if 2*standardError > reach || i < len(points)/2 && math.Abs(value-now) > reach {
			return points[i+1:]
		}
	}
	return points
}

// leading returns the histories of the largest few oscillations, and of the
// mode in focus if it has one.
func leading(s *pb.Spectrum, history *pb.GetModeHistoryResponse, focus Focus) []*pb.ModeHistory {
	const most = 3
	var chosen []*pb.ModeHistory
	for _, m := range s.GetModes() {
		i := slices.IndexFunc(history.GetModes(), func(h *pb.ModeHistory) bool { return h.GetId() == m.GetId() })
		switch {
		case i < 0 || m.GetFrequency() == 0 || len(history.Modes[i].GetPoints()) == 0:
		case len(chosen) < most:
			chosen = append(chosen, history.Modes[i])
		case m.GetId() == focus.Mode:
			chosen[most-1] = history.Modes[i]
		}
	}
	return chosen
}

func convergence(s *pb.Spectrum, history *pb.GetModeHistoryResponse, focus Focus, q quantity) Figure {
	modes := leading(s, history, focus)
	if len(modes) == 0 {
		return Message(absence(s))
	}
	// m stands still under a window, and falls when an unsettled start is left out.
	rows := axis{label: "rows m", log: true, pad: 0.03}
	count := (*pb.ModePoint).GetRows
	for _, h := range modes {
		for i, p := range h.Points[1:] {
			if before := h.Points[i]; p.GetRows() <= before.GetRows() && p.GetSamples() > before.GetSamples() {
				rows.label, count = "samples", (*pb.ModePoint).GetSamples
			}
		}
	}
	var charts []*chart
	for _, h := range modes {
		var x, y, spread []float64
		for _, p := range q.settled(h.Points) {
			value, standardError := q.of(p)
			x, y, spread = append(x, float64(count(p))), append(y, value), append(spread, 2*standardError)
		}
		rows.hold(x...)
		last := len(x) - 1
		c, now := focus.color(h.GetId()), y[last]
		ch := &chart{
			title: fmt.Sprintf("Mode %d %s", h.GetId(), q.name),
			key:   []keyEntry{{rounded(now, spread[last]/2, q.digits) + " " + q.unit, c}},
			y:     axis{pad: 0.12},
		}
		ch.y.hold(now-q.resolution(now), now+q.resolution(now))
		for i := range y {
			ch.y.hold(y[i], y[i]-spread[i], y[i]+spread[i])
		}
		for i := range x {
			ch.probes = append(ch.probes, probe{x: x[i], y: y[i], say: func() string {
				return fmt.Sprintf("after %.0f\n%s %s %s", x[i], q.name, measured(y[i], spread[i]/2, q.digits), q.unit)
			}})
		}
		ch.add(func(a area) {
			a.band(tint(c), x, y, spread)
			a.line(solid(c, 1.6), func(i int) float64 { return x[i] }, y)
			a.whisker(c, x[last], now, spread[last])
			a.dot(c, 3, true, x[last], now)
		})
		charts = append(charts, ch)
	}
	if rows.held && rows.lo == rows.hi {
		rows.label += " (one solve so far)"
	}
	charts[len(charts)-1].x = rows
	if len(charts) == 1 {
		return stack(170, charts...)
	}
	return stack(108, charts...)
}
