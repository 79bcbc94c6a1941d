// Package plot draws the API's messages as figures, in SVG or PNG, for the live
// page and for the commands' --plot.
//
// A figure is laid out for the width that it is drawn at, so its text has the
// same size on a phone as on a desk. A message that is nil or empty gives a
// figure that says so, never an error.
package plot

import (
	"bytes"
	"fmt"
	"image/color"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Format is a kind of image file, named by its extension.
type Format string

// The formats.
const (
	SVG Format = ".svg"
	PNG Format = ".png"
)

// FormatOf returns the format that a file's name asks for.
func FormatOf(path string) (Format, error) {
	format := Format(strings.ToLower(filepath.Ext(path)))
	if format != SVG && format != PNG {
		return "", fmt.Errorf("cannot draw a figure into %q: give a name that ends in .svg or .png", path)
	}
	return format, nil
}

// Widths of a figure, in CSS pixels. A PNG has two dots to each.
const (
	MinWidth     = 240
	DefaultWidth = 900
	MaxWidth     = 1600
)

// A Figure is a picture that can be drawn at any width.
type Figure struct {
	height func(width vg.Length) vg.Length
	draw   func(draw.Canvas)
}

// Save writes the figure to a file, in the format of its extension.
func (f Figure) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	image, err := f.Matted().Render(format, DefaultWidth)
	if err != nil {
		return err
	}
	return os.WriteFile(path, image, 0o666)
}

// Render returns the figure as an image file. The width is brought within
// MinWidth and MaxWidth, and the height follows from it.
func (f Figure) Render(format Format, width int) ([]byte, error) {
	return f.render(format, width, nil)
}

// Picture returns the figure as SVG, with its panels.
func (f Figure) Picture(width int) (Picture, error) {
	r := &recorder{panels: []Panel{}}
	image, err := f.render(SVG, width, r)
	return Picture{string(image), min(max(width, MinWidth), MaxWidth), r.panels}, err
}

// render draws through r, unless that is nil.
func (f Figure) render(format Format, width int, r *recorder) ([]byte, error) {
	w := vg.Length(min(max(width, MinWidth), MaxWidth))
	h := vg.Length(int(f.height(w)))
	var canvas vg.CanvasWriterTo
	if format == PNG {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(w, h), vgimg.UseDPI(144))}
	} else {
		canvas = vgsvg.New(w, h)
	}
	c := draw.New(canvas)
	if r != nil {
		r.Canvas, r.height = c.Canvas, h
		c.Canvas = r
	}
	c.SetColor(color.White)
	c.Fill(c.Path())
	f.draw(draw.Crop(c, margin, -margin, margin, -margin))
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, fmt.Errorf("encoding the figure: %w", err)
	}
	if format == PNG {
		return out.Bytes(), nil
	}
	// Arial has Liberation Sans's metrics, and vgsvg calls its PNGs JPEGs and does not
	// stretch them. Quotes in text are escaped, so no pattern can match a user's words.
	return []byte(strings.NewReplacer(
		`style="font-family:Liberation Sans`, `style="font-family:Liberation Sans,Arial,sans-serif`,
		`xlink:href="data:image/jpg`, `preserveAspectRatio="none" xlink:href="data:image/png`,
	).Replace(out.String())), nil
}

const (
	margin vg.Length = 4
	gutter vg.Length = 20
)

// Matted returns the figure with a blank border, for showing on its own.
func (f Figure) Matted() Figure {
	const border = 16
	return Figure{
		height: func(width vg.Length) vg.Length { return f.height(width-2*border) + 2*border },
		draw:   func(c draw.Canvas) { f.draw(draw.Crop(c, border, -border, border, -border)) },
	}
}

// Message is a figure that holds only a few words, where there is nothing to draw.
func Message(words string) Figure {
	return Figure{
		height: func(vg.Length) vg.Length { return 120 },
		draw:   func(c draw.Canvas) { centred(c, muted, words) },
	}
}

// above puts figures one above the other.
func above(figures ...Figure) Figure {
	return Figure{
		height: func(width vg.Length) vg.Length {
			sum := -gutter
			for _, f := range figures {
				sum += f.height(width) + gutter
			}
			return sum
		},
		draw: func(c draw.Canvas) {
			for _, f := range figures {
				c.Min.Y = c.Max.Y - f.height(c.Size().X+2*margin) + 2*margin
				f.draw(c)
				c.Max.Y = c.Min.Y - gutter - 2*margin
			}
		},
	}
}

// beside puts two figures side by side.
func beside(left, right Figure) Figure {
	return Figure{
		height: func(width vg.Length) vg.Length { return max(left.height(width/2), right.height(width/2)) },
		draw: func(c draw.Canvas) {
			shift := (c.Size().X + gutter) / 2
			left.draw(draw.Crop(c, 0, -shift, 0, 0))
			right.draw(draw.Crop(c, shift, 0, 0, 0))
		},
	}
}

// besideIfWide puts two figures side by side, or one above the other where that is too narrow.
func besideIfWide(first, second Figure) Figure {
	choose := func(width vg.Length) Figure {
		if width >= 700 {
			return beside(first, second)
		}
		return above(first, second)
	}
	return Figure{
		height: func(width vg.Length) vg.Length { return choose(width).height(width) },
		draw:   func(c draw.Canvas) { choose(c.Size().X + 2*margin).draw(c) },
	}
}
