// Package retained stores the newest samples of a stream, with the runs that they
// belong to.
package retained

import (
	"slices"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// maxValue bounds a stored sample. It is above any that the clock lets through, with
// room for the gain of a filter.
const maxValue = 1e120

// A Run is consecutive samples. Runs of one trajectory keep their phases across the
// gaps between them.
type Run struct {
	// First is the index of the first sample.
	First      int64
	Trajectory int64
	// Values has one slice a channel.
	Values [][]float64
}

// Len returns the number of samples.
func (r Run) Len() int { return len(r.Values[0]) }

// End returns the index after the last sample.
func (r Run) End() int64 { return r.First + int64(r.Len()) }

// Between returns the samples with indexes from from up to to, in the same memory.
func (r Run) Between(from, to int64) Run {
	values := make([][]float64, len(r.Values))
	for c, x := range r.Values {
		values[c] = x[from-r.First : to-r.First]
	}
	return Run{from, r.Trajectory, values}
}

// Count returns the number of samples in some runs.
func Count(runs []Run) (n int) {
	for _, r := range runs {
		n += r.Len()
	}
	return n
}

// Longest returns the number of samples in the longest of some runs.
func Longest(runs []Run) (n int) {
	for _, r := range runs {
		n = max(n, r.Len())
	}
	return n
}

// A mark places consecutive samples in time.
type mark struct{ first, length, trajectory int64 }

// Samples holds the newest samples, up to a limit. Reading them changes nothing.
type Samples struct {
	limit  int
	values [][]float64 // may hold up to half as many again, to make trimming rare
	marks  []mark
}

// New returns an empty store.
func New(channels, limit int) Samples {
	return Samples{limit: limit, values: make([][]float64, channels)}
}

// Limit returns the most samples that s holds.
func (s *Samples) Limit() int { return s.limit }

// Len returns the number that it holds.
func (s *Samples) Len() int { return min(len(s.values[0]), s.limit) }

// Add copies in a run, which joins the last one if it adjoins it.
func (s *Samples) Add(r Run) {
	if r.Len() > s.limit {
		r = r.Between(r.End()-int64(s.limit), r.End())
		s.keep(0)
	}
	n, room := r.Len(), s.limit+s.limit/2
	if len(s.values[0])+n > room {
		s.keep(s.limit - n)
	}
	for c, x := range r.Values {
		if need := len(s.values[c]) + n; need > cap(s.values[c]) {
			s.values[c] = append(make([]float64, 0, min(2*need, room)), s.values[c]...)
		}
		s.values[c] = append(s.values[c], x...)
	}
	k := len(s.marks) - 1
	if k >= 0 && s.marks[k].first+s.marks[k].length == r.First && s.marks[k].trajectory == r.Trajectory {
		s.marks[k].length += int64(n)
	} else if n > 0 {
		s.marks = append(s.marks, mark{r.First, int64(n), r.Trajectory})
	}
}

// keep drops all but the newest n samples.
func (s *Samples) keep(n int) {
	extra := int64(len(s.values[0]) - n)
	if extra <= 0 {
		return
	}
	for c, x := range s.values {
		s.values[c] = x[:copy(x, x[extra:])]
	}
	k := 0
	for ; k < len(s.marks) && s.marks[k].length <= extra; k++ {
		extra -= s.marks[k].length
	}
	s.marks = slices.Delete(s.marks, 0, k)
	if len(s.marks) > 0 {
		s.marks[0].first += extra
		s.marks[0].length -= extra
	}
}

// Newest returns the last run, which is good until the next Add. s must not be empty.
func (s *Samples) Newest() Run {
	m := s.marks[len(s.marks)-1]
	n := min(m.length, int64(s.limit))
	r := Run{m.first + m.length - n, m.trajectory, make([][]float64, len(s.values))}
	for c, x := range s.values {
		r.Values[c] = x[int64(len(x))-n:]
	}
	return r
}

// Since returns the runs from an index on, which are good until the next Add.
func (s *Samples) Since(from int64) []Run {
	var runs []Run
	var at int64
	extra := int64(len(s.values[0]) - s.limit)
	for _, m := range s.marks {
		if first, end := max(m.first+max(extra-at, 0), from), m.first+m.length; first < end {
			runs = append(runs, Run{m.first - at, m.trajectory, s.values}.Between(first, end))
		}
		at += m.length
	}
	return runs
}

// At returns a channel's sample at an index, and whether s holds it.
func (s *Samples) At(index int64, channel int) (float64, bool) {
	var age int64 // of a run's first sample, where the newest has 1
	for _, m := range slices.Backward(s.marks) {
		age += m.length
		if index >= m.first {
			age -= index - m.first
			if index >= m.first+m.length || age > int64(s.limit) {
				break
			}
			x := s.values[channel]
			return x[int64(len(x))-age], true
		}
	}
	return 0, false
}

// Resized returns a copy with another limit.
func (s *Samples) Resized(limit int) Samples {
	t := New(len(s.values), limit)
	for _, r := range s.Since(0) {
		t.Add(r)
	}
	return t
}

// Clone returns an independent copy.
func (s *Samples) Clone() Samples {
	t := Samples{s.limit, make([][]float64, len(s.values)), slices.Clone(s.marks)}
	for c, x := range s.values {
		t.values[c] = slices.Clone(x)
	}
	return t
}

// Code writes the samples, or reads them into an empty store of the same size.
func (s *Samples) Code(c *state.Codec) {
	s.keep(s.limit)
	var total, before int64
	state.List(c, &s.marks, func(m *mark) {
		state.Int(c, &m.first)
		state.Int(c, &m.length)
		state.Int(c, &m.trajectory)
		c.Check(m.first >= before && m.length > 0 && m.length <= int64(s.limit) && m.first < 1<<62, "a run of retained samples")
		total, before = total+m.length, m.first+m.length
	})
	for i := range s.values {
		c.Floats(&s.values[i])
		c.Check(int64(len(s.values[i])) == total && total <= int64(s.limit), "the number of retained samples")
		c.Check(!c.Reading() || kernel.MaxAbs(s.values[i]) <= maxValue, "a retained sample is out of range")
	}
}
