package source_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

// csvStyles are rows as a logger, Python's repr and numpy.savetxt print them.
var csvStyles = map[string]string{"short": "%.2f,%.5f,%.5f", "repr": "%v,%v,%v", "savetxt": "%.18e,%.18e,%.18e"}

func csvFile(tb testing.TB, style string, rows int) string {
	return save(tb, "a.csv", "t,x,y\n"+lines(rows, func(i int) string {
		return fmt.Sprintf(csvStyles[style], float64(i)/100, math.Cos(0.19*float64(i)), math.Sin(0.07*float64(i)))
	}))
}

// consume reads a file to its end, calling each after every batch.
func consume(tb testing.TB, path string, opts source.Options, each func()) {
	reader, err := source.Open(tb.Context(), []string{path}, opts)
	if err != nil {
		tb.Fatal(err)
	}
	defer reader.Close()
	for {
		if _, err := reader.Next(4096); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			tb.Fatal(err)
		}
		each()
	}
}

func timed(tb testing.TB, path string) float64 {
	start := time.Now()
	consume(tb, path, source.Options{}, func() {})
	return time.Since(start).Seconds()
}

func BenchmarkRead(b *testing.B) {
	const n = 1_000_000
	values := func() string { return little(series(n, wave)) }
	for _, c := range []struct {
		name    string
		samples int
		opts    source.Options
		content func() string
	}{
		{"npy", n, source.Options{Step: 1}, func() string { return npy("'<f8'", "False", "1000000,", values()) }},
		{"npy-rows", n / 4, source.Options{Step: 1}, func() string { return npy("'<f8'", "False", "4, 250000", values()) }},
		{"raw", n, source.Options{Step: 1, RawType: "float64"}, values},
		{"wav", n, source.Options{}, func() string { return wav(1, 1, 16, 0, little(converted[int16](series(n, swell)))) }},
		{"csv", n, source.Options{}, func() string { return spoilt(n, -1, "") }},
		{"csv-first-rows", 1024, source.Options{}, func() string { return spoilt(1024, -1, "") }},
		{"csv-dates", n / 10, source.Options{}, func() string { return dated(n/10, time.Unix(17e8, 0).UTC(), time.Minute, time.RFC3339) }},
		{"jsonl", n / 10, source.Options{}, func() string {
			return lines(n/10, func(i int) string { return fmt.Sprintf(`{"t": %d, "x": %v}`, i, wave(i)) })
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			content := c.content()
			path := save(b, "a", content)
			b.SetBytes(int64(len(content)))
			for b.Loop() {
				consume(b, path, c.opts, func() {})
			}
			b.ReportMetric(float64(c.samples*b.N)/b.Elapsed().Seconds()/1e6, "Msamples/s")
		})
	}
}

// BenchmarkTenTimesAsLong reports the time and the live memory of reading a CSV
// of 2,000,000 rows, over those of 200,000.
func BenchmarkTenTimesAsLong(b *testing.B) {
	paths := [2]string{csvFile(b, "short", 200_000), csvFile(b, "short", 2_000_000)}
	fastest, peak := [2]float64{math.Inf(1), math.Inf(1)}, [2]float64{}
	for p, path := range paths {
		consume(b, path, source.Options{}, func() {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			peak[p] = max(peak[p], float64(stats.HeapAlloc))
		})
	}
	for b.Loop() {
		for p, path := range paths {
			fastest[p] = min(fastest[p], timed(b, path))
		}
	}
	b.ReportMetric(fastest[1]/fastest[0], "time-ratio")
	b.ReportMetric(peak[1]/peak[0], "memory-ratio")
	b.ReportMetric(peak[1]/1e6, "live-MB")
}

// BenchmarkAgainstLoadtxt reports how many times as fast as numpy.loadtxt a CSV
// is read, taking turns and leaving out Python's start-up. KOOPSTREAM_PYTHON
// names a Python that has NumPy.
func BenchmarkAgainstLoadtxt(b *testing.B) {
	python := os.Getenv("KOOPSTREAM_PYTHON")
	if python == "" {
		b.Skip("KOOPSTREAM_PYTHON is not set")
	}
	const rows = 500_000
	const script = "import sys, time, numpy\nstart = time.perf_counter()\n" +
		"numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)\nprint(time.perf_counter() - start)"
	for style := range csvStyles {
		b.Run(style, func(b *testing.B) {
			path := csvFile(b, style, rows)
			ours, theirs := math.Inf(1), math.Inf(1)
			for b.Loop() {
				out, err := exec.Command(python, "-c", script, path).Output()
				seconds, unread := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
				if err := errors.Join(err, unread); err != nil {
					b.Fatal(err)
				}
				ours, theirs = min(ours, timed(b, path)), min(theirs, seconds)
			}
			b.ReportMetric(theirs/ours, "times-loadtxt")
			b.ReportMetric(rows/ours/1e6, "Mrows/s")
			b.ReportMetric(rows/theirs/1e6, "loadtxt-Mrows/s")
		})
	}
}

// BenchmarkAgainstCopying reports how many times as long an array of a million
// samples takes as copying its file into new memory, and as copying it within memory.
func BenchmarkAgainstCopying(b *testing.B) {
	content := []byte(npy("'<f8'", "False", "1000000,", little(series(1_000_000, wave))))
	path, room := save(b, "a.npy", string(content)), make([]byte, len(content))
	fastest := [3]float64{math.Inf(1), math.Inf(1), math.Inf(1)}
	for b.Loop() {
		for w, work := range []func(){
			func() { consume(b, path, source.Options{Step: 1, Reuse: true}, func() {}) },
			func() { _, _ = os.ReadFile(path) },
			func() { copy(room, content) },
		} {
			start := time.Now()
			work()
			fastest[w] = min(fastest[w], time.Since(start).Seconds())
		}
	}
	b.ReportMetric(fastest[0]*1e3, "ms")
	b.ReportMetric(fastest[0]/fastest[1], "times-ReadFile")
	b.ReportMetric(fastest[0]/fastest[2], "times-memcpy")
}
