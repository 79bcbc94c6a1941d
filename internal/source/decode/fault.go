package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// Error reports input, or a choice of options, that cannot be used.
type Error struct {
	File  string // empty if no one file is at fault
	Line  int    // from 1; 0 if no one line is at fault
	Cause string
	Fix   string // what settles it, with the flag; may be empty
	Err   error  // the underlying error, if any
}

// Error gives the file, the line, the cause and the fix on one line.
func (e *Error) Error() string {
	text := e.Cause
	if e.Fix != "" {
		text += "; " + e.Fix
	}
	if e.Line > 0 {
		text = fmt.Sprintf("line %d: %s", e.Line, text)
	}
	if e.File != "" {
		text = e.File + ": " + text
	}
	return Printable(text)
}

// Unwrap returns the underlying error.
func (e *Error) Unwrap() error { return e.Err }

// Refuse returns an Error with a cause.
func Refuse(format string, args ...any) *Error {
	return &Error{Cause: fmt.Sprintf(format, args...)}
}

// At sets the line.
func (e *Error) At(line int) *Error {
	e.Line = line
	return e
}

// Advise sets the fix.
func (e *Error) Advise(format string, args ...any) *Error {
	e.Fix = fmt.Sprintf(format, args...)
	return e
}

// Printable keeps a file's text from steering a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r) || unicode.IsControl(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, text)
}

// Quote shows a file's text in a message.
func Quote(text []byte) string {
	runes := []rune(String(text[:min(len(text), 400)]))
	if len(runes) > 60 {
		runes = append(runes[:57], '.', '.', '.')
	}
	return strconv.Quote(string(runes))
}

// Plural returns a count with its noun.
func Plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Passes reports whether err is a signal to the caller, and no fault of the input.
func Passes(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, feed.ErrReplaced) ||
		errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// String decodes a field. What is not UTF-8 is taken as Windows-1252, the
// commonest code page; a wrong guess can spoil a name, but never a number.
func String(text []byte) string { return string(Recode(text, charmap.Windows1252)) }

// Recode decodes text from a code page, unless it is UTF-8 already.
func Recode(text []byte, page encoding.Encoding) []byte {
	if !utf8.Valid(text) {
		if decoded, err := page.NewDecoder().Bytes(text); err == nil {
			return decoded
		}
	}
	return text
}
