package column

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// Set is the columns of a file with their first rows, and what has been understood of them.
type Set struct {
	Understood decode.Understanding
	Req        *decode.Request
	Columns    []*Column
	Rows       []*Row // nil for an array
	Picker     int    // the number of the column that --where looks at, or 0
	Remarks    []string
}

// Note adds to what the user is told.
func (s *Set) Note(format string, args ...any) {
	if len(s.Remarks) < decode.MaxNotes {
		s.Remarks = append(s.Remarks, fmt.Sprintf(format, args...))
	}
}

// Find returns the column with a name or number, or those of a range such as 2-5.
func (s *Set) Find(flag, name string) ([]*Column, error) {
	name = strings.Join(strings.Fields(decode.Printable(name)), " ")
	squeeze := func(text string) string { return strings.Join(Words(text), "") }
	number, notNumber := strconv.Atoi(strings.TrimPrefix(name, "#"))
	for _, matches := range []func(col *Column) bool{
		func(col *Column) bool { return col.Written == name },
		func(col *Column) bool { return strings.EqualFold(col.Written, name) },
		func(col *Column) bool { return strings.EqualFold(col.Name, name) },
		func(col *Column) bool { return notNumber == nil && col.Number == number },
		func(col *Column) bool { base, _ := CutUnit(col.Written); return strings.EqualFold(base, name) },
		func(col *Column) bool { return notNumber != nil && squeeze(col.Name) == squeeze(name) },
		func(col *Column) bool {
			base, _ := CutUnit(col.Name)
			return notNumber != nil && squeeze(base) == squeeze(name)
		},
	} {
		found := slices.DeleteFunc(slices.Clone(s.Columns), func(col *Column) bool { return name == "" || !matches(col) })
		switch {
		case len(found) > 1:
			return nil, decode.Refuse("%s %q fits both %s and %s", flag, name, found[0].Title(), found[1].Title()).Advise("give the column's number")
		case len(found) == 1 && notNumber == nil && found[0].Number != number:
			s.Note("%s %s was taken as the name of column %d; write #%d for the column with that number", flag, name, found[0].Number, number)
			fallthrough
		case len(found) == 1:
			return found, nil
		}
	}
	from, to, _ := strings.Cut(name, "-")
	first, _ := strconv.Atoi(from)
	if last, _ := strconv.Atoi(to); first >= 1 && first <= last && last <= len(s.Columns) {
		return s.Columns[first-1 : last], nil
	}
	return nil, decode.Refuse("there is no column %q", name).Advise("%s takes a name or a number from 1, and there are %s", flag, s.Listing())
}

// Listing names the columns for a message.
func (s *Set) Listing() string {
	const limit = 24
	if !s.Understood.Named {
		return decode.Plural(int64(len(s.Columns)), "column") + " without names"
	}
	var names []string
	for _, col := range s.Columns[:min(len(s.Columns), limit)] {
		names = append(names, decode.Quote([]byte(col.Name)))
	}
	if len(s.Columns) > limit {
		names = append(names, fmt.Sprintf("and %d more", len(s.Columns)-limit))
	}
	return strings.Join(names, ", ")
}
