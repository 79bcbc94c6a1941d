package source

import (
	"bytes"
	"errors"
	"io"
	"time"

	"golang.org/x/text/encoding"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// openText reads a text table or JSON Lines.
func openText(b *feed.Buffer, req *request) (decoder, error) {
	charset, name, err := findCharset(b, req.Encoding)
	if err != nil {
		return nil, err
	}
	if charset != nil {
		b = b.Wrap(charset.NewDecoder().Reader(b))
	}
	if begins(b, byteOrderMark) {
		b.Discard(len(byteOrderMark))
	}
	if b.Need(1, feed.Forever) == nil && isBinary(b.Bytes()) {
		return nil, refuse("this is not text, nor a format that is known").
			fix("for raw numbers give --raw-type float32 or float64, and --raw-channels; for text give --encoding")
	}
	in := &lines{bytes: b, skip: req.SkipLines}
	if req.Format == "jsonl" || req.Format == "" && looksLikeJSON(b) {
		return openTable(&jsonRows{lines: in}, req, "jsonl")
	}
	rows := &textRows{lines: in, req: req, charset: name}
	return openTable(rows, req, "table")
}

// lines numbers the lines of a text.
type lines struct {
	bytes  *feed.Buffer
	number int
	skip   int
}

func (l *lines) next(r *row, patience time.Duration) error {
	for {
		text, ended, err := l.bytes.Line(MaxLine, patience)
		if err != nil {
			if errors.Is(err, feed.ErrLongLine) {
				return refuse("the line is longer than the limit of %d bytes", MaxLine).at(l.number + 1).
					fix("write one sample a line, or for raw numbers give --raw-type")
			}
			return err
		}
		if l.number++; l.number <= l.skip {
			continue
		}
		if len(text) > 0 && text[0] == byteOrderMark[0] { // left by files put end to end
			text = bytes.TrimPrefix(text, []byte(byteOrderMark))
		}
		r.text, r.line, r.unended, r.comment = text, l.number, !ended, false
		return nil
	}
}

// textRows splits lines into fields.
type textRows struct {
	*lines
	req     *request
	charset string
	legacy  encoding.Encoding // of the lines that are not UTF-8, where it could be told
	dialect dialect           // zero until it is known

	quoted             []byte // a row whose quoted field has not closed yet
	quotedAt, quoteRun int
}

// maxQuotedLines bounds a quoted field, so that a stray quote cannot swallow a file.
const maxQuotedLines = 20

func (t *textRows) next(r *row, patience time.Duration) error {
	for {
		if err := t.lines.next(r, patience); err != nil {
			if t.quoteRun > 0 && errors.Is(err, io.EOF) {
				return t.unclosed()
			}
			return err
		}
		if t.legacy != nil {
			r.text = recode(r.text, t.legacy)
		}
		if t.quoteRun > 0 {
			t.quoted = append(append(t.quoted, ' '), r.text...)
			r.text, r.line = t.quoted, t.quotedAt
		}
		if r.comment = isComment(r.text); r.comment || !opensQuote(r.text) {
			break
		}
		if t.quoteRun == 0 && (r.unended || t.req.SkipBadLines && t.dialect.delimiter != 0) {
			break
		}
		t.quoted, t.quotedAt = append(t.quoted[:0], r.text...), r.line
		if t.quoteRun++; t.quoteRun > maxQuotedLines || len(t.quoted) > MaxLine {
			return t.unclosed()
		}
	}
	t.quoteRun = 0
	return t.split(r)
}

func (t *textRows) unclosed() error {
	return refuse("a quote opens and does not close").at(t.quotedAt).fix("mend the line, or pass it with --skip-lines if it is above the table")
}

func (t *textRows) split(r *row) error {
	if r.cells = r.cells[:0]; t.dialect.delimiter == 0 {
		return nil
	}
	text := r.text
	if r.comment {
		text = uncomment(text)
	}
	if r.cells = t.dialect.split(text, r.cells); len(r.cells) > MaxColumns {
		return tooWide().at(r.line)
	}
	return nil
}

func tooWide() *Error {
	return refuse("there are more columns than the limit of %d", MaxColumns).fix("write one sample a line, with only the channels needed")
}

func (t *textRows) prepare(window []row) ([]row, dialect, error) {
	if t.charset == "" {
		t.legacy, t.charset = guessCodePage(window)
		for r := 0; t.legacy != nil && r < len(window); r++ {
			window[r].text = recode(window[r].text, t.legacy)
		}
	}
	var err error
	if t.dialect, err = findDialect(window, t.req); err != nil {
		return nil, t.dialect, err
	}
	t.dialect.charset = t.charset
	for r := range window {
		if err := t.split(&window[r]); err != nil {
			return nil, t.dialect, err
		}
	}
	return window, t.dialect, nil
}

func isComment(text []byte) bool {
	if text = trimSpace(text); len(text) == 0 {
		return false
	}
	switch text[0] {
	case '#': // but not a spreadsheet's #N/A
		end := bytes.IndexAny(text, ",;| \t")
		if end < 0 {
			end = len(text)
		}
		return end > 3 && text[1] == '#' || end < 3 || !cell.IsMissing(toString(text[:end]))
	case '%', '@', '!':
		return true
	case ';': // as SoX writes, and no row whose first field is empty
		return len(text) > 2 && text[1] == ' ' && bytes.Count(text, []byte(";")) == 1 && bytes.Count(text, []byte(" ")) > 1
	case '/':
		return len(text) > 1 && text[1] == '/'
	}
	return false
}

func uncomment(text []byte) []byte { return bytes.TrimLeft(trimSpace(text), "#%@!/; ") }

// opensQuote reports whether the line ends inside a quoted field.
func opensQuote(text []byte) bool {
	for at := 0; ; {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return false
		}
		if at += next; at > 0 && bytes.IndexByte([]byte(",;|\t"), text[at-1]) < 0 {
			at++ // a mark for inches, not the start of a field
			continue
		}
		if at = closingQuote(text, at) + 1; at == 0 {
			return true
		}
	}
}
