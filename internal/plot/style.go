package plot

import (
	"image/color"
	"strings"
	"unicode"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Blue and orange stay apart for every common kind of colour blindness.
var (
	ink    = color.NRGBA{0x1c, 0x24, 0x33, 0xff}
	muted  = color.NRGBA{0x5b, 0x66, 0x77, 0xff}
	grey   = color.NRGBA{0xab, 0xb4, 0xc1, 0xff}
	faint  = color.NRGBA{0xea, 0xed, 0xf2, 0xff}
	blue   = color.NRGBA{0x24, 0x5f, 0xc7, 0xff}
	orange = color.NRGBA{0xd9, 0x64, 0x0d, 0xff}
)

// tint returns the colour of a band around a line of colour c.
func tint(c color.NRGBA) color.NRGBA {
	c.A = 0x2c
	return c
}

func solid(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width}
}

func dashed(c color.Color) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: 1, Dashes: []vg.Length{4, 3}}
}

func lettering(c color.Color, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color:   c,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12},
		XAlign:  x,
		YAlign:  y,
		Handler: gonum.DefaultTextHandler,
	}
}

// centred writes words in the middle of the canvas, in as many lines as they need.
func centred(c draw.Canvas, shade color.Color, words string) {
	style := lettering(shade, draw.XCenter, draw.YCenter)
	var lines []string
	for _, word := range strings.Fields(printable(words, 300)) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) < c.Size().X-gutter {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	const leading = 17
	at := c.Center().Add(vg.Point{Y: leading * vg.Length(len(lines)-1) / 2})
	for _, line := range lines {
		c.FillText(style, at, line)
		at.Y -= leading
	}
}

// printable returns a user's text as one line of at most limit characters, all
// of them legal in XML.
func printable(s string, limit int) string {
	runes := []rune(s)
	if len(runes) > limit {
		runes = append(runes[:limit-1], '…')
	}
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = ' '
		}
	}
	return string(runes)
}

// nameLength is the most characters shown of a channel's name or a unit.
const nameLength = 28

func channelName(names []string, channel int) string {
	if channel < 0 || channel >= len(names) {
		return "signal"
	}
	return printable(names[channel], nameLength)
}
