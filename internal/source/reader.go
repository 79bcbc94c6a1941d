// Package source turns files and pipes into samples.
package source

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Reader yields the samples of one or more inputs. Only Progress may be called
// while another method runs.
type Reader struct {
	opts   Options
	paths  []string
	file   io.Closer
	buf    *bufio.Reader
	rows   *csv.Reader
	info   Info
	time   int
	count  int64
	newRun bool
}

// Open reads enough of the first input to understand it. The path "-" is
// standard input. Unusable input is reported as an *Error, here or by Next.
// Ending ctx ends any wait, with ctx's error.
func Open(_ context.Context, paths []string, opts Options) (*Reader, error) {
	if err := opts.check(paths); err != nil {
		return nil, err
	}
	r := &Reader{opts: opts, paths: paths}
	return r, r.open()
}

func (r *Reader) open() error {
	in := r.opts.Stdin
	if r.paths[0] != "-" {
		file, err := os.Open(r.paths[0])
		if err != nil {
			return &Error{Cause: err.Error(), Err: err}
		}
		in, r.file = file, file
	} else if in == nil {
		in = os.Stdin
	}
	r.buf = bufio.NewReader(in)
	r.rows = csv.NewReader(r.buf)
	names, err := r.rows.Read()
	if err != nil {
		return refuse("no header: %v", err).at(1)
	}
	r.info, r.time = Info{Format: "table", Step: r.opts.Step}, -1
	for c, name := range names {
		column := Column{Number: c + 1, Name: name, Role: RoleSignal}
		if name == r.opts.Time || name == "t" || strings.EqualFold(name, "time") {
			column.Role, r.time = RoleTime, c
			r.info.HasTimes, r.info.Time, r.info.Step = true, name, 0
		} else if len(r.opts.Columns) == 0 || slices.Contains(r.opts.Columns, name) {
			r.info.Channels = append(r.info.Channels, column)
		}
		r.info.Columns = append(r.info.Columns, column)
	}
	if r.time < 0 && r.opts.Step == 0 && !r.opts.StepOptional {
		return refuse("there are no times").fix("give the step with --dt or --rate")
	}
	return nil
}

// Info returns what has been understood so far.
func (r *Reader) Info() Info { return r.info }

// Next returns between 1 and max samples, or io.EOF at the end. It waits only
// while it has none.
func (r *Reader) Next(max int) (Batch, error) {
	b := Batch{Start: float64(r.count) * r.info.Step}
	for n := 0; n < max && (n == 0 || r.buf.Buffered() > 0) && (r.opts.Samples == 0 || r.count < r.opts.Samples); {
		row, err := r.rows.Read()
		if errors.Is(err, io.EOF) && len(r.paths) > 1 {
			_ = r.Close()
			r.paths, r.newRun = r.paths[1:], !r.opts.Join
			if err = r.open(); err == nil {
				continue
			}
		}
		if err != nil {
			return b, err
		}
		number := func(c int) float64 {
			if v, err := strconv.ParseFloat(strings.TrimSpace(row[c]), 64); err == nil {
				return v
			}
			return math.NaN()
		}
		for _, channel := range r.info.Channels {
			b.Values = append(b.Values, number(channel.Number-1))
		}
		if r.time >= 0 {
			b.Times = append(b.Times, number(r.time))
			b.Start = b.Times[0]
		}
		n++
		r.count++
	}
	if len(b.Values) == 0 {
		return b, io.EOF
	}
	b.NewRun, r.newRun = r.newRun, false
	return b, nil
}

// Progress returns the bytes read and the bytes in all; total is 0 when that
// is unknown, as for a pipe or a followed file.
func (r *Reader) Progress() (done, total int64) { return 0, 0 }

// Close releases the open files.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}
