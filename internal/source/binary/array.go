// Package binary decodes arrays of numbers that a header describes. Each format has a file,
// which reads its header and says how the numbers lie.
package binary

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// array reads binary samples: interleaved from a stream, or with each channel
// in a stretch of its own from a file.
type array struct {
	plan.Plan
	elements []element
	units    []string
	stride   int   // bytes a sample in the stream,
	apart    int   // and in the planes
	length   int64 // samples promised, or -1
	position int64
	untimed  int64
	verbatim bool // the bytes are those of a batch
	sound    bool // integers are fractions of full scale, and no column is anything but a signal

	stream  *feed.Buffer // has the columns that lie interleaved; nil if none do
	planes  []plane      // has the others, which follow those
	scratch []byte
	values  []float64 // of the last batch
	err     error
}

// A plane is one column that lies in a stretch of its own.
type plane struct {
	io.ReaderAt
	start int64
}

// interleave describes n elements of one type, one after another.
func (a *array) interleave(e element, n int) {
	for range n {
		e.offset = a.stride
		a.elements, a.stride = append(a.elements, e), a.stride+e.bytes()
	}
}

// addPlane describes a column that lies apart.
func (a *array) addPlane(e element, p plane) {
	a.elements, a.planes, a.apart = append(a.elements, e), append(a.planes, p), a.apart+e.bytes()
}

func errForTables() error {
	return decode.Refuse("--where and --layout series or turns are for tables, and this is an array of numbers")
}

// understand looks at the first samples, and makes the plan.
func (a *array) understand(names []string, settings []timestamp.Setting) error {
	if a.Req.Layout == "series" || a.Req.Layout == "turns" || strings.Contains(a.Req.Where, "=") {
		return errForTables()
	}
	n := max(1, min(decode.WindowRows, decode.WindowLimit/(a.stride+a.apart)))
	if a.length >= 0 {
		n = int(min(int64(n), a.length))
	}
	if n == 0 {
		return decode.Refuse("there are no samples")
	}
	if a.stream != nil {
		least := min(n, 3)
		if len(a.elements) == 1 || a.sound {
			least = 1
		}
		if err := a.stream.Need(least*a.stride, feed.Forever); err != nil && len(a.stream.Bytes()) < a.stride {
			if errors.Is(err, io.EOF) {
				return decode.Refuse("there is not one whole sample")
			}
			return err
		}
		for deadline := time.Now().Add(decode.WindowWait); len(a.stream.Bytes()) < n*a.stride; {
			if a.stream.Fill(max(0, time.Until(deadline))) != nil {
				n = len(a.stream.Bytes()) / a.stride
			}
		}
	}
	a.Columns = column.New(len(a.elements), names, a.units)
	for c, col := range a.Columns {
		col.Values, col.Complex = make([]float64, n), a.elements[c].complex
		if err := a.column(col.Values, 1, c, false, n); err != nil {
			return err
		}
		col.Whole = !slices.ContainsFunc(col.Values, func(value float64) bool { return decode.IsFinite(value) && value != math.Trunc(value) })
		if a.sound {
			col.Values = nil
		}
	}
	err := a.Decide(settings)
	a.verbatim = a.planes == nil && a.Clock == nil && !a.stream.Live() && slices.Equal(a.Channels, a.Columns) &&
		!slices.ContainsFunc(a.elements, func(e element) bool { return !e.isNative() })
	return err
}

// column decodes the next n values of one column, or their imaginary parts,
// without using them up.
func (a *array) column(out []float64, spacing, c int, imag bool, n int) error {
	e, skip := a.elements[c], 0
	switch {
	case imag && !e.complex:
		for i := range n {
			out[i*spacing] = 0
		}
		return nil
	case imag:
		skip = e.size
	}
	interleaved := len(a.elements) - len(a.planes)
	if c < interleaved {
		e.decode(out, spacing, a.stream.Bytes()[e.offset+skip:], a.stride, n)
		return nil
	}
	p := a.planes[c-interleaved]
	a.scratch = slices.Grow(a.scratch[:0], n*e.bytes())[:n*e.bytes()]
	if err := readAt(p, a.scratch, p.start+a.position*int64(e.bytes())); err != nil {
		return err
	}
	e.decode(out, spacing, a.scratch[skip:], e.bytes(), n)
	return nil
}

// readAt fills p, or says why it cannot.
func readAt(r io.ReaderAt, p []byte, offset int64) error {
	if got, err := r.ReadAt(p, offset); got < len(p) {
		return decode.Refuse("the array cannot be read to its end: %v", err)
	}
	return nil
}

func (a *array) Read(limit int) (decode.Batch, error) {
	if a.verbatim && a.err == nil {
		if b := a.takeVerbatim(limit); len(b.Values) > 0 {
			return b, nil
		}
	}
	for a.err == nil {
		var n int
		if n, a.err = a.available(limit); a.err != nil {
			break
		}
		var b decode.Batch
		if b, a.err = a.take(n); a.err == nil && len(b.Values) > 0 {
			return b, nil
		}
	}
	return decode.Batch{}, a.err
}

// room returns the memory for a batch of n samples.
func (a *array) room(n int) []float64 {
	if n *= len(a.Channels); !a.Req.Reuse || cap(a.values) < n {
		a.values = make([]float64, n)
	}
	return a.values[:n]
}

// takeVerbatim reads up to n samples with no copy on the way.
func (a *array) takeVerbatim(n int) decode.Batch {
	if a.length >= 0 {
		n = int(min(int64(n), a.length-a.position))
	}
	width := len(a.Channels)
	values := a.room(n)
	if n = a.stream.ReadRecords(BytesOf(values), a.stride); n == 0 {
		return decode.Batch{}
	}
	values, a.position = values[:n*width], a.position+int64(n)
	for c, col := range a.Channels {
		col.Markers.FilterEvery(values[c:], width)
	}
	return decode.Batch{Values: values}
}

// available returns how many samples, up to limit, can be decoded now.
func (a *array) available(limit int) (int, error) {
	n := min(limit, max(1, decode.WindowBytes/(a.stride+a.apart)))
	if a.length >= 0 {
		if n = int(min(int64(n), a.length-a.position)); n == 0 {
			return 0, io.EOF
		}
	}
	if a.stream == nil {
		return n, nil
	}
	if err := a.stream.Need(a.stride, feed.Forever); err != nil {
		if left := len(a.stream.Bytes()); errors.Is(err, io.EOF) && a.length >= 0 {
			a.Note("the file is cut short: it has %d of the %d samples that its header promises", a.position, a.length)
		} else if errors.Is(err, io.EOF) && left > 0 && !a.sound {
			a.Note("the last %s, less than a sample, could not be read; check --raw-type and --raw-channels", decode.Plural(int64(left), "byte"))
		}
		return 0, err
	}
	_ = a.stream.Need(n*a.stride, 0) // whatever stops it is met again once these are used
	return min(n, len(a.stream.Bytes())/a.stride), nil
}

func (a *array) take(n int) (decode.Batch, error) {
	width := len(a.Channels)
	b := decode.Batch{Values: a.room(n)}
	for c, col := range a.Channels {
		out, e := b.Values[c:], a.elements[col.Number-1]
		if err := a.column(out, width, col.Number-1, col.Imag, n); err != nil {
			return b, err
		}
		if !a.sound || e.kind == 'f' {
			col.Markers.FilterEvery(out, width)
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
	if a.Clock != nil {
		b.Times = make([]float64, n)
		if err := a.column(b.Times, 1, a.Clock.Column(), false, n); err != nil {
			return b, err
		}
		kept := 0
		for i, t := range b.Times {
			if b.Times[kept] = a.Clock.Convert(t); decode.IsFinite(b.Times[kept]) {
				copy(b.Values[kept*width:], b.Values[i*width:(i+1)*width])
				kept++
			} else {
				a.untimed++
			}
		}
		b.Times, b.Values = b.Times[:kept], b.Values[:kept*width]
	}
	if a.position += int64(n); a.stream != nil {
		a.stream.Discard(n * a.stride)
	}
	return b, nil
}

func (a *array) Notes() []string {
	if a.untimed == 0 {
		return a.Plan.Notes()
	}
	return append(a.Plan.Notes(), decode.Plural(a.untimed, "sample")+" without a time skipped")
}
