package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/koopstream/koopstream/internal/source/binary"
	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

const (
	// lookEvery is how often a followed series is searched for more files.
	lookEvery = 250 * time.Millisecond
	// stillness is how long its newest file must stay unchanged to be read.
	stillness = time.Second
)

// series reads files that are one snapshot each.
type series struct {
	ctx      context.Context
	opts     decode.Request
	done     *atomic.Int64
	patterns []string
	waiting  []string // found, and not yet read
	last     string   // the path last read

	info  Info
	first *decode.Understanding // of the first file
	ahead []float64             // its values, until they are given
	room  []float64
	span  span

	counter int     // which number in a path counts the files or tells their time, or -1
	stride  float64 // its usual advance
	number  float64 // its last value
	index   int64
	newRun  bool
	used    bool
}

func openSeries(ctx context.Context, patterns []string, opts decode.Request, done *atomic.Int64) (*series, error) {
	s := &series{ctx: ctx, opts: opts, done: done, patterns: patterns, waiting: matches(patterns), number: math.NaN()}
	var err error
	for s.first == nil {
		// Only its successor shows that the first file is whole, and what counts the files.
		if err := s.await(2); err != nil {
			return nil, err
		}
		if len(s.waiting) == 0 {
			return nil, decode.Refuse("no snapshot was found in %s", strings.Join(patterns, ", ")).Advise("check the path, or give --follow to wait for them")
		}
		s.ahead, err = s.load(s.waiting[0])
		if errors.Is(err, binary.ErrUniform) {
			s.note("%s is uniform, as an initial condition is, and was left out", s.waiting[0])
			s.last, s.waiting = s.waiting[0], s.waiting[1:]
		} else if err != nil {
			return nil, err
		}
	}
	if err := s.findTime(); err != nil {
		return nil, err
	}
	s.span, err = newSpan(&opts.Options, s.info)
	return s, err
}

// findTime takes the step that is given, or else the numbers in the paths for times.
// Whole numbers may as well count steps, and are taken only when asked for.
func (s *series) findTime() error {
	s.counter = counterIn(s.waiting)
	var steps []float64
	fractions := false
	for i := 1; i < len(s.waiting) && s.counter >= 0; i++ {
		step := s.numberOf(s.waiting[i]) - s.numberOf(s.waiting[i-1])
		steps, fractions = append(steps, step), fractions || step != math.Trunc(step)
	}
	if slices.Sort(steps); steps != nil {
		s.stride = steps[(len(steps)-1)/2]
	}
	asked := strings.EqualFold(s.opts.Time, "path")
	s.info.Seconds = s.opts.TimeUnit != ""
	switch {
	case s.opts.Time != "" && !asked && s.opts.Time != "none":
		return decode.Refuse("with --snapshots, --time is path or none")
	case asked && s.counter < 0:
		return decode.Refuse("no one number in the paths tells the files apart").Advise("give the step with --dt or --rate")
	case s.opts.Step > 0:
		s.info.Step = s.opts.Step
	case asked || fractions && s.opts.Time == "":
		s.info.HasTimes, s.info.Time = true, "path"
	case !s.opts.StepOptional:
		return decode.Refuse("the files do not say when they were written").
			Advise("give the step between them with --dt or --rate, or --time path if the numbers in their paths are times")
	}
	return nil
}

// numberOf returns the number that tells a path from the others, or NaN.
func (s *series) numberOf(path string) float64 {
	if numbers := numbersIn(path); s.counter >= 0 && s.counter < len(numbers) {
		return numbers[s.counter]
	}
	return math.NaN()
}

func (s *series) note(format string, args ...any) {
	if len(s.info.Notes) < decode.MaxNotes {
		s.info.Notes = append(s.info.Notes, fmt.Sprintf(format, args...))
	}
}

// look finds the files that come after the last one read.
func (s *series) look() {
	s.waiting = matches(s.patterns)
	if s.last != "" {
		at, _ := slices.BinarySearchFunc(s.waiting, s.last, func(path, last string) int {
			if comesAfter(path, last) {
				return 1
			}
			return -1
		})
		s.waiting = s.waiting[at:]
	}
}

// await waits until n files are waiting, if the series is followed.
func (s *series) await(n int) error {
	for told := s.first != nil; s.opts.Follow && len(s.waiting) < n; told = true {
		if !told {
			s.opts.Tell("waiting for two snapshots in " + strings.Join(s.patterns, ", "))
		}
		if err := feed.Pause(s.ctx, lookEvery); err != nil {
			return err
		}
		s.look()
	}
	return nil
}

// load reads one file whole.
func (s *series) load(path string) ([]float64, error) {
	req := s.opts
	req.Snapshot, req.Like, req.Reuse = true, s.first, false
	req.Time, req.Step, req.Layout, req.Where = "none", 1, "columns", "none"
	f, err := openFile(s.ctx, path, req, false, s.done)
	if err != nil {
		return nil, err
	}
	defer f.close()
	u, values := f.Understanding(), s.room[:0]
	for {
		b, err := f.Read(max(1, maxBatchValues/u.Width()))
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if values = append(values, b.Values...); len(values) > 2*decode.MaxPoints || len(values) > decode.MaxPoints && !u.Complex {
			return nil, f.blame(decode.Refuse("the snapshot has more points than the limit of %d", decode.MaxPoints).Advise("choose fewer --columns"))
		}
	}
	if len(values) == 0 {
		return nil, f.blame(decode.Refuse("the snapshot has no points"))
	}
	if s.opts.Reuse {
		s.room = values
	}
	found := snapshotOf(u.Info, len(values))
	if s.first == nil {
		found.Notes = append(s.info.Notes, f.Notes()...)
		found.ListPoints()
		s.first, s.info = u, found
	}
	return values, f.blame(sameShape(s.info, found))
}

// snapshotOf describes a file of n values as a snapshot. A table's is its rows by its channels.
func snapshotOf(file Info, n int) Info {
	info := Info{Format: file.Format, Dims: file.Dims, Complex: file.Complex}
	what := ""
	if file.Dims == nil {
		names := file.Names()
		if file.Complex {
			names = file.ComplexNames()
		}
		info.Dims = []int{n / file.Width()}
		if len(names) > 1 {
			info.Dims = append(info.Dims, len(names))
		}
		if len(names) < 10 {
			what = ": " + strings.Join(names, ", ")
		}
	}
	info.Detail = fmt.Sprintf("a file a snapshot, of %s points%s", decode.Sides(info.Dims), what)
	return info
}

// next reads the next file. The newest of a followed series may be half written, so
// it is read only while it stays unchanged, and its faults count once it has a successor.
func (s *series) next() ([]float64, error) {
	if values := s.ahead; values != nil {
		s.ahead = nil
		return values, nil
	}
	var seen os.FileInfo
	var since time.Time
	for tried := false; ; {
		if err := s.await(1); err != nil {
			return nil, err
		}
		switch {
		case len(s.waiting) == 0:
			return nil, io.EOF
		case len(s.waiting) > 1 || !s.opts.Follow:
			return s.load(s.waiting[0])
		}
		now, err := os.Stat(s.waiting[0])
		switch {
		case err != nil || seen == nil || now.Size() != seen.Size() || !now.ModTime().Equal(seen.ModTime()):
			seen, since, tried = now, time.Now(), false
		case !tried && time.Since(since) >= stillness:
			if values, err := s.load(s.waiting[0]); err == nil {
				return values, nil
			}
			tried = true
		}
		if err := feed.Pause(s.ctx, lookEvery); err != nil {
			return nil, err
		}
		s.look()
	}
}

func (s *series) read(int) (Batch, error) {
	for !s.span.passed {
		values, err := s.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Batch{}, err
		}
		s.last, s.waiting = s.waiting[0], s.waiting[1:]
		b := Batch{Values: values}
		if err := s.date(&b); err != nil {
			return Batch{}, err
		}
		if len(b.Values) > 0 {
			b.NewRun, s.newRun, s.used = s.newRun, false, true
			return b, nil
		}
	}
	if !s.used {
		return Batch{}, s.span.nothing()
	}
	return Batch{}, io.EOF
}

// date gives the last file's snapshot its time, and empties it if that is outside the span.
func (s *series) date(b *Batch) error {
	before := s.number
	s.number = s.numberOf(s.last)
	if s.info.HasTimes {
		unit, ok := cell.TimeUnit(s.opts.TimeUnit)
		if !ok {
			unit = cell.Scale{Times: 1, Over: 1}
		}
		if b.Times = []float64{unit.Of(s.number)}; !decode.IsFinite(b.Times[0]) {
			return &Error{File: s.last, Cause: "its path has no time", Fix: "give the step with --dt or --rate"}
		}
		s.span.cutTimed(b, len(b.Values))
		return nil
	}
	if math.Abs(s.number-before-s.stride) > s.stride/4 {
		s.newRun = true
		s.note("%s is not one step after the file before it, so a new run begins there", s.last)
	}
	b.Start = float64(s.index) * s.info.Step
	s.index++
	s.span.cutStepped(b, len(b.Values), s.info.Step)
	return nil
}

func (s *series) describe() Info {
	info := s.info
	if info.Step > 0 {
		info.Start = s.span.stepsBefore(0, info.Step) * info.Step
	}
	return info
}

func (s *series) largest() []float64 { return nil }

func (s *series) close() {}
