package source

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// request is what is asked of one file.
type request struct {
	Options
	like    *understanding // the first file, whose channels a later one must have
	growing bool           // the file is followed
}

// understanding is what the start of a file showed.
type understanding struct {
	Info
	named      bool // the columns have names of their own
	timeColumn int  // the number of the one column that holds the time, or 0
	hasRuns    bool // a column says which run a row belongs to
	doubtful   bool // day and month could not be told apart
	dateOrder  string
}

// decoder reads one format.
type decoder interface {
	// read returns between 1 and limit samples or an error, never both.
	read(limit int) (Batch, error)
	understanding() *understanding
	notes() []string
}

// file is an opened input, whose errors carry its name.
type file struct {
	decoder
	path, name string
	bytes      *feed.Buffer
	whole      *io.SectionReader // nil unless the bytes are those of a plain file
	done       *atomic.Int64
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

func openFile(ctx context.Context, path string, req request, follow bool, done *atomic.Int64) (*file, error) {
	ctx, cancel := context.WithCancel(ctx)
	f := &file{path: path, name: path, done: done, cleanups: []func(){cancel}}
	err := f.connect(ctx, &req, follow)
	if err == nil {
		f.decoder, err = f.decode(&req)
	}
	if err != nil {
		f.close()
		return nil, f.blame(err)
	}
	return f, nil
}

// connect sets up the stream of bytes.
func (f *file) connect(ctx context.Context, req *request, follow bool) error {
	src := req.Stdin
	if f.path == "-" {
		if f.name = "standard input"; src == nil {
			src = os.Stdin
		}
	} else {
		if follow {
			if err := feed.Await(ctx, f.path, func() { req.notify("waiting for " + f.path + " to appear") }); err != nil {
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
			return refuse("this is a folder").fix("name the files in it")
		case stat.Mode().IsRegular() && follow && f.path != "-":
			src, req.growing = feed.Follow(ctx, opened), true
		case stat.Mode().IsRegular():
			if live = false; f.path != "-" {
				f.whole = io.NewSectionReader(opened, 0, stat.Size())
			}
		}
	}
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

// begins reports whether the bytes start with magic. It waits for more only
// while they still might.
func begins(b *feed.Buffer, magic string) bool {
	for len(b.Bytes()) < len(magic) {
		if !strings.HasPrefix(magic, string(b.Bytes())) || b.Fill(feed.Forever) != nil {
			return false
		}
	}
	return bytes.HasPrefix(b.Bytes(), []byte(magic))
}

// unread lists formats that are recognised only to be refused by name.
var unread = []struct{ magic, name, fix string }{
	{"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook", "save it as .xlsx or CSV"},
	{"\x89HDF", "an HDF5, NetCDF-4 or MATLAB file", "export the signals as .npy or CSV"},
	{"CDF\x01", "a NetCDF file", "export the signals as .npy or CSV"},
	{"MATLAB 5.0 MAT", "a MATLAB file", "export the signals as .npy or CSV"},
	{"PAR1\x15", "a Parquet file", "export the signals as .npy or CSV"},
	{"TDSm", "a TDMS file", "export the signals as .lvm or CSV"},
	{"fLaC", "FLAC audio", "convert it to WAV"},
	{"ID3\x03", "MP3 audio", "convert it to WAV"},
	{"ID3\x04", "MP3 audio", "convert it to WAV"},
	{"%PDF-", "a PDF document", "export the table as CSV"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd", "pipe it through zstd -dc"},
	{"\xfd7zXZ", "compressed with xz", "pipe it through xz -dc"},
	{"BZh91AY", "compressed with bzip2", "pipe it through bzip2 -dc"},
}

// decode recognises the format by its first bytes, and only raw numbers, which
// have no mark, by the file's name.
func (f *file) decode(req *request) (decoder, error) {
	if err := f.bytes.Need(1, feed.Forever); errors.Is(err, io.EOF) {
		return nil, refuse("it is empty")
	} else if err != nil {
		return nil, err
	}
	name := strings.ToLower(f.path)
	rawType := map[string]string{".f32": "float32", ".f64": "float64"}[filepath.Ext(name)]
	if rawType == "" && begins(f.bytes, "\x1f\x8b\x08") {
		unzipped, err := gzip.NewReader(f.bytes)
		if err != nil {
			return nil, gzipFault(err)
		}
		f.bytes, f.whole = f.bytes.Wrap(gunzip{unzipped}), nil
		rawType = map[string]string{".f32": "float32", ".f64": "float64"}[filepath.Ext(strings.TrimSuffix(name, ".gz"))]
	}
	if req.RawType == "" && (req.Format == "" || req.Format == "raw") {
		req.RawType = rawType
	}
	format := req.Format
	switch {
	case format != "":
	case req.RawType != "":
		format = "raw"
	case begins(f.bytes, npyMagic):
		format = "npy"
	case begins(f.bytes, "RIFF") || begins(f.bytes, "RF64"):
		format = "wav"
	case begins(f.bytes, "PK\x03\x04"):
		format = "xlsx"
	default:
		for _, other := range unread {
			if begins(f.bytes, other.magic) {
				return nil, refuse("this is %s, which cannot be read", other.name).fix("%s", other.fix)
			}
		}
	}
	switch format {
	case "raw":
		return openRaw(f.bytes, req)
	case "npy":
		return openNPY(f, req)
	case "wav":
		return openWAV(f.bytes, req)
	case "xlsx":
		return openXLSX(f, req)
	}
	return openText(f.bytes, req)
}

type gunzip struct{ *gzip.Reader }

func (g gunzip) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	return n, gzipFault(err)
}

func gzipFault(err error) error {
	if err == nil || passes(err) {
		return err
	}
	return &Error{Cause: "the gzip data are damaged or cut short (" + err.Error() + ")", Fix: "copy the file again", Err: err}
}

// seekable returns the bytes from offset on, for a format that is not laid out
// in the order of time. What is not a plain file is first copied to a temporary one.
func (f *file) seekable(offset int64, req *request) (*io.SectionReader, error) {
	if f.whole != nil {
		return io.NewSectionReader(f.whole, offset, f.whole.Size()-offset), nil
	}
	if req.growing {
		return nil, refuse("this format is not written in the order of time, so it cannot be followed").fix("leave out --follow")
	}
	spool, err := os.CreateTemp("", "koopstream-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(spool.Name()) // where an open file can be unlinked, not even a kill leaves it behind
	f.cleanups = append(f.cleanups, func() { _, _ = spool.Close(), os.Remove(spool.Name()) })
	size, err := io.Copy(spool, f.bytes)
	return io.NewSectionReader(spool, 0, size), err
}

func (f *file) read(limit int) (Batch, error) {
	b, err := f.decoder.read(limit)
	return b, f.blame(err)
}

// passes reports whether err is a signal to the caller, and no fault of the input.
func passes(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, feed.ErrReplaced) ||
		errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// blame puts the file's name on an error.
func (f *file) blame(err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		named := *e
		named.File = f.name
		return &named
	}
	if err == nil || passes(err) {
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
