package source_test

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

func hundredths(i int) float64 { return float64(i) / 100 }

// npz packs arrays, each after its name.
func npz(method uint16, entries ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for entry := range slices.Chunk(entries, 2) {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: entry[0] + ".npy", Method: method})
		_, _ = w.Write([]byte(entry[1]))
	}
	_ = archive.Close()
	return out.String()
}

// matWriter writes MATLAB's version 5.
type matWriter struct {
	order      binary.ByteOrder
	compressed bool
}

func (m matWriter) element(kind uint32, data string) string {
	if len(data) <= 4 && len(data) > 0 {
		return packed(m.order, uint32(len(data))<<16|kind) + data + strings.Repeat("\x00", 4-len(data))
	}
	return packed(m.order, kind, uint32(len(data))) + data + strings.Repeat("\x00", -len(data)&7)
}

func (m matWriter) matrix(flags uint32, name string, dims []int32, content string) string {
	return m.element(14, m.element(6, packed(m.order, flags, uint32(0)))+m.element(5, packed(m.order, dims))+m.element(1, name)+content)
}

func (m matWriter) array(name string, dims []int32, re, im []float64) string {
	if im == nil {
		return m.matrix(6, name, dims, m.element(9, packed(m.order, re)))
	}
	return m.matrix(6|1<<11, name, dims, m.element(9, packed(m.order, re))+m.element(9, packed(m.order, im)))
}

func (m matWriter) structure(name string, fields map[string]string) string {
	var names, content string
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		names, content = names+field+strings.Repeat("\x00", 8-len(field)), content+fields[field]
	}
	return m.matrix(2, name, []int32{1, 1}, m.element(5, packed(m.order, int32(8)))+m.element(1, names)+content)
}

func (m matWriter) file(matrices ...string) string {
	out := fmt.Sprintf("%-124s", "MATLAB 5.0 MAT-file") + packed(m.order, uint16(0x100), uint16('M'<<8|'I'))
	for _, matrix := range matrices {
		if m.compressed {
			var small bytes.Buffer
			w := zlib.NewWriter(&small)
			_, _ = w.Write([]byte(matrix))
			_ = w.Close()
			matrix = packed(m.order, uint32(15), uint32(small.Len())) + small.String()
		}
		out += matrix
	}
	return out
}

// A variable has its values in Fortran's order.
type variable struct {
	name   string
	dims   []int32
	re, im []float64
}

// archives writes the variables in each way that there is.
func archives(variables ...variable) map[string]string {
	files := map[string]string{}
	for name, m := range map[string]matWriter{
		"mat": {binary.LittleEndian, false}, "compressed mat": {binary.LittleEndian, true}, "big-endian mat": {binary.BigEndian, false},
	} {
		var matrices []string
		for _, v := range variables {
			matrices = append(matrices, m.array(v.name, v.dims, v.re, v.im))
		}
		files[name] = m.file(matrices...)
	}
	var entries []string
	for _, v := range variables {
		descr, values := "'<f8'", v.re
		if v.im != nil {
			descr, values = "'<c16'", interleaved(v.re, v.im)
		}
		entries = append(entries, v.name, npy(descr, "True", strings.Trim(fmt.Sprint(v.dims), "[]"), little(values)))
	}
	files["npz"], files["compressed npz"] = npz(zip.Store, entries...), npz(zip.Deflate, entries...)
	return files
}

func interleaved(a, b []float64) []float64 {
	return series(2*len(a), func(i int) float64 { return [][]float64{a, b}[i%2][i/2] })
}

func TestArraysInArchives(t *testing.T) {
	const n = 1500
	x, y, times := series(n, wave), series(n, swell), series(n, hundredths)
	clock, rate := variable{"t", []int32{1, n}, times, nil}, variable{"Fs", []int32{1, 1}, []float64{250}, nil}
	other := variable{"other", []int32{3, 1}, []float64{1, 2, 3}, nil}
	for name, c := range map[string]struct {
		variables     []variable
		opts          source.Options
		values, times []float64
		step          float64
	}{
		"the only one":       {[]variable{{"x", []int32{n, 2}, slices.Concat(x, y), nil}, rate}, source.Options{}, pairs(n), nil, 0.004},
		"vectors as columns": {[]variable{{"x", []int32{n, 1}, x, nil}, clock, {"y", []int32{1, n}, y, nil}}, source.Options{}, pairs(n), times, 0},
		"rows and times":     {[]variable{clock, {"x", []int32{2, n}, pairs(n), nil}}, source.Options{}, pairs(n), times, 0},
		"by name":            {[]variable{other, {"x", []int32{n, 1}, x, nil}}, source.Options{Variable: "X", Step: 2}, x, nil, 2},
		"by name with times": {[]variable{other, {"x", []int32{n, 1}, x, nil}, clock}, source.Options{Variable: "x"}, x, times, 0},
		"complex":            {[]variable{{"z", []int32{n, 1}, x, y}}, source.Options{Step: 2}, pairs(n), nil, 2},
		"complex with times": {[]variable{clock, {"z", []int32{n, 1}, x, y}}, source.Options{}, pairs(n), times, 0},
		"times say which way": {
			[]variable{{"t", []int32{3, 1}, times[:3], nil}, {"x", []int32{4, 3}, x[:12], nil}}, source.Options{Columns: []string{"1-4"}}, x[:12], times[:3], 0,
		},
	} {
		for kind, data := range archives(c.variables...) {
			t.Run(name+" in "+kind, func(t *testing.T) {
				got := mustRead(t, c.opts, save(t, "a", data))
				same(t, "values", got.values, c.values, 0)
				same(t, "times", got.times, c.times, 0)
				if got.Step != c.step || got.Complex != strings.HasPrefix(name, "complex") {
					t.Errorf("step %v, complex %v", got.Step, got.Complex)
				}
			})
		}
	}
	for kind, data := range archives(other, variable{"x", []int32{n, 1}, x, nil}) {
		t.Run("refusals in "+kind, func(t *testing.T) {
			_, err := read(t, source.Options{Step: 1}, save(t, "a", data))
			refused(t, err, 0, `"other" (3 by 1), "x" (1500 by 1)`, "--variable")
			_, err = read(t, source.Options{Step: 1, Variable: "y"}, save(t, "a", data))
			refused(t, err, 0, `no variable "y"`, `"other"`)
			_, err = read(t, source.Options{Step: 1, Variable: "x"}, save(t, "a", data[:len(data)-300]))
			refused(t, err, 0, "cut short")
			if strings.HasSuffix(kind, "mat") && kind != "compressed mat" {
				return // which has no checksum
			}
			spoilt := []byte(data)
			spoilt[len(spoilt)-500] ^= 1
			_, err = read(t, source.Options{Step: 1, Variable: "x"}, save(t, "a", string(spoilt)))
			refused(t, err, 0, "damaged")
		})
	}
}

func TestMATLABStructuresAndNarrowTypes(t *testing.T) {
	m := matWriter{binary.LittleEndian, true}
	counts := m.matrix(6, "", []int32{1, 3}, m.element(2, "\x07\xff\x02")) // doubles that fit in bytes
	title := m.matrix(4, "title", []int32{1, 2}, m.element(16, "ab"))
	path := save(t, "a", m.file(title, m.structure("run", map[string]string{
		"acc": m.structure("", map[string]string{"z": counts}), "dt": m.array("", []int32{1, 1}, []float64{0.5}, nil),
	})))
	got := mustRead(t, source.Options{}, path)
	if same(t, "values", got.values, []float64{7, 255, 2}, 0); got.Step != 0.5 || got.Names()[0] != "run.acc.z" {
		t.Errorf("%q at a step of %v", got.Names(), got.Step)
	}
	_, err := read(t, source.Options{Variable: "title"}, path)
	refused(t, err, 0, "not a full array of numbers")
}

func TestHDF5IsRefusedWithTheWayOut(t *testing.T) {
	for _, magic := range []string{"\x89HDF\r\n\x1a\n", "MATLAB 7.3 MAT-file, Platform: GLNXA64"} {
		_, err := read(t, source.Options{}, save(t, "a", magic+strings.Repeat("\x00", 600)))
		refused(t, err, 0, "HDF5", "h5py", "Python client")
	}
}
