package message

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source/decode"
)

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-15*math.Abs(y) || math.IsNaN(x) && math.IsNaN(y) })
}

// However a feed is cut into messages, they give the samples that were written,
// whether the layout was learned from its first rows or is only that of its session.
func TestAnyCutGivesTheSameSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for name, form := range map[string]struct {
		header, row string // of the time, a and b
		opts        decode.Options
		start, unit float64 // of the times as written; a unit of 0 for none
	}{
		"a number":       {row: "%.0[1]s%[2]g%.0[3]s", opts: decode.Options{Step: 0.01}},
		"two numbers":    {row: "%.0[1]s%[2]g,%[3]s", opts: decode.Options{Step: 0.01}},
		"spaces":         {row: "%s %g %s", start: 3.5, unit: 1},
		"bare rows":      {row: "%s,%g,%s", start: 1.7e9, unit: 1},
		"a header":       {header: "time_ms,a,b\n", row: "%s,%g,%s", start: 500, unit: 1e-3},
		"semicolons":     {header: "t;a;b\n", row: "%s;%g;%s", unit: 1},
		"JSON":           {row: `{"ts": %s, "id": "rig", "a": %g, "b": %s}`, start: 1.7e12, unit: 1e-3},
		"JSON with t":    {row: `{"t": %s, "a": %g, "b": %s}`, unit: 1},
		"nested JSON":    {row: `{"imu": {"a": %[2]g, "b": %[3]s}, "timestamp": %[1]s}`, start: 19999.5, unit: 1},
		"untimed JSON":   {row: `%.0[1]s{"a": %[2]g, "b": %[3]s}`, opts: decode.Options{Step: 0.01}},
		"times and rate": {row: `{"time": %s, "a": %g, "b": %s}`, opts: decode.Options{Step: 0.01}, unit: 1},
	} {
		var rows []string
		var values, times []float64
		for i := range 400 {
			a, b := math.Round(1e3*math.Sin(0.3*float64(i)))/8, float64(random.IntN(4)-999*random.IntN(2))
			stamp := form.start + math.Round(float64(i)*0.01/max(form.unit, 1e-3)*1000)/1000
			rows = append(rows, fmt.Sprintf(form.row, fmt.Sprintf("%.3f", stamp), a, fmt.Sprintf("%.1f", b+0.5*float64(i%2))))
			values = append(values, a)
			if name != "a number" {
				values = append(values, b+0.5*float64(i%2))
			}
			if form.unit > 0 {
				times = append(times, stamp*form.unit)
			}
		}
		learned, _, err := Learn(t.Context(), []byte(form.header+strings.Join(rows[:16], "\n")), form.opts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		session := &Layout{Options: form.opts, Channels: learned.Channels, Timed: learned.Timed, Seconds: learned.Seconds}
		for _, layout := range []*Layout{learned, session} {
			var got Samples
			for rest := rows; len(rest) > 0; {
				n := min(len(rest), 1+random.IntN(1<<random.IntN(6)))
				text := form.header + strings.Join(rest[:n], "\n") + []string{"", "\n", "\r\n", "\x00"}[random.IntN(4)]
				s, err := layout.Read(t.Context(), []byte(text))
				if err != nil || len(s.RunStarts) > 0 {
					t.Fatalf("%s: %q gave %v, %v", name, text, s, err)
				}
				got.Values, got.Times, rest = append(got.Values, s.Values...), append(got.Times, s.Times...), rest[n:]
			}
			if !same(got.Values, values) || !same(got.Times, times) {
				t.Errorf("%s: got\n%v at %v, want\n%v at %v", name, got.Values, got.Times, values, times)
			}
		}
	}
}

func TestAMessageIsHeldToItsSession(t *testing.T) {
	nan := math.NaN()
	x, xy := []string{"x"}, []string{"x", "y"}
	for _, c := range []struct {
		layout        Layout
		text          string
		values, times []float64
		refusal       string
	}{
		{layout: Layout{Channels: xy}, text: "y,z,x\n1,2,3", values: []float64{3, 1}},
		{layout: Layout{Channels: xy}, text: "1,2\n3,4", values: []float64{1, 2, 3, 4}},
		{layout: Layout{Channels: xy}, text: "[1, 2]", values: []float64{1, 2}},
		{layout: Layout{Channels: xy}, text: `[{"x": 1, "y": 2}, {"y": 4, "x": 3}]`, values: []float64{1, 2, 3, 4}},
		{layout: Layout{Channels: xy}, text: `{"x": 1, "y": null}`, values: []float64{1, nan}},
		{layout: Layout{Channels: x}, text: "-999", values: []float64{-999}},
		{layout: Layout{Channels: x}, text: "nan", values: []float64{nan}},
		{layout: Layout{Channels: x}, text: `{"x": null}`, values: []float64{nan}},
		{layout: Layout{Channels: x}, text: "nan\n1\n2\nnan", values: []float64{nan, 1, 2, nan}},
		{layout: Layout{Channels: x}, text: " \n"},
		{layout: Layout{Channels: x, Options: decode.Options{Missing: []string{"-999"}}}, text: "-999", values: []float64{nan}},
		{layout: Layout{Channels: x, Options: decode.Options{Layout: "series"}}, text: "1,2,3", values: []float64{1, 2, 3}},
		{layout: Layout{Channels: x, Options: decode.Options{Layout: "series"}}, text: "[1, 2, 3]", values: []float64{1, 2, 3}},
		{layout: Layout{Channels: x, Options: decode.Options{RawType: "int16"}}, text: "\x01\x00\x0a\x00", values: []float64{1, 10}},
		{layout: Layout{Channels: x, Options: decode.Options{Where: "id=a"}}, text: `{"id": "b", "x": 1}`},
		{layout: Layout{Channels: x, Options: decode.Options{SkipBadLines: true}}, text: "1\n2\n3\n4?x", values: []float64{1, 2, 3, nan}},
		{layout: Layout{Channels: x, Timed: true}, text: "7,1", values: []float64{1}, times: []float64{7}},
		{layout: Layout{Channels: x, Timed: true, Options: decode.Options{Time: "2"}}, text: "7,1", values: []float64{7}, times: []float64{1}},
		{layout: Layout{Channels: x, Timed: true, Seconds: true}, text: "1970-01-02T00:00:00Z,1", values: []float64{1}, times: []float64{86400}},

		{layout: Layout{Channels: x}, text: "1,2,3", refusal: "3 fields"},
		{layout: Layout{Channels: []string{"column 1"}}, text: "1,2,3", refusal: "3 fields"},
		{layout: Layout{Channels: xy}, text: "1", refusal: "1 field"},
		{layout: Layout{Channels: x}, text: "volts\n1", refusal: `"x"`},
		{layout: Layout{Channels: x}, text: "1\n2\n3\n4?x", refusal: "line 4"},
		{layout: Layout{Channels: x}, text: "online", refusal: "no rows of numbers"},
		{layout: Layout{Channels: x}, text: "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x01\x02", refusal: "not text"},
		{layout: Layout{Channels: x, Timed: true}, text: `{"x": 1}`, refusal: "no times"},
		{layout: Layout{Channels: x, Timed: true, Seconds: true}, text: "500,1", refusal: "--time-unit"},
		{layout: Layout{Channels: x, Timed: true, Seconds: true}, text: "date,x\n03/04/2024 10:00:00,1", refusal: "--date-order"},
	} {
		s, err := c.layout.Read(t.Context(), []byte(c.text))
		if c.refusal != "" {
			if err == nil || !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%q gave %v, want a refusal with %q", c.text, err, c.refusal)
			}
		} else if err != nil || !same(s.Values, c.values) || !same(s.Times, c.times) {
			t.Errorf("%q gave %+v, %v; want %v at %v", c.text, s, err, c.values, c.times)
		}
	}
}

func TestBlocks(t *testing.T) {
	for _, c := range []struct {
		form string
		step float64
	}{
		{`{"ts": %.2f, "rate": 100, "samples": [%d, 0, 7, 2, 5]}`, 0},
		{`{"ts": %.2f, "v": [%d, 0, 7, 2, 5]}`, 0.01},
	} {
		block := func(n int) []byte { return fmt.Appendf(nil, c.form, 1.7e9+0.05*float64(n), n) }
		opts := decode.Options{Step: c.step}
		learned, _, err := Learn(t.Context(), Join([][]byte{block(0), block(1), block(2)}, opts), opts)
		if err != nil {
			t.Fatalf("%s: %v", c.form, err)
		}
		for _, layout := range []*Layout{learned, {Options: opts, Channels: learned.Channels, Timed: true, Seconds: true}} {
			s, err := layout.Read(t.Context(), block(20))
			if err != nil || !same(s.Values, []float64{20, 0, 7, 2, 5}) || !same(s.Times[3:], []float64{1.7e9 + 1.03, 1.7e9 + 1.04}) {
				t.Errorf("%s gave %+v, %v", c.form, s, err)
			}
		}
	}
}

func TestTimesThatContradictTheStepAreRefused(t *testing.T) {
	_, _, err := Learn(t.Context(), []byte("time,x\n0,1\n10,2\n20,3\n30,1"), decode.Options{Step: 0.01})
	if err == nil || !strings.Contains(err.Error(), "advances by about 10") {
		t.Errorf("got %v", err)
	}
}

func TestTheLimitOnNumbers(t *testing.T) {
	layout := Layout{Channels: []string{"x"}, Options: decode.Options{RawType: "int16"}}
	if s, err := layout.Read(t.Context(), make([]byte, 2*MaxNumbers)); err != nil || s.Len() != MaxNumbers {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := layout.Read(t.Context(), make([]byte, 2*MaxNumbers+2)); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
}

// Whatever two messages hold, the second is refused in printable words, or has whole
// samples of the first's layout.
func FuzzRead(f *testing.F) {
	f.Add("time,x\n0,1\n1,2\n2,3", "3,4", uint8(0))
	f.Add("1\n2\n3", "nan", uint8(1))
	f.Add(`{"ts": 1700000000, "rate": 100, "samples": [1, 2, 3]}`, `{"ts": 1700000001, "rate": 100, "samples": [4]}`, uint8(0))
	f.Add(`{"id": "a", "x": 1, "y": 2}`, `[{"id": "b", "x": null}]`, uint8(5))
	f.Add("2024-05-14 10:00:00.1;1,5\n2024-05-14 10:00:00.2;2,5", "10:00:01 -> 3", uint8(2))
	f.Add("\x01\x00\x02\x00", "\x03", uint8(17))
	f.Fuzz(func(t *testing.T, first, second string, flags uint8) {
		opts := decode.Options{Step: 0.01 * float64(flags&1), SkipBadLines: flags&2 != 0}
		for bit, set := range map[uint8]func(){
			4: func() { opts.Where = "id=a" }, 8: func() { opts.Layout = "series" }, 16: func() { opts.RawType = "int16" },
			32: func() { opts.Time = "1" }, 64: func() { opts.Columns = []string{"2"} },
		} {
			if flags&bit != 0 {
				set()
			}
		}
		layouts := []*Layout{{Options: opts, Channels: []string{"x"}, Timed: flags&128 != 0}}
		if learned, _, err := Learn(t.Context(), []byte(first), opts); err == nil {
			layouts = append(layouts, learned, &Layout{Options: opts, Channels: learned.Channels, Timed: learned.Timed, Seconds: learned.Seconds})
		}
		for _, layout := range layouts {
			s, err := layout.Read(t.Context(), []byte(second))
			if err != nil {
				if _, ok := errors.AsType[*decode.Error](err); !ok || strings.ContainsAny(err.Error(), "\n\x1b") {
					t.Fatalf("the error is %#v", err)
				}
				continue
			}
			count, timed := len(s.Values)/len(layout.Channels), 0
			if layout.Timed {
				timed = count
			}
			if count*len(layout.Channels) != len(s.Values) || len(s.Times) != timed || slices.ContainsFunc(s.Times, func(v float64) bool { return !decode.IsFinite(v) }) {
				t.Fatalf("%v at %v do not fit %+v", s.Values, s.Times, layout)
			}
			if len(s.RunStarts) > 0 && (!slices.IsSorted(s.RunStarts) || s.RunStarts[0] <= 0 || slices.Max(s.RunStarts) >= count) {
				t.Fatalf("runs start at %v of %d samples", s.RunStarts, count)
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	for name, text := range map[string]string{"row": "1700000000.25,1.5", "object": `{"ts": 1700000000.25, "x": 1.5}`} {
		layout, _, err := Learn(b.Context(), []byte(text), decode.Options{Time: "#1"})
		if err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := layout.Read(b.Context(), []byte(text)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
