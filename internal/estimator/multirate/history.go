package multirate

import (
	"slices"

	"github.com/koopstream/koopstream/internal/state"
)

// A run is consecutive samples of a rung.
type run struct {
	first      int64
	trajectory int64
	values     [][]float64
}

func (r run) len() int   { return len(r.values[0]) }
func (r run) end() int64 { return r.first + int64(r.len()) }

// between returns the samples with indexes from from up to to.
func (r run) between(from, to int64) run {
	values := make([][]float64, len(r.values))
	for c, x := range r.values {
		values[c] = x[from-r.first : to-r.first]
	}
	return run{from, r.trajectory, values}
}

// A mark places consecutive samples of a history in time.
type mark struct{ first, length, trajectory int64 }

// A history holds the newest samples of a rung, up to a limit.
type history struct {
	limit  int
	values [][]float64 // may hold up to half as many again, to make trimming rare
	marks  []mark
}

// add appends samples, which begin a new run unless they adjoin the last.
func (h *history) add(first, trajectory int64, channels [][]float64) {
	n := len(channels[0])
	if len(h.values[0])+n > h.limit+h.limit/2 {
		h.trim()
	}
	for c, x := range channels {
		if need := len(h.values[c]) + n; need > cap(h.values[c]) {
			h.values[c] = append(make([]float64, 0, min(2*need, h.limit+h.limit/2)), h.values[c]...)
		}
		h.values[c] = append(h.values[c], x...)
	}
	if k := len(h.marks) - 1; k >= 0 && h.marks[k].first+h.marks[k].length == first && h.marks[k].trajectory == trajectory {
		h.marks[k].length += int64(n)
	} else {
		h.marks = append(h.marks, mark{first, int64(n), trajectory})
	}
}

// trim drops what is beyond the limit.
func (h *history) trim() {
	extra := int64(len(h.values[0]) - h.limit)
	if extra <= 0 {
		return
	}
	for c, x := range h.values {
		h.values[c] = x[:copy(x, x[extra:])]
	}
	k := 0
	for ; h.marks[k].length <= extra; k++ {
		extra -= h.marks[k].length
	}
	h.marks = slices.Delete(h.marks, 0, k)
	h.marks[0].first += extra
	h.marks[0].length -= extra
}

// newest returns the last run. The history must not be empty.
func (h *history) newest() run {
	m := h.marks[len(h.marks)-1]
	r := run{m.first, m.trajectory, make([][]float64, len(h.values))}
	for c, x := range h.values {
		r.values[c] = x[int64(len(x))-m.length:]
	}
	return r
}

// since returns the runs from an index on, which share the history's memory. It
// may move the samples, so a run that newest gave before is void.
func (h *history) since(from int64) []run {
	h.trim()
	var runs []run
	var at int64
	for _, m := range h.marks {
		if r := (run{m.first - at, m.trajectory, h.values}); m.first+m.length > from {
			runs = append(runs, r.between(max(m.first, from), m.first+m.length))
		}
		at += m.length
	}
	return runs
}

func (h *history) clone() history {
	g := history{h.limit, make([][]float64, len(h.values)), slices.Clone(h.marks)}
	for c, x := range h.values {
		g.values[c] = slices.Clone(x)
	}
	return g
}

// code writes or reads a history whose samples all come before the index end.
func (h *history) code(c *state.Codec, end int64) {
	h.trim()
	var total, before int64
	state.List(c, &h.marks, func(m *mark) {
		state.Int(c, &m.first)
		state.Int(c, &m.length)
		state.Int(c, &m.trajectory)
		c.Check(m.first >= before && m.length > 0 && m.length <= int64(h.limit) && m.first <= end-m.length, "a run of a rung's history")
		total, before = total+m.length, m.first+m.length
	})
	for i := range h.values {
		c.Floats(&h.values[i])
		c.Check(int64(len(h.values[i])) == total && total <= int64(h.limit), "the length of a rung's history")
	}
}

func samplesIn(runs []run) (n int) {
	for _, r := range runs {
		n += r.len()
	}
	return n
}

// withoutStarts returns runs less the first skip indexes of each trajectory.
func withoutStarts(runs []run, skip int64) []run {
	var out []run
	var from int64
	for i, r := range runs {
		if i == 0 || r.trajectory != runs[i-1].trajectory {
			from = r.first + skip
		}
		if r.end() > from {
			out = append(out, r.between(max(from, r.first), r.end()))
		}
	}
	return out
}
