package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"sync/atomic"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// beside lays the channels of several files side by side, row by row. The
// files may begin at different times, but must then keep in step.
type beside struct {
	lanes    []*lane
	channels int
	count    int64
	previous float64 // the first lane's last time
	step     float64 // and its last step forward
	notes    []string
}

type lane struct {
	*chain
	name     string
	channels int
	held     Batch   // read, and not yet used
	lead     float64 // how far its times are ahead of the first lane's
}

func openBeside(ctx context.Context, paths []string, opts decode.Request, done *atomic.Int64) (*beside, error) {
	s := &beside{}
	for _, path := range paths {
		c, err := openChain(ctx, []string{path}, opts, done)
		if err == nil {
			c.many = true
			s.lanes = append(s.lanes, &lane{chain: c, name: c.file.name, channels: len(c.first.Channels)})
			s.channels += len(c.first.Channels)
			err = c.file.blame(fitsBeside(s.lanes[0].first.Info, c.first.Info))
		}
		if err != nil {
			s.close()
			return nil, err
		}
	}
	return s, nil
}

func fitsBeside(first, other Info) error {
	switch {
	case other.Channels == nil:
		return decode.Refuse("snapshots of %s points cannot be laid beside others", decode.Sides(other.Dims)).Advise("save them as one array")
	case first.Complex != other.Complex:
		return decode.Refuse("one of it and the first file is complex, and the other real")
	}
	return sameClock(first, other)
}

func (s *beside) read(limit int) (Batch, error) {
	n := limit
	for _, l := range s.lanes {
		if len(l.held.Values) == 0 {
			var err error
			if l.held, err = l.read(limit); errors.Is(err, io.EOF) {
				s.noteSurplus(l)
			}
			if err != nil {
				return Batch{}, err
			}
		}
		n = min(n, len(l.held.Values)/l.channels)
	}
	lead := s.lanes[0]
	b := Batch{Values: make([]float64, n*s.channels), Start: lead.held.Start, NewRun: lead.held.NewRun}
	if lead.held.Times != nil {
		var err error
		if n, err = s.inStep(n); n == 0 {
			return Batch{}, err
		}
		b.Values, b.Times = b.Values[:n*s.channels], lead.held.Times[:n:n]
	}
	at := 0
	for _, l := range s.lanes {
		for i := range n {
			copy(b.Values[i*s.channels+at:], l.held.Values[i*l.channels:(i+1)*l.channels])
		}
		at += l.channels
		b.NewRun = b.NewRun || l.held.NewRun
		l.held.Values, l.held.NewRun = l.held.Values[n*l.channels:], false
		if l.held.Start += float64(n) * l.first.Step; l.held.Times != nil {
			l.held.Times = l.held.Times[n:]
		}
	}
	s.count += int64(n)
	return b, nil
}

// inStep returns how many of the next n rows keep to the first file's times,
// to within half a step, and an error for the one that does not.
func (s *beside) inStep(n int) (int, error) {
	for i := range n {
		t := s.lanes[0].held.Times[i]
		begins := i == 0 && (s.count == 0 || s.lanes[0].held.NewRun)
		step := s.step
		if !begins && t > s.previous {
			step = t - s.previous
		}
		for _, l := range s.lanes[1:] {
			if begins {
				l.lead = l.held.Times[i] - t
			} else if math.Abs(l.held.Times[i]-t-l.lead) > step/2 {
				return i, l.file.blame(decode.Refuse("its sample %d, at time %.12g, is out of step with %s",
					s.count+int64(i)+1, l.held.Times[i], s.lanes[0].name).
					Advise("--beside needs files with the same steps and the same holes"))
			}
		}
		s.previous, s.step = t, step
	}
	return n, nil
}

func (s *beside) noteSurplus(ended *lane) {
	for _, l := range s.lanes {
		if l != ended && len(l.held.Values) == 0 && !l.opts.Follow {
			l.held, _ = l.read(1) // a fault past the shortest file's end does no harm
		}
		if len(l.held.Values) > 0 {
			s.notes = []string{fmt.Sprintf("%s ends after %d samples, so the rest of %s is not used", ended.name, s.count, l.name)}
			return
		}
	}
}

func (s *beside) describe() Info {
	all := s.lanes[0].describe()
	all.Columns, all.Channels, all.Dims, all.Notes = nil, nil, nil, nil
	bases := map[string]int{}
	for _, l := range s.lanes {
		bases[filepath.Base(l.name)]++
	}
	for n, l := range s.lanes {
		prefix := decode.Printable(filepath.Base(l.name))
		if bases[filepath.Base(l.name)] > 1 {
			prefix = fmt.Sprintf("file %d", n+1)
		}
		info, before := l.describe(), len(all.Columns)
		rename := func(to []Column, columns []Column) []Column {
			for _, column := range columns {
				column.Name, column.Number = prefix+":"+column.Name, before+column.Number
				to = append(to, column)
			}
			return to
		}
		all.Columns, all.Channels = rename(all.Columns, info.Columns), rename(all.Channels, info.Channels)
		all.Notes = append(all.Notes, info.Notes...)
	}
	all.Notes = append(all.Notes, s.notes...)
	return all
}

func (s *beside) largest() []float64 {
	var all []float64
	for _, l := range s.lanes {
		all = append(all, l.largest()...)
	}
	return all
}

func (s *beside) close() {
	for _, l := range s.lanes {
		l.close()
	}
}
