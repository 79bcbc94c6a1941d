package source

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"sync/atomic"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// maxBatchValues bounds a batch, whatever size is asked for.
const maxBatchValues = 1 << 20

// input is one opened file, or several combined.
type input interface {
	// read returns between 1 and limit samples or an error, never both.
	read(limit int) (Batch, error)
	describe() Info
	// largest returns the size of each listed channel's largest value in the first rows.
	largest() []float64
	close()
}

// Reader yields the samples of one or more inputs. Only Progress may be called
// while another method runs.
type Reader struct {
	in       input
	cancel   context.CancelFunc
	channels int
	coarse   bool
	angles   *angles
	err      error

	limit, count  int64
	first, latest float64 // the first and the largest time of this run

	done  atomic.Int64
	total int64
}

// Open reads enough of the first input to understand it. The path "-" is
// standard input. Unusable input is reported as an *Error, here or by Next.
// Ending ctx ends any wait, with ctx's error.
func Open(ctx context.Context, paths []string, options Options) (*Reader, error) {
	opts := decode.Request{Options: options}
	if err := opts.Check(paths); err != nil {
		return nil, err
	}
	if opts.Fresh {
		var err error
		if paths, err = awaitFresh(ctx, paths, &opts); err != nil {
			return nil, err
		}
	}
	r := &Reader{limit: opts.Samples, latest: math.Inf(-1)}
	named := paths
	if opts.Snapshots {
		paths = matches(named)
	}
	sized := !opts.Follow
	for p, path := range paths {
		if path == "-" || opts.Follow && (opts.Beside || opts.Snapshots || p == len(paths)-1) {
			sized = false
			continue
		}
		stat, err := os.Stat(path)
		if err != nil {
			return nil, cannotOpen(path, err)
		}
		sized = sized && stat.Mode().IsRegular()
		r.total += stat.Size()
	}
	if !sized {
		r.total = 0
	}

	ctx, r.cancel = context.WithCancel(ctx)
	var err error
	switch {
	case opts.Snapshots:
		r.in, err = openSeries(ctx, named, opts, &r.done)
	case opts.Beside && len(paths) > 1:
		r.in, err = openBeside(ctx, paths, opts, &r.done)
	default:
		r.in, err = openChain(ctx, paths, opts, &r.done)
	}
	if err != nil {
		r.cancel()
		return nil, err
	}
	info := r.in.describe()
	r.channels, r.coarse = info.Width(), info.Coarse
	if r.angles, err = newAngles(info, r.in.largest(), opts.Unwrap); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

// Info returns what has been understood so far.
func (r *Reader) Info() Info {
	info := r.in.describe()
	info.Notes = slices.Concat(info.Notes, r.angles.notes())
	if c, ok := r.in.(*chain); ok && r.limit > 0 && r.count == r.limit && len(c.paths) > 0 && !c.opts.Join {
		info.Notes = append(info.Notes, fmt.Sprintf(
			"--samples counts over all files, and was reached before %s; use --to to shorten each run", c.paths[0]))
	}
	for n, note := range info.Notes {
		info.Notes[n] = decode.Printable(note)
	}
	return info
}

// Next returns between 1 and limit samples, or io.EOF at the end. It waits only
// while it has none. The samples before a fault are delivered before its error.
func (r *Reader) Next(limit int) (Batch, error) {
	limit = max(1, min(limit, maxBatchValues/r.channels))
	if r.limit > 0 {
		if limit = int(min(int64(limit), r.limit-r.count)); limit == 0 {
			return Batch{}, io.EOF
		}
	}
	if r.err != nil {
		return Batch{}, r.err
	}
	var b Batch
	if b, r.err = r.in.read(limit); r.err != nil {
		return Batch{}, r.err
	}
	b.NewRun = b.NewRun && r.count > 0
	if r.err = r.angles.pass(b.Values); r.err != nil {
		return Batch{}, r.err
	}
	if b.Times == nil {
		r.count += int64(len(b.Values) / r.channels)
		return b, nil
	}
	if b.Start = b.Times[0]; b.NewRun || r.count == 0 {
		r.first, r.latest = b.Start, math.Inf(-1)
	}
	for _, t := range b.Times {
		if t < r.latest && t-r.first < (r.latest-r.first)/8 { // a clock that wraps or restarts
			r.first, r.latest = t, math.Inf(-1)
		}
		if t > r.latest || t == r.latest && r.coarse { // a row that repeats an earlier time is not one more sample
			r.latest = t
			r.count++
		}
	}
	return b, nil
}

// Progress returns the bytes used and the bytes in all; total is 0 when that
// is unknown, as for a pipe or a followed file.
func (r *Reader) Progress() (done, total int64) {
	if done = max(0, r.done.Load()); r.total > 0 {
		done = min(done, r.total)
	}
	return done, r.total
}

// Close releases the open files. Info stays available.
func (r *Reader) Close() error {
	r.cancel()
	r.in.close()
	return nil
}
