package source_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

func hasDims(t *testing.T, got record, dims ...int) {
	t.Helper()
	if !slices.Equal(got.Dims, dims) || got.Width() <= source.MaxListed != (len(got.Channels) == got.Width()) {
		t.Errorf("dimensions %v and %d channels, want %v", got.Dims, len(got.Channels), dims)
	}
}

func TestSnapshotsAreTheSameHoweverTheyAreStored(t *testing.T) {
	for _, size := range [][3]int{{5, 3, 4}, {3, 70, 60}, {1100, 2, 3}} {
		nt, nx, ny := size[0], size[1], size[2]
		want := series(nt*nx*ny, func(i int) float64 { return float64(i) + 0.5 })
		stored := func(index func(t, x, y int) int) []float64 {
			values := make([]float64, len(want))
			for i, value := range want {
				values[index(i/(nx*ny), i/ny%nx, i%ny)] = value
			}
			return values
		}
		first, last := fmt.Sprintf("%d, %d, %d", nt, nx, ny), fmt.Sprintf("%d, %d, %d", nx, ny, nt)
		for name, c := range map[string]struct{ data, layout string }{
			"C":                  {npy("'<f8'", "False", first, little(want)), ""},
			"single precision":   {npy("'<f4'", "False", first, little(converted[float32](want))), ""},
			"Fortran":            {npy("'<f8'", "True", first, little(stored(func(t, x, y int) int { return t + nt*(x+nx*y) }))), ""},
			"C, time last":       {npy("'<f8'", "False", last, little(stored(func(t, x, y int) int { return t + nt*(y+ny*x) }))), "rows"},
			"Fortran, time last": {npy("'<f8'", "True", last, little(stored(func(t, x, y int) int { return x + nx*(y+ny*t) }))), "rows"},
		} {
			t.Run(name+" "+first, func(t *testing.T) {
				opts := source.Options{Step: 1, Layout: c.layout, Reuse: true}
				got := mustRead(t, opts, save(t, "a", c.data))
				same(t, "values", got.values, want, 0)
				hasDims(t, got, nx, ny)
				opts.Stdin = strings.NewReader(c.data)
				same(t, "piped values", mustRead(t, opts, "-").values, want, 0)
			})
		}
	}
}

func TestAWideMatrixIsSnapshotsWithAMask(t *testing.T) {
	values, want := series(15_000, wave), series(15_000, wave)
	for i := 7; i < len(values); i += 5000 {
		values[i], values[i+1], want[i], want[i+1] = nan, 1e20, nan, nan
	}
	got := mustRead(t, source.Options{Step: 1, Layout: "columns"}, save(t, "a", npy("'<f8'", "False", "3, 5000", little(values))))
	same(t, "values", got.values, want, 0)
	hasDims(t, got, 5000)
	noted(t, got, "1e+20 in the field")
}

func TestSnapshotsInAnArchiveTakeTheirTimes(t *testing.T) {
	re, im := series(24, wave), series(24, swell)
	for kind, data := range archives(variable{"u", []int32{2, 1, 3, 4}, re, im}, variable{"time", []int32{4, 1}, series(4, hundredths), nil}) {
		t.Run(kind, func(t *testing.T) {
			got := mustRead(t, source.Options{}, save(t, "a", data))
			at := func(i int) int { return i/6*6 + i%3*2 + i/3%2 }
			same(t, "values", got.values, interleaved(series(24, func(i int) float64 { return re[at(i)] }), series(24, func(i int) float64 { return im[at(i)] })), 0)
			same(t, "times", got.times, series(4, hundredths), 0)
			hasDims(t, got, 2, 3)
		})
	}
}

func TestTheLongerSideIsTimeAndADoubtIsSaid(t *testing.T) {
	noted(t, mustRead(t, source.Options{Step: 1}, save(t, "a", npy("'<f8'", "False", "250, 30", little(series(7500, wave))))), "give --layout rows")
	noted(t, mustRead(t, source.Options{Step: 1}, save(t, "a", npy("'<f8'", "False", "30, 250", little(series(7500, wave))))), "give --layout columns")
	if got := mustRead(t, source.Options{Step: 1}, save(t, "a", npy("'<f8'", "False", "2500, 3", little(series(7500, wave))))); len(got.Notes) > 0 {
		t.Error(got.Notes)
	}
}

func TestSnapshotsAreNotLoaded(t *testing.T) {
	const snapshots, points = 100, 100_000
	path := save(t, "a", npy("'<f8'", "False", "100, 1000, 100", ""))
	if err := os.Truncate(path, 8*snapshots*points+128); err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	batches := 0
	consume(t, path, source.Options{Step: 1, Reuse: true}, func() { batches++ })
	runtime.ReadMemStats(&after)
	if spent := after.TotalAlloc - before.TotalAlloc; spent > 8*snapshots*points/4 || batches != 10 {
		t.Errorf("%d bytes were allocated for %d batches", spent, batches)
	}
}

func TestComplexSamples(t *testing.T) {
	const n = 40
	text := func(format string) string {
		return lines(n, func(i int) string { return fmt.Sprintf(format, wave(i), swell(i)) })
	}
	for name, c := range map[string]struct {
		data string
		opts source.Options
	}{
		"complex128":    {npy("'<c16'", "False", "40,", little(pairs(n))), source.Options{}},
		"harminv":       {"# a comment\n" + text("%g%+gi"), source.Options{}},
		"both signs":    {text("%v+%vi"), source.Options{}},
		"numpy.savetxt": {text(" (%.18e%+.18ej)"), source.Options{}},
		"blanks":        {strings.NewReplacer(" +", " + ", " -", " - ").Replace(text("%.4f %+.2fim")), source.Options{}},
		"in a table":    {"note,z\n" + text("ok,%.4f%+.2fj"), source.Options{}},
		"pairs":         {"I,Q\n" + text("%v,%v"), source.Options{Complex: true}},
		"raw pairs":     {little(pairs(n)), source.Options{Complex: true, RawType: "float64"}},
		"pairs on axis": {npy("'<f8'", "False", "10, 4, 2", little(pairs(n))), source.Options{Complex: true}},
	} {
		t.Run(name, func(t *testing.T) {
			c.opts.Step = 1
			path := save(t, "a", c.data)
			got := mustRead(t, c.opts, path, path)
			if same(t, "values", got.values, append(pairs(n), pairs(n)...), 0); !got.Complex {
				t.Error("not complex")
			}
			if want, ok := map[string]string{"in a table": "z", "pairs": "I+iQ"}[name]; ok && !slices.Equal(got.ComplexNames(), []string{want}) {
				t.Error(got.ComplexNames())
			}
		})
	}
	t.Run("real numbers among them", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", "t x z\n0 5 0\n0.5 3 2j\n1 4 1.5-1i\n1.5 2 nan+nanj\n"))
		same(t, "values", got.values, []float64{5, 0, 0, 0, 3, 0, 0, 2, 4, 0, 1.5, -1, 2, 0, nan, nan}, 0)
	})
	t.Run("times in a complex array", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", npy("'<c16'", "False", "40, 2", little(series(4*n, func(i int) float64 {
			return []float64{hundredths(i / 4), 0, wave(i / 4), swell(i / 4)}[i%4]
		})))))
		same(t, "values", got.values, pairs(n), 0)
		same(t, "times", got.times, series(n, hundredths), 0)
	})
	_, err := read(t, source.Options{Step: 1, Complex: true}, save(t, "a", "x\n1.5\n2.5\n"))
	refused(t, err, 0, "in pairs")
}

func foamField(format, kind string, cells int, values string) string {
	return fmt.Sprintf("FoamFile\n{\n    format      %s;\n    arch \"LSB;label=32;scalar=64\";\n}\ndimensions [0 1 -1 0 0 0 0];\n\n"+
		"internalField   nonuniform List<%s> \n%d\n(%s)\n;\nboundaryField\n{\n wall { value uniform (0 0 0); }\n}\n", format, kind, cells, values)
}

func put(t *testing.T, path, content string) {
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Error(err)
	}
}

func TestASeriesOfFiles(t *testing.T) {
	const files, points = 12, 6
	want := series(files*points, wave)
	for name, c := range map[string]struct {
		write func(values []float64) string
		dims  []int
	}{
		"a.npy": {func(v []float64) string { return npy("'<f8'", "False", "2, 3", little(v)) }, []int{2, 3}},
		"a.mat": {func(v []float64) string {
			return archives(variable{"u", []int32{2, 3}, []float64{v[0], v[3], v[1], v[4], v[2], v[5]}, nil})["mat"]
		}, []int{2, 3}},
		"a.f64": {func(v []float64) string { return little(v) }, []int{6}},
		"p.raw": {func(v []float64) string {
			return "# p  POINT_DATA 6\n#  x  y  z  p\n" + lines(points, func(i int) string { return fmt.Sprint(i, 0.5, 0, v[i]) })
		}, []int{6}},
		"grid": {func(v []float64) string { return fmt.Sprintln(v[0], v[1], v[2]) + fmt.Sprintln(v[3], v[4], v[5]) }, []int{2, 3}},
		"U": {func(v []float64) string {
			return foamField("ascii", "vector", 2, strings.NewReplacer("[", "\n(", "]", ")\n").Replace(fmt.Sprint(v[:3], v[3:])))
		}, []int{2, 3}},
		"p": {func(v []float64) string { return foamField("binary", "scalar", points, little(v)) }, []int{6}},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			if len(name) == 1 {
				put(t, filepath.Join(folder, "0", name), "FoamFile\n{\n}\ninternalField   uniform 0;\n")
			}
			times := series(files, func(i int) float64 { return 1.5 * float64(i+1) })
			for i, at := range times {
				put(t, filepath.Join(folder, fmt.Sprint(at), name), c.write(want[i*points:][:points]))
			}
			got := mustRead(t, source.Options{Snapshots: true, Reuse: true}, filepath.Join(folder, "*", name))
			same(t, "values", got.values, want, 0)
			same(t, "times", got.times, times, 0)
			hasDims(t, got, c.dims...)
		})
	}
}

func snapshot(i int) string { return npy("'<f8'", "False", "2,", little(wave(i), swell(i))) }

func TestFaultsOfASeries(t *testing.T) {
	folder := t.TempDir()
	for _, i := range []int{0, 1, 2, 4, 5} {
		put(t, filepath.Join(folder, fmt.Sprintf("u_%d.npy", 50*i)), snapshot(i))
	}
	_, err := read(t, source.Options{Snapshots: true}, folder)
	refused(t, err, 0, "--dt", "--time path")
	same(t, "times", mustRead(t, source.Options{Snapshots: true, Time: "path", From: "50"}, folder).times, []float64{50, 100, 200, 250}, 0)
	got := mustRead(t, source.Options{Snapshots: true, Step: 1}, folder)
	if noted(t, got, "u_200.npy is not one step after"); !slices.Equal(got.breaks, []int{3}) {
		t.Errorf("new runs at %v", got.breaks)
	}
	put(t, filepath.Join(folder, "u_300.npy"), npy("'<f8'", "False", "3,", little(series(3, wave))))
	_, err = read(t, source.Options{Snapshots: true, Step: 1}, folder)
	refused(t, err, 0, "u_300.npy", "are 3 values", "are 2")
}

func TestFollowingASeriesWaitsForWholeFiles(t *testing.T) {
	folder := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		const n = 11
		go func() {
			for i := range n {
				path := filepath.Join(folder, fmt.Sprintf("u%d.npy", i))
				put(t, path, snapshot(i)[:len(snapshot(i))-3])
				time.Sleep(3 * time.Second)
				put(t, path, snapshot(i))
				time.Sleep(time.Duration(i%2) * 3 * time.Second)
			}
		}()
		reader, err := source.Open(t.Context(), []string{filepath.Join(folder, "u*.npy")}, source.Options{Snapshots: true, Follow: true, Step: 1, Samples: n})
		if err != nil {
			t.Fatal(err)
		}
		defer reader.Close()
		expect(t, reader, false, pairs(n)...)
		if _, err := reader.Next(1); !errors.Is(err, io.EOF) {
			t.Error(err)
		}
	})
}

func TestAnglesThatWrap(t *testing.T) {
	const n = 3000
	for name, c := range map[string]struct{ turn, from float64 }{
		"degrees": {360, -180}, "a compass": {360, 0}, "radians": {2 * math.Pi, -math.Pi}, "positive radians": {2 * math.Pi, 0},
	} {
		t.Run(name, func(t *testing.T) {
			want := series(n, func(i int) float64 { return c.turn * (0.1 + 0.0007*float64(i) + 0.02*wave(i)) })
			wrapped := series(n, func(i int) float64 { return math.Mod(want[i]-c.from, c.turn) + c.from })
			wrapped[1000], want[1000] = nan, nan
			path := save(t, "a", npy("'<f8'", "False", "3000,", little(wrapped)))
			noted(t, mustRead(t, source.Options{Step: 1}, path), "--unwrap")
			same(t, "values", mustRead(t, source.Options{Step: 1, Unwrap: true}, path).values, want, 1e-9)
			for _, other := range []func(i int) float64{
				func(i int) float64 { return c.from + c.turn*(1+wave(i))/2 },
				func(i int) float64 { return 5 * float64(i/50%2) },
			} {
				if got := mustRead(t, source.Options{Step: 1}, save(t, "a", npy("'<f8'", "False", "3000,", little(series(n, other))))); len(got.Notes) > 0 {
					t.Error(got.Notes)
				}
			}
		})
	}
}
