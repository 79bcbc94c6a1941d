package plot

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

const (
	// mostShapes is how many shapes a figure shows.
	mostShapes = 6
	// mostComponents is the length up to which an axis counts components, and not space.
	mostComponents = 3
	// mostDots is the most channels that are marked one by one.
	mostDots = 64
	// mostNames is the most channels whose names stand under them.
	mostNames = 6
	// imageSide is the pixels along a picture's longer side.
	imageSide = 840
)

// Shapes draws the first few mode shapes: as lines over channels or along one axis, and as
// pictures of a plane. Of more dimensions it shows the plane through the largest point.
func Shapes(shapes *pb.GetModeShapesResponse) Figure {
	var figures []Figure
	for _, shape := range shapes.GetShapes()[:min(len(shapes.GetShapes()), mostShapes)] {
		cut, ok := sectionOf(shape, shapes.GetDimensions())
		if !ok {
			continue
		}
		u := frequencyUnit(&pb.Spectrum{TimeUnit: shapes.GetTimeUnit(), Modes: []*pb.Mode{shape.GetMode()}})
		title := fmt.Sprintf("Shape of mode %d at %s %s%s", shape.GetMode().GetId(), number(shape.GetMode().GetFrequency()/u.size, 5), u.name, cut.place)
		if cut.down.length > 1 {
			figures = append(figures, cut.picture(title))
		} else {
			figures = append(figures, cut.profile(title, shapes))
		}
	}
	if len(figures) == 0 {
		return Message("There is no mode to show yet.")
	}
	return above(figures...)
}

// A side is one axis of an array.
type side struct{ number, length, stride int }

// A section is a line or a plane of a shape.
type section struct {
	shape        *pb.ModeShape
	first        int
	across, down side
	// place says where it lies on the other axes.
	place string
}

// sectionOf returns the section along a shape's two longest axes, if it has its dimensions.
func sectionOf(shape *pb.ModeShape, dimensions []uint32) (section, bool) {
	var sides []side
	size := 1
	for i, length := range slices.Backward(dimensions) {
		sides = append(sides, side{i + 1, int(length), size})
		size *= int(length)
	}
	if len(sides) == 0 || size == 0 || size != len(shape.GetRe()) || size != len(shape.GetIm()) {
		return section{}, false
	}
	slices.SortStableFunc(sides, func(a, b side) int { return cmp.Compare(b.length, a.length) })
	s, others := section{shape: shape, across: sides[0], down: side{length: 1}}, sides[1:]
	if len(others) > 0 && others[0].length > mostComponents {
		s.down, others = others[0], others[1:]
	}
	peak := max(slices.Index(shape.GetRe(), 1), 0)
	for _, other := range others {
		if index := peak / other.stride % other.length; other.length > 1 {
			s.first += index * other.stride
			s.place += fmt.Sprintf(", index %d of axis %d", index, other.number)
		}
	}
	return s, true
}

func (s section) at(across, down int) (re, im float64) {
	i := s.first + across*s.across.stride + down*s.down.stride
	return s.shape.GetRe()[i], s.shape.GetIm()[i]
}

// say writes the amplitude at a point, and its phase from that of the largest.
func (s section) say(across, down int) string {
	re, im := s.at(across, down)
	if math.IsNaN(re + im) {
		return "masked"
	}
	size := math.Hypot(s.shape.GetScale().GetRe(), s.shape.GetScale().GetIm())
	return fmt.Sprintf("amplitude %s, phase %d°", number(size*math.Hypot(re, im), 3), int(math.Round(math.Atan2(im, re)*180/math.Pi)))
}

// probes returns a grid of them over a plane.
func (s section) probes() (grid []probe) {
	const most = 40
	for across := 0; across < s.across.length; across += (s.across.length + most - 1) / most {
		for down := 0; down < s.down.length; down += (s.down.length + most - 1) / most {
			grid = append(grid, probe{x: float64(across), y: float64(down), say: func() string {
				return fmt.Sprintf("index %d, %d\n%s", across, down, s.say(across, down))
			}})
		}
	}
	return grid
}

func (s side) axis() axis {
	a := axis{label: fmt.Sprintf("index along axis %d", s.number), whole: true}
	a.hold(-0.5, float64(s.length)-0.5)
	return a
}

// profile draws the real and imaginary parts along a line.
func (s section) profile(title string, shapes *pb.GetModeShapesResponse) Figure {
	ch := &chart{title: title, key: []keyEntry{{"— real", blue}, {"— imaginary", orange}}, x: s.across.axis(), y: axis{pad: 0.06}}
	origin := 0.0
	if !shapes.GetField() {
		origin, ch.x = 1, axis{label: "channel", whole: true}
		ch.x.hold(0.5, float64(s.across.length)+0.5)
	}
	ch.y.hold(-1, 1)
	re, im := make([]float64, s.across.length), make([]float64, s.across.length)
	for i := range re {
		re[i], im[i] = s.at(i, 0)
		ch.probes = append(ch.probes, probe{x: origin + float64(i), y: re[i], say: func() string {
			if shapes.GetField() {
				return fmt.Sprintf("index %d\n%s", i, s.say(i, 0))
			}
			return channelName(shapes.GetChannels(), i) + "\n" + s.say(i, 0)
		}})
	}
	if !shapes.GetField() && len(re) <= mostNames {
		for i := range re {
			name := printable(channelName(shapes.GetChannels(), i), 40/len(re))
			ch.x.fixed = append(ch.x.fixed, gonum.Tick{Value: origin + float64(i), Label: name})
		}
	}
	ch.add(func(a area) {
		for k, values := range [][]float64{im, re} {
			shade := []color.Color{orange, blue}[k]
			a.line(solid(shade, 1.5), func(i int) float64 { return origin + float64(i) }, values)
			for i := 0; i < len(values) && len(values) <= mostDots; i++ {
				a.dot(shade, 3, true, origin+float64(i), values[i])
			}
		}
	})
	return stack(190, ch)
}

// picture draws the real part of a plane, and its magnitude.
func (s section) picture(title string) Figure {
	parts := []*chart{
		{title: title, key: []keyEntry{{"real part:", muted}, {"■ −1", blue}, {"■ +1", orange}}},
		{title: "Magnitude", key: []keyEntry{{"□ 0", muted}, {"■ 1", ink}}},
	}
	paints := []func(re, im float64) color.NRGBA{
		func(re, _ float64) color.NRGBA {
			if re < 0 {
				return blend(blue, -re)
			}
			return blend(orange, re)
		},
		func(re, im float64) color.NRGBA { return blend(ink, math.Hypot(re, im)) },
	}
	// A plane that is much longer than it is wide is stretched to a fifth.
	aspect := max(float64(s.down.length)/float64(s.across.length), 0.2)
	var figures []Figure
	for i, ch := range parts {
		ch.x, ch.y = s.across.axis(), s.down.axis()
		ch.plane, ch.probes = true, s.probes()
		ch.add(func(a area) { a.DrawImage(a.Rectangle, s.paint(int(aspect*imageSide), paints[i])) })
		figures = append(figures, ch.figure(0, 0, 0))
		figures[i].height = func(width vg.Length) vg.Length {
			return max(vg.Length(aspect)*(width-60), 110) + xAxisHeight + titleHeight
		}
	}
	return besideIfWide(figures[0], figures[1])
}

// paint returns the plane as an image, in which masked points are grey.
func (s section) paint(height int, shade func(re, im float64) color.NRGBA) image.Image {
	picture := image.NewNRGBA(image.Rect(0, 0, imageSide, height))
	for y := range height {
		for x := range imageSide {
			pixel := grey
			if re, im := s.at((2*x+1)*s.across.length/(2*imageSide), (2*y+1)*s.down.length/(2*height)); !math.IsNaN(re + im) {
				pixel = shade(re, im)
			}
			picture.SetNRGBA(x, height-1-y, pixel)
		}
	}
	return picture
}

// blend returns the colour that is a share of the way from white to c.
func blend(c color.NRGBA, share float64) color.NRGBA {
	mix := func(v uint8) uint8 { return uint8(math.Round(255 + min(share, 1)*(float64(v)-255))) }
	return color.NRGBA{mix(c.R), mix(c.G), mix(c.B), 0xff}
}
