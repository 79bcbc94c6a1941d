package plot

import (
	"image/color"
	"math"
	"slices"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// An area is the canvas between a chart's axes.
type area struct {
	draw.Canvas
	chart *chart
	plot  *gonum.Plot
}

// at returns where a pair of values lies, and false if that is nowhere.
func (a area) at(x, y float64) (vg.Point, bool) {
	x, y = a.chart.x.position(x), a.chart.y.position(y)
	near := func(share float64) float64 { return min(max(share, -100), 100) }
	return vg.Point{X: a.X(near(a.plot.X.Norm(x))), Y: a.Y(near(a.plot.Y.Norm(y)))}, usable(x) && usable(y)
}

// line joins the points (x(i), y[i]), which are in order of x. It keeps only the
// extremes of each column of pixels, so a long line costs no more than a short one.
func (a area) line(style draw.LineStyle, x func(int) float64, y []float64) {
	var path, column []vg.Point
	flush := func() {
		if len(column) > 2 {
			lo, hi := 0, 0
			for i, p := range column {
				if p.Y < column[lo].Y {
					lo = i
				}
				if p.Y > column[hi].Y {
					hi = i
				}
			}
			column = append(column[:0], column[min(lo, hi)], column[max(lo, hi)])
		}
		path, column = append(path, column...), column[:0]
	}
	for i := range y {
		p, ok := a.at(x(i), y[i])
		if !ok {
			continue
		}
		if len(column) > 0 && p.X-column[0].X >= 1 {
			flush()
		}
		column = append(column, p)
	}
	flush()
	if len(path) > 1 {
		a.StrokeLines(style, a.ClipLinesXY(path)...)
	}
}

// band shades y ± spread.
func (a area) band(c color.Color, x, y, spread []float64) {
	low, high := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		low[i], high[i] = y[i]-spread[i], y[i]+spread[i]
	}
	a.between(c, x, low, high)
}

// between shades from low to high, where they differ. Of each column of pixels it keeps the
// extremes.
func (a area) between(c color.Color, x, low, high []float64) {
	var upper, lower []vg.Point
	for i := range x {
		top, ok := a.at(x[i], high[i])
		bottom, ok2 := a.at(x[i], low[i])
		last := len(upper) - 1
		switch {
		case !ok || !ok2 || !(high[i] > low[i]):
		case last >= 0 && top.X-upper[last].X < 1:
			upper[last].Y, lower[last].Y = max(upper[last].Y, top.Y), min(lower[last].Y, bottom.Y)
		default:
			upper, lower = append(upper, top), append(lower, bottom)
		}
	}
	if len(upper) > 1 {
		slices.Reverse(lower)
		a.FillPolygon(c, a.ClipPolygonXY(append(upper, lower...)))
	}
}

// shade fills the area's whole height between two values of x.
func (a area) shade(c color.Color, from, to float64) {
	left, ok := a.at(from, 1)
	right, ok2 := a.at(to, 1)
	if ok && ok2 {
		corners := []vg.Point{{X: left.X, Y: a.Min.Y}, {X: right.X, Y: a.Min.Y}, {X: right.X, Y: a.Max.Y}, {X: left.X, Y: a.Max.Y}}
		a.FillPolygon(c, a.ClipPolygonX(corners))
	}
}

// level draws a line across the area at y.
func (a area) level(style draw.LineStyle, y float64) {
	if p, ok := a.at(1, y); ok && a.ContainsY(p.Y) {
		a.StrokeLine2(style, a.Min.X, p.Y, a.Max.X, p.Y)
	}
}

// dot marks a point with a disc, or with a ring if it is not filled.
func (a area) dot(c color.Color, radius vg.Length, filled bool, x, y float64) {
	p, ok := a.at(x, y)
	if !ok || !a.Contains(p) {
		return
	}
	a.DrawGlyphNoClip(draw.GlyphStyle{Color: c, Radius: radius, Shape: draw.CircleGlyph{}}, p)
	if !filled {
		a.DrawGlyphNoClip(draw.GlyphStyle{Color: color.White, Radius: radius - 1.2, Shape: draw.CircleGlyph{}}, p)
	}
}

// upright draws a line across the area at x.
func (a area) upright(style draw.LineStyle, x float64) {
	if p, ok := a.at(x, 1); ok && a.ContainsX(p.X) {
		a.StrokeLine2(style, p.X, a.Min.Y, p.X, a.Max.Y)
	}
}

// circle draws the part of the unit circle between two angles.
func (a area) circle(from, to float64) {
	const pieces = 120
	path := make([]vg.Point, pieces+1)
	for i := range path {
		sin, cos := math.Sincos(from + (to-from)*float64(i)/pieces)
		path[i], _ = a.at(cos, sin)
	}
	a.StrokeLines(solid(grey, 1), a.ClipLinesXY(path)...)
}

// whisker draws an error bar of y ± spread at x.
func (a area) whisker(c color.Color, x, y, spread float64) {
	high, ok := a.at(x, y+spread)
	low, ok2 := a.at(x, y-spread)
	if !ok || !ok2 || spread <= 0 {
		return
	}
	serif := vg.Point{X: 3}
	a.StrokeLines(solid(c, 1), a.ClipLinesY(
		[]vg.Point{low, high}, []vg.Point{low.Sub(serif), low.Add(serif)}, []vg.Point{high.Sub(serif), high.Add(serif)})...)
}

// A labeller writes words near points, clear of each other and of what is taken.
type labeller struct {
	area
	taken []vg.Rectangle
}

// write puts words above a point or else beside it. Where there is no room they
// are left out or, if needed, go at the top of the area.
func (l *labeller) write(c color.Color, words string, x, y float64, needed bool) {
	p, ok := l.at(x, y)
	if !ok {
		return
	}
	style := lettering(c, draw.XCenter, draw.YBottom)
	const height = 12
	half := style.Width(words)/2 + 2
	places := []vg.Point{{Y: 8}, {X: half - 3, Y: 8}, {X: 3 - half, Y: 8}, {X: half + 5, Y: -6}, {X: -half - 5, Y: -6}}
	if needed {
		places = append(places, vg.Point{Y: l.Max.Y - height - p.Y})
	}
	for i, shift := range places {
		at := p.Add(shift)
		if shift.X == 0 {
			at.X = min(max(at.X, l.Min.X+half), l.Max.X-half)
		}
		box := vg.Rectangle{Min: at.Sub(vg.Point{X: half, Y: 2}), Max: at.Add(vg.Point{X: half, Y: height})}
		room := box
		if shift.Y < 0 { // beside a point, words must not seem to belong to the next one
			room = box.Add(vg.Point{X: shift.X / half * 10})
			room.Min.X, room.Max.X = min(room.Min.X, box.Min.X), max(room.Max.X, box.Max.X)
		}
		free := box.Min.X > l.Min.X-1 && box.Max.X < l.Max.X+1 && !slices.ContainsFunc(l.taken, func(r vg.Rectangle) bool {
			return r.Min.X < room.Max.X && room.Min.X < r.Max.X && r.Min.Y < room.Max.Y && room.Min.Y < r.Max.Y
		})
		if free || needed && i == len(places)-1 {
			l.taken = append(l.taken, box)
			l.FillText(style, at, words)
			return
		}
	}
}
