package binary

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// A tensor is a stored array of any dimensions, before an axis is taken for time.
type tensor struct {
	name    string // in an archive
	shape   []int64
	element element
	unit    string
	records string // NumPy's list of fields, in place of element
	fortran bool   // the first axis varies fastest
	unfit   error  // why it cannot be read, if it cannot
	open    func() (values, error)
}

// values are a tensor's bytes, to be taken in one of two ways.
type values struct {
	stream *feed.Buffer
	seek   func() (*io.SectionReader, error)
}

// longSide is the length above which either side of a matrix might be time, and
// doubtfulSide that above which a wide one is not guessed at.
const longSide, doubtfulSide = 16, 64

// sides returns the shape without its axes of length one.
func (t *tensor) sides() []int64 {
	return slices.DeleteFunc(slices.Clone(t.shape), func(side int64) bool { return side == 1 })
}

// count returns the product of some sides, which as a float cannot overflow.
func count(sides []int64) float64 {
	total := 1.0
	for _, side := range sides {
		total *= float64(side)
	}
	return total
}

// check refuses a tensor from which no samples can come.
func (t *tensor) check() error {
	switch total := count(t.shape); {
	case t.unfit != nil:
		return t.unfit
	case total == 0:
		return decode.Refuse("there are no samples")
	case !(total <= math.MaxInt64/32):
		return decode.Refuse("the array's shape, %s, is damaged", decode.Sides(t.shape))
	}
	return nil
}

// seekAll returns all of the tensor's bytes.
func (t *tensor) seekAll(v values) (*io.SectionReader, error) {
	all, err := v.seek()
	if size := int64(count(t.shape)) * int64(t.element.bytes()); err == nil && all.Size() < size {
		return nil, decode.Refuse("the file is cut short: it has %d of the array's %d bytes", all.Size(), size)
	}
	return all, err
}

// An orientation says which way time runs through a tensor.
type orientation struct {
	length int64   // samples
	dims   []int64 // of one
	last   bool    // time is the last axis, and not the first
	note   string
}

// orient finds the axis of time. times, unless 0, is the length of a vector of them.
func (t *tensor) orient(req *decode.Request, times int64) (orientation, error) {
	sides := t.sides()
	switch {
	case req.Snapshot:
		return orientation{length: 1, dims: append(sides, 1)[:max(1, len(sides))], last: t.fortran}, nil
	case len(sides) < 2:
		return orientation{length: int64(count(sides)), last: t.fortran}, nil
	}
	first, last := sides[0], sides[len(sides)-1]
	var o orientation
	switch {
	case req.Layout != "":
		o.last = req.Layout == "rows"
	case (first == times) != (last == times):
		o.last = last == times
	case len(sides) > 2:
		if t.fortran {
			o.note = fmt.Sprintf("in the array of %s, the first axis was taken for time; --layout rows takes the last", decode.Sides(sides))
		}
	case len(t.shape) > 2 && t.shape[0] > longSide: // snapshots with an axis of length one
	case last >= first && first > doubtfulSide || last == first:
		return o, decode.Refuse("in an array of %d by %d, time could run either way", first, last).
			Advise("give --layout columns if each column is a channel, or --layout rows if each row is")
	default:
		o.last = last > first
		if channels := min(first, last); channels > longSide {
			o.note = fmt.Sprintf("the array's longer side, of %d, was taken for time, and its %d %s as channels; if it is %[2]d snapshots, give --layout %[4]s",
				max(first, last), channels, layoutName(o.last), layoutName(!o.last))
		}
	}
	o.length, o.dims = first, sides[1:]
	if o.last {
		o.length, o.dims = last, sides[:len(sides)-1]
	}
	return o, nil
}

func layoutName(timeLast bool) string {
	if timeLast {
		return "rows"
	}
	return "columns"
}

// decoder reads the tensor as channels or as snapshots. times, unless nil, is a
// vector that is used if it has one value a sample.
func (t *tensor) decoder(req *decode.Request, format string, times *tensor, settings []timestamp.Setting) (decode.Decoder, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	var stamps int64
	if times != nil {
		stamps = int64(count(times.shape))
	}
	o, err := t.orient(req, stamps)
	if err != nil {
		return nil, err
	}
	if stamps != o.length || req.Snapshot {
		times = nil
	}
	p := plan.New(req)
	p.Understood.Format = format
	if o.note != "" {
		p.Note("%s", o.note)
	}
	points := count(o.dims)
	picks := len(req.Columns) > 0 || req.Time != "" && req.Time != "none" && times == nil
	switch {
	case t.records != "" && o.dims != nil:
		return nil, decode.Refuse("the array's records are on several axes").Advise("save it as a plain matrix")
	case picks && req.Snapshot:
		return nil, decode.Refuse("--columns chooses among a table's columns, and this snapshot is an array")
	case picks && points > decode.MaxColumns:
		return nil, decode.Refuse("the array has %.0f channels, and --columns and --time choose among at most %d", points, decode.MaxColumns).
			Advise("save only those needed, or check --layout")
	case !picks && (req.Snapshot || len(o.dims) > 1 || points*float64(t.element.parts()) > decode.MaxListed):
		return t.openSnapshots(p, o, times, settings)
	}
	return t.openChannels(&array{Plan: p, length: o.length}, o, times, settings)
}

// openChannels reads the tensor as columns, each of which is judged by its values.
func (t *tensor) openChannels(a *array, o orientation, times *tensor, settings []timestamp.Setting) (decode.Decoder, error) {
	v, err := t.open()
	if err != nil {
		return nil, err
	}
	width := int(count(o.dims))
	names := make([]string, width)
	a.Understood.Detail = t.describe("channels as " + layoutName(o.last && width > 1))
	switch {
	case t.records != "":
		a.stream, a.Understood.Detail = v.stream, "records"
		if names, err = a.describeRecords(t.records); err != nil {
			return nil, err
		}
	case t.fortran == o.last:
		a.stream = v.stream
		a.interleave(t.element, width)
	default:
		all, err := t.seekAll(v)
		if err != nil {
			return nil, err
		}
		for c := range int64(width) {
			a.addPlane(t.element, plane{all, c * a.length * int64(t.element.bytes())})
		}
	}
	if len(names) == 1 && t.records == "" {
		names[0] = t.name
	}
	if times != nil {
		a.units = append(a.units, make([]string, len(names)-len(a.units))...)
		if err := a.addVector(times); err != nil {
			return nil, err
		}
		names = append(names, times.name)
	}
	return a, a.understand(names, settings)
}

// addVector adds a tensor of one axis as a column.
func (a *array) addVector(t *tensor) error {
	v, err := t.open()
	if err != nil {
		return err
	}
	all, err := t.seekAll(v)
	a.addPlane(t.element, plane{ReaderAt: all})
	a.units = append(a.units, t.unit)
	return err
}

// describe gives the tensor's name and type, and then how it was read.
func (t *tensor) describe(reading string) string {
	if t.name == "" {
		return fmt.Sprintf("%s, %s", t.element, reading)
	}
	return fmt.Sprintf("%s, %s, %s", t.name, t.element, reading)
}
