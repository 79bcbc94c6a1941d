// Package state writes and reads the little-endian fields of stored state.
//
// One function describes a type's layout in both directions: it hands each of
// its fields to a Codec, which writes the field or fills it in. A reading Codec
// never allocates much more than the bytes it was given, and after its first
// error leaves every field zero, so a layout checks Err once, at its end.
//
// Fields are grouped in sections, each with a kind, a version and a length, and
// with the constants on which its shapes depend. docs/session-format.md says how
// to change one.
package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Every error of a reading Codec wraps one of these.
var (
	// ErrMalformed marks fields that do not fit their layout.
	ErrMalformed = errors.New("malformed state")
	// ErrUnsupported marks a section of a later version, or of other constants.
	ErrUnsupported = errors.New("state of another version of koopstream")
)

// A Codec either writes fields to a buffer or reads them from one.
type Codec struct {
	buf     []byte
	reading bool
	format1 bool
	err     error
}

// NewWriter returns a Codec that appends to buf.
func NewWriter(buf []byte) *Codec { return &Codec{buf: buf} }

// NewReader returns a Codec that reads data. It keeps no reference to data in
// the fields that it fills.
func NewReader(data []byte) *Codec { return &Codec{buf: data, reading: true} }

// Reading reports whether c fills fields in.
func (c *Codec) Reading() bool { return c.reading }

// Data returns what has been written, or what is still unread.
func (c *Codec) Data() []byte { return c.buf }

// Err returns the first error.
func (c *Codec) Err() error { return c.err }

// Check records an error if c is reading and ok is false. It reports whether
// all is well so far.
func (c *Codec) Check(ok bool, what string) bool {
	if c.reading && !ok && c.err == nil {
		c.fail(fmt.Errorf("%w: %s", ErrMalformed, what))
	}
	return c.err == nil
}

// fail keeps the first error, and leaves nothing to read.
func (c *Codec) fail(err error) {
	if c.err == nil {
		c.err = err
	}
	c.buf = nil
}

func (c *Codec) take(n int) []byte {
	if !c.Check(n <= len(c.buf), "it ends early") {
		return nil
	}
	taken := c.buf[:n]
	c.buf = c.buf[n:]
	return taken
}

// Uint64 codes 8 bytes.
func (c *Codec) Uint64(v *uint64) {
	if !c.reading {
		c.buf = binary.LittleEndian.AppendUint64(c.buf, *v)
		return
	}
	*v = 0
	if b := c.take(8); b != nil {
		*v = binary.LittleEndian.Uint64(b)
	}
}

// Int codes an integer of any size as 8 bytes.
func Int[T ~int | ~int32 | ~int64 | ~uint32](c *Codec, v *T) {
	u := uint64(*v)
	c.Uint64(&u)
	if c.reading {
		*v = T(u)
		c.Check(uint64(*v) == u, "an integer is out of range")
	}
}

// Bool codes false and true as the integers 0 and 1.
func (c *Codec) Bool(v *bool) {
	var u uint64
	if *v {
		u = 1
	}
	c.Uint64(&u)
	if c.reading {
		*v = u == 1
		c.Check(u <= 1, "a flag is neither 0 nor 1")
	}
}

// Float codes the 8 bytes of an IEEE 754 number.
func (c *Codec) Float(v *float64) {
	u := math.Float64bits(*v)
	c.Uint64(&u)
	if c.reading {
		*v = math.Float64frombits(u)
	}
}

// Complex codes the real part, then the imaginary part.
func (c *Codec) Complex(v *complex128) {
	re, im := real(*v), imag(*v)
	c.Float(&re)
	c.Float(&im)
	if c.reading {
		*v = complex(re, im)
	}
}

// length codes the length of a list whose items take at least size bytes each.
func (c *Codec) length(n, size int) int {
	Int(c, &n)
	if !c.Check(n >= 0 && n <= len(c.buf)/size, "a list is longer than the data") {
		return 0
	}
	return n
}

// Reserve makes room for a writer's next so many bytes, so that many fields in a row do not
// copy the buffer again and again.
func (c *Codec) Reserve(size int) {
	if !c.reading && cap(c.buf)-len(c.buf) < size {
		c.buf = append(make([]byte, 0, len(c.buf)+size), c.buf...)
	}
}

// Floats codes a length, then the numbers.
func (c *Codec) Floats(v *[]float64) {
	n := c.length(len(*v), 8)
	if !c.reading {
		c.buf = slices.Grow(c.buf, 8*n)
		for _, x := range *v {
			c.buf = binary.LittleEndian.AppendUint64(c.buf, math.Float64bits(x))
		}
		return
	}
	b := c.take(8 * n)
	*v = make([]float64, n)
	for i := range *v {
		(*v)[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
	}
}

// String codes a length, then the bytes.
func (c *Codec) String(v *string) {
	n := c.length(len(*v), 1)
	if c.reading {
		*v = string(c.take(n))
		return
	}
	c.buf = append(c.buf, *v...)
}

// List codes a length, then each item by code, which must take at least 8 bytes.
func List[T any](c *Codec, v *[]T, code func(*T)) {
	n := c.length(len(*v), 8)
	if !c.reading {
		for i := range *v {
			code(&(*v)[i])
		}
		return
	}
	*v = nil
	for i := 0; i < n && c.err == nil; i++ {
		var item T
		code(&item)
		*v = append(*v, item)
	}
}
