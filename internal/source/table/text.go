package table

import (
	"bytes"
	"errors"
	"io"
	"time"

	"golang.org/x/text/encoding"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/program"
)

// OpenText reads a text table or JSON Lines.
func OpenText(b *feed.Buffer, req *decode.Request) (decode.Decoder, error) {
	charset, name, err := findCharset(b, req.Encoding)
	if err != nil {
		return nil, err
	}
	if charset != nil {
		b = b.Wrap(charset.NewDecoder().Reader(b))
	}
	if decode.Begins(b, byteOrderMark) {
		b.Discard(len(byteOrderMark))
	}
	if b.Need(1, feed.Forever) == nil && isBinary(b) {
		return nil, decode.Refuse("this is not text, nor a format that is known").
			Advise("for raw numbers give --raw-type float32 or float64, and --raw-channels; for text give --encoding")
	}
	in := &lines{bytes: b, skip: req.SkipLines}
	if req.Format == "jsonl" || req.Format == "" && looksLikeJSON(b) {
		return Open(&jsonRows{req: req, lines: in}, req, "jsonl")
	}
	rows := &textRows{lines: in, req: req, charset: name}
	if req.Format == "" && !req.Message && !req.Snapshot {
		in.translator, rows.program = program.Recognise(b.Bytes())
	}
	t, err := Open(rows, req, "table")
	if found, ok := errors.AsType[*foundJSON](err); ok {
		in.queue = found.lines
		return Open(&jsonRows{req: req, lines: in, prefixed: true}, req, "jsonl")
	}
	return t, err
}

// lines numbers the lines of a text.
type lines struct {
	bytes  *feed.Buffer
	number int
	skip   int

	translator program.Translator // unless nil
	queue      []column.Row       // lines that come before the next of bytes
}

func (l *lines) next(r *column.Row, patience time.Duration) error {
	for {
		if len(l.queue) > 0 {
			r.Text, r.Line, r.Unended, r.Comment = l.queue[0].Text, l.queue[0].Line, l.queue[0].Unended, false
			l.queue = l.queue[1:]
			return nil
		}
		text, ended, err := l.bytes.Line(decode.MaxLine, patience)
		if err != nil {
			if errors.Is(err, feed.ErrLongLine) {
				return decode.Refuse("the line is longer than the limit of %d bytes", decode.MaxLine).At(l.number + 1).
					Advise("write one sample a line, or for raw numbers give --raw-type")
			}
			return err
		}
		if l.number++; l.translator != nil {
			if err := l.translate(text, ended); err != nil {
				return err
			}
			continue
		}
		if l.number <= l.skip {
			continue
		}
		if len(text) > 0 && text[0] == byteOrderMark[0] { // left by files put end to end
			text = bytes.TrimPrefix(text, []byte(byteOrderMark))
		}
		r.Text, r.Line, r.Unended, r.Comment = text, l.number, !ended, false
		return nil
	}
}

// translate queues the lines that stand for one of a program's.
func (l *lines) translate(text []byte, ended bool) error {
	err := l.translator.Translate(text, func(line string) {
		if l.number > l.skip {
			l.queue = append(l.queue, column.Row{Text: []byte(line), Line: l.number, Unended: !ended})
		}
	})
	if l.number == l.skip {
		l.translator.Forget()
	}
	if fault, ok := errors.AsType[*decode.Error](err); ok && l.number > l.skip {
		return fault.At(l.number)
	}
	return nil
}

// textRows splits lines into fields.
type textRows struct {
	*lines
	req     *decode.Request
	program string
	wrapped bool // the lines are Python's bytes
	charset string
	legacy  encoding.Encoding // of the lines that are not UTF-8, where it could be told
	dialect Dialect           // zero until it is known
	plain   bool              // it is a delimiter and no more

	quoted             []byte // a row whose quoted field has not closed yet
	quotedAt, quoteRun int
	judged, multiline  bool // the first rows have been seen, and had such a field
}

// maxQuotedLines bounds a quoted field, so that a stray quote cannot swallow a file.
const maxQuotedLines = 20

func (t *textRows) Next(r *column.Row, patience time.Duration) error {
	for {
		if err := t.next(r, patience); err != nil {
			if t.quoteRun > 0 && errors.Is(err, io.EOF) {
				return t.unclosed()
			}
			return err
		}
		if t.legacy != nil {
			r.Text = decode.Recode(r.Text, t.legacy)
		}
		if t.wrapped {
			r.Text, _ = program.UnwrapBytes(r.Text)
		}
		if t.quoteRun > 0 {
			t.quoted = append(append(t.quoted, ' '), r.Text...)
			t.multiline = t.multiline || !t.judged
			r.Text, r.Line = t.quoted, t.quotedAt
		}
		if r.Comment = isComment(r.Text); r.Comment || !opensQuote(r.Text) {
			break
		}
		if t.quoteRun == 0 && (r.Unended || !t.mayQuoteOn(r)) {
			break
		}
		t.quoted, t.quotedAt = append(t.quoted[:0], r.Text...), r.Line
		if t.quoteRun++; t.quoteRun > maxQuotedLines || len(t.quoted) > decode.MaxLine {
			return t.unclosed()
		}
	}
	t.quoteRun = 0
	return t.split(r)
}

// mayQuoteOn reports whether a quote that a line leaves open goes on in the next, and is no noise.
func (t *textRows) mayQuoteOn(r *column.Row) bool {
	strict := t.judged && (t.req.SkipBadLines || t.req.Live && !t.multiline)
	return !strict && !isNoise(r.Text)
}

func (t *textRows) unclosed() error {
	return decode.Refuse("a quote opens and does not close").At(t.quotedAt).Advise("mend the line, or pass it with --skip-lines if it is above the table")
}

func (t *textRows) split(r *column.Row) error {
	if r.Cells = r.Cells[:0]; t.dialect.delimiter == 0 {
		return nil
	}
	text := r.Text
	if r.Comment {
		text = uncomment(text)
	}
	if t.plain {
		r.Cells = splitAt(t.dialect.delimiter, text, r.Cells)
	} else {
		r.Cells = t.dialect.split(text, r.Cells)
	}
	if len(r.Cells) > decode.MaxColumns {
		return tooWide().At(r.Line)
	}
	return nil
}

func tooWide() *decode.Error {
	return decode.Refuse("there are more columns than the limit of %d", decode.MaxColumns).Advise("write one sample a line, with only the channels needed")
}

func (t *textRows) Prepare(window []column.Row) ([]column.Row, Dialect, error) {
	if t.charset == "" {
		t.legacy, t.charset = guessCodePage(window)
		for r := 0; t.legacy != nil && r < len(window); r++ {
			window[r].Text = decode.Recode(window[r].Text, t.legacy)
		}
	}
	if n := len(window); n > 0 && !t.wrapped {
		_, t.wrapped = program.UnwrapBytes(window[n-1].Text)
		if _, before := program.UnwrapBytes(window[max(0, n-2)].Text); before {
			t.wrapped = true
		}
		for r := 0; t.wrapped && r < n; r++ {
			window[r].Text, _ = program.UnwrapBytes(window[r].Text)
		}
	}
	if found := findRecords(window); found != nil && t.req.Format == "" {
		return nil, t.dialect, found
	}
	var err error
	t.plain = false
	if t.dialect, err = findDialect(window, t.req); err != nil {
		return nil, t.dialect, err
	}
	t.dialect.charset, t.dialect.program, t.judged = t.charset, t.program, true
	t.plain = t.dialect.delimiter != ' ' && !t.dialect.wrapped && t.dialect.stamp == stampRule{}
	for r := range window {
		if err := t.split(&window[r]); err != nil {
			return nil, t.dialect, err
		}
	}
	nameStamps(window, t.dialect, t.req)
	return window, t.dialect, nil
}

func isComment(text []byte) bool {
	if text = TrimSpace(text); len(text) == 0 {
		return false
	}
	switch text[0] {
	case '#': // but not a spreadsheet's #N/A
		end := bytes.IndexAny(text, ",;| \t")
		if end < 0 {
			end = len(text)
		}
		return end > 3 && text[1] == '#' || end < 3 || !cell.IsMissing(decode.String(text[:end]))
	case '%', '@', '!':
		return true
	case ';': // as SoX writes, and no row whose first field is empty
		return len(text) > 2 && text[1] == ' ' && bytes.Count(text, []byte(";")) == 1 && bytes.Count(text, []byte(" ")) > 1
	case '/':
		return len(text) > 1 && text[1] == '/'
	}
	return false
}

func uncomment(text []byte) []byte { return bytes.TrimLeft(TrimSpace(text), "#%@!/; ") }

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
