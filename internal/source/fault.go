package source

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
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
	return printable(text)
}

// Unwrap returns the underlying error.
func (e *Error) Unwrap() error { return e.Err }

func refuse(format string, args ...any) *Error {
	return &Error{Cause: fmt.Sprintf(format, args...)}
}

func (e *Error) at(line int) *Error {
	e.Line = line
	return e
}

func (e *Error) fix(format string, args ...any) *Error {
	e.Fix = fmt.Sprintf(format, args...)
	return e
}

// printable keeps a file's text from steering a terminal.
func printable(text string) string {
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

// quote shows a file's text in a message.
func quote(text []byte) string {
	runes := []rune(toString(text[:min(len(text), 400)]))
	if len(runes) > 60 {
		runes = append(runes[:57], '.', '.', '.')
	}
	return strconv.Quote(string(runes))
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
