package feed

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
)

// ErrReplaced ends a followed file that was truncated, or replaced by one that
// does not begin with the same bytes.
var ErrReplaced = errors.New("the file was truncated or replaced")

const (
	pollEvery = 50 * time.Millisecond
	witness   = 1024 // bytes kept from each end of what was read, to recognise the file by
)

// Await returns once path exists. It calls waiting, once, if it has to wait.
func Await(ctx context.Context, path string, waiting func()) error {
	for first := true; ; first = false {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return nil // any other fault is reported by whoever opens it
		}
		if first {
			waiting()
		}
		if err := Pause(ctx, pollEvery); err != nil {
			return err
		}
	}
}

// Pause waits between two looks at a file.
func Pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

// Follow reads file from its start, and at its end waits for more. A longer
// copy put in its place is read on from the same offset.
func Follow(ctx context.Context, file *os.File) io.Reader {
	f := &follower{ctx: ctx, path: file.Name(), file: file}
	f.release = context.AfterFunc(ctx, func() { _ = file.Close() })
	return f
}

type follower struct {
	ctx        context.Context
	path       string
	file       *os.File
	release    func() bool
	offset     int64
	head, tail []byte
}

func (f *follower) Read(p []byte) (int, error) {
	for {
		// Look for a successor first, so that the last writes to this file are not lost.
		moved := f.moved()
		n, err := f.file.ReadAt(p, f.offset)
		switch {
		case f.ctx.Err() != nil:
			return 0, f.ctx.Err()
		case err != nil && !errors.Is(err, io.EOF):
			return 0, err
		case !f.recognises(f.file):
			return 0, ErrReplaced
		case n > 0:
			f.offset += int64(n)
			f.head = append(f.head, p[:min(n, witness-len(f.head))]...)
			f.tail = append(f.tail, p[max(0, n-witness):n]...)
			f.tail = f.tail[max(0, len(f.tail)-witness):]
			return n, nil
		case moved:
			if next, err := os.Open(f.path); err == nil {
				f.release()
				_ = f.file.Close()
				f.file, f.release = next, context.AfterFunc(f.ctx, func() { _ = next.Close() })
				continue
			}
		}
		if err := Pause(f.ctx, pollEvery); err != nil {
			return 0, err
		}
	}
}

// moved reports whether the path now names another file.
func (f *follower) moved() bool {
	named, err := os.Stat(f.path)
	if err != nil {
		return false
	}
	held, err := f.file.Stat()
	return err == nil && !os.SameFile(named, held)
}

// recognises reports whether file still holds what was read. Its size alone
// would miss a file that was emptied and grew again between two looks.
func (f *follower) recognises(file *os.File) bool {
	holds := func(want []byte, at int64) bool {
		got := make([]byte, len(want))
		n, _ := file.ReadAt(got, at)
		return bytes.Equal(got[:n], want)
	}
	return holds(f.head, 0) && holds(f.tail, f.offset-int64(len(f.tail)))
}
