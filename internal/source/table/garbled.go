package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// This file deals with what a serial line adds to a table: a device's messages as it
// starts, and lines that noise has spoilt.

// maxBrokenRun is how many broken lines in a row end even a live feed, whose layout
// must then have changed.
const maxBrokenRun = 500

func isControl(c byte) bool { return c < '\t' || c > '\r' && c < 0x1a }

// isNoise reports whether a line has bytes that nothing prints.
func isNoise(text []byte) bool {
	return slices.ContainsFunc(TrimSpace(text), isControl) || !utf8.Valid(text) && !word.Match(text)
}

var word = regexp.MustCompile(`[A-Za-z]{3}`)

// isMessage tells a line that was meant to be read from a sample that was spoilt.
func isMessage(text []byte) bool { return word.Match(text) && !isNoise(text) }

// endsInText reports whether the last whole lines of some bytes are printable, with numbers.
func endsInText(data []byte) bool {
	const enough = 8
	lines := bytes.Split(data[max(0, len(data)-4096):], []byte("\n"))
	if len(lines) < enough+2 {
		return false
	}
	return !slices.ContainsFunc(lines[len(lines)-1-enough:len(lines)-1], func(line []byte) bool {
		return len(TrimSpace(line)) > 0 && (isNoise(line) || !bytes.ContainsAny(line, "0123456789"))
	}) && len(bytes.TrimSpace(bytes.Join(lines[len(lines)-1-enough:], nil))) >= enough/2
}

// skipBootMessages returns where the data begin, if the rows from start on that look like
// them stand among a device's messages: after the last of those before a settled run.
func (b *body) skipBootMessages(window []column.Row, counts []census, start int, req *decode.Request) int {
	run, rows, junk, after, noise := 0, 0, 0, start, false
	for r := start; r < len(window) && run < settledRun; r++ {
		switch n := counts[r]; {
		case window[r].Comment || window[r].Filled() == 0:
		case n.texts == 0 && n.values > 0 && len(window[r].Cells) == b.usual:
			run++
		case n.texts > 0 || req.Live:
			rows, run, junk, after = rows+run, 0, junk+1, r+1
			noise = noise || isNoise(window[r].Text)
		}
	}
	if run < settledRun || !req.Live && !noise && (junk < 2 || junk < rows) {
		return start
	}
	for window[after].Comment || window[after].Filled() == 0 {
		after++
	}
	return after
}

// mayBeBooting reports whether the few rows so far could be a device's messages, or the
// first of several lines that make one sample.
func (t *Table) mayBeBooting() bool {
	if t.dialect.keyed || len(t.Rows) >= decode.EnoughRows {
		return false
	}
	labelled := slices.ContainsFunc(t.body.looks, func(seen column.Look) bool { return seen.Label != "" })
	wordy := slices.ContainsFunc(t.body.looks, func(seen column.Look) bool { return seen.Kind == column.Text })
	return labelled && len(t.Rows) < settledRun || wordy && (!t.Understood.Named || t.Clock == nil)
}

// samplesIn returns how many samples a broken line stands for: two where it has the
// digits and marks of two rows, so that only a line end was lost.
func (t *Table) samplesIn(r *column.Row) int {
	usual := t.Rows[len(t.Rows)/2].Text
	count := func(text []byte, mark string) int { return bytes.Count(text, []byte(mark)) }
	numeric := len(bytes.Trim(r.Text, "0123456789.,;+-eE \t\x00")) == 0 && 2*len(r.Text) > 3*len(usual)
	marked := t.body.usual > 1 || count(usual, ".") > 0
	fields := len(r.Cells) == 2*t.body.usual-1 || len(r.Cells) == 2*t.body.usual
	if numeric && marked && fields && count(r.Text, ".") == 2*count(usual, ".") && len(usual) > 3 {
		return 2
	}
	return 1
}

// passOver counts a broken line as missing. Times will show the hole; without them it
// must be kept, unless the line is a message and no sample.
func (t *Table) passOver(r *column.Row, fault *decode.Error) error {
	if t.Req.Live && !t.told {
		t.told = true
		t.Req.Tell(fmt.Sprintf("line %d: %s; such lines count as missing samples", r.Line, fault.Cause))
	}
	t.tally("skipped as broken", r.Line, 1)
	t.pending = true
	if t.broken++; t.broken == 1 {
		t.firstBroken = fault
	} else if t.broken > maxBrokenRun && !t.Req.SkipBadLines {
		return t.firstBroken
	}
	message := isMessage(r.Text) && (!t.dialect.keyed || !bytes.ContainsAny(r.Text, `{}"`))
	if message {
		t.messages++
	}
	if t.Clock == nil && (!message || len(r.Cells) == t.body.usual) {
		t.lost += t.samplesIn(r)
		if t.Req.Message && t.blocks == nil { // no row may follow
			t.lost--
			t.lose()
		}
	}
	return nil
}

// forgives reports whether a broken line is a missing sample.
func (t *Table) forgives() bool { return t.Req.SkipBadLines || t.Req.Live }

// isGarbled reports whether a row that would be passed over as a remark is a spoilt sample.
func (t *Table) isGarbled(r *column.Row) bool {
	if t.dialect.delimiter == 0 || t.preamble[r.Key()] || isMessage(r.Text) {
		return false
	}
	text := TrimSpace(r.Text)
	return isNoise(text) || len(text) > 1 && len(bytes.Trim(text[1:], string(text[:1])+"-= ")) > 0 && (!r.Comment || t.Req.Live && text[1] != ' ')
}
