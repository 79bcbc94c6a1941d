package source_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

// expect reads until it has as many values as want, and checks them.
func expect(t *testing.T, reader *source.Reader, newRun bool, want ...float64) {
	t.Helper()
	var got []float64
	for len(got) < len(want) {
		b, err := reader.Next(4096)
		if err != nil {
			t.Fatal(err)
		}
		if b.NewRun != (newRun && got == nil) {
			t.Errorf("NewRun is %v at %v", b.NewRun, b.Values)
		}
		got = append(got, b.Values...)
	}
	same(t, "values", got, want, 0)
}

func TestASlowPipeIsReadPromptly(t *testing.T) {
	for name, c := range map[string]struct {
		opts        source.Options
		first, more string
		want        []float64
	}{
		"one row":       {source.Options{}, "t,x\n0,5\n0.1,", "7\n", []float64{5}},
		"one number":    {source.Options{Step: 1}, "5\n", "7\n", []float64{5}},
		"no header":     {source.Options{}, "0,5\n0.1,3\n0.2,4\n", "0.3,7\n", []float64{5, 3, 4}},
		"JSON":          {source.Options{}, `{"t":0,"x":5}` + "\n", `{"t":1,"x":7}` + "\n", []float64{5}},
		"UTF-16":        {source.Options{}, wide("\ufefft,x\r\n0,5\r", false), wide("\n1,7\r\n", false), []float64{5}},
		"raw":           {source.Options{Step: 1, RawType: "float64"}, little(5.0), little(7.0), []float64{5}},
		"names, a step": {source.Options{Step: 1}, "x\n5\n", "7\n", []float64{5}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				out, in := io.Pipe()
				go func() {
					_, _ = io.WriteString(in, c.first)
					time.Sleep(time.Hour)
					_, _ = io.WriteString(in, c.more)
					time.Sleep(time.Hour)
					_ = in.Close()
				}()
				c.opts.Stdin = out
				start := time.Now()
				reader, err := source.Open(t.Context(), []string{"-"}, c.opts)
				if err != nil {
					t.Fatal(err)
				}
				defer reader.Close()
				if expect(t, reader, false, c.want...); time.Since(start) > time.Second/2 {
					t.Errorf("the first samples took %v", time.Since(start))
				}
				if expect(t, reader, false, 7); time.Since(start) != time.Hour {
					t.Errorf("a sample written after an hour came after %v", time.Since(start))
				}
				if _, err := reader.Next(1); !errors.Is(err, io.EOF) {
					t.Error(err)
				}
			})
		})
	}
}

func TestValuesDoNotDependOnHowBytesArrive(t *testing.T) {
	for name, text := range spellings(30) {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				got := mustRead(t, source.Options{Stdin: iotest.OneByteReader(strings.NewReader(text))}, "-")
				same(t, "values", got.values, pairs(30), 0)
			})
		})
	}
}

func TestProgramsThatWriteALineASecond(t *testing.T) {
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				out, in := io.Pipe()
				defer time.Sleep(time.Hour) // lets the writer end, if the reader gave up
				defer out.Close()
				go func() {
					defer in.Close()
					_, _ = io.WriteString(in, p.head)
					for line := range strings.Lines(p.text(60)[len(p.head):]) {
						time.Sleep(time.Second)
						_, _ = io.WriteString(in, line)
					}
				}()
				got := mustRead(t, source.Options{Stdin: out, Columns: strings.Split(p.channels, "|")}, "-")
				same(t, "values", got.values, pairs(60), 0)
			})
		})
	}
}

func TestCancellingEndsAWait(t *testing.T) {
	out, in := io.Pipe()
	defer in.Close()
	for _, path := range []string{"-", filepath.Join(t.TempDir(), "never"), save(t, "a", "t,x\n")} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		if _, err := source.Open(ctx, []string{path}, source.Options{Stdin: out, Follow: true}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: %v", path, err)
		}
		cancel()
	}
}

func TestFollow(t *testing.T) {
	path := filepath.Join(t.TempDir(), "forces.dat")
	write := func(path string, mode int, text string) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o600)
		if err == nil {
			_, err = file.WriteString(text)
			err = errors.Join(err, file.Close())
		}
		if err != nil {
			t.Error(err)
		}
	}
	replace := func(text string) {
		write(path+".new", 0, text)
		if err := os.Rename(path+".new", path); err != nil {
			t.Fatal(err)
		}
	}
	var told []string
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	reader, err := source.Open(ctx, []string{path}, source.Options{Follow: true, Notify: func(message string) {
		if told = append(told, message); len(told) == 1 {
			write(path, 0, "# t x\n0 1\n1 2\n2 3")
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	expect(t, reader, false, 1, 2)

	write(path, os.O_APPEND, "5\n3 4\n4 9") // the half-written line was 35
	expect(t, reader, false, 35, 4)

	// It is longer at once than it was, so only its bytes show the truncation.
	rewritten := "# t x\n" + lines(9, func(i int) string { return fmt.Sprint(i, " ", wave(i)) })
	write(path, os.O_TRUNC, rewritten)
	expect(t, reader, true, series(9, wave)...)
	if len(told) != 2 || !strings.Contains(told[0], "waiting") || !strings.Contains(told[1], "truncated") {
		t.Errorf("told %q", told)
	}
	if runtime.GOOS == "windows" {
		return // which does not rename over an open file
	}

	replace(rewritten + "9 6\n") // a longer copy, as rsync leaves
	expect(t, reader, false, 6)

	write(path, os.O_APPEND, "10 8\n")
	replace("# x t\n7 0\n5 1\n")
	expect(t, reader, false, 8)
	expect(t, reader, true, 7, 5)

	cancel()
	if _, err := reader.Next(1); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestProgressCountsTheBytesOfAllFiles(t *testing.T) {
	text := spoilt(20000, -1, "")
	reader, err := source.Open(t.Context(), []string{save(t, "a", text), save(t, "b", zipped(text))}, source.Options{})
	if err != nil {
		t.Fatal(err)
	}
	want := int64(len(text) + len(zipped(text)))
	if done, total := reader.Progress(); done != int64(len("t,x,y\n")) || total != want {
		t.Errorf("%d of %d at the start, of %d bytes", done, total, want)
	}
	if _, err := reader.Next(500); err != nil {
		t.Fatal(err)
	}
	if done, _ := reader.Progress(); done != int64(len(spoilt(500, -1, ""))) {
		t.Errorf("%d after 500 rows, which take %d bytes", done, len(spoilt(500, -1, "")))
	}
	if _, err := drain(reader, 4096); err != nil {
		t.Fatal(err)
	}
	if done, _ := reader.Progress(); done != want {
		t.Errorf("%d at the end, of %d bytes", done, want)
	}
}
