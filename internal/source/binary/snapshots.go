package binary

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

const (
	// gatherBytes is the memory for snapshots whose values lie all over the file.
	gatherBytes = 64 << 20
	// sweepBytes is the longest record of one point that is read whole for a part of it.
	sweepBytes = 8 << 10
)

// snapshots reads a tensor whose samples are whole fields. Its points have no
// roles, and no more than gatherBytes of it is held.
type snapshots struct {
	plan.Plan
	element          element
	points           int
	length, position int64

	stream *feed.Buffer      // where one snapshot follows another; or else
	tracks *io.SectionReader // one point's record follows another's
	places []int32           // where each stored point goes, unless they are in order
	times  *array            // with a time for each snapshot, if there is one

	held    []byte // snapshots as stored, from position on
	scratch []byte
	values  []float64
	markers *column.Markers
	err     error
}

func (t *tensor) openSnapshots(p plan.Plan, o orientation, times *tensor, settings []timestamp.Setting) (decode.Decoder, error) {
	if p.Req.Layout == "series" || p.Req.Layout == "turns" || strings.Contains(p.Req.Where, "=") {
		return nil, errForTables()
	}
	s := &snapshots{Plan: p, element: t.element, length: o.length}
	if err := s.describe(o.dims); err != nil {
		return nil, err
	}
	s.Understood.Detail = t.describe(fmt.Sprintf("snapshots of %s points", decode.Sides(s.Understood.Dims)))
	v, err := t.open()
	if err != nil {
		return nil, err
	}
	if t.fortran == o.last {
		s.stream = v.stream
	} else if s.tracks, err = t.seekAll(v); err != nil {
		return nil, err
	}
	if t.fortran && len(o.dims) > 1 {
		s.places = fromFortran(o.dims)
	}
	return s, s.findTime(times, settings)
}

// describe checks the size of a snapshot, and lists its channels if they are few.
func (s *snapshots) describe(dims []int64) error {
	u := &s.Understood
	stored := count(dims)
	u.Complex = s.element.complex || s.Req.Complex
	if last := len(dims) - 1; s.Req.Complex && !s.element.complex {
		switch {
		case last > 0 && dims[last] == 2:
			dims = dims[:last]
		case dims[last]%2 == 0:
			dims = append(slices.Clone(dims[:last]), dims[last]/2)
		default:
			return decode.Refuse("--complex takes the values in pairs along the last axis, which has %d", dims[last])
		}
	}
	if count(dims) > decode.MaxPoints {
		return decode.Refuse("a snapshot has %s points, and the limit is %d", decode.Sides(dims), decode.MaxPoints).
			Advise("save a part of the field or a coarser one, or check --layout")
	}
	s.points = int(stored)
	for _, side := range dims {
		u.Dims = append(u.Dims, int(side))
	}
	u.ListPoints()
	return nil
}

// fromFortran returns the place in C's order of each point in Fortran's.
func fromFortran(dims []int64) []int32 {
	places, stride := []int32{0}, int32(count(dims))
	for _, side := range dims {
		stride /= int32(side)
		faster := len(places)
		for k := int32(1); k < int32(side); k++ {
			for _, place := range places[:faster] {
				places = append(places, place+k*stride)
			}
		}
	}
	return places
}

// findTime settles the clock as for a table whose only column is the vector of times.
func (s *snapshots) findTime(times *tensor, settings []timestamp.Setting) error {
	req := *s.Req
	req.Time = "none"
	set := column.Set{Req: &req, Understood: s.Understood, Remarks: s.Remarks}
	if times != nil {
		s.times = &array{length: s.length}
		if err := s.times.addVector(times); err != nil {
			return err
		}
		req.Time, set.Columns = "#1", column.New(1, []string{times.name}, s.times.units)
		set.Columns[0].Values = make([]float64, min(s.length, decode.WindowRows))
		if err := s.times.column(set.Columns[0].Values, 1, 0, false, len(set.Columns[0].Values)); err != nil {
			return err
		}
	}
	var err error
	if s.Clock, err = timestamp.Find(&set, settings, nil); err != nil {
		return err
	}
	s.Understood, s.Remarks = set.Understood, set.Remarks
	s.Understood.Seconds = s.Understood.Seconds || req.TimeUnit != ""
	return nil
}

// Read implements decode.Decoder.
func (s *snapshots) Read(limit int) (decode.Batch, error) {
	n := int(min(int64(limit), s.length-s.position))
	if n == 0 && s.err == nil {
		s.err = io.EOF
	}
	if s.err != nil {
		return decode.Batch{}, s.err
	}
	width := s.points * s.element.parts()
	if !s.Req.Reuse || cap(s.values) < n*width {
		s.values = make([]float64, n*width)
	}
	if n, s.err = s.fill(s.values[:n*width], n); n == 0 {
		return decode.Batch{}, s.err
	}
	b := decode.Batch{Values: s.values[:n*width]}
	if s.markers == nil {
		s.markers = new(column.NewMarkers(slices.Clone(b.Values[:width]), s.Req))
	}
	s.markers.FilterEvery(b.Values, 1)
	if s.Clock != nil {
		if b.Times, s.err = s.readTimes(n); s.err != nil {
			return decode.Batch{}, s.err
		}
	}
	s.position += int64(n)
	return b, nil
}

func (s *snapshots) readTimes(n int) ([]float64, error) {
	times := make([]float64, n)
	s.times.position = s.position
	if err := s.times.column(times, 1, 0, false, n); err != nil {
		return nil, err
	}
	for i := range times {
		if times[i] = s.Clock.Convert(times[i]); !decode.IsFinite(times[i]) {
			return nil, decode.Refuse("snapshot %d has no time in %s", s.position+int64(i)+1, s.Understood.Time).Advise("give --time none and --dt")
		}
	}
	return times, nil
}

// fill decodes up to n snapshots into out, and returns how many.
func (s *snapshots) fill(out []float64, n int) (int, error) {
	size, parts := s.points*s.element.bytes(), s.element.parts()
	var stored []byte
	switch {
	case s.tracks != nil:
		if len(s.held) == 0 {
			if err := s.gather(); err != nil {
				return 0, err
			}
		}
		n = min(n, len(s.held)/size)
		stored, s.held = s.held[:n*size], s.held[n*size:]
	case s.element.isNative() && s.places == nil:
		return s.receive(BytesOf(out), size)
	default:
		s.scratch = slices.Grow(s.scratch[:0], n*size)[:n*size]
		var err error
		if n, err = s.receive(s.scratch, size); err != nil {
			return 0, err
		}
		stored = s.scratch
	}
	if s.places == nil {
		s.element.decode(out, 1, stored, s.element.size, n*s.points*parts)
		return n, nil
	}
	one := make([]float64, s.points*parts)
	for i := range n {
		s.element.decode(one, 1, stored[i*size:], s.element.size, len(one))
		for from, to := range s.places {
			copy(out[i*len(one)+int(to)*parts:][:parts], one[from*parts:])
		}
	}
	return n, nil
}

// receive reads whole snapshots from the stream, and waits only for the first.
func (s *snapshots) receive(p []byte, size int) (int, error) {
	if !s.stream.Live() {
		if n := s.stream.ReadRecords(p, size); n > 0 {
			return n, nil
		}
	}
	err := s.stream.Need(size, feed.Forever)
	if errors.Is(err, io.EOF) && s.position == 0 {
		return 0, decode.Refuse("the file is cut short: there is not one whole snapshot")
	} else if errors.Is(err, io.EOF) {
		s.Note("the file is cut short: it has %d of the %d snapshots that its header promises", s.position, s.length)
	}
	if err != nil {
		return 0, err
	}
	n := min(len(p), len(s.stream.Bytes())) / size
	s.stream.Discard(copy(p[:n*size], s.stream.Bytes()))
	return n, nil
}

// gather transposes the next snapshots out of the points' records.
func (s *snapshots) gather() error {
	unit := s.element.bytes()
	size, record := s.points*unit, s.length*int64(unit)
	n := int(min(s.length-s.position, int64(max(1, gatherBytes/size))))
	s.scratch = slices.Grow(s.scratch[:0], n*size)[:n*size]
	together, spacing := 1, n*unit
	if record <= sweepBytes {
		together, spacing = decode.WindowBytes/int(record), int(record)
	}
	piece := make([]byte, together*spacing)
	for first := 0; first < s.points; first += together {
		points := min(together, s.points-first)
		if err := readAt(s.tracks, piece[:(points-1)*spacing+n*unit], int64(first)*record+s.position*int64(unit)); err != nil {
			return err
		}
		for i := range n {
			to := s.scratch[i*size+first*unit:]
			for p := range points {
				copy(to[p*unit:][:unit], piece[p*spacing+i*unit:])
			}
		}
	}
	s.held = s.scratch
	return nil
}

// Notes implements decode.Decoder.
func (s *snapshots) Notes() []string {
	if s.markers == nil || s.markers.Count == 0 {
		return s.Remarks
	}
	return append(slices.Clone(s.Remarks), s.markers.Note("the field"))
}
