package state

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// Section codes kind, version, the length of what body codes, and then that.
// Sections nest. Versions count from 1.
//
// body is told the version to code: this one when writing, and when reading
// whichever was stored, so that it can migrate an older one. A later one is
// refused. Format 1 has no sections: there body is told 0, and reads bare fields.
func (c *Codec) Section(kind string, version int, body func(version int)) {
	switch {
	case c.format1:
		body(0)
	case c.reading:
		c.readSection(kind, version, body)
	default:
		c.String(&kind)
		Int(c, &version)
		c.buf = binary.LittleEndian.AppendUint64(c.buf, 0)
		start := len(c.buf)
		body(version)
		binary.LittleEndian.PutUint64(c.buf[start-8:], uint64(len(c.buf)-start))
	}
}

// Optional codes a Section that may be absent, and reports whether it is there.
// It is written if present is true, and read if it comes next, which it never
// does in format 1. It must be followed by another section, or end its own.
func (c *Codec) Optional(kind string, version int, present bool, body func(version int)) bool {
	if c.reading {
		present = c.Next(kind)
	}
	if present {
		c.Section(kind, version, body)
	}
	return present
}

// Next reports whether c is about to read a section of this kind.
func (c *Codec) Next(kind string) bool {
	label := NewWriter(nil)
	label.String(&kind)
	return c.reading && !c.format1 && bytes.HasPrefix(c.buf, label.buf)
}

func (c *Codec) readSection(kind string, newest int, body func(version int)) {
	var stored string
	var version int
	c.String(&stored)
	Int(c, &version)
	content := c.take(c.length(0, 1))
	switch {
	case c.err != nil:
		return
	case stored != kind:
		c.fail(fmt.Errorf("%w: it has a section %.40q where this one expects %q", ErrUnsupported, stored, kind))
		return
	case version < 1 || version > newest:
		c.fail(fmt.Errorf("%w: section %q has version %d, and this one reads up to %d", ErrUnsupported, kind, version, newest))
		return
	}
	rest := c.buf
	c.buf = content
	body(version)
	if len(c.buf) > 0 {
		c.fail(fmt.Errorf("%w: section %q holds more than this one knows of", ErrUnsupported, kind))
	}
	if c.err == nil {
		c.buf = rest
	}
}

// Constant codes a tuning constant on which the shape or the meaning of the
// fields depends. State that was stored with another value is refused. To change
// the value and go on reading, code it as a field, and use what was read.
//
// Format 1 stored no constants, so there the value is held against the one that
// the format had, if format1Constants names it.
func (c *Codec) Constant(name string, value float64) {
	storedName, stored := name, value
	if c.format1 {
		frozen, known := format1Constants[name]
		if known {
			stored = frozen
		}
	} else {
		c.String(&storedName)
		c.Float(&stored)
	}
	if c.err == nil && (storedName != name || stored != value) {
		c.fail(fmt.Errorf("%w: it was stored with %.40q = %g, and this one has %q = %g", ErrUnsupported, storedName, stored, name, value))
	}
}
