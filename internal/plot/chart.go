package plot

import (
	"image/color"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A chart is a pair of axes and what is drawn between them.
type chart struct {
	title  string
	key    []keyEntry // beside the title
	x, y   axis
	square bool // both axes have the same length
	marks  []func(area)
	// scale is nil unless the x axis can be zoomed.
	scale  *timeline
	probes []probe
	plane  bool // the probes fill the area
}

// A keyEntry explains a colour, in words of that colour.
type keyEntry struct {
	words string
	color color.Color
}

const titleHeight vg.Length = 20

// add has mark drawn over those added before it.
func (ch *chart) add(mark func(area)) { ch.marks = append(ch.marks, mark) }

// figure returns the chart alone, aspect times as high as it is wide, within limits.
func (ch *chart) figure(aspect, least, most vg.Length) Figure {
	return Figure{
		height: func(width vg.Length) vg.Length { return min(max(aspect*width, least), most) },
		draw:   func(c draw.Canvas) { drawStack(c, ch) },
	}
}

// stack returns charts that share the x axis of the last, each of a given height.
func stack(height vg.Length, charts ...*chart) Figure {
	for _, ch := range charts[:len(charts)-1] {
		ch.x = charts[len(charts)-1].x
		ch.x.label, ch.x.bare = "", true
	}
	return Figure{
		height: func(vg.Length) vg.Length { return height*vg.Length(len(charts)) + xAxisHeight },
		draw:   func(c draw.Canvas) { drawStack(c, charts...) },
	}
}

// xAxisHeight is about what the ticks and the label of an x axis take.
const xAxisHeight vg.Length = 36

// drawStack draws charts one above the other, with their areas in line.
func drawStack(c draw.Canvas, charts ...*chart) {
	each := (c.Size().Y - xAxisHeight) / vg.Length(len(charts))
	plots := make([]*gonum.Plot, len(charts))
	cells := make([]draw.Canvas, len(charts))
	left, right := c.Min.X, c.Max.X
	for i, ch := range charts {
		cell := draw.Crop(c, 0, 0, 0, -each*vg.Length(i))
		if i < len(charts)-1 {
			cell.Min.Y = cell.Max.Y - each + 8
		}
		if ch.title != "" || len(ch.key) > 0 {
			cell.Max.Y -= ch.drawTitle(cell)
		}
		plots[i], cells[i] = ch.plot(cell.Size()), cell
		inner := plots[i].DataCanvas(cell)
		left, right = max(left, inner.Min.X), min(right, inner.Max.X)
	}
	for i, p := range plots {
		inner := p.DataCanvas(cells[i])
		cell := draw.Crop(cells[i], left-inner.Min.X, right-inner.Max.X, 0, 0)
		if charts[i].square {
			spare := (inner.Size().X - inner.Size().Y) / 2
			cell = draw.Crop(cell, max(spare, 0), -max(spare, 0), max(-spare, 0), -max(-spare, 0))
		}
		p.Draw(cell)
	}
}

// drawTitle writes the title and the key, which goes under it where the line is too short
// for both, and returns the height that they took.
func (ch *chart) drawTitle(c draw.Canvas) vg.Length {
	const space, leading = 14, 15
	style := lettering(ink, draw.XLeft, draw.YTop)
	c.FillText(style, vg.Point{X: c.Min.X, Y: c.Max.Y}, ch.title)
	at := vg.Point{X: c.Max.X + space, Y: c.Max.Y}
	for _, entry := range ch.key {
		at.X -= style.Width(entry.words) + space
	}
	if at.X < c.Min.X+style.Width(ch.title)+8 {
		at.X = c.Max.X
	}
	for _, entry := range ch.key {
		width := style.Width(entry.words)
		if at.X+width > c.Max.X+1 {
			at = vg.Point{X: c.Min.X, Y: at.Y - leading}
		}
		c.FillText(lettering(entry.color, draw.XLeft, draw.YTop), at, entry.words)
		at.X += width + space
	}
	return titleHeight + c.Max.Y - at.Y
}

// plot returns the chart in gonum's terms, with ticks that suit its size.
func (ch *chart) plot(size vg.Point) *gonum.Plot {
	p := gonum.New()
	p.BackgroundColor = nil
	style := lettering(muted, draw.XCenter, draw.YTop)
	xTicks := ch.x.ticks(size.X-60, func(label string) vg.Length { return max(style.Width(label)+14, 44) })
	yTicks := ch.y.ticks(size.Y-xAxisHeight/2, func(string) vg.Length { return min(max(size.Y/8, 18), 36) })
	ch.x.apply(&p.X, xTicks)
	ch.y.apply(&p.Y, yTicks)
	p.Y.Width, p.Y.Tick.Length = 0, 0
	p.Y.Padding, p.Y.Label.Padding = 3, 4
	p.Add(painter(func(c draw.Canvas, p *gonum.Plot) {
		for _, t := range xTicks {
			x := c.X(p.X.Norm(t.Value))
			c.StrokeLine2(solid(faint, 1), x, c.Min.Y, x, c.Max.Y)
		}
		for _, t := range yTicks {
			y := c.Y(p.Y.Norm(t.Value))
			c.StrokeLine2(solid(faint, 1), c.Min.X, y, c.Max.X, y)
		}
		for _, mark := range ch.marks {
			mark(area{c, ch, p})
		}
		if r := recorderOf(c); r != nil {
			r.record(area{c, ch, p})
		}
	}))
	return p
}

func (a *axis) apply(to *gonum.Axis, ticks []gonum.Tick) {
	to.Min, to.Max = a.limits()
	to.Label.Text = a.label
	to.Label.TextStyle = lettering(muted, draw.XCenter, draw.YBottom)
	to.Label.Padding, to.Padding = 3, 0
	to.Tick.Label = lettering(muted, to.Tick.Label.XAlign, to.Tick.Label.YAlign)
	to.LineStyle, to.Tick.LineStyle, to.Tick.Length = solid(grey, 1), solid(grey, 1), 4
	if a.bare {
		ticks = nil
	}
	to.Tick.Marker = gonum.ConstantTicks(ticks)
}

// A painter is a function as a gonum.Plotter.
type painter func(draw.Canvas, *gonum.Plot)

func (f painter) Plot(c draw.Canvas, p *gonum.Plot) { f(c, p) }
