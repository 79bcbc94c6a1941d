package feed

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// ErrNotText refuses a file that is not text and has grown: its new samples cannot be
// cut from its old.
var ErrNotText = errors.New("it was there before and is not text, so its new samples cannot be told from the old")

// headerLines is how far into a file its first row is looked for.
const headerLines = 256

// Stale is what a file held before a run began to write. A nil Stale is nothing.
type Stale struct {
	// seen is as if it had followed the file to its end.
	seen follower
	// header is the length of what comes before its first row.
	header int64
	text   bool
}

// AwaitFresh returns the first file that is created, rewritten or added to from now on,
// of those that the paths name or match as patterns. If it was added to, it returns what
// it held too. It calls waiting once it has seen what there is.
func AwaitFresh(ctx context.Context, paths []string, waiting func()) (string, *Stale, error) {
	before := map[string]*Stale{}
	for _, path := range expand(paths) {
		stale, err := newStale(path)
		if err != nil {
			return path, nil, err
		}
		before[path] = stale
	}
	waiting()
	for {
		for _, path := range expand(paths) {
			stale := before[path]
			switch holds, longer := stale.compare(path); {
			case !holds:
				return path, nil, nil
			case longer && !stale.text:
				return path, nil, ErrNotText
			case longer:
				return path, stale, nil
			}
		}
		if err := Pause(ctx, pollEvery); err != nil {
			return "", nil, err
		}
	}
}

// expand returns the plain files that are named or matched.
func expand(paths []string) (files []string) {
	for _, pattern := range paths {
		matches, _ := filepath.Glob(pattern) // what is no pattern may be a name
		for _, path := range append(matches, pattern) {
			if stat, err := os.Stat(path); err == nil && stat.Mode().IsRegular() {
				files = append(files, path)
			}
		}
	}
	return files
}

func newStale(path string) (*Stale, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	read := func(at int64) []byte {
		b := make([]byte, min(size, witness))
		n, _ := file.ReadAt(b, at) // a file that is being cut short will not be recognised
		return b[:n]
	}
	s := &Stale{seen: follower{offset: size, head: read(0), tail: read(max(size-witness, 0))}}
	s.header, s.text = headerOf(io.NewSectionReader(file, 0, size)), bytes.IndexByte(s.seen.head, 0) < 0
	return s, nil
}

// headerOf returns the length of the lines before the first that starts with a number. Where
// no row does, it is that of the leading comments, or else of the first line.
func headerOf(r io.Reader) int64 {
	lines := bufio.NewReader(r)
	var length, comments, first int64
	for i := range headerLines {
		line, err := lines.ReadString('\n')
		start := strings.TrimLeft(line, " \t\"(+-.")
		switch {
		case start != "" && (start[0] == '{' || start[0] == '[' || '0' <= start[0] && start[0] <= '9'):
			return length
		case length == comments && start != "" && (start[0] == '#' || start[0] == '%'):
			comments += int64(len(line))
		case i == 0:
			first = int64(len(line))
		}
		length += int64(len(line))
		if err != nil {
			break
		}
	}
	return max(comments, first)
}

// compare reports whether the file still holds what it did, and whether it has more. One
// that cannot be read for the moment is as it was.
func (s *Stale) compare(path string) (holds, longer bool) {
	if s == nil {
		return false, false
	}
	file, err := os.Open(path)
	if err != nil {
		return true, false
	}
	defer func() { _ = file.Close() }()
	size, err := file.Seek(0, io.SeekEnd)
	return err != nil || size >= s.seen.offset && s.seen.recognises(file), size > s.seen.offset
}

// Omit returns r, which reads file from its start, without the stale rows. A row that
// was half written is stale.
func (s *Stale) Omit(file *os.File, r io.Reader) io.Reader {
	if s == nil || s.header == s.seen.offset || !s.seen.recognises(file) {
		return r
	}
	return io.MultiReader(io.LimitReader(r, s.header), &skipper{bufio.NewReader(r), s.seen.offset - s.header})
}

// A skipper drops some bytes, and the rest of the line that the last of them is in.
type skipper struct {
	*bufio.Reader
	left int64
}

func (s *skipper) Read(p []byte) (int, error) {
	if s.left > 0 {
		_, err := io.CopyN(io.Discard, s.Reader, s.left-1)
		if err == nil {
			_, err = s.ReadString('\n')
		}
		if err != nil {
			return 0, fmt.Errorf("passing over the old rows: %w", err)
		}
		s.left = 0
	}
	return s.Reader.Read(p)
}
