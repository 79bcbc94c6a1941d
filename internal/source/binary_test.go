package source_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

func packed(order binary.ByteOrder, values ...any) string {
	var out bytes.Buffer
	for _, value := range values {
		if err := binary.Write(&out, order, value); err != nil {
			panic(err)
		}
	}
	return out.String()
}

func little(values ...any) string { return packed(binary.LittleEndian, values...) }

func converted[T int16 | int32 | uint8 | float32](values []float64) []T {
	out := make([]T, len(values))
	for i, value := range values {
		out[i] = T(value)
	}
	return out
}

func npy(descr, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	return "\x93NUMPY\x01\x00" + little(uint16(len(header))) + header + data
}

func TestNumPyAndRaw(t *testing.T) {
	const n = 3000
	byRow, byChannel := pairs(n), append(series(n, wave), series(n, swell)...)
	whole := series(2*n, func(i int) float64 { return math.Round(swell(i)) })
	for name, c := range map[string]struct {
		data string
		opts source.Options
		want []float64
	}{
		"vector":           {npy("'<f8'", "False", "3000,", little(series(n, wave))), source.Options{}, series(n, wave)},
		"one row":          {npy("'<f8'", "False", "1, 3000", little(series(n, wave))), source.Options{}, series(n, wave)},
		"columns":          {npy("'<f8'", "False", "3000, 2", little(byRow)), source.Options{}, byRow},
		"rows":             {npy("'<f8'", "False", "2, 3000", little(byChannel)), source.Options{}, byRow},
		"Fortran columns":  {npy("'<f8'", "True", "3000, 2", little(byChannel)), source.Options{}, byRow},
		"Fortran rows":     {npy("'<f8'", "True", "2, 3000", little(byRow)), source.Options{}, byRow},
		"big-endian":       {npy("'>f8'", "False", "3000, 2", packed(binary.BigEndian, byRow)), source.Options{}, byRow},
		"integers":         {npy("'<i4'", "False", "3000, 2", little(converted[int32](whole))), source.Options{}, whole},
		"snapshots":        {npy("'<i2'", "False", "1500, 2, 2", little(converted[int16](whole))), source.Options{}, whole},
		"half floats":      {npy("'<f2'", "False", "4,", little([]uint16{0x3c00, 0xc100, 1, 0x7c00})), source.Options{}, []float64{1, -2.5, 0x1p-24, nan}},
		"records":          {npy("[('x', '<f8'), ('y', '<f8')]", "False", "3000,", little(byRow)), source.Options{Columns: []string{"y"}}, series(n, swell)},
		"a square as rows": {npy("'<f8'", "False", "2, 2", little([]float64{1, 5, 3, 2})), source.Options{Layout: "rows"}, []float64{1, 3, 5, 2}},
		"raw float64":      {little(byRow), source.Options{RawType: "float64", RawChannels: 2}, byRow},
		"raw float32":      {little(converted[float32](whole)), source.Options{RawType: "float32"}, whole},
		"raw with markers": {little([]float32{1, 2, -99.99, float32(math.Inf(1)), 3}), source.Options{RawType: "float32"}, []float64{1, 2, nan, nan, 3}},
	} {
		t.Run(name, func(t *testing.T) {
			c.opts.Step = 1
			same(t, "values", mustRead(t, c.opts, save(t, "a", c.data)).values, c.want, 0)
			same(t, "gzipped values", mustRead(t, c.opts, save(t, "a.gz", zipped(c.data))).values, c.want, 0)
			c.opts.Stdin = strings.NewReader(c.data)
			same(t, "piped values", mustRead(t, c.opts, "-").values, c.want, 0)
		})
	}
	t.Run("a row of times", func(t *testing.T) {
		times := series(n, func(i int) float64 { return float64(i) * 0.01 })
		got := mustRead(t, source.Options{}, save(t, "a", npy("'<f8'", "False", "3, 3000", little(times, byChannel))))
		same(t, "times", got.times, times, 0)
		same(t, "values", got.values, byRow, 0)
	})
	t.Run("records with dates", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", npy("[('time', '<M8[ms]'), ('x', '<f8')]", "False", "2,", little(int64(17e11), 5.0, int64(17e11+250), 3.0))))
		same(t, "times", got.times, []float64{17e8, 17e8 + 0.25}, 0)
		same(t, "values", got.values, []float64{5, 3}, 0)
	})
	t.Run("the type in the name", func(t *testing.T) {
		got := mustRead(t, source.Options{Step: 1}, save(t, "a.f64", little(byRow)+"\x01"))
		same(t, "values", got.values, byRow, 0)
		noted(t, got, "last 1 byte")
	})
	t.Run("markers at every place in a long array", func(t *testing.T) {
		values, want := series(n, wave), series(n, wave)
		for i := 1100; i < n; i += 37 {
			values[i], want[i] = []float64{-9999, math.Inf(1), nan}[i%3], nan
		}
		for channels := 1; channels <= 2; channels++ {
			opts := source.Options{Step: 1, RawType: "float64", RawChannels: channels, Reuse: true}
			same(t, "values", mustRead(t, opts, save(t, "a", little(values))).values, want, 0)
		}
	})
	t.Run("cut short", func(t *testing.T) {
		noted(t, mustRead(t, source.Options{Step: 1}, save(t, "a", npy("'<f8'", "False", "9000,", little(byRow)))), "6000 of the 9000")
	})
	for words, data := range map[string]string{
		"--layout":  npy("'<f8'", "False", "100, 100", ""),
		"numbers":   npy("'<U16'", "False", "9,", ""),
		"cut short": npy("'<f8'", "False", "2, 99999999999", "12345678"),
		"2000000":   npy("'<f8'", "False", "9, 2000, 2000", ""),
		"damaged":   npy("'<f8'", "False", "-1,", ""),
	} {
		_, err := read(t, source.Options{Step: 1}, save(t, "a", data))
		refused(t, err, 0, words)
	}
	_, err := read(t, source.Options{Step: 1, RawType: "float32"}, save(t, "a", little(byRow)))
	refused(t, err, 0, "--raw-type")
}

func wav(coding, channels, bits uint16, size uint32, data string) string {
	block := channels * bits / 8
	format := little(coding, channels, uint32(8000), 8000*uint32(block), block, bits)
	if bits == 24 {
		format = little(uint16(0xfffe)) + format[2:] + little(uint16(22), bits, uint32(3), coding, [14]byte{})
	}
	return "RIFF\x00\x00\x00\x00WAVELIST\x03\x00\x00\x00abc\x00fmt " + little(uint32(len(format))) + format + "data" + little(size) + data
}

func TestWAV(t *testing.T) {
	want := []float64{0, 0.5, -0.25, -1}
	for name, data := range map[string]string{
		"8 bits":        wav(1, 1, 8, 4, "\x80\xc0\x60\x00"),
		"16 bits":       wav(1, 2, 16, 8, little([]int16{0, 16384, -8192, -32768})) + "LIST\x04\x00\x00\x00tail",
		"24 bits":       wav(1, 1, 24, 12, "\x00\x00\x00\x00\x00\x40\x00\x00\xe0\x00\x00\x80"),
		"32 bits":       wav(1, 1, 32, 16, little([]int32{0, 1 << 30, -1 << 29, -1 << 31})),
		"float":         wav(3, 2, 32, 16, little(converted[float32](want))),
		"double":        wav(3, 1, 64, 32, little(want)),
		"size not said": wav(3, 1, 64, math.MaxUint32, little(want)),
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, source.Options{}, save(t, "a", data))
			if same(t, "values", got.values, want, 0); got.Step != 1.0/8000 || !got.Seconds {
				t.Errorf("step %v, in seconds %v", got.Step, got.Seconds)
			}
		})
	}
	_, err := read(t, source.Options{}, save(t, "a", wav(7, 1, 8, 1, "x")))
	refused(t, err, 0, "compressed")
	_, err = read(t, source.Options{}, save(t, "a", wav(1, 0, 16, 2, "xx")))
	refused(t, err, 0, "damaged")
}

// xlsx makes a workbook of the sheets' rows. Style 1 is a date, 2 a duration and 3 a number.
func xlsx(sheets ...string) string {
	const kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	add := func(name, content string) {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: "xl/" + name})
		_, _ = w.Write([]byte(content))
	}
	var list, links string
	for s, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, s+1)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/%[1]d.xml"/>`, s+1, kind)
		add(fmt.Sprintf("worksheets/%d.xml", s+1), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	add("workbook.xml", `<workbook xmlns:r="`+kind+`"><sheets>`+list+"</sheets></workbook>")
	add("_rels/workbook.xml.rels", "<Relationships>"+links+"</Relationships>")
	add("sharedStrings.xml", "<sst><si><t>time</t></si><si><r><t>le</t></r><r><t>vel</t></r><rPh><t>no</t></rPh></si></sst>")
	add("styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm:ss.0"/><numFmt numFmtId="165" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>`+
		`<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`)
	_ = archive.Close()
	return out.String()
}

func sheet(n, style int, start float64) string {
	return `<row r="1"><c r="A1" t="inlineStr"><is><t>Trial 3</t></is></c></row><row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c></row>` +
		lines(n, func(i int) string {
			value := fmt.Sprintf(`<c s="3"><f>A1*2</f><v>%v</v></c>`, wave(i))
			if i == 5 {
				value = `<c t="e"><v>#DIV/0!</v></c>`
			}
			return fmt.Sprintf(`<row><c r="B%d" s="%d"><v>%.15g</v></c>%s</row>`, i+4, style, start+float64(i)*0.125/86400, value)
		})
}

func TestWorkbooks(t *testing.T) {
	const n = 1100
	want := series(n, wave)
	want[5] = nan
	cover := `<row><c t="inlineStr"><is><t>Read me</t></is></c></row>`
	book := xlsx(cover, sheet(n, 1, 45292.5), sheet(n, 2, 0))
	for name, c := range map[string]struct {
		data, sheet string
		start       float64
	}{
		"dates":     {book, "", 1704110400},
		"durations": {book, "s3", 0},
		"by number": {book, "3", 0},
		"gzipped":   {zipped(book), "S2", 1704110400},
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, source.Options{Sheet: c.sheet, Columns: []string{"level"}}, save(t, "a", c.data))
			same(t, "values", got.values, want, 0)
			same(t, "times", got.times, series(n, func(i int) float64 { return c.start + float64(i)*0.125 }), 0)
			if c.sheet == "" {
				noted(t, got, "--sheet")
			}
		})
	}
	_, err := read(t, source.Options{Sheet: "Data"}, save(t, "a", book))
	refused(t, err, 0, `"S1", "S2", "S3"`)
	_, err = read(t, source.Options{}, save(t, "a", book[:len(book)/2]))
	refused(t, err, 0, "damaged")
}
