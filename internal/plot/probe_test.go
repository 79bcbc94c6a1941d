package plot

import (
	"math"
	"slices"
	"strings"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func panels(t *testing.T, f Figure) []Panel {
	t.Helper()
	picture, err := f.Picture(800)
	if err != nil {
		t.Fatal(err)
	}
	return picture.Panels
}

// valueAt is what the page takes a place on a panel for.
func valueAt(p Panel, x float64) float64 {
	share := (x - p.Left) / (p.Right - p.Left)
	if p.Zoom.Log {
		return p.Zoom.From * math.Pow(p.Zoom.To/p.Zoom.From, share)
	}
	return p.Zoom.From + share*(p.Zoom.To-p.Zoom.From)
}

func TestAModeIsReadWhereItIsDrawnAtAnyZoom(t *testing.T) {
	const m2, s2 = 1 / (12.420601 * hour), 1.0 / (12 * hour)
	s := &pb.Spectrum{TimeUnit: "s", Modes: []*pb.Mode{{Id: 4, Frequency: m2}, {Id: 9, Frequency: s2}}}
	d := new(pb.GetDensityResponse)
	for k := range 4000 {
		d.Frequency = append(d.Frequency, float64(k+1)*3e-8)
		d.Density = append(d.Density, 1/float64(k+1))
	}
	d.Low, d.High, d.Model = d.Density, d.Density, d.Density
	for _, focus := range []Focus{{}, {From: 1e-6, To: 1e-4}, {From: 2.2e-5, To: 2.35e-5}, {From: -5, To: -4}} {
		p := panels(t, Power(s, d, nil, focus))[0]
		if len(p.Probes) > 810 {
			t.Errorf("%+v: there are %d probes in 800 pixels", focus, len(p.Probes))
		}
		if focus.From > 0 && math.Abs(p.Zoom.From/focus.From-1) > 0.02 {
			t.Errorf("%+v: the axis is %+v", focus, p.Zoom)
		}
		for id, want := range map[uint32]float64{4: m2, 9: s2} {
			probe := p.Probes[slices.IndexFunc(p.Probes, func(p Probe) bool { return p.Mode == id })]
			if low, high := valueAt(p, probe.X-0.2), valueAt(p, probe.X+0.2); want < low || want > high {
				t.Errorf("%+v: mode %d is read between %g and %g, want %g", focus, id, low, high, want)
			}
			if id == 4 && !strings.Contains(probe.Text, "1.932274 per day\nperiod 12.42 h") {
				t.Errorf("the tide reads %q", probe.Text)
			}
		}
	}
}

func TestAZoomedRecordShowsItsSamples(t *testing.T) {
	const start = 1514764800 // 2018-01-01
	s := &pb.Spectrum{TimeUnit: "s"}
	o := &pb.GetOverviewResponse{Time: []float64{start + 1.5, start + 5.5}, Mean: []float64{1, 2}, Min: []float64{0, 0}, Max: []float64{3, 7}}
	recent := &pb.GetRecentSamplesResponse{Channels: []string{"x"}, Step: 1, Runs: []*pb.Run{{StartTime: start + 4, Values: []float64{0, 7, 1, 0}}}}
	for from, want := range map[float64]string{start + 1: "00:00:05.5 UTC\nmean 2.0000\nfrom 0 to 7.0000", start + 4: "00:00:05 UTC\n7.00000"} {
		p := panels(t, Record(s, o, recent, Focus{From: from, To: start + 7}))[0]
		if !slices.ContainsFunc(p.Probes, func(p Probe) bool { return p.Text == "2018-01-01 "+want }) || p.Zoom.From != from {
			t.Errorf("from %.0f the panel is %+v", from, p)
		}
	}
}

func TestRunsAreLaidEndToEnd(t *testing.T) {
	got, restarts := endToEnd([]float64{0, 2, 4, 0, 2, 1})
	if !restarts || !slices.Equal(got, []float64{0, 2, 4, 6, 8, 10}) {
		t.Errorf("got %v, %v", got, restarts)
	}
}

func TestAPeriodogramHoldsATonesVariance(t *testing.T) {
	run := new(pb.Run)
	for k := range 1000 {
		run.Values = append(run.Values, 0, 5+3*math.Cos(2*math.Pi*7*0.01*float64(k)))
	}
	p := newPeriodogram(nil, &pb.GetRecentSamplesResponse{Channels: []string{"a", "b"}, Step: 0.01, Runs: []*pb.Run{run}}, 1)
	var variance float64
	for _, power := range p.power {
		variance += power * p.spacing
	}
	peak := float64(slices.Index(p.power, slices.Max(p.power))) * p.spacing
	if math.Abs(variance-4.5) > 0.02 || math.Abs(peak-7) > p.spacing {
		t.Errorf("the variance is %g at %g, want 4.5 at 7", variance, peak)
	}
}
