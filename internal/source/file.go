package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/table"
)

// file is an opened input, whose errors carry its name.
type file struct {
	decode.Decoder
	path, name string
	bytes      *feed.Buffer
	whole      *io.SectionReader // nil unless the bytes are those of a plain file
	done       *atomic.Int64
	ahead      int64 // bytes that were read ahead, and are left out of done
	cleanups   []func()
}

func cannotOpen(path string, err error) error {
	cause := err
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		cause = pathError.Err
	}
	e := &Error{File: path, Cause: cause.Error(), Err: err}
	if errors.Is(err, fs.ErrNotExist) {
		e.Cause, e.Fix = "no such file", "check the path, or give --follow to wait for it"
	}
	return e
}

func openFile(ctx context.Context, path string, req decode.Request, follow bool, done *atomic.Int64) (*file, error) {
	ctx, cancel := context.WithCancel(ctx)
	f := &file{path: path, name: path, done: done, cleanups: []func(){cancel}}
	err := f.connect(ctx, &req, follow)
	if err == nil {
		f.Decoder, err = f.decode(&req)
	}
	if err == nil && f.Understanding().Backward {
		err = f.reverse()
	}
	if err != nil {
		f.close()
		return nil, f.blame(err)
	}
	f.discount(nil)
	return f, nil
}

// connect sets up the stream of bytes.
func (f *file) connect(ctx context.Context, req *decode.Request, follow bool) error {
	src := req.Stdin
	if f.path == "-" {
		if f.name = "standard input"; src == nil {
			src = os.Stdin
		}
	} else {
		if follow {
			if err := feed.Await(ctx, f.path, func() { req.Tell("waiting for " + f.path + " to appear") }); err != nil {
				return err
			}
		}
		opened, err := os.Open(f.path)
		if follow && errors.Is(err, fs.ErrNotExist) {
			return feed.ErrReplaced
		} else if err != nil {
			return cannotOpen(f.path, err)
		}
		src, f.cleanups = opened, append(f.cleanups, func() { _ = opened.Close() })
	}
	live := true
	if opened, ok := src.(*os.File); ok {
		stat, err := opened.Stat()
		switch {
		case err != nil:
			return err
		case stat.IsDir():
			return decode.Refuse("this is a folder").Advise("name the files in it")
		case stat.Mode().IsRegular() && follow && f.path != "-":
			src, req.Growing = req.Stale.Omit(opened, feed.Follow(ctx, opened)), true
		case f.path != "-" && (feed.IsSerial(opened) || follow && stat.Mode()&fs.ModeNamedPipe != 0):
			src = feed.Patient(ctx, opened)
		case stat.Mode().IsRegular():
			if live = false; f.path != "-" {
				f.whole = io.NewSectionReader(opened, 0, stat.Size())
			}
		}
	}
	req.Live = live && req.Lenient
	f.bytes = feed.New(ctx, counted{src, f.done}, live)
	return nil
}

type counted struct {
	io.Reader
	done *atomic.Int64
}

func (c counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.done.Add(int64(n))
	return n, err
}

type countedAt struct {
	io.ReaderAt
	done *atomic.Int64
}

func (c countedAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	c.done.Add(int64(n))
	return n, err
}

// seekable returns the bytes from offset on, for a format that is not laid out
// in the order of time. What is not a plain file is first copied to a temporary one.
func (f *file) seekable(offset int64, req *decode.Request) (*io.SectionReader, error) {
	if f.whole != nil {
		return io.NewSectionReader(countedAt{f.whole, f.done}, offset, f.whole.Size()-offset), nil
	}
	if req.Growing {
		return nil, decode.Refuse("this format is not written in the order of time, so it cannot be followed").Advise("leave out --follow")
	}
	return f.spool(f.bytes)
}

// spool copies r to a temporary file.
func (f *file) spool(r io.Reader) (*io.SectionReader, error) {
	spool, err := f.temporary()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(spool, r)
	return io.NewSectionReader(spool, 0, size), err
}

// temporary returns an empty file that lasts as long as this one is open.
func (f *file) temporary() (*os.File, error) {
	spool, err := os.CreateTemp("", "koopstream-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(spool.Name()) // where an open file can be unlinked, not even a kill leaves it behind
	f.cleanups = append(f.cleanups, func() { _, _ = spool.Close(), os.Remove(spool.Name()) })
	return spool, nil
}

func (f *file) Read(limit int) (Batch, error) {
	b, err := f.Decoder.Read(limit)
	f.discount(err)
	return b, f.blame(err)
}

// discount keeps the bytes of samples not yet handed out from counting as progress.
func (f *file) discount(ended error) {
	var ahead int64
	if f.whole != nil && ended == nil {
		ahead = int64(len(f.bytes.Bytes()))
		if t, ok := f.Decoder.(*table.Table); ok {
			ahead += t.Buffered()
		}
	}
	f.done.Add(f.ahead - ahead)
	f.ahead = ahead
}

// blame puts the file's name on an error.
func (f *file) blame(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		named := *e
		named.File = f.name
		return &named
	}
	if err == nil || decode.Passes(err) {
		return err
	}
	return &Error{File: f.name, Cause: err.Error(), Err: err}
}

func (f *file) close() {
	for _, cleanup := range f.cleanups {
		cleanup()
	}
	f.cleanups = nil
}
