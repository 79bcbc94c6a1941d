package source_test

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/koopstream/koopstream/internal/source"
)

var fuzzOptions = []source.Options{
	{}, {Step: 0.5}, {StepOptional: true, SkipBadLines: true}, {Time: "1", Columns: []string{"2"}},
	{Step: 1, Decimal: "comma", Join: true}, {From: "0.02", To: "3", Delimiter: "tab", DateOrder: "mdy"},
	{Step: 1, Layout: "rows", SkipLines: 1}, {Step: 1, RawType: "float32", RawChannels: 3},
	{Step: 1, Layout: "series"}, {Where: "2=A", TimeUnit: "ms"}, {Step: 1, RawType: "float64", RawChannels: 2}, {Format: "jsonl", StepOptional: true},
	{Step: 1, Variable: "x"}, {Step: 1, Snapshots: true}, {Step: 1, Complex: true}, {Step: 1, Unwrap: true},
	{Layout: "turns"},
}

// fuzzReader holds any input to this: it is read or refused with an *Error,
// the same whatever the size of a batch, and gives nothing unfit to use or print.
func fuzzReader(f *testing.F, wrap func(string) string) {
	path := filepath.Join(f.TempDir(), "input")
	f.Fuzz(func(t *testing.T, data string, choice uint8) {
		if err := os.WriteFile(path, []byte(wrap(data)), 0o600); err != nil {
			t.Fatal(err)
		}
		opts := fuzzOptions[int(choice)%len(fuzzOptions)]
		got, err := read(t, opts, path)
		if _, ok := errors.AsType[*source.Error](err); err != nil && !ok {
			t.Fatalf("not an *Error: %v", err)
		}
		if text := fmt.Sprint(got.Columns, got.Notes, got.Detail, got.Time, err); strings.ContainsFunc(text, unicode.IsControl) {
			t.Fatalf("control characters in %q", text)
		}
		if got.Width() == 0 {
			return
		}
		infinite := func(value float64) bool { return math.IsInf(value, 0) }
		if slices.ContainsFunc(got.values, infinite) || slices.ContainsFunc(got.times, infinite) || slices.ContainsFunc(got.times, math.IsNaN) {
			t.Fatalf("values %v at times %v", got.values, got.times)
		}
		if !got.HasTimes && !opts.StepOptional && (got.Step <= 0 || infinite(got.Step) || infinite(got.Start)) {
			t.Fatalf("step %v from %v", got.Step, got.Start)
		}
		opts.Reuse = true
		reader, reopened := source.Open(t.Context(), []string{path}, opts)
		if reopened != nil {
			t.Fatal(reopened)
		}
		single, _ := drain(reader, 1)
		same(t, "values", single.values, got.values, 0)
		same(t, "times", single.times, got.times, 0)
		if !slices.Equal(single.breaks, got.breaks) {
			t.Fatalf("new runs at %v or at %v", single.breaks, got.breaks)
		}
	})
}

func asIs(data string) string { return data }

func FuzzText(f *testing.F) {
	for _, text := range spellings(4) {
		f.Add(text, uint8(0))
	}
	for p, program := range programs {
		f.Add(program.text(4), uint8(p%3))
	}
	f.Add("date,time,x\n01/02/03,11:59 PM,1\n02/02/03,12:00 AM,-99.99\n", uint8(0))
	f.Add("run,year,doy,hhmm,x\n1,2020,1,2359,1\n1,2020,2,0,3\n2,2020,2,1,3\n", uint8(0))
	f.Add("t,sensor,x\n0,A,1m\n0,B,2\n1,A,3k\n", uint8(9))
	f.Add("1 2 3\n4 5 6\n7", uint8(8))
	fuzzReader(f, asIs)
}

// FuzzRows repeats a piece of text with rising numbers for each ~, since most
// columns are judged only once there are more rows than FuzzText will come upon.
func FuzzRows(f *testing.F) {
	for p, program := range programs {
		row := regexp.MustCompile(`%[^a-zE]*[a-zE]`).ReplaceAllString(program.row, "~")
		f.Add(program.head+"\x00"+row+"\n", uint8(p%3))
	}
	f.Add("t,id,x\n\x00~,A,1.5\n~,B,~m\n", uint8(9))
	f.Add("NPTS\n\x001 2 3 4\n", uint8(1))
	fuzzReader(f, repeated)
}

func repeated(data string) string {
	head, row, _ := strings.Cut(data, "\x00")
	return head + strings.TrimSuffix(lines(24, func(i int) string {
		return strings.ReplaceAll(strings.TrimSuffix(row, "\n"), "~", fmt.Sprint(10+i))
	}), "\n")
}

func FuzzJSON(f *testing.F) {
	for name, text := range spellings(4) {
		if strings.HasPrefix(name, "JSON") {
			f.Add(text, uint8(11))
		}
	}
	fuzzReader(f, asIs)
}

func FuzzBinary(f *testing.F) {
	data := little(pairs(6))
	f.Add(npy("'<f8'", "False", "6, 2", data), uint8(1))
	f.Add(npy("'>i2'", "True", "2, 3, 4", data), uint8(1))
	f.Add(zipped(npy("'<f4'", "False", "2, 12", data)), uint8(6))
	f.Add(npy("[('t', '<f8'), ('x', '<f8')]", "False", "6,", data), uint8(3))
	f.Add(wav(1, 2, 24, 96, data), uint8(0))
	f.Add(wav(3, 1, 64, 0, data), uint8(0))
	f.Add(xlsx(sheet(3, 1, 45000)), uint8(0))
	f.Add(npz(zip.Store, "x", npy("'<f8'", "False", "6, 2", data)), uint8(1))
	f.Add(data, uint8(7))
	f.Add(data, uint8(10))
	fuzzReader(f, asIs)
}

// FuzzSheet changes a sheet inside its archive, where a checksum would stop FuzzBinary.
func FuzzSheet(f *testing.F) {
	f.Add(sheet(7, 1, 45000), uint8(0))
	f.Add(sheet(3, 2, 0), uint8(1))
	fuzzReader(f, func(rows string) string { return xlsx(rows) })
}

func FuzzMAT(f *testing.F) {
	for _, compressed := range []bool{false, true} {
		m := matWriter{binary.LittleEndian, compressed}
		f.Add(m.file(m.array("t", []int32{1, 4}, series(4, hundredths), nil), m.array("x", []int32{4, 2}, pairs(4), pairs(4))), uint8(0))
		f.Add(m.file(m.array("x", []int32{2, 3, 2}, pairs(6), nil), m.array("fs", []int32{1, 1}, []float64{5}, nil)), uint8(12))
	}
	m := matWriter{order: binary.BigEndian}
	f.Add(m.file(m.structure("s", map[string]string{"x": m.array("", []int32{8, 1}, pairs(4), nil)})), uint8(1))
	fuzzReader(f, asIs)
}

// FuzzNPZ changes two arrays inside their archive, where a checksum would stop FuzzBinary.
func FuzzNPZ(f *testing.F) {
	times := npy("'<f8'", "False", "3,", little(series(3, hundredths)))
	f.Add(npy("'<c16'", "False", "3, 2", little(pairs(6)))+"|"+times, uint8(0))
	f.Add(npy("'<f4'", "True", "3, 2, 2", little(pairs(3)))+"|"+times, uint8(12))
	f.Add(times+"|"+times, uint8(14))
	fuzzReader(f, func(data string) string {
		x, t, _ := strings.Cut(data, "|")
		return npz(uint16(len(data)%2)*zip.Deflate, "x", x, "t", t)
	})
}

func FuzzSnapshot(f *testing.F) {
	// A table whose only row is left out has no points.
	f.Add("Title: tank\n\xc4\xc4\xc4\xc4\xc4\xc4\xc4e: Transient Analysis\nFlags: rea0\nNo. Variables: 3\nNo. Points: 2\nV\x98\xaa\x93p\x7f\x04\x8eariables:\n\tl\x0etime\ttime\n\t1\xe3\xe3\xe3\xe3\xe3\xe3\xe3\tv\xffa)\tvoltage\n\t2\ti(Y1)\tc", uint8(13))
	f.Add(foamField("ascii", "vector", 2, "(1 2 3)\n(4 5 nan)\n"), uint8(13))
	f.Add(foamField("binary", "scalar", 4, little(pairs(2))), uint8(13))
	f.Add("# x y p\n0 0 1+2i\n0 1 2.5-1.5i\n", uint8(13))
	fuzzReader(f, asIs)
}

func FuzzPrograms(f *testing.F) {
	f.Add("timestep 0.5\nthermo 10\n"+lammpsRun(0, 3)+lammpsRun(3, 5), uint8(0))
	f.Add("TIMESERIES A, 5 samples, 50 sps, 2020-01-01T00:00:00, SLIST, FLOAT\n1 2 3\n4 5\n", uint8(6))
	f.Add("2\n1 0\n2 0\n1.0E+00 1 2\n1.0E+00 3 4\n2.0E+00 5 6\n2.0E+00 7 8\n", uint8(0))
	f.Add(uffDataset("58", "a", 1, 4, " 1.0-2.0 3.0 4.0\n")+uffDataset("58b 1 2", "b", 1, 4, little(pairs(2))), uint8(0))
	f.Add(spiceHead("real", 2, "Values")+"0 0 1 2\n1 0.5 3 4\n", uint8(0))
	f.Add(wide(spiceHead("real forward", 2, "Binary"), false)+little(0.0, 1.0, 0.5, 2.0), uint8(0))
	fuzzReader(f, asIs)
}

// FuzzSerial repeats a device's line as FuzzRows does, and reads it as a live feed too.
func FuzzSerial(f *testing.F) {
	for _, row := range []string{
		"10:00:~.000 -> ~,5", "[~.5] b'~,1\\r\\n'", "17000000~.5 1~,2~", ">a:~\n>b:1.~", "~.5 1.~\n~.5 -9.~", "1.~-2.~j",
		`{"ts":17000000~,"rate":4,"samples":[1,~,3,4]}`, `~.5 {"v":[[1,~],[2,~],[3,~]]}`, "a,~,1\nb,1~,2",
	} {
		f.Add(bootMessages["a sketch"]+"\x00"+row+"\n", uint8(len(row)%2))
	}
	f.Add("\x00~,1.5,2.5,~\n", uint8(8))
	f.Add("\x00~ 1\n~ 2\n", uint8(16))
	fuzzReader(f, func(data string) string {
		text := repeated(data)
		if live, err := source.Open(context.Background(), []string{"-"}, source.Options{Stdin: strings.NewReader(text), Lenient: true, StepOptional: true}); err == nil {
			_, _ = drain(live, 7) // only a panic or a hang is a fault here
		}
		return text
	})
}
