package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

// chain reads files one after another, as runs or as pieces of one run.
type chain struct {
	ctx   context.Context
	opts  decode.Request
	done  *atomic.Int64
	paths []string // not yet opened
	many  bool     // notes must name their file

	file  *file
	first *decode.Understanding
	notes []string // of the files already read
	span  span

	start  float64 // without times: when this run began,
	index  int64   // and how many of its samples have been read
	newRun bool
	used   bool
}

func openChain(ctx context.Context, paths []string, opts decode.Request, done *atomic.Int64) (*chain, error) {
	c := &chain{ctx: ctx, opts: opts, done: done, paths: paths, many: len(paths) > 1}
	if opts.Join && c.many {
		c.sortPieces()
	}
	if err := c.advance(); err != nil {
		return nil, err
	}
	var err error
	if c.span, err = newSpan(&opts.Options, c.first.Info); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// sortPieces orders the pieces of a run by their first times. A shell puts 10/
// before 2/, and every row of the earlier piece would then be skipped.
func (c *chain) sortPieces() {
	paths := slices.Clone(c.paths)
	pieces := paths
	if c.opts.Follow {
		pieces = paths[:len(paths)-1]
	}
	starts := map[string]float64{}
	for _, path := range pieces {
		if stat, err := os.Stat(path); err != nil || path == "-" || !stat.Mode().IsRegular() {
			return
		}
		f, err := openFile(c.ctx, path, c.opts, false, new(atomic.Int64))
		if err != nil {
			return // reported when its turn comes
		}
		b, err := f.Read(1)
		f.close()
		if err != nil || b.Times == nil || f.Understanding().Doubtful {
			return
		}
		starts[path] = b.Times[0]
	}
	slices.SortStableFunc(pieces, func(a, b string) int { return cmp.Compare(starts[a], starts[b]) })
	if !slices.Equal(paths, c.paths) {
		c.paths = paths
		c.notes = append(c.notes, "the pieces were joined in the order of their times, beginning with "+paths[0])
	}
}

// advance opens the next file.
func (c *chain) advance() error {
	path := c.paths[0]
	c.paths = c.paths[1:]
	c.close()
	c.notes, c.file = c.allNotes(), nil
	follow := c.opts.Follow && len(c.paths) == 0
	req := c.opts
	req.Like = c.first
	var err error
	for {
		c.file, err = openFile(c.ctx, path, req, follow, c.done)
		if !errors.Is(err, feed.ErrReplaced) {
			break
		}
	}
	if err != nil {
		return err
	}
	now := c.file.Understanding()
	if c.first == nil {
		c.first, c.start = now, now.Start
		return nil
	}
	if !c.opts.Join {
		c.newRun, c.start, c.index = true, now.Start, 0
		c.span.restart()
	}
	return c.file.blame(cmp.Or(sameShape(c.first.Info, now.Info), sameClock(c.first.Info, now.Info)))
}

// sameShape checks that two files' samples can follow one another.
func sameShape(first, other Info) error {
	switch {
	case first.Complex != other.Complex:
		return decode.Refuse("one of it and the first file is complex, and the other real")
	case first.Width() != other.Width() || !slices.Equal(first.Dims, other.Dims):
		return decode.Refuse("its samples are %s values, but those of the first file are %s", shapeOf(other), shapeOf(first))
	}
	return nil
}

func shapeOf(info Info) string {
	if info.Dims == nil {
		return strconv.Itoa(info.Width())
	}
	return decode.Sides(info.Dims)
}

// sameClock checks that two files tell time in ways that can be combined.
func sameClock(first, other Info) error {
	switch {
	case first.HasTimes && !other.HasTimes:
		return decode.Refuse("it has no times, but the first file has").Advise("give --time none and --dt to use one step for all")
	case !first.HasTimes && other.HasTimes:
		return decode.Refuse("it has times, but the first file has none").Advise("give --time none and --dt to use one step for all")
	case math.Abs(first.Step-other.Step) > 1e-9*first.Step:
		return decode.Refuse("its step is %g, but that of the first file is %g", other.Step, first.Step).
			Advise("read them separately, or give --dt if one of the two is wrong")
	}
	return nil
}

func (c *chain) read(limit int) (Batch, error) {
	for {
		var b Batch
		err := io.EOF
		if !c.span.passed || c.file.Understanding().HasRuns {
			b, err = c.file.Read(limit)
		}
		switch {
		case errors.Is(err, feed.ErrReplaced):
			note := c.file.name + " was truncated or replaced, and is read again from its start"
			if !c.opts.Join {
				note += " as a new run"
			}
			c.opts.Tell(note)
			c.paths = []string{c.file.path}
		case errors.Is(err, io.EOF) && (len(c.paths) == 0 || c.span.passed && c.opts.Join):
			if !c.used {
				return b, c.file.blame(c.span.nothing())
			}
			return b, io.EOF
		case err != nil && !errors.Is(err, io.EOF):
			return b, err
		case err == nil:
			if c.trim(&b) {
				b.NewRun, c.newRun, c.used = c.newRun, false, true
				return b, nil
			}
			continue
		}
		if err := c.advance(); err != nil {
			return Batch{}, err
		}
	}
}

// trim cuts a batch to the span, and reports whether anything is left.
func (c *chain) trim(b *Batch) bool {
	if c.newRun = c.newRun || b.NewRun; b.NewRun && !b.SameClock {
		c.index = 0
		c.span.restart()
	}
	channels := c.first.Width()
	if b.Times != nil {
		c.span.cutTimed(b, channels)
	} else {
		b.Start = c.start + float64(c.index)*c.first.Step
		c.index += int64(len(b.Values) / channels)
		c.span.cutStepped(b, channels, c.first.Step)
	}
	return len(b.Values) > 0
}

func (c *chain) allNotes() []string {
	notes := slices.Clone(c.notes)
	if c.file == nil {
		return notes
	}
	for _, note := range c.file.Notes() {
		if c.many {
			note = fmt.Sprintf("%s: %s", c.file.name, note)
		}
		if len(notes) < decode.MaxNotes && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}

func (c *chain) describe() Info {
	info := c.first.Info
	info.Notes = c.allNotes()
	if !info.HasTimes && info.Step > 0 {
		info.Start += c.span.stepsBefore(info.Start, info.Step) * info.Step
	}
	return info
}

func (c *chain) largest() []float64 { return c.first.Largest }

func (c *chain) close() {
	if c.file != nil {
		c.file.close()
	}
}
