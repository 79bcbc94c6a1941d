package binary

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
)

// NpyMagic begins a NumPy array.
const NpyMagic = "\x93NUMPY"

// take uses up the next n bytes of a header.
func take(b *feed.Buffer, n int) ([]byte, error) {
	if err := b.Need(n, feed.Forever); errors.Is(err, io.EOF) {
		return nil, decode.Refuse("the file ends inside its header")
	} else if err != nil {
		return nil, err
	}
	data := b.Bytes()[:n]
	b.Discard(n)
	return data, nil
}

// readNPYHeader returns the dictionary that describes the array, and the offset of its data.
func readNPYHeader(b *feed.Buffer) (string, int64, error) {
	lead, err := take(b, len(NpyMagic)+2)
	if err != nil {
		return "", 0, err
	}
	if !strings.HasPrefix(string(lead), NpyMagic) {
		return "", 0, decode.Refuse("this is not a NumPy array").Advise("leave out --format")
	}
	width := 4
	if lead[len(NpyMagic)] == 1 {
		width = 2
	}
	field, err := take(b, width)
	if err != nil {
		return "", 0, err
	}
	size := binary.LittleEndian.Uint32(append(slices.Clone(field), 0, 0))
	if size > decode.MaxLine {
		return "", 0, decode.Refuse("the header is longer than the limit of %d bytes", decode.MaxLine)
	}
	text, err := take(b, int(size))
	return decode.String(text), int64(len(NpyMagic)+2+width) + int64(size), err
}

// npyElement reads a type such as <f8.
func npyElement(descr string) (element, error) {
	var e element
	if len(descr) >= 3 {
		e.kind, e.swap = descr[1], descr[0] == '>'
		e.size, _ = strconv.Atoi(descr[2:])
	}
	if e.kind == 'b' {
		e.kind = 'u'
	}
	if !e.isKnown() {
		return e, decode.Refuse("the array's type is %s, and not real numbers", decode.Quote([]byte(descr))).
			Advise("save it as floats, with the real and imaginary parts of complex numbers as two columns")
	}
	return e, nil
}

// OpenNPY reads a NumPy array: a vector, a matrix either way round, snapshots
// along the first axis, or records with names.
func OpenNPY(f decode.File, req *decode.Request) (decode.Decoder, error) {
	text, offset, err := readNPYHeader(f.Bytes)
	if err != nil {
		return nil, err
	}
	descr := regexp.MustCompile(`'descr':\s*(?:'([^']*)'|\[(.*)\])`).FindStringSubmatch(text)
	shape := regexp.MustCompile(`'shape':\s*\(([\d\sL,]*)\)`).FindStringSubmatch(text)
	if descr == nil || shape == nil {
		return nil, decode.Refuse("the array's header, %s, is damaged", decode.Quote([]byte(text)))
	}
	var sides []int64
	total := 1.0
	for _, word := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		side, _ := strconv.ParseInt(word, 10, 64)
		if total *= float64(side); side != 1 {
			sides = append(sides, side)
		}
	}
	if total == 0 {
		return nil, decode.Refuse("there are no samples")
	} else if total > math.MaxInt64/16 {
		return nil, decode.Refuse("the array's shape, (%s), is damaged", shape[1])
	}
	sides = append(sides, 1, 1)[:max(2, len(sides))]
	a := &array{Plan: plan.New(req), stream: f.Bytes, length: sides[0]}
	a.Understood.Format = "npy"
	if descr[2] != "" {
		names, err := a.describeRecords(descr[2], sides)
		if err != nil {
			return nil, err
		}
		return a, a.understand(names, nil)
	}

	e, err := npyElement(descr[1])
	if err != nil {
		return nil, err
	}
	width := int64(1)
	for _, side := range sides[1:] {
		width *= side
	}
	byRows := req.Layout == "rows" && width > 1
	switch {
	case len(sides) > 2 && byRows:
		return nil, decode.Refuse("the array has more than two axes").Advise("put time on the first, and leave out --layout")
	case req.Layout != "" || len(sides) > 2:
	case width >= a.length && a.length > 64 || width == a.length && width > 1:
		return nil, decode.Refuse("in an array of %d by %d, time could run either way", a.length, width).
			Advise("give --layout columns if each column is a channel, or --layout rows if each row is")
	default:
		byRows = width > a.length
	}
	layout := "columns"
	if byRows {
		layout, a.length, width = "rows", width, a.length
	}
	if width > decode.MaxColumns {
		return nil, decode.Refuse("the array has %d channels, and the limit is %d", width, decode.MaxColumns).Advise("save only those needed, or check --layout")
	}
	if req.Layout == "" && width > 64 {
		a.Note("the array's %d %s were taken as channels; --layout overrides that", width, layout)
	}
	a.interleave(e, int(width))
	a.Understood.Detail = fmt.Sprintf("%s, channels as %s", e, layout)
	if fortran := strings.Contains(text, "'fortran_order': True"); width > 1 && fortran != byRows {
		if a.planes, err = f.Seekable(offset); err != nil {
			return nil, err
		}
		if a.planes.Size()/int64(a.stride) < a.length {
			return nil, decode.Refuse("the file is cut short: it has %d of the array's %d bytes", a.planes.Size(), a.length*int64(a.stride))
		}
	}
	return a, a.understand(nil, nil)
}

// npyTime matches the types datetime64 and timedelta64, which count in a unit.
var npyTime = regexp.MustCompile(`^([<>])[Mm]8\[([num]?s|[hD])\]$`)

// describeRecords lays out a structured array, and returns its names.
func (a *array) describeRecords(fields string, sides []int64) ([]string, error) {
	var names []string
	found := regexp.MustCompile(`\('([^']*)', '([^']*)'\)`).FindAllStringSubmatch(fields, decode.MaxColumns)
	if sides[1] != 1 || len(found) == 0 || strings.Count(fields, "', ") != len(found) {
		return nil, decode.Refuse("the array's records are nested, too many or on several axes").Advise("save it as a plain matrix")
	}
	for _, field := range found {
		descr, unit := field[2], ""
		if stamp := npyTime.FindStringSubmatch(descr); stamp != nil {
			descr, unit = stamp[1]+"i8", strings.ToLower(stamp[2])
		}
		a.units = append(a.units, unit)
		e, err := npyElement(descr)
		if err != nil {
			return nil, err
		}
		a.interleave(e, 1)
		names = append(names, decode.Printable(field[1]))
	}
	a.Understood.Detail = "records"
	return names, nil
}
