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
		{Matched(0.9996, 0.001, 3, 8), "1.000"},
		{Digits(9.9996, 4), "10.00"},
		{Digits(44714.2, 3), "44714"},
		{percent(0.020349, 0.0004), "2.03%"},
		{percent(-1e-9, 1e-8), "0.000%"},
		{percentError(0.0004), "0.04%"},
		{percentError(1e-12), "0.001%"},
		{Digits(math.Copysign(0, -1), 3), "0"},
		{Abridge("forces.pressure.x", 13), "forces…sure.x"},
		{errorOf(63), "60"},
		{errorOf(0.0096), "0.01"},
		{Count(999), "999"},
		{Count(1234567), "1,234,567"},
		{Span(0, 86400.5, 0.5, "s", true), "1970-01-01 00:00:00 to 1970-01-02 00:00:00.5 UTC"},
		{Span(0, 7199.9999, 3600, "s", true), "1970-01-01 00:00 to 1970-01-01 02:00 UTC"},
		{Span(-1e-9, 5.379978167, 0.001, "s", false), "0 to 5.38 s"},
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

func TestSpectrumFitsATerminal(t *testing.T) {
	const omega = 2 * math.Pi * 2
	s := &pb.Spectrum{
		Channels: []string{"x"}, Samples: 5000, Rows: 4900, Rank: 3, Step: 0.01, EndTime: 49.99, TimeUnit: "s",
		Method: pb.Method_METHOD_AUTO, Verdict: pb.Verdict_VERDICT_CONVERGED, Summary: "Converged: one oscillation.",
		Modes: []*pb.Mode{{
			Id: 4, Frequency: 2, AngularFrequency: omega, FrequencyError: 3e-4, Amplitudes: []float64{1.5}, AmplitudeErrors: []float64{0.02},
			GrowthRate: -0.02 * omega, DampingRatio: 0.02, GrowthRateError: 0.0005 * omega, Verdict: pb.Verdict_VERDICT_CONVERGED,
		}, {Id: 1, GrowthRate: -0.5, Amplitudes: []float64{0.25}}},
	}
	for cells, want := range map[int]string{
		79: `a.csv (x): 5,000 samples, step 0.01 s
method auto, m = 4,900, rank 3, time 0 to 49.99 s

mode      Hz  ±        rad/s     period   damping  ±      amplitude  state
   4  2.0000  0.0003  12.566  0.50000 s   2.00%    0.05%      1.50   converged
   1  0                                  -0.500/s             0.250  decay

Converged: one oscillation.`,
		39: `a.csv (x): 5,000 samples, step 0.01 s
method auto, m = 4,900, rank 3, time 0
to 49.99 s

mode      Hz   damping  amplitude
   4  2.0000   2.00%        1.50
   1  0       -0.500/s      0.250

Converged: one oscillation.`,
	} {
		if got := strings.Join(Spectrum(s, View{Name: "a.csv", Cells: cells}), "\n"); got != want {
			t.Errorf("in %d cells:\n%s\nwant\n%s", cells, got, want)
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
