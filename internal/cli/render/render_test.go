package render

import (
	"math"
	"slices"
	"strings"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func TestNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{Matched(2.0012345, 0.003, 3, 8), "2.001"},
		{Matched(2.0012345, 4e-6, 3, 8), "2.001234"},
		{Matched(2.0012345, 5, 3, 8), "2.00"},
		{Matched(2.0012345, 1e-300, 3, 8), "2.0012345"},
		{Matched(2.0012345, 0, 3, 8), "2.00123"},
		{Matched(2.236428e-5, 3e-9, 3, 8), "2.2364e-05"},
		{Digits(9.9996, 4), "10.00"},
		{Digits(44714.2, 3), "44714"},
		{percent(0.020349, 0.0004), "2.03%"},
		{percent(-1e-9, 1e-8), "0.0000%"},
		{Count(999), "999"},
		{Count(1234567), "1,234,567"},
		{Moment(86400.5, true), "1970-01-02 00:00:00.5 UTC"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestTickRoundsOnlyWhatTheStepCanSpare(t *testing.T) {
	if got := Tick(0, 0.1, 3); got != 0.3 {
		t.Errorf("3 × 0.1 is %v", got)
	}
	if start, step := 1.7e9, 1.0/48000; Tick(start, step, 1) != start+step {
		t.Errorf("an epoch time lost digits: %v", Tick(start, step, 1))
	}
}

func TestCSVHeaderHoldsNoFormula(t *testing.T) {
	var text strings.Builder
	out := NewCSV(&text, "time", "=1+1", "\t@a", "a;-b", "x, y")
	out.Row(1700000000.5, -1e-7, 0, math.Pi, 2)
	want := "time,'=1+1,' @a,a;'-b,\"x, y\"\n1700000000.5,-1e-07,0,3.141592653589793,2\n"
	if err := out.Flush(); err != nil || text.String() != want {
		t.Errorf("got %q, %v; want %q", text.String(), err, want)
	}
}

func TestTable(t *testing.T) {
	columns := []Column{
		{Title: "name", Left: true, Cells: []string{"振動", "a\x1b\n"}},
		{Title: "empty", Cells: []string{"", ""}},
		{Title: "spare", Spare: 1, Cells: []string{"x", "y"}},
		{Title: "n", Cells: onPoint([]string{"10.5", "2.25"})},
	}
	for cells, want := range map[int][]string{
		0:  {"name  spare      n", "振動      x  10.5", "a\ufffd        y   2.25"},
		17: {"name      n", "振動  10.5", "a\ufffd     2.25"},
	} {
		if got := Table(columns, cells); !slices.Equal(got, want) {
			t.Errorf("in %d cells:\n%s\nwant\n%s", cells, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func TestTrend(t *testing.T) {
	var trends Trends
	var mode *pb.Mode
	for _, f := range []float64{9, 9, 2.3, 1.8, 2.1, 2, 2.0001, 2, 2, 2} {
		mode = &pb.Mode{Id: 7, Frequency: f}
		trends.Add(&pb.Spectrum{Tolerance: 1e-3, Modes: []*pb.Mode{mode}})
	}
	if got := trends.spark(mode); got != "▇▂▅▄▄▄▄▄" {
		t.Errorf("the trend is %s", got)
	}
}
