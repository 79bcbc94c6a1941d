package source_test

import (
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

// spoilt is a table of n rows with another in the place of row at.
func spoilt(n, at int, with string) string {
	return "t,x,y\n" + lines(n, func(i int) string {
		if i == at {
			return with
		}
		return fmt.Sprint(i, ",", wave(i), ",", swell(i))
	})
}

func TestMissingValues(t *testing.T) {
	for _, word := range []string{
		"", "NaN", "-nan", "NA", "#N/A", "#VALUE!", "#DIV/0!", "null", "None", "--", "*******", "Inf", "1e999", "-1.#IND00", "MM",
		"-99.99", "-999", "-9999", "-32767", "-7999", "9999", "9.91e37", "-1e+300", "broken", "7",
	} {
		for _, at := range []int{0, 30, 1100} {
			t.Run(fmt.Sprint(word, " at ", at), func(t *testing.T) {
				var opts source.Options
				if word == "broken" || word == "7" {
					opts.Missing = []string{"BROKEN", "7.0"}
				}
				n := at + 30
				got := mustRead(t, opts, save(t, "a", spoilt(n, at, fmt.Sprint(at, ",", word, ",", swell(at)))))
				want := pairs(n)
				want[2*at] = nan
				same(t, "values", got.values, want, 0)
			})
		}
	}
}

func TestNumbersThatOnlyLookLikeMarkers(t *testing.T) {
	for name, value := range map[string]func(i int) float64{
		"counts that pass through": func(i int) float64 { return math.Round(1100 * math.Sin(float64(i)/1500)) },
		"a falling pressure":       func(i int) float64 { return math.Round(10*(1010-float64(i)/200+wave(i))) / 10 },
		"a clipped converter":      func(i int) float64 { return max(-32768, min(32767, math.Round(4e4*wave(i)))) },
		"a square wave":            func(i int) float64 { return math.Copysign(999, wave(i)) },
		"on and off":               func(i int) float64 { return float64(i / 5 % 2 * 99) },
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, source.Options{Step: 1}, save(t, "a", lines(3000, func(i int) string { return fmt.Sprint(value(i)) })))
			same(t, "values", got.values, series(3000, value), 0)
		})
	}
	path := save(t, "a", spoilt(50, 9, "9,-9999,1"))
	noted(t, mustRead(t, source.Options{}, path), "--missing none")
	if got := mustRead(t, source.Options{Missing: []string{"none"}}, path); got.values[18] != -9999 {
		t.Errorf("with --missing none the value is %v", got.values[18])
	}
}

func TestRefusals(t *testing.T) {
	counts := func(format string) string {
		return lines(30, func(i int) string { return fmt.Sprintf(format, i, 1+i*7%9, 100+i*37%900) })
	}
	for name, c := range map[string]struct {
		text  string
		opts  source.Options
		line  int
		words string
	}{
		"empty":                {"", source.Options{}, 0, "empty"},
		"only a header":        {"t,x\n", source.Options{}, 1, "no rows of numbers"},
		"a word":               {spoilt(50, 20, "20,oops,1"), source.Options{}, 22, `"oops"|(x)|--missing`},
		"a word, first":        {spoilt(50, 0, "0,about 0.5,1"), source.Options{}, 2, "about 0.5"},
		"a word, late":         {spoilt(1500, 1400, "1400,1.2.3,1"), source.Options{}, 1402, "1.2.3|--skip-bad-lines"},
		"a word, alone":        {"x\n1\n2\noops\n3\n4\n", source.Options{Step: 1}, 4, "oops"},
		"two rows on a line":   {spoilt(50, 20, "20,1,221,3,4"), source.Options{}, 22, "5 fields|3 columns"},
		"a decimal comma":      {spoilt(50, 20, "20,0,5,1.5"), source.Options{}, 22, "4 fields"},
		"a changing unit":      {"t,x\n0,1 V\n1,2 V\n2,900 mV\n", source.Options{}, 4, "one unit"},
		"commas for both":      {"t,x\n" + counts("%d,5,%d,%d"), source.Options{}, 2, "decimal mark|--decimal"},
		"one number or two":    {counts("%[2]d,%d"), source.Options{Step: 1}, 1, "--delimiter|--decimal"},
		"thousands or not":     {"t\tx\n" + counts("%d\t%d,%d"), source.Options{}, 2, "1,100|--decimal"},
		"an open quote":        {spoilt(50, 20, `20,"1,2`), source.Options{}, 22, "quote"},
		"columns change place": {spoilt(50, 20, "t,y,x"), source.Options{}, 22, "another order|--join"},
		"a second table":       {spoilt(50, 20, "f,re,im"), source.Options{}, 22, "another table"},
		"followed backwards":   {"t,x\n" + lines(30, func(i int) string { return fmt.Sprint(-i, ",", wave(i)) }), source.Options{Follow: true}, 3, "backwards"},
		"no such date":         {"date,x\n2023-02-27,1\n2023-02-28,2\n2023-02-29,1\n", source.Options{}, 4, "no such date"},
		"unreadable times":     {"time,x\nmorning,1\nnoon,2\nnight,1\n", source.Options{}, 2, "morning|--dt"},
		"two steps":            {"# dt = 1\n# sample rate = 5\n1\n2\n", source.Options{}, 2, "--dt"},
		"a solver's own step":  {"# dt = 0.001\nstep,x\n0,1.5\n10,2\n20,1\n", source.Options{}, 1, "--dt 0.01 |--dt 0.001"},
		"metres or milli":      {"t,x\n" + lines(1100, func(i int) string { return fmt.Sprint(i, ",", 1+i*i%900, "m") }) + "1100,1.2\n", source.Options{}, 1102, "one unit"},
		"a stray prefix":       {spoilt(50, 20, "20,1.5k,1"), source.Options{}, 22, "1.5k"},
		"bad unit":             {"1\n", source.Options{TimeUnit: "moons"}, 0, "--time-unit"},
		"bad choice of rows":   {"1\n", source.Options{Where: "A"}, 0, "--where"},
		"on its side":          {strings.Repeat("0.5,1.5,", 100) + "\n", source.Options{Step: 1}, 1, "transpose"},
		"unknown column":       {spoilt(9, -1, ""), source.Options{Columns: []string{"z"}}, 0, `"z"|"t", "x", "y"`},
		"column past the last": {spoilt(9, -1, ""), source.Options{Columns: []string{"4"}}, 0, `"4"`},
		"column twice":         {spoilt(9, -1, ""), source.Options{Columns: []string{"x", "2"}}, 0, "twice"},
		"repeated name":        {"t,x,x\n0,1,2\n", source.Options{Columns: []string{"x"}}, 0, "column 2|column 3"},
		"text column":          {"t,x,site\n0,1,a\n", source.Options{Columns: []string{"site"}}, 2, "no numbers"},
		"column never filled":  {"t,x,y\n0,1,\n1,2,\n", source.Options{Columns: []string{"y"}}, 0, "no values"},
		"bad JSON":             {`{"t":0,"x":1}` + "\n" + `{"t":1,"x":` + "\n" + `{"t":2,"x":1}` + "\n", source.Options{}, 2, "JSON"},
		"cut gzip":             {zipped(spoilt(3000, -1, ""))[:12000], source.Options{}, 0, "gzip"},
		"binary":               {strings.Repeat("\x00\x01\x80\x3f\x02", 99), source.Options{}, 0, "--raw-type"},
		"HDF5":                 {"\x89HDF\r\n\x1a\n", source.Options{}, 0, "HDF5"},
		"too wide":             {"t,x\n" + strings.Repeat("1,", source.MaxColumns) + "1\n", source.Options{}, 2, "16384"},
		"bad option":           {"1\n", source.Options{Decimal: "dash"}, 0, "--decimal|point, comma"},
		"bad encoding":         {"1\n", source.Options{Encoding: "morse"}, 0, "--encoding"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(t, c.opts, save(t, "a.csv", c.text))
			refused(t, err, c.line, strings.Split(c.words, "|")...)
		})
	}
	_, err := read(t, source.Options{}, t.TempDir())
	refused(t, err, 0, "folder")
	_, err = read(t, source.Options{}, save(t, "a", "t,x\n0,1\n"), "absent.csv")
	refused(t, err, 0, "absent.csv", "--follow")
}

func TestFlagsSettleWhatIsOpen(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		opts source.Options
		want []float64
	}{
		"decimal comma":  {"t\tx\n0\t1,250\n1\t2,500\n", source.Options{Decimal: "comma"}, []float64{1.25, 2.5}},
		"decimal point":  {"t\tx\n0\t1,250\n1\t2,500\n", source.Options{Decimal: "point"}, []float64{1250, 2500}},
		"delimiter":      {"t~x\n0~5\n1~3\n", source.Options{Delimiter: "~"}, []float64{5, 3}},
		"skip lines":     {"2 7\n0.5 5\n0.6 3\n0.7 4\n", source.Options{SkipLines: 1}, []float64{5, 3, 4}},
		"encoding":       {"t,a,\xd1\xe8\xeb\xe0\n0,0,5\n", source.Options{Encoding: "windows-1251", Columns: []string{"сила"}}, []float64{5}},
		"a range":        {"t,a,b,c\n0,1,2,3\n", source.Options{Columns: []string{"4", "2-3"}}, []float64{3, 1, 2}},
		"case decides":   {"time,p,P\n0,1,2\n", source.Options{Columns: []string{"P"}}, []float64{2}},
		"name or number": {"t,1,2\n0,5,6\n", source.Options{Columns: []string{"2", "#2"}}, []float64{6, 5}},
		"bad lines":      {"a,b\n1,5\n2,?x\nlost,it\n1,2,3\n4,2\n", source.Options{SkipBadLines: true, Step: 1}, []float64{1, 5, nan, nan, nan, nan, nan, nan, 4, 2}},
	} {
		t.Run(name, func(t *testing.T) { same(t, "values", mustRead(t, c.opts, save(t, "a", c.text)).values, c.want, 0) })
	}
}

func TestRowsThatAreNotWhole(t *testing.T) {
	t.Run("trailing fields left off", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", "t,x,y\n0,5\n1,3,4\n2,1,2\n3,7\n4,2,8\n"))
		same(t, "values", got.values, []float64{5, nan, 3, 4, 1, 2, 7, nan, 2, 8}, 0)
		noted(t, got, "too few fields")
	})
	t.Run("a blank in padded columns", func(t *testing.T) {
		got := mustRead(t, source.Options{Step: 1}, save(t, "a", "x y\n5 1\n3 4\n  2\n1 2\n"))
		same(t, "values", got.values, []float64{5, 1, 3, 4, nan, nan, 1, 2}, 0)
	})
	t.Run("a last line cut short", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", spoilt(20, -1, "")+"20,0.1"))
		same(t, "values", got.values, pairs(20), 0)
		noted(t, got, "cut short")
	})
	for format, cut := range map[string]string{"%.4e": "-8.1234", "%.4E": "-8.1234E-0", "%.4f": "-0.8"} {
		t.Run("a last number cut short", func(t *testing.T) {
			text := "t,x\n" + lines(30, func(i int) string { return fmt.Sprintf("%d,"+format, i, wave(i)) })
			got := mustRead(t, source.Options{}, save(t, "a", text+"30,"+cut))
			same(t, "values", got.values, series(30, wave), 0)
			noted(t, got, "cut short")
		})
	}
	t.Run("a sensor that starts late", func(t *testing.T) {
		value := func(i int) float64 { return []float64{-32767, swell(i)}[i/1100] }
		got := mustRead(t, source.Options{}, save(t, "a", "t,x\n"+lines(1200, func(i int) string { return fmt.Sprint(i, ",", value(i)) })))
		same(t, "values", got.values, series(1200, func(i int) float64 { return []float64{nan, swell(i)}[i/1100] }), 0)
	})
	t.Run("empty rows without times", func(t *testing.T) {
		got := mustRead(t, source.Options{Step: 1}, save(t, "a", "x\n1\n5\n2\n\n3\n\n1\n\n4\n\n2\n\n"))
		if same(t, "values", got.values, []float64{1, 5, 2, 3, 1, 4, nan, 2}, 0); fmt.Sprint(got.breaks) != "[3 4 5]" {
			t.Errorf("new runs at %v", got.breaks)
		}
	})
	t.Run("the samples before a fault", func(t *testing.T) {
		got, _ := read(t, source.Options{}, save(t, "a", spoilt(50, 20, "20,oops,1")))
		same(t, "values", got.values, pairs(20), 0)
	})
	t.Run("JSON names that come and go", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", `{"t":0,"x":1}`+"\n"+`{"y":5,"t":1,"x":NaN}`+"\n"+`{"x":2,"t":2,"y":3}`+"\n"))
		same(t, "values", got.values, []float64{1, nan, nan, 5, 2, 3}, 0)
	})
}

// endless repeats one byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestAnEndlessLineIsRefused(t *testing.T) {
	_, err := read(t, source.Options{Stdin: io.MultiReader(strings.NewReader("t,x\n0,1\n"), endless('7'))}, "-")
	refused(t, err, 3, "standard input", "1048576")
}

func TestAFilesTextCannotSteerATerminal(t *testing.T) {
	path := save(t, "a", "t,\x1b[2Jx\u202e\n0,1\n1,\x1b]0;oops\x07z\n2,1\n")
	got, err := read(t, source.Options{}, path)
	if text := fmt.Sprint(got.Columns, err); err == nil || strings.ContainsAny(text, "\x1b\x07\u202e") {
		t.Errorf("%q", text)
	}
}

func TestNumbersThatReadTwoWaysAreNoted(t *testing.T) {
	counts := lines(30, func(i int) string { return fmt.Sprintf("%d;%d.%03d", i, 1+i*7%9, i*37%1000) })
	path := save(t, "a", "t;visits\n"+counts)
	noted(t, mustRead(t, source.Options{}, path), "--decimal comma")
	same(t, "values", mustRead(t, source.Options{Decimal: "comma"}, path).values,
		series(30, func(i int) float64 { return float64(1000*(1+i*7%9) + i*37%1000) }), 0)
	noted(t, mustRead(t, source.Options{Step: 1}, save(t, "b", "x\nabout 0.5\n1\n3\n2\n")), "line 2")
}

func TestSIPrefixes(t *testing.T) {
	got := mustRead(t, source.Options{}, save(t, "a", "Time\tx\n0\t1.5k\n500m\t-20m\n1\t3\n1.5\t250u\n"))
	same(t, "times", got.times, []float64{0, 0.5, 1, 1.5}, 0)
	same(t, "values", got.values, []float64{1500, -0.02, 3, 250e-6}, 0)
	noted(t, got, "SI prefixes")
	same(t, "metres", mustRead(t, source.Options{}, save(t, "b", "t,x\n0,1.5m\n1,0\n2,20m\n")).values, []float64{1.5, 0, 20}, 0)
}

func TestSmallMarkersAmongPositiveValues(t *testing.T) {
	level := func(i int) float64 { return math.Round(1e3*(2+wave(i))) / 1e3 }
	for _, marker := range []float64{9.99, -9.99} {
		values, want := series(50, level), series(50, level)
		values[30], want[30] = marker, nan
		got := mustRead(t, source.Options{Step: 1}, save(t, "a", lines(50, func(i int) string { return fmt.Sprint(values[i]) })))
		same(t, "values", got.values, want, 0)
	}
	through := func(i int) float64 { return math.Round(1200*math.Sin(float64(i)/900)) / 100 }
	got := mustRead(t, source.Options{Step: 1}, save(t, "b", lines(5000, func(i int) string { return fmt.Sprint(through(i)) })))
	same(t, "values that pass through", got.values, series(5000, through), 0)
}

func TestABareCountAboveALoneColumnIsPointedOut(t *testing.T) {
	path := save(t, "a.txt", "200\n0.01\n"+lines(200, func(i int) string { return fmt.Sprint(wave(i)) }))
	noted(t, mustRead(t, source.Options{Step: 1}, path), "200 in line 1")
	got := mustRead(t, source.Options{Step: 1, SkipLines: 2}, path)
	if same(t, "values", got.values, series(200, wave), 0); len(got.Notes) > 0 {
		t.Errorf("the notes are %q", got.Notes)
	}
}

func TestAMarkerAtTheTopIsNotCalledACount(t *testing.T) {
	got := mustRead(t, source.Options{Step: 1}, save(t, "a.txt", "-9999\n"+lines(200, func(i int) string { return fmt.Sprint(wave(i)) })))
	if noted(t, got, "no value"); len(got.Notes) != 1 {
		t.Errorf("the notes are %q", got.Notes)
	}
}
