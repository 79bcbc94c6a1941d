package binary

import (
	"encoding/binary"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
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

var (
	npyDescr = regexp.MustCompile(`'descr':\s*(?:'([^']*)'|\[(.*)\])`)
	npyShape = regexp.MustCompile(`'shape':\s*\(([\d\sL,]*)\)`)
	npyField = regexp.MustCompile(`\('([^']*)', '([^']*)'\)`)
	// npyTime matches the types datetime64 and timedelta64, which count in a unit.
	npyTime = regexp.MustCompile(`^([<>])[Mm]8\[([num]?s|[hD])\]$`)
)

// npyElement reads a type such as <f8, and the unit of one that counts time.
func npyElement(descr string) (e element, unit string, err error) {
	if stamp := npyTime.FindStringSubmatch(descr); stamp != nil {
		descr, unit = stamp[1]+"i8", strings.ToLower(stamp[2])
	}
	if len(descr) >= 3 {
		e.kind, e.swap = descr[1], descr[0] == '>'
		e.size, _ = strconv.Atoi(descr[2:])
	}
	switch e.kind {
	case 'b':
		e.kind = 'u'
	case 'c':
		e.kind, e.size, e.complex = 'f', e.size/2, true
	}
	if !e.isKnown() {
		return e, "", decode.Refuse("the array's type is %s, and not numbers", decode.Quote([]byte(descr))).Advise("save it as floats")
	}
	return e, unit, nil
}

// describeNPY reads a header, and returns the array and the offset of its values.
func describeNPY(b *feed.Buffer) (tensor, int64, error) {
	text, offset, err := readNPYHeader(b)
	if err != nil {
		return tensor{}, 0, err
	}
	descr, shape := npyDescr.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || shape == nil {
		return tensor{}, 0, decode.Refuse("the array's header, %s, is damaged", decode.Quote([]byte(text)))
	}
	t := tensor{records: descr[2], fortran: strings.Contains(text, "'fortran_order': True")}
	for _, word := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		side, _ := strconv.ParseInt(word, 10, 64)
		t.shape = append(t.shape, side)
	}
	if t.records == "" {
		t.element, t.unit, t.unfit = npyElement(descr[1])
	}
	return t, offset, nil
}

// OpenNPY reads a NumPy array: a vector, a matrix either way round, snapshots, or
// records with names.
func OpenNPY(f decode.File, req *decode.Request) (decode.Decoder, error) {
	t, offset, err := describeNPY(f.Bytes)
	if err != nil {
		return nil, err
	}
	t.open = func() (values, error) {
		return values{f.Bytes, func() (*io.SectionReader, error) { return f.Seekable(offset) }}, nil
	}
	return t.decoder(req, "npy", nil, nil)
}

// describeRecords lays out a structured array, and returns its names.
func (a *array) describeRecords(fields string) ([]string, error) {
	var names []string
	found := npyField.FindAllStringSubmatch(fields, decode.MaxColumns)
	if len(found) == 0 || strings.Count(fields, "', ") != len(found) {
		return nil, decode.Refuse("the array's records are nested or too many").Advise("save it as a plain matrix")
	}
	for _, field := range found {
		e, unit, err := npyElement(field[2])
		if err != nil {
			return nil, err
		}
		a.interleave(e, 1)
		names, a.units = append(names, decode.Printable(field[1])), append(a.units, unit)
	}
	return names, nil
}
