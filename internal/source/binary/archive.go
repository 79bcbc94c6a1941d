package binary

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/plan"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// An archive is the named arrays of one file.
type archive []*tensor

// decoder reads the array asked for, or else the only one, or vectors of one length
// as columns. A vector named like the time goes with an array, and a scalar may
// state the step.
func (all archive) decoder(req *decode.Request, format string) (decode.Decoder, error) {
	arrays := slices.DeleteFunc(slices.Clone(all), func(t *tensor) bool { return t.unfit != nil || !(count(t.shape) > 1) })
	settings, err := all.settings()
	if err != nil {
		return nil, err
	}
	times := arrays.times(req.Time)
	others := slices.DeleteFunc(slices.Clone(arrays), func(t *tensor) bool { return t == times })
	switch {
	case req.Variable != "":
		t, err := all.find(req.Variable)
		if err != nil {
			return nil, err
		}
		if t == times {
			times = nil
		}
		return t.decoder(req, format, times, settings)
	case len(arrays) == 1:
		return arrays[0].decoder(req, format, nil, settings)
	case len(arrays) > 1 && arrays.areColumns() && !req.Snapshot:
		return arrays.openColumns(req, format, settings)
	case len(others) == 1:
		return others[0].decoder(req, format, times, settings)
	case len(arrays) == 0:
		return nil, decode.Refuse("it holds no array of numbers, but %s", all.listing()).Advise("save the samples as a plain array")
	}
	return nil, decode.Refuse("it holds several arrays: %s", arrays.listing()).Advise("name one with --variable")
}

// find returns the array with a name. Case matters only where two differ in nothing else.
func (all archive) find(name string) (*tensor, error) {
	at := slices.IndexFunc(all, func(t *tensor) bool { return t.name == name })
	if at < 0 {
		at = slices.IndexFunc(all, func(t *tensor) bool { return strings.EqualFold(t.name, name) })
	}
	if at < 0 {
		return nil, decode.Refuse("there is no variable %q, but %s", name, all.listing()).Advise("name one with --variable")
	}
	return all[at], nil
}

func (t *tensor) isVector() bool { return len(t.sides()) == 1 && t.records == "" }

// times returns the vector that --time names, or else one that is named as the time is.
func (all archive) times(asked string) *tensor {
	for _, t := range all {
		named := column.MeaningOf(t.name[strings.LastIndexByte(t.name, '.')+1:], t.unit).Time == column.SurelyTime
		if t.isVector() && !t.element.complex && t.check() == nil && (asked == "" && named || strings.EqualFold(asked, t.name)) {
			return t
		}
	}
	return nil
}

func (all archive) areColumns() bool {
	return !slices.ContainsFunc(all, func(t *tensor) bool { return !t.isVector() || count(t.shape) != count(all[0].shape) })
}

func (all archive) openColumns(req *decode.Request, format string, settings []timestamp.Setting) (decode.Decoder, error) {
	if err := all[0].check(); err != nil {
		return nil, err
	}
	a := &array{Plan: plan.New(req), length: int64(count(all[0].shape))}
	a.Understood.Format, a.Understood.Detail = format, "vectors as columns"
	var names []string
	for _, t := range all {
		if err := a.addVector(t); err != nil {
			return nil, err
		}
		names = append(names, t.name)
	}
	return a, a.understand(names, settings)
}

// settings reads the scalars that state a step or a start, such as fs and dt.
func (all archive) settings() ([]timestamp.Setting, error) {
	var settings []timestamp.Setting
	for _, t := range all {
		states := func(value float64) []timestamp.Setting {
			return timestamp.ReadSettings([]column.Row{{Text: fmt.Appendf(nil, "%s = %g", t.name, value)}}, '.')
		}
		if t.unfit != nil || count(t.shape) != 1 || t.records != "" || t.element.complex || states(1) == nil {
			continue
		}
		v, err := t.open()
		if err != nil {
			return nil, err
		}
		stored, err := take(v.stream, t.element.size)
		if err != nil {
			return nil, err
		}
		settings = append(settings, states(t.element.value(stored))...)
	}
	return settings, nil
}

// listing names the arrays for a message.
func (all archive) listing() string {
	const limit = 24
	var names []string
	for _, t := range all[:min(len(all), limit)] {
		what := decode.Sides(t.shape)
		if t.unfit != nil {
			what = "not numbers"
		}
		names = append(names, fmt.Sprintf("%s (%s)", decode.Quote([]byte(t.name)), what))
	}
	switch {
	case len(all) > limit:
		names = append(names, fmt.Sprintf("and %d more", len(all)-limit))
	case len(all) == 0:
		return "nothing"
	}
	return strings.Join(names, ", ")
}

func errTooManyArrays() error {
	return decode.Refuse("it holds more arrays than the limit of %d", decode.MaxColumns).Advise("save only those needed")
}

// A member reads a stretch of packed data. It holds back the last bytes until it
// has reached the checksum, which the reader of an array would stop short of.
type member struct {
	packed io.Reader
	left   int64
}

func (m *member) Read(p []byte) (int, error) {
	if m.left == 0 {
		return 0, io.EOF
	}
	n, err := io.ReadFull(m.packed, p[:min(int64(len(p)), m.left)])
	if m.left -= int64(n); err == nil && m.left == 0 {
		_, err = io.Copy(io.Discard, m.packed)
	}
	if err != nil {
		return 0, errDamaged(err)
	}
	return n, nil
}

func errDamaged(err error) error {
	return decode.Refuse("the file is damaged or cut short (%v)", err).Advise("copy or save it again")
}
