// Package render turns the API's messages into text: tables for people, and CSV
// and JSON for programs. It does no input or output of its own choosing.
package render

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Plain returns text on one line, with nothing in it that could steer a terminal.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r):
			return unicode.ReplacementChar
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, text)
}

// Width returns the number of terminal cells that text takes.
func Width(text string) int {
	cells := 0
	for _, r := range text {
		cells += runeWidth(r)
	}
	return cells
}

func runeWidth(r rune) int {
	if unicode.In(r, unicode.Mn, unicode.Me) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

// Clip shortens text to at most cells, ending it with an ellipsis if it must.
func Clip(text string, cells int) string {
	if Width(text) <= cells {
		return text
	}
	for at, r := range text {
		if cells -= runeWidth(r); cells < 1 {
			return text[:at] + "…"
		}
	}
	return text
}

// Abridge shortens a name to at most cells by leaving out its middle, since
// related names differ at either end.
func Abridge(name string, cells int) string {
	if Width(name) <= cells {
		return name
	}
	tail := []rune(name)
	for Width(string(tail)) > cells/2 {
		tail = tail[max(len(tail)-cells, 1):]
	}
	return Clip(name, cells-Width(string(tail))) + string(tail)
}

// Wrap breaks text between words into lines of at most cells; 0 means no limit.
func Wrap(text string, cells int) []string {
	var lines []string
	for word := range strings.FieldsSeq(Plain(text)) {
		if last := len(lines) - 1; last >= 0 && (cells == 0 || Width(lines[last])+1+Width(word) <= cells) {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
