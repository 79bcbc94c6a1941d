// Package feed delivers the bytes and lines of files, pipes and growing files,
// and lets the caller choose how long to wait for more.
package feed

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"
)

// Forever is the patience that never runs out.
const Forever time.Duration = -1

const chunkSize = 64 << 10

var (
	// ErrIdle means that nothing arrived in the time allowed. More may yet.
	ErrIdle = errors.New("no input yet")
	// ErrLongLine means that a line passed the limit before it ended.
	ErrLongLine = errors.New("line too long")
)

type chunk struct {
	data []byte
	err  error
}

// Buffer holds bytes that have arrived and are not yet used. A slice that it
// returns is valid until it is next filled.
type Buffer struct {
	ctx    context.Context
	src    io.Reader
	chunks chan chunk // nil unless live
	spare  chan []byte
	data   []byte
	pos    int
	err    error

	lf, cr  int  // no such byte stands in data[pos:lf], data[pos:cr]
	afterCR bool // the last line ended in CR, so an LF may belong to it
}

// New buffers src. A live source is one whose reads may block: it is read by a
// goroutine, which ends once ctx has ended and its read has returned.
func New(ctx context.Context, src io.Reader, live bool) *Buffer {
	b := &Buffer{ctx: ctx, src: src}
	if live {
		b.chunks, b.spare = make(chan chunk, 4), make(chan []byte, 6)
		go b.pump()
	}
	return b
}

func (b *Buffer) pump() {
	for {
		var data []byte
		select {
		case data = <-b.spare:
		default:
			data = make([]byte, chunkSize)
		}
		n, err := io.ReadAtLeast(b.src, data[:chunkSize], 1)
		select {
		case b.chunks <- chunk{data[:n], err}:
		case <-b.ctx.Done():
			return
		}
		if err != nil {
			return
		}
	}
}

// Wrap buffers a decoder that reads from b.
func (b *Buffer) Wrap(decoder io.Reader) *Buffer { return New(b.ctx, decoder, b.Live()) }

// Sibling buffers another source, which never blocks and ends with b's context.
func (b *Buffer) Sibling(src io.Reader) *Buffer { return New(b.ctx, src, false) }

// Live reports whether reads of the source may block.
func (b *Buffer) Live() bool { return b.chunks != nil }

// Bytes returns what has arrived and is not yet used.
func (b *Buffer) Bytes() []byte { return b.data[b.pos:] }

// Discard marks the first n of Bytes as used.
func (b *Buffer) Discard(n int) { b.pos += n }

// Fill adds to Bytes, waiting at most patience if the source is live. It
// returns ErrIdle, or the error that ended the source, only if it added nothing.
func (b *Buffer) Fill(patience time.Duration) error {
	if b.err == nil {
		b.err = b.ctx.Err()
	}
	if b.err != nil {
		return b.err
	}
	if b.pos > 0 {
		b.data = b.data[:copy(b.data, b.data[b.pos:])]
		b.lf, b.cr, b.pos = b.lf-b.pos, b.cr-b.pos, 0
	}
	had := len(b.data)
	if b.chunks == nil {
		if cap(b.data)-had < chunkSize {
			b.data = append(make([]byte, 0, 2*had+chunkSize+4096), b.data...)
		}
		var n int
		n, b.err = io.ReadAtLeast(b.src, b.data[had:had+chunkSize], 1)
		b.data = b.data[:had+n]
	} else {
		c, ok := b.receive(patience)
		if !ok {
			return ErrIdle
		}
		b.data, b.err = append(b.data, c.data...), c.err
		if c.data != nil {
			b.spare <- c.data
		}
	}
	if len(b.data) > had {
		return nil
	}
	return b.err
}

func (b *Buffer) receive(patience time.Duration) (chunk, bool) {
	select {
	case c := <-b.chunks:
		return c, true
	default:
	}
	if patience == 0 {
		return chunk{}, false
	}
	var expired <-chan time.Time
	if patience > 0 {
		expired = time.After(patience)
	}
	select {
	case c := <-b.chunks:
		return c, true
	case <-b.ctx.Done():
		return chunk{err: b.ctx.Err()}, true
	case <-expired:
		return chunk{}, false
	}
}

// Need fills until Bytes holds n bytes, allowing patience for each arrival.
func (b *Buffer) Need(n int, patience time.Duration) error {
	for len(b.data)-b.pos < n {
		if err := b.Fill(patience); err != nil {
			return err
		}
	}
	return nil
}

// Read implements io.Reader.
func (b *Buffer) Read(p []byte) (int, error) {
	if err := b.Need(1, Forever); err != nil {
		return 0, err
	}
	n := copy(p, b.Bytes())
	b.pos += n
	return n, nil
}

// ReadRecords fills p with whole records of the given size, straight from the
// source, and returns their number. It is not for a live source. Any error is
// left to be met by the next Fill.
func (b *Buffer) ReadRecords(p []byte, size int) int {
	if b.ctx.Err() != nil {
		return 0
	}
	n := copy(p, b.Bytes())
	b.pos += n
	for n < len(p) && b.err == nil {
		var more int
		more, b.err = b.src.Read(p[n:])
		n += more
	}
	if n < len(p) {
		b.data, b.pos = append(b.data[:0], p[n-n%size:n]...), 0
	}
	return n / size
}

// Line returns the next line without its end, which is LF, CRLF or CR. A line
// with no end is returned only at io.EOF, with ended false.
func (b *Buffer) Line(limit int, patience time.Duration) (line []byte, ended bool, err error) {
	for {
		if b.afterCR && b.pos < len(b.data) {
			if b.afterCR = false; b.data[b.pos] == '\n' {
				b.pos++
			}
		}
		b.lf, b.cr = b.find('\n', b.lf), b.find('\r', b.cr)
		end := min(b.lf, b.cr)
		if end-b.pos > limit {
			return nil, false, ErrLongLine
		}
		if end < len(b.data) {
			line, b.pos, b.afterCR = b.data[b.pos:end], end+1, end == b.cr
			return line, true, nil
		}
		if err = b.Fill(patience); errors.Is(err, io.EOF) && b.pos < len(b.data) {
			line, b.pos = b.Bytes(), len(b.data)
			return line, false, nil
		} else if err != nil {
			return nil, false, err
		}
	}
}

// find returns the index of the next c, or len(data). It resumes at from, so
// that no byte is searched twice.
func (b *Buffer) find(c byte, from int) int {
	if from = max(from, b.pos); from == len(b.data) {
		return from
	}
	if at := bytes.IndexByte(b.data[from:], c); at >= 0 {
		return from + at
	}
	return len(b.data)
}
