// Package xlsx gives the rows of a workbook's sheets to package table.
package xlsx

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/table"
)

// Open reads the sheet asked for, or the first that holds a table.
func Open(whole *io.SectionReader, req *decode.Request) (decode.Decoder, error) {
	book, err := openBook(whole, whole.Size())
	if errors.Is(err, ErrNotWorkbook) {
		return nil, decode.Refuse("%v", err).Advise("unpack it, or save the table as .xlsx, .npy or CSV")
	} else if err != nil {
		return nil, decode.Refuse("the workbook is damaged: %v", err)
	}
	var names []string
	for _, sheet := range book.Sheets {
		names = append(names, decode.Quote([]byte(sheet.Name)))
	}
	var chosen *table.Table
	var chosenName string
	var first error
	var others []string
	for s, sheet := range book.Sheets {
		if req.Sheet == "" && sheet.Hidden || req.Sheet != "" && s != sheetNamed(book, req.Sheet) {
			continue
		}
		rows, err := book.Rows(sheet)
		if err != nil {
			return nil, decode.Refuse("the workbook is damaged: %v", err)
		}
		t, err := table.Open(&sheetRows{rows: rows, name: names[s], skip: req.SkipLines}, req, "xlsx")
		e, faulty := errors.AsType[*decode.Error](err)
		switch {
		case err == nil && chosen == nil:
			chosen, chosenName = t, names[s]
		case err == nil && len(t.Rows) > 2*len(chosen.Rows) && len(chosen.Rows) < decode.EnoughRows:
			chosen, chosenName = t, names[s] // the one before was a cover with a few figures
		case err == nil:
			others = append(others, names[s])
		case faulty && (first == nil || errors.Is(first, table.ErrNoData)):
			e.Cause, first = "in sheet "+names[s]+", "+e.Cause, e
		case faulty && !errors.Is(err, table.ErrNoData):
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
		return nil, decode.Refuse("there is no sheet %q", req.Sheet).Advise("--sheet takes a name or a number from 1, and there are %s", strings.Join(names, ", "))
	case req.Sheet == "" && (others != nil || first != nil && !errors.Is(first, table.ErrNoData)):
		chosen.Note("of the sheets %s, only sheet %s was read; --sheet picks another", strings.Join(names, ", "), chosenName)
	}
	return chosen, nil
}

func sheetNamed(book *Book, name string) int {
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
	rows        *Rows
	name        string
	skip, width int

	line   int // of the last row given
	held   []string
	heldAt int
}

func (s *sheetRows) Next(r *column.Row, _ time.Duration) error {
	for s.line = max(s.line, s.skip); s.heldAt <= s.line; {
		var err error
		if s.held, s.heldAt, err = s.rows.Next(); errors.Is(err, io.EOF) {
			s.heldAt = 0
			return err
		} else if err != nil {
			return decode.Refuse("the sheet is damaged: %v", err).At(s.heldAt)
		}
	}
	s.line++
	r.Line, r.Cells = s.line, r.Cells[:0]
	if s.line == s.heldAt {
		for _, text := range s.held {
			r.Cells = append(r.Cells, table.TrimSpace([]byte(text)))
		}
	}
	s.pad(r)
	return nil
}

func (s *sheetRows) pad(r *column.Row) {
	r.Cells = append(r.Cells, make([][]byte, max(0, s.width-len(r.Cells)))...)
}

func (s *sheetRows) Prepare(window []column.Row) ([]column.Row, table.Dialect, error) {
	for _, r := range window {
		s.width = max(s.width, len(r.Cells))
	}
	if s.width*len(window) > decode.WindowLimit/4 {
		return nil, table.Dialect{}, decode.Refuse("a few cells lie far to the right of the rest").Advise("clear them")
	}
	for r := range window {
		s.pad(&window[r])
	}
	return window, table.Dialect{Detail: fmt.Sprintf("sheet %s", s.name)}, nil
}
