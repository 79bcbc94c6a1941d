package binary

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// MatMagic begins a MATLAB file of version 5, which -v6 and -v7 also write.
const MatMagic = "MATLAB 5.0 MAT"

// A file is a header and then elements, each with a type and a length. A matrix is
// an element made of others: flags, dimensions, a name, and then its real and
// imaginary parts or a structure's fields. A compressed element holds one matrix.
const (
	matHeader = 128

	matMatrix     = 14
	matCompressed = 15

	matStruct                     = 2
	matFirstNumber, matLastNumber = 6, 15 // the classes from double to uint64
	matOpaque                     = 17    // such as a table, which has no dimensions
	matComplexFlag                = 1 << 11

	maxStructDepth = 8
)

// matNumbers are the types in which numbers are stored, whatever their class.
var matNumbers = map[uint32]element{
	1: {kind: 'i', size: 1}, 2: {kind: 'u', size: 1}, 3: {kind: 'i', size: 2}, 4: {kind: 'u', size: 2}, 5: {kind: 'i', size: 4},
	6: {kind: 'u', size: 4}, 7: {kind: 'f', size: 4}, 9: {kind: 'f', size: 8}, 12: {kind: 'i', size: 8}, 13: {kind: 'u', size: 8},
}

var errMalformed = errors.New("an element is malformed")

// OpenMAT reads a MATLAB file's arrays of numbers, and those in its structures.
func OpenMAT(f decode.File, req *decode.Request) (decode.Decoder, error) {
	whole, err := f.Seekable(0)
	if err != nil {
		return nil, err
	}
	m := matFile{File: f}
	var head [matHeader]byte
	if n, err := whole.ReadAt(head[:], 0); n < len(head) {
		return nil, errDamaged(err)
	}
	switch string(head[matHeader-4:]) {
	case "\x00\x01IM":
		m.order = binary.LittleEndian
	case "\x01\x00MI":
		m.order = binary.BigEndian
	default:
		return nil, decode.Refuse("this is not a MATLAB file of version 5").Advise("save it again with -v7")
	}
	for at := int64(matHeader); at+8 <= whole.Size(); {
		var tag [8]byte
		if err := readAt(whole, tag[:], at); err != nil {
			return nil, err
		}
		kind, size := m.order.Uint32(tag[:]), int64(m.order.Uint32(tag[4:]))
		if at+8+size > whole.Size() {
			return nil, errDamaged(io.ErrUnexpectedEOF)
		}
		top := matTop{io.NewSectionReader(whole, at, 8+size), kind == matCompressed}
		if err := m.list(top); err != nil {
			return nil, errDamaged(err)
		}
		if len(m.arrays) > decode.MaxColumns {
			return nil, errTooManyArrays()
		}
		at += 8 + size
	}
	return m.arrays.decoder(req, "mat")
}

type matFile struct {
	decode.File
	order  binary.ByteOrder
	arrays archive
}

// A matTop is an element of the file itself, with its tag.
type matTop struct {
	stored     *io.SectionReader
	compressed bool
}

// A matCursor reads on through a matTop, unpacked.
type matCursor struct {
	matTop
	order binary.ByteOrder
	r     io.Reader
	at    int64
}

// cursor returns one that stands at an offset.
func (m *matFile) cursor(top matTop, at int64) (*matCursor, error) {
	c := &matCursor{matTop: top, order: m.order}
	if top.compressed {
		var err error
		if c.r, err = zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(top.stored, 8, top.stored.Size()-8), 32<<10)); err != nil {
			return nil, err
		}
	}
	return c, c.skipTo(at)
}

func (c *matCursor) skipTo(at int64) error {
	ahead := at - c.at
	c.at = at
	switch {
	case ahead < 0:
		return errMalformed
	case c.compressed:
		_, err := io.CopyN(io.Discard, c.r, ahead)
		return err
	}
	c.r = io.NewSectionReader(c.stored, at, c.stored.Size()-at)
	return nil
}

// tag reads an element's type and size, and returns where the next begins. One of
// up to four bytes has both in one word.
func (c *matCursor) tag() (kind uint32, size, next int64, err error) {
	word := func() uint32 {
		var b [4]byte
		if err == nil {
			_, err = io.ReadFull(c.r, b[:])
		}
		c.at += 4
		return c.order.Uint32(b[:])
	}
	if kind = word(); kind>>16 != 0 {
		return kind & 0xffff, min(4, int64(kind>>16)), c.at + 4, err
	}
	size = int64(word())
	return kind, size, c.at + (size+7)&^7, err
}

// short reads a whole element that describes a matrix.
func (c *matCursor) short() ([]byte, error) {
	_, size, next, err := c.tag()
	if err != nil {
		return nil, err
	}
	if size > decode.MaxLine {
		return nil, errMalformed
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(c.r, data); err != nil {
		return nil, err
	}
	c.at += size
	return data, c.skipTo(next)
}

// list adds the arrays of one element.
func (m *matFile) list(top matTop) error {
	c, err := m.cursor(top, 0)
	if err == nil {
		_, err = m.matrix(c, "", 0)
	}
	return err
}

// matrix adds the matrix at the cursor, and returns where the next element begins.
// A structure's field has no name of its own, and is given one.
func (m *matFile) matrix(c *matCursor, name string, depth int) (int64, error) {
	kind, size, next, err := c.tag()
	if err != nil || kind != matMatrix || size == 0 {
		return next, err
	}
	var head [3][]byte // flags, dimensions and name
	for i := range head {
		if head[i], err = c.short(); err != nil {
			return 0, err
		}
	}
	if len(head[0]) < 4 {
		return 0, errMalformed
	}
	flags := m.order.Uint32(head[0])
	class := flags & 0xff
	if class == matOpaque {
		head[1], head[2] = nil, head[1]
	}
	t := &tensor{name: name + decode.Printable(decode.String(head[2])), fortran: true}
	for ; len(head[1]) >= 4; head[1] = head[1][4:] {
		t.shape = append(t.shape, int64(m.order.Uint32(head[1])))
	}
	switch {
	case t.name == "": // MATLAB's own store of objects
		return next, nil
	case class == matStruct && count(t.shape) == 1 && depth < maxStructDepth:
		return next, m.fields(c, t.name, depth)
	case class >= matFirstNumber && class <= matLastNumber:
		err = m.numbers(c, t, flags&matComplexFlag != 0)
	default:
		t.unfit = decode.Refuse("%s is not a full array of numbers", decode.Quote([]byte(t.name))).
			Advise("save the numbers of a table, a cell array or a sparse matrix as a plain array")
	}
	m.arrays = append(m.arrays, t)
	return next, err
}

// fields adds the fields of a structure, as name.field.
func (m *matFile) fields(c *matCursor, name string, depth int) error {
	length, err := c.short()
	if err != nil {
		return err
	}
	names, err := c.short()
	if err != nil {
		return err
	}
	if len(length) != 4 {
		return errMalformed
	}
	next := c.at
	for each := int64(m.order.Uint32(length)); each > 0 && int64(len(names)) >= each && len(m.arrays) <= decode.MaxColumns; names = names[each:] {
		field, _, _ := bytes.Cut(names[:min(each, 64)], []byte{0})
		if err := c.skipTo(next); err != nil {
			return err
		}
		if next, err = m.matrix(c, name+"."+decode.Printable(decode.String(field)), depth+1); err != nil {
			return err
		}
	}
	return nil
}

// part reads the tag of n real or imaginary parts.
func (c *matCursor) part(n float64) (e element, next int64, err error) {
	kind, size, next, err := c.tag()
	e, known := matNumbers[kind]
	e.swap = c.order == binary.BigEndian
	if err == nil && n > 0 && (!known || n*float64(e.size) != float64(size)) {
		err = errMalformed
	}
	return e, next, err
}

// numbers says how to read the values at the cursor.
func (m *matFile) numbers(c *matCursor, t *tensor, isComplex bool) error {
	re, imagAt, err := c.part(count(t.shape))
	if err != nil {
		return err
	}
	top, start, n := c.matTop, c.at, int64(count(t.shape))
	open := func(c *matCursor, e element) io.Reader {
		size := n * int64(e.size)
		if !top.compressed {
			return &member{io.LimitReader(c.r, size), size}
		}
		return &member{c.r, size}
	}
	t.element = re
	if isComplex {
		t.element = element{kind: 'f', size: 8, complex: true}
	}
	t.open = func() (values, error) {
		first, err := m.cursor(top, start)
		if err != nil {
			return values{}, errDamaged(err)
		}
		r := open(first, re)
		if isComplex {
			second, err := m.cursor(top, imagAt)
			if err != nil {
				return values{}, errDamaged(err)
			}
			im, _, err := second.part(float64(n))
			if err != nil {
				return values{}, errDamaged(err)
			}
			r = &interleaver{parts: [2]io.Reader{r, open(second, im)}, elements: [2]element{re, im}, left: n}
		}
		stream := m.Bytes.Sibling(r)
		return values{stream, func() (*io.SectionReader, error) {
			if top.compressed || isComplex {
				return m.Spool(stream)
			}
			return io.NewSectionReader(top.stored, start, top.stored.Size()-start), nil
		}}, nil
	}
	return nil
}

// An interleaver makes complex128 of real and imaginary parts that are stored apart.
type interleaver struct {
	parts    [2]io.Reader
	elements [2]element
	left     int64
	ready    bytes.Buffer
}

func (z *interleaver) Read(p []byte) (int, error) {
	if z.ready.Len() == 0 && z.left > 0 {
		n := int(min(z.left, 4096))
		pairs := make([]float64, 2*n)
		for i, e := range z.elements {
			stored := make([]byte, n*e.size)
			if _, err := io.ReadFull(z.parts[i], stored); err != nil {
				return 0, err
			}
			e.decode(pairs[i:], 2, stored, e.size, n)
		}
		z.left -= int64(n)
		if err := binary.Write(&z.ready, binary.LittleEndian, pairs); err != nil {
			return 0, err
		}
	}
	return z.ready.Read(p)
}
