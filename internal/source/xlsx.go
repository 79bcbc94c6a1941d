package source

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/workbook"
)

// openXLSX reads the sheet asked for, or the first that holds a table.
func openXLSX(f *file, req *request) (decoder, error) {
	whole, err := f.seekable(0, req)
	if err != nil {
		return nil, err
	}
	book, err := workbook.Open(whole, whole.Size())
	if errors.Is(err, workbook.ErrNotWorkbook) {
		return nil, refuse("%v", err).fix("unpack it, or save the table as .xlsx, .npy or CSV")
	} else if err != nil {
		return nil, refuse("the workbook is damaged: %v", err)
	}
	var names []string
	for _, sheet := range book.Sheets {
		names = append(names, quote([]byte(sheet.Name)))
	}
	var chosen *table
	var first error
	var others []string
	for s, sheet := range book.Sheets {
		if req.Sheet == "" && sheet.Hidden || req.Sheet != "" && s != sheetNamed(book, req.Sheet) {
			continue
		}
		rows, err := book.Rows(sheet)
		if err != nil {
			return nil, refuse("the workbook is damaged: %v", err)
		}
		t, err := openTable(&sheetRows{rows: rows, name: names[s], skip: req.SkipLines}, req, "xlsx")
		e, faulty := errors.AsType[*Error](err)
		switch {
		case err == nil && chosen == nil:
			chosen = t
		case err == nil && len(t.rows) > 2*len(chosen.rows) && len(chosen.rows) < enoughRows:
			chosen = t // the one before was a cover with a few figures
		case err == nil:
			others = append(others, names[s])
		case faulty && (first == nil || errors.Is(first, errNoData)):
			e.Cause, first = "in sheet "+names[s]+", "+e.Cause, e
		case faulty && !errors.Is(err, errNoData):
			others = append(others, names[s])
		}
		if len(others) > 3 {
			break
		}
	}
	switch {
	case chosen == nil && first != nil:
		return nil, first
	case chosen == nil:
		return nil, refuse("there is no sheet %q", req.Sheet).fix("--sheet takes a name or a number from 1, and there are %s", strings.Join(names, ", "))
	case req.Sheet == "" && (others != nil || first != nil && !errors.Is(first, errNoData)):
		chosen.note("of the sheets %s, only %s was read; --sheet picks another", strings.Join(names, ", "), chosen.dialect.detail)
	}
	return chosen, nil
}

func sheetNamed(book *workbook.Book, name string) int {
	for s, sheet := range book.Sheets {
		if strings.EqualFold(strings.TrimSpace(sheet.Name), strings.TrimSpace(name)) {
			return s
		}
	}
	number, _ := strconv.Atoi(name)
	return number - 1
}

// sheetRows gives a sheet's rows, the empty ones too, all of one width.
type sheetRows struct {
	rows        *workbook.Rows
	name        string
	skip, width int

	line   int // of the last row given
	held   []string
	heldAt int
}

func (s *sheetRows) next(r *row, _ time.Duration) error {
	for s.line = max(s.line, s.skip); s.heldAt <= s.line; {
		var err error
		if s.held, s.heldAt, err = s.rows.Next(); errors.Is(err, io.EOF) {
			s.heldAt = 0
			return err
		} else if err != nil {
			return refuse("the sheet is damaged: %v", err).at(s.heldAt)
		}
	}
	s.line++
	r.line, r.cells = s.line, r.cells[:0]
	if s.line == s.heldAt {
		for _, text := range s.held {
			r.cells = append(r.cells, trimSpace([]byte(text)))
		}
	}
	s.pad(r)
	return nil
}

func (s *sheetRows) pad(r *row) {
	r.cells = append(r.cells, make([][]byte, max(0, s.width-len(r.cells)))...)
}

func (s *sheetRows) prepare(window []row) ([]row, dialect, error) {
	for _, r := range window {
		s.width = max(s.width, len(r.cells))
	}
	if s.width*len(window) > windowLimit/4 {
		return nil, dialect{}, refuse("a few cells lie far to the right of the rest").fix("clear them")
	}
	for r := range window {
		s.pad(&window[r])
	}
	return window, dialect{detail: fmt.Sprintf("sheet %s", s.name)}, nil
}
