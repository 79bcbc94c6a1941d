package source_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

var nan = math.NaN()

// record is all that a Reader gave.
type record struct {
	source.Info
	values, times []float64
	breaks        []int // the samples that begin a new run
}

func (r record) samples() int { return len(r.values) / r.Width() }

func drain(reader *source.Reader, limit int) (record, error) {
	defer reader.Close()
	got := record{Info: reader.Info()}
	for {
		b, err := reader.Next(limit)
		if err != nil {
			if got.Info = reader.Info(); errors.Is(err, io.EOF) {
				err = nil
			}
			return got, err
		}
		n := len(b.Values) / got.Width()
		if n < 1 || n > limit || n*got.Width() != len(b.Values) || got.HasTimes != (len(b.Times) == n) {
			return got, fmt.Errorf("a batch of %d values and %d times, for %d channels", len(b.Values), len(b.Times), got.Width())
		}
		if b.NewRun {
			got.breaks = append(got.breaks, got.samples())
		}
		got.values, got.times = append(got.values, b.Values...), append(got.times, b.Times...)
	}
}

func read(tb testing.TB, opts source.Options, paths ...string) (record, error) {
	reader, err := source.Open(tb.Context(), paths, opts)
	if err != nil {
		return record{}, err
	}
	return drain(reader, 777)
}

func mustRead(tb testing.TB, opts source.Options, paths ...string) record {
	tb.Helper()
	got, err := read(tb, opts, paths...)
	if err != nil {
		tb.Fatal(err)
	}
	return got
}

func save(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// lines joins what line makes of 0 to n−1.
func lines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func series(n int, value func(i int) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

// wave and swell are test signals that print exactly in four and two decimals.
func wave(i int) float64  { return math.Round(1e4*math.Cos(0.9*float64(i)+0.4)) / 1e4 }
func swell(i int) float64 { return math.Round(25e4*math.Sin(0.37*float64(i)+0.2)) / 100 }

// pairs interleaves wave and swell.
func pairs(n int) []float64 {
	return series(2*n, func(i int) float64 { return []func(int) float64{wave, swell}[i%2](i / 2) })
}

func same(tb testing.TB, what string, got, want []float64, tolerance float64) {
	tb.Helper()
	if len(got) != len(want) {
		tb.Fatalf("%d %s, want %d; they begin %v", len(got), what, len(want), got[:min(len(got), 6)])
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= tolerance) && (!math.IsNaN(got[i]) || !math.IsNaN(want[i])) {
			tb.Fatalf("%s[%d] = %v, want %v", what, i, got[i], want[i])
		}
	}
}

func noted(tb testing.TB, got record, words string) {
	tb.Helper()
	if !slices.ContainsFunc(got.Notes, func(note string) bool { return strings.Contains(note, words) }) {
		tb.Errorf("no note says %q: %q", words, got.Notes)
	}
}

// refused checks for an *Error at a line, or at none if that is 0, with all the words.
func refused(tb testing.TB, err error, line int, words ...string) {
	tb.Helper()
	fault, ok := errors.AsType[*source.Error](err)
	if !ok {
		tb.Fatalf("got %v, want an *Error about %q", err, words)
	}
	if fault.Line != line {
		tb.Errorf("%v: want line %d", err, line)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			tb.Errorf("%v: does not say %q", err, word)
		}
	}
}
