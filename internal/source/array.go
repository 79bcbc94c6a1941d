package source

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// element is how one column of a binary sample is stored.
type element struct {
	kind   byte // 'f', 'i' or 'u', as NumPy has them
	size   int
	swap   bool // big-endian
	offset int  // in the sample
}

func (e element) isKnown() bool {
	switch e.kind {
	case 'f':
		return e.size == 2 || e.size == 4 || e.size == 8
	case 'i', 'u':
		return e.size >= 1 && e.size <= 8
	}
	return false
}

func (e element) String() string {
	return fmt.Sprintf("%s%d", map[byte]string{'f': "float", 'i': "int", 'u': "uint"}[e.kind], 8*e.size)
}

// decode converts n elements, stride bytes apart, to every spacing-th of out.
func (e element) decode(out []float64, spacing int, data []byte, stride, n int) {
	switch {
	case e.kind == 'f' && e.size == 8 && !e.swap:
		for i := range n {
			out[i*spacing] = math.Float64frombits(binary.LittleEndian.Uint64(data[i*stride:]))
		}
	case e.kind == 'f' && e.size == 4 && !e.swap:
		for i := range n {
			out[i*spacing] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[i*stride:])))
		}
	case e.kind == 'i' && e.size == 2 && !e.swap:
		for i := range n {
			out[i*spacing] = float64(int16(binary.LittleEndian.Uint16(data[i*stride:])))
		}
	default:
		for i := range n {
			out[i*spacing] = e.value(data[i*stride:][:e.size])
		}
	}
}

func (e element) value(data []byte) float64 {
	var bits uint64
	for i, c := range data {
		if e.swap {
			i = e.size - 1 - i
		}
		bits |= uint64(c) << (8 * i)
	}
	switch unused := 64 - 8*e.size; {
	case e.kind == 'u':
		return float64(bits)
	case e.kind == 'i':
		return float64(int64(bits<<unused) >> unused)
	case e.size == 8:
		return math.Float64frombits(bits)
	case e.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	sign, exponent, fraction := 1-float64(bits>>14&2), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// array reads binary samples: interleaved from a stream, or with each channel
// in a stretch of its own from a file.
type array struct {
	plan
	elements []element
	stride   int   // bytes a sample
	length   int64 // samples promised, or -1
	position int64
	untimed  int64
	sound    bool // integers are fractions of full scale, and no column is anything but a signal

	stream *feed.Buffer
	planes *io.SectionReader
	done   *atomic.Int64
	plane  []byte
	err    error
}

// interleave describes n elements of one type, one after another.
func (a *array) interleave(e element, n int) {
	for range n {
		e.offset = a.stride
		a.elements, a.stride = append(a.elements, e), a.stride+e.size
	}
}

// understand looks at the first samples, and makes the plan.
func (a *array) understand(names []string, settings []setting) error {
	n := max(1, min(windowRows, windowLimit/a.stride))
	if a.length >= 0 {
		n = int(min(int64(n), a.length))
	}
	if n == 0 {
		return refuse("there are no samples")
	}
	if a.planes == nil {
		least := min(n, 3)
		if len(a.elements) == 1 || a.sound {
			least = 1
		}
		if err := a.stream.Need(least*a.stride, feed.Forever); err != nil && len(a.stream.Bytes()) < a.stride {
			if errors.Is(err, io.EOF) {
				return refuse("there is not one whole sample")
			}
			return err
		}
		for deadline := time.Now().Add(windowWait); len(a.stream.Bytes()) < n*a.stride; {
			if a.stream.Fill(max(0, time.Until(deadline))) != nil {
				n = len(a.stream.Bytes()) / a.stride
			}
		}
	}
	a.columns = newColumns(len(a.elements), names, nil)
	for c, col := range a.columns {
		col.values = make([]float64, n)
		if err := a.column(col.values, 1, c, n); err != nil {
			return err
		}
		col.whole = !slices.ContainsFunc(col.values, func(value float64) bool { return isFinite(value) && value != math.Trunc(value) })
		if a.sound {
			col.values = nil
		}
	}
	return a.decide(settings)
}

// column decodes the next n values of one column, without using them up.
func (a *array) column(out []float64, spacing, c, n int) error {
	e := a.elements[c]
	if a.planes == nil {
		e.decode(out, spacing, a.stream.Bytes()[e.offset:], a.stride, n)
		return nil
	}
	a.plane = slices.Grow(a.plane[:0], n*e.size)[:n*e.size]
	if got, err := a.planes.ReadAt(a.plane, (int64(c)*a.length+a.position)*int64(e.size)); got < len(a.plane) {
		return refuse("the array cannot be read to its end: %v", err)
	}
	e.decode(out, spacing, a.plane, e.size, n)
	return nil
}

func (a *array) read(limit int) (Batch, error) {
	for a.err == nil {
		var n int
		if n, a.err = a.available(limit); a.err != nil {
			break
		}
		var b Batch
		if b, a.err = a.take(n); a.err == nil && len(b.Values) > 0 {
			return b, nil
		}
	}
	return Batch{}, a.err
}

// available returns how many samples, up to limit, can be decoded now.
func (a *array) available(limit int) (int, error) {
	n := min(limit, max(1, windowBytes/a.stride))
	if a.length >= 0 {
		if n = int(min(int64(n), a.length-a.position)); n == 0 {
			return 0, io.EOF
		}
	}
	if a.planes != nil {
		return n, nil
	}
	if err := a.stream.Need(a.stride, feed.Forever); err != nil {
		if left := len(a.stream.Bytes()); errors.Is(err, io.EOF) && a.length >= 0 {
			a.note("the file is cut short: it has %d of the %d samples that its header promises", a.position, a.length)
		} else if errors.Is(err, io.EOF) && left > 0 && !a.sound {
			a.note("the last %s, less than a sample, could not be read; check --raw-type and --raw-channels", plural(int64(left), "byte"))
		}
		return 0, err
	}
	_ = a.stream.Need(n*a.stride, 0) // whatever stops it is met again once these are used
	return min(n, len(a.stream.Bytes())/a.stride), nil
}

func (a *array) take(n int) (Batch, error) {
	width := len(a.channels)
	b := Batch{Values: make([]float64, n*width)}
	for c, col := range a.channels {
		out, e := b.Values[c:], a.elements[col.Number-1]
		if err := a.column(out, width, col.Number-1, n); err != nil {
			return b, err
		}
		if !a.sound || e.kind == 'f' {
			for i := 0; i < len(out); i += width {
				out[i] = col.markers.filter(out[i])
			}
			continue
		}
		scale, zero := math.Ldexp(1, 1-8*e.size), 0.0
		if e.kind == 'u' {
			zero = 1
		}
		for i := 0; i < len(out); i += width {
			out[i] = out[i]*scale - zero
		}
	}
	if a.clock != nil {
		b.Times = make([]float64, n)
		if err := a.column(b.Times, 1, a.clock.pieces[0].Number-1, n); err != nil {
			return b, err
		}
		kept := 0
		for i, t := range b.Times {
			if b.Times[kept] = a.clock.convert(t); isFinite(b.Times[kept]) {
				copy(b.Values[kept*width:], b.Values[i*width:(i+1)*width])
				kept++
			} else {
				a.untimed++
			}
		}
		b.Times, b.Values = b.Times[:kept], b.Values[:kept*width]
	}
	if a.position += int64(n); a.planes == nil {
		a.stream.Discard(n * a.stride)
	} else if a.done != nil {
		a.done.Add(int64(n * a.stride))
	}
	return b, nil
}

func (a *array) notes() []string {
	if a.untimed == 0 {
		return a.plan.notes()
	}
	return append(a.plan.notes(), plural(a.untimed, "sample")+" without a time skipped")
}

// openRaw reads bare little-endian numbers.
func openRaw(stream *feed.Buffer, req *request) (decoder, error) {
	e, ok := map[string]element{
		"float32": {kind: 'f', size: 4}, "float64": {kind: 'f', size: 8}, "int16": {kind: 'i', size: 2}, "int32": {kind: 'i', size: 4},
	}[req.RawType]
	if !ok {
		return nil, refuse("raw numbers do not say what type they are").fix("give --raw-type float32, float64, int16 or int32")
	}
	a := &array{plan: plan{req: req}, stream: stream, length: -1}
	a.interleave(e, max(1, req.RawChannels))
	a.understood.Format, a.understood.Detail = "raw", e.String()+", little-endian"
	if err := a.understand(nil, nil); err != nil {
		return nil, err
	}
	// Bytes of another type read as floats of every size that there is.
	wild, all := 0, 0
	for _, col := range a.channels {
		for _, value := range col.values {
			if all++; math.Abs(value) > 1e25 {
				wild++
			}
		}
	}
	if wild*50 > all && all >= 100 {
		return nil, refuse("read as %s, %d of the first %d values are beyond 1e25", e, wild, all).fix("check --raw-type")
	}
	return a, nil
}
