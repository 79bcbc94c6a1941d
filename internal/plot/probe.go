package plot

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Picture is a figure as SVG, with what a page needs to answer a pointer over it. Places
// are in pixels from its top left corner.
type Picture struct {
	SVG    string  `json:"svg"`
	Width  int     `json:"width"`
	Panels []Panel `json:"panels"`
}

// A Panel is the area between one chart's axes.
type Panel struct {
	Left   float64 `json:"left"`
	Top    float64 `json:"top"`
	Right  float64 `json:"right"`
	Bottom float64 `json:"bottom"`
	// Zoom is nil where the figure takes no Focus.From and Focus.To.
	Zoom *Range `json:"zoom"`
	// Plane says that the probes fill the area, and do not lie along a line.
	Plane  bool    `json:"plane"`
	Probes []Probe `json:"probes"`
}

// A Range has the values at a panel's left and right edges, in the API's units.
type Range struct {
	From float64 `json:"from"`
	To   float64 `json:"to"`
	Log  bool    `json:"log"`
}

// A Probe is a point that has something to say.
type Probe struct {
	X    float64 `json:"x"`
	Y    float64 `json:"y"`
	Text string  `json:"text"`
	// Mode is the id of the mode that is marked there, or 0.
	Mode uint32 `json:"mode,omitempty"`
}

// A recorder is a canvas that collects the panels drawn on it.
type recorder struct {
	vg.Canvas
	height vg.Length
	panels []Panel
}

// recorderOf returns the recorder under a canvas, or nil.
func recorderOf(c vg.Canvas) *recorder {
	for {
		outer, ok := c.(draw.Canvas)
		if !ok {
			r, _ := c.(*recorder)
			return r
		}
		c = outer.Canvas
	}
}

// pixel returns a point's place in the picture, to a tenth of a pixel.
func (r *recorder) pixel(p vg.Point) (x, y float64) {
	return math.Round(10*float64(p.X)) / 10, math.Round(10*float64(r.height-p.Y)) / 10
}

// A probe is a Probe at a chart's values. Its words are made only if it is kept.
type probe struct {
	x, y float64
	say  func() string
	mode uint32
}

// record adds an area's panel. Of a line's probes in one column of pixels it keeps the highest.
func (r *recorder) record(a area) {
	ch := a.chart
	panel := Panel{Plane: ch.plane, Probes: []Probe{}}
	panel.Left, panel.Bottom = r.pixel(a.Min)
	panel.Right, panel.Top = r.pixel(a.Max)
	if ch.scale != nil {
		from, to := ch.x.limits()
		if ch.x.log {
			from, to = math.Pow(10, from), math.Pow(10, to)
		}
		from, to = ch.scale.origin+from*ch.scale.size, ch.scale.origin+to*ch.scale.size
		if usable(from) && usable(to) {
			panel.Zoom = &Range{from, to, ch.x.log}
		}
	}
	var kept []probe
	for _, p := range ch.probes {
		at, ok := a.at(p.x, p.y)
		if !ok || at.X < a.Min.X-1 || at.X > a.Max.X+1 {
			continue
		}
		at.Y = min(max(at.Y, a.Min.Y), a.Max.Y)
		x, y := r.pixel(at)
		last := len(kept) - 1
		switch {
		case last < 0 || ch.plane || p.mode != 0 || kept[last].mode != 0 || math.Floor(x) != math.Floor(panel.Probes[last].X):
			kept, panel.Probes = append(kept, p), append(panel.Probes, Probe{X: x, Y: y, Mode: p.mode})
		case y < panel.Probes[last].Y:
			kept[last], panel.Probes[last] = p, Probe{X: x, Y: y}
		}
	}
	for i, p := range kept {
		panel.Probes[i].Text = p.say()
	}
	r.panels = append(r.panels, panel)
}

// span sets the x axis to the part from first to last that is in focus, and lets a page zoom it.
func (ch *chart) span(scale timeline, focus Focus, first, last float64) {
	if from, to := max(focus.From, first), min(focus.To, last); focus.From < focus.To && from < to {
		first, last = from, to
	}
	ch.scale = &scale
	ch.x.label = scale.label
	// A logarithmic axis is of no use within a decade.
	ch.x.log = ch.x.log && last > 10*first
	ch.x.hold(scale.at(first), scale.at(last))
}

// shows reports whether x is on the chart's axis, which must be complete.
func (ch *chart) shows(x float64) bool {
	lo, hi := ch.x.limits()
	at := ch.x.position(x)
	return lo <= at && at <= hi
}

// A curve is a line through points in order of x, in a band if it has one.
type curve struct {
	x, y, low, high []float64
	color           color.NRGBA
	width           vg.Length
	// say returns what a pointer reads at a point. It may be nil.
	say func(i int) string
}

// add appends a point, with a band of spread to either side.
func (c *curve) add(x, y, spread float64) {
	c.x, c.y = append(c.x, x), append(c.y, y)
	c.low, c.high = append(c.low, y-spread), append(c.high, y+spread)
}

// within returns the places of the points on a chart's x axis, and of one beyond each end.
func (c *curve) within(ch *chart) (from, to int) {
	lo, hi := ch.x.limits()
	if ch.x.log {
		lo, hi = math.Pow(10, lo), math.Pow(10, hi)
	}
	from, _ = slices.BinarySearch(c.x, lo)
	to, _ = slices.BinarySearch(c.x, hi)
	if from == len(c.x) || to == 0 && c.x[0] > hi {
		return 0, 0
	}
	return max(from-1, 0), max(min(to+1, len(c.x)), from)
}

// fit widens a chart's y axis to the part of a curve that it shows, and to its band.
func (ch *chart) fit(c curve) {
	from, to := c.within(ch)
	ch.y.hold(c.y[from:to]...)
	if c.low != nil {
		ch.y.hold(c.low[from:to]...)
		ch.y.hold(c.high[from:to]...)
	}
}

// curve adds one to the chart, and leaves the axes as they are. A few points are marked one by one.
func (ch *chart) curve(c curve) {
	from, to := c.within(ch)
	for i := from; i < to && c.say != nil; i++ {
		ch.probes = append(ch.probes, probe{x: c.x[i], y: c.y[i], say: func() string { return c.say(i) }})
	}
	ch.add(func(a area) {
		if c.low != nil {
			a.between(tint(c.color), c.x[from:to], c.low[from:to], c.high[from:to])
		}
		a.line(solid(c.color, c.width), func(i int) float64 { return c.x[from+i] }, c.y[from:to])
		for i := from; i < to && c.say != nil && to-from <= 12; i++ {
			a.dot(c.color, 2.2, true, c.x[i], c.y[i])
		}
		if to-from == 1 && c.low != nil {
			a.whisker(c.color, c.x[from], c.y[from], c.high[from]-c.y[from])
		}
	})
}
