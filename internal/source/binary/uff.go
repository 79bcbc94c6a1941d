package binary

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

var uffStart = regexp.MustCompile(`^\s*-1 *\r?\n {2,}\d{2,4}(?:b.*| *\r?)\n`)

// IsUFF reports whether the bytes begin a universal file.
func IsUFF(b *feed.Buffer) bool {
	return decode.Begins(b, "    -1") && uffStart.Match(b.Bytes()[:min(len(b.Bytes()), 256)])
}

// A uffFunction is the header of a dataset 58: five lines of text, a line that says what
// and where was measured, one on the values, and four on the axes.
type uffFunction struct {
	tensor
	ofTime, even, binary bool
	start, step          float64
}

// OpenUFF reads the time responses of a universal file as channels. They are stored one
// after another, so each goes to a temporary file.
func OpenUFF(f decode.File, req *decode.Request) (decode.Decoder, error) {
	if req.Growing {
		return nil, decode.Refuse("a universal file is not written in the order of time, so it cannot be followed").Advise("leave out --follow")
	}
	const maxFunctions = 512 // each has a file open
	text := bufio.NewReader(f.Bytes)
	var all archive
	var first *uffFunction
	for {
		u, err := nextFunction(text)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		numbers := int64(count(u.shape)) * int64(u.element.parts())
		var stored io.Reader = &spelt{text: text, left: numbers}
		if u.binary {
			stored = io.LimitReader(text, numbers*int64(u.element.size))
		}
		if !u.ofTime || req.Variable != "" && !strings.EqualFold(req.Variable, u.name) {
			if _, err := io.Copy(io.Discard, stored); err != nil {
				return nil, err
			}
			continue
		}
		first = cmp.Or(first, u)
		switch {
		case !u.even:
			return nil, decode.Refuse("the function %q has uneven times", u.name).Advise("export it as CSV")
		case math.Abs(u.step-first.step) > 1e-5*first.step || !slices.Equal(u.shape, first.shape):
			return nil, decode.Refuse("the functions %q and %q differ in step or length", first.name, u.name).Advise("name one with --variable")
		case len(all) == maxFunctions:
			return nil, decode.Refuse("it holds more functions than the limit of %d", maxFunctions).Advise("name one with --variable")
		}
		spool, err := f.Spool(stored)
		if err != nil {
			return nil, err
		}
		u.open = func() (values, error) {
			return values{seek: func() (*io.SectionReader, error) { return spool, nil }}, nil
		}
		all = append(all, &u.tensor)
	}
	if first == nil {
		return nil, decode.Refuse("the universal file has no time response (dataset 58, of type 1)%s", strings.TrimSuffix(" named "+req.Variable, " named "))
	}
	var settings []timestamp.Setting
	if first.step > 0 {
		settings = []timestamp.Setting{{What: timestamp.StatesStep, Value: first.step, Seconds: true}, {What: timestamp.StatesStart, Value: first.start}}
	}
	return all.openColumns(req, "uff", settings)
}

// nextFunction reads on to the values of the next dataset 58, or returns io.EOF.
func nextFunction(text *bufio.Reader) (*uffFunction, error) {
	line := func() (string, error) {
		data, err := text.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return "", nil
		}
		return strings.TrimSpace(decode.Printable(decode.String(data))), err
	}
	var head [13]string // a delimiter, the dataset's number and its eleven lines
	var err error
	for head[0] != "-1" || head[1] != "58" && !strings.HasPrefix(head[1], "58b") {
		head[0] = head[1]
		if head[1], err = line(); err != nil {
			return nil, err
		}
	}
	for i := 2; i < len(head); i++ {
		if head[i], err = line(); errors.Is(err, io.EOF) {
			return nil, decode.Refuse("the file ends inside a dataset's header")
		} else if err != nil {
			return nil, err
		}
	}
	number := func(line, field int) float64 {
		if fields := strings.Fields(head[line]); field < len(fields) {
			if value, ok := cell.Plain([]byte(fields[field]), '.'); ok && decode.IsFinite(value) {
				return value
			}
		}
		return -1
	}
	kind, points, abscissa := number(8, 0), number(8, 1), number(9, 0)
	if !slices.Contains([]float64{2, 4, 5, 6}, kind) || points < 1 || points > 1<<40 {
		return nil, decode.Refuse("the line %q of a dataset's header is damaged", head[8])
	}
	u := &uffFunction{even: number(8, 2) == 1, binary: head[1] != "58", start: number(8, 3), step: number(8, 4)}
	u.ofTime = number(7, 0) == 1 || number(7, 0) == 0 && abscissa == 17
	u.name, u.shape = head[2], []int64{int64(points)}
	if u.name == "" || u.name == "NONE" {
		u.name = fmt.Sprintf("function %.0f", number(7, 1))
	}
	if !u.even {
		u.shape = append(u.shape, 2)
	}
	u.element = element{kind: 'f', size: 8, complex: kind >= 5}
	if u.binary {
		u.element.swap = number(1, 1) == 2
		if kind == 2 || kind == 5 {
			u.element.size = 4
		}
	}
	return u, nil
}
