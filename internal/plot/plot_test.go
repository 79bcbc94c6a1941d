package plot

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// svg renders a figure, checks that it is sound XML, and returns it with its words.
func svg(t *testing.T, f Figure, width int) (source string, words []string) {
	t.Helper()
	picture, err := f.Picture(width)
	if err == nil {
		_, err = json.Marshal(picture.Panels)
	}
	if err != nil {
		t.Fatal(err)
	}
	data := []byte(picture.SVG)
	for decoder := xml.NewDecoder(bytes.NewReader(data)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return string(data), words
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			words = append(words, string(token))
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text", "image"}, token.Name.Local) {
				t.Fatalf("the figure has an element %s", token.Name.Local)
			}
			for _, a := range token.Attr {
				if a.Name.Local != "href" && (strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf")) {
					t.Fatalf("%s has %s=%.80q", token.Name.Local, a.Name.Local, a.Value)
				}
			}
		}
	}
}

// everyFigure returns each kind of figure, of messages filled from value.
func everyFigure(value func() float64, n int, text string) []Figure {
	values := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = value()
		}
		return v
	}
	s := &pb.Spectrum{Channels: []string{text, text}, TimeUnit: text, Summary: text, SingularValues: values(n), Rank: 2}
	history := &pb.GetModeHistoryResponse{}
	for id := range uint32(n) {
		s.Modes = append(s.Modes, &pb.Mode{Id: id + 1, Frequency: value(), Amplitudes: values(2), Eigenvalue: &pb.Complex{Re: value(), Im: value()}})
		h := &pb.ModeHistory{Id: id + 1}
		for i := range uint64(n) {
			h.Points = append(h.Points, &pb.ModePoint{Rows: i, Frequency: value(), FrequencyError: value(), DampingRatio: value(), GrowthRateError: value()})
		}
		history.Modes = append(history.Modes, h)
	}
	run := &pb.Run{StartTime: value(), Values: values(2 * n)}
	vectors := []*pb.Vector{{Values: values(n)}, {}}
	overview := &pb.GetOverviewResponse{Time: values(n), Mean: values(n), Min: values(n), Max: values(n), Channel: text}
	evidence := Evidence{
		densities: []*pb.GetDensityResponse{{Frequency: values(n), Density: values(n), Low: values(n), High: values(n), Model: values(n), Channel: text}},
		overviews: []*pb.GetOverviewResponse{overview},
	}
	for range n {
		overview.Running = append(overview.Running, &pb.RunningMean{Time: value(), Mean: value(), MeanError: value()})
		evidence.track.Points = append(evidence.track.Points, &pb.TrackPoint{Time: value(), Span: value(), Frequency: value(), FrequencyError: value()})
	}
	zoomed := Focus{From: value(), To: value()}
	return []Figure{
		Sheet(s, evidence, history),
		Power(s, evidence.densities[0], nil, zoomed),
		Record(s, evidence.overviews[0], &pb.GetRecentSamplesResponse{Runs: []*pb.Run{run}, Step: value(), Channels: s.Channels}, zoomed),
		Track(s, Pick(s, 0), evidence.track, zoomed),
		Amplitudes(s, Focus{Mode: 1, Channel: 7}),
		Forecast(&pb.GetRecentSamplesResponse{Runs: []*pb.Run{run}, Step: value()}, &pb.GetForecastResponse{Forecast: run, Step: value(), Channels: s.Channels, Errors: values(2 * n)}, "s", zoomed),
		POD(&pb.GetPodResponse{SingularValues: values(n), Coordinates: vectors, Basis: []*pb.BasisRun{{Functions: vectors}}, Delays: []uint32{1}, Step: value()}, text),
		EigenfunctionOnTorus(
			&pb.GetEigenfunctionResponse{Mode: Pick(s, 0), Step: value(), Runs: []*pb.EigenfunctionRun{{Re: values(n), Im: values(n)}}},
			&pb.GetTorusCoordinatesResponse{BasicFrequencies: values(2), Runs: []*pb.TorusRun{{Angles: values(2 * n)}}}, text),
	}
}

func TestAnyMessageGivesASoundFigure(t *testing.T) {
	for _, f := range []Figure{Sheet(nil, Evidence{}, nil), Power(nil, nil, nil, Focus{}), Record(nil, nil, nil, Focus{}), Track(nil, nil, Course{}, Focus{}), Forecast(nil, nil, "", Focus{}), POD(nil, ""), EigenfunctionOnTorus(nil, nil, ""), Torus(nil, nil), Dampings(nil, nil, Focus{})} {
		if _, words := svg(t, f, 0); strings.TrimSpace(strings.Join(words, "")) == "" {
			t.Error("a figure of nothing does not say so")
		}
	}
	odd := []float64{0, 1, 1 + 1e-15, 1 + 1e-11, -1, 0.01, 5e-324, 1e-290, 1.7e9, 1e100, math.MaxFloat64, math.Inf(1), math.NaN()}
	seeds := uint64(60)
	if testing.Short() {
		seeds = 15
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			pool := []float64{odd[random.IntN(len(odd))], odd[random.IntN(len(odd))], random.Float64()}[:1+random.IntN(3)]
			value := func() float64 { return pool[random.IntN(len(pool))] }
			for _, f := range everyFigure(value, random.IntN(6), "</text><script>\x00\x1b&\xff\n"+strings.Repeat("長", random.IntN(99))) {
				svg(t, f, []int{MinWidth, DefaultWidth}[seed%2])
			}
		})
	}
}

func TestStemsStandAtTheirValues(t *testing.T) {
	s := &pb.Spectrum{TimeUnit: "s", Channels: []string{"lift"}, Modes: []*pb.Mode{
		{Id: 5, Frequency: 8, Amplitudes: []float64{3}},
		{Id: 2, Frequency: 2, Amplitudes: []float64{1}},
	}}
	source, words := svg(t, Amplitudes(s, Focus{Mode: 2}), 600)
	// read returns the numbers that a pattern captures.
	read := func(pattern string) (numbers []float64) {
		match := regexp.MustCompile(pattern).FindStringSubmatch(source)
		if match == nil {
			t.Fatalf("nothing matches %s", pattern)
		}
		for _, text := range match[1:] {
			v, _ := strconv.ParseFloat(text, 64)
			numbers = append(numbers, v)
		}
		return numbers
	}
	const stem = `d="M([\d.]+),([\d.]+)L[\d.]+,([\d.]+)" style="fill:none;stroke:#%s`
	large, picked := read(fmt.Sprintf(stem, "245FC7")), read(fmt.Sprintf(stem, "D9640D"))
	if ratio := (large[2] - large[1]) / (picked[2] - picked[1]); math.Abs(ratio-3) > 0.01 {
		t.Errorf("the stems' heights are as %g to 1, want 3", ratio)
	}
	for label, x := range map[string]float64{"8": large[0], "2": picked[0]} {
		if tick := read(`<text x="([\d.]+)"[^>]*>` + label + `<`)[0]; math.Abs(tick+3.3-x) > 0.5 {
			t.Errorf("the stem at %s Hz is at %g, and its tick's label starts at %g", label, x, tick)
		}
	}
	for _, want := range []string{"Amplitude of lift", "frequency (Hz)", "8.000"} {
		if !slices.Contains(words, want) {
			t.Errorf("the figure does not say %q", want)
		}
	}
}

func TestTicksAreTrueAndDistinct(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		a := axis{log: random.IntN(2) == 0}
		first := math.Pow(10, 40*random.Float64()-20)
		a.hold(first, first*(1+math.Pow(10, 20*random.Float64()-9)))
		lo, hi := a.limits()
		ticks := a.ticks(vg.Length(60+random.IntN(800)), func(string) vg.Length { return 40 })
		if len(ticks) < 2 {
			t.Fatalf("%+v has the ticks %v", a, ticks)
		}
		for _, tick := range ticks {
			said, err := strconv.ParseFloat(strings.ReplaceAll(tick.Label, "−", "-"), 64)
			if err != nil || !(math.Abs(a.position(said)-tick.Value) <= 1e-4*(hi-lo)) || tick.Value > hi+1e-4*(hi-lo) {
				t.Fatalf("%+v has the tick %+v", a, tick)
			}
		}
	}
}

func TestTorusShowsTheEigenfunctionOfItsAngles(t *testing.T) {
	// φ = exp(i(θ1 + 2θ3 − 1)) on a 3-torus, whose run starts 7 steps after that of the angles.
	angles, phi := &pb.TorusRun{Number: 1}, &pb.EigenfunctionRun{Number: 1, StartTime: 3.5}
	for k := range 20000 {
		first, second := math.Mod(0.37*float64(k), 2*math.Pi), math.Mod(0.37*math.Phi*float64(k), 2*math.Pi)
		angles.Angles = append(angles.Angles, first, 1, second)
		if k >= 7 {
			phi.Re = append(phi.Re, math.Cos(first+2*second-1))
		}
	}
	over, ok := plane(&pb.Mode{Lattice: []int32{1, 0, 2}}, 3)
	if _, all := plane(&pb.Mode{Lattice: []int32{1, 1, 2}}, 3); !ok || all {
		t.Fatalf("a mode of two angles has a plane: %v; one of three: %v", ok, all)
	}
	picture := shade(onTorus(
		&pb.GetEigenfunctionResponse{Step: 0.5, Runs: []*pb.EigenfunctionRun{phi}},
		&pb.GetTorusCoordinatesResponse{BasicFrequencies: []float64{1, 2, 3}, Runs: []*pb.TorusRun{angles}}, over))
	side := picture.Bounds().Dx()
	for y := range side {
		for x := range side {
			first, second := 2*math.Pi*(float64(x)+0.5)/float64(side), 2*math.Pi*(1-(float64(y)+0.5)/float64(side))
			want := math.Cos(first + 2*second - 1)
			if r, _, b, _ := picture.At(x, y).RGBA(); math.Abs(want) > 0.3 && (r > b) != (want > 0) {
				t.Fatalf("pixel (%d, %d) is %v where Re φ is %.2f", x, y, picture.At(x, y), want)
			}
		}
	}
}

func TestALongSignalKeepsItsSpikeInASmallFile(t *testing.T) {
	values := make([]float64, 200000)
	values[123457] = 1
	recent := &pb.GetRecentSamplesResponse{Channels: []string{"x"}, Step: 3600, Runs: []*pb.Run{{StartTime: 1514768400, Values: values}}}
	source, words := svg(t, Forecast(recent, nil, "s", Focus{}), 600)
	line := regexp.MustCompile(`d="([^"]*)" style="fill:none;stroke:#245FC7`).FindStringSubmatch(source)[1]
	heights := regexp.MustCompile(`,[\d.]+`).FindAllString(line, -1)
	if len(heights) > 1200 || len(slices.Compact(heights)) != 3 {
		t.Errorf("the line has %d points, or is not flat with one spike", len(heights))
	}
	if want := "time from 2018-01-01 UTC (days)"; !slices.Contains(words, want) {
		t.Errorf("the axis is not labelled %q", want)
	}
}

func TestRounded(t *testing.T) {
	for _, c := range []struct {
		value, standardError float64
		want                 string
	}{
		{21.146712, 0.0012, "21.1467"}, {0.00024, 0.0031, "0.0002"}, {-0.00004, 0.0031, "0.0000"}, {-0.26, 0.5, "−0.26"},
		{1, 1e-16, "1.000000"}, {1, 0, "1.000000"}, {3.5104e-5, 2e-7, "3.510e−5"}, {-2e-16, 4e-14, "0"},
	} {
		if got := rounded(c.value, c.standardError, 7); got != c.want {
			t.Errorf("%g ± %g is written %s, want %s", c.value, c.standardError, got, c.want)
		}
	}
}

func TestConvergenceLeavesOutAWildStartButNotADrift(t *testing.T) {
	s := &pb.Spectrum{Modes: []*pb.Mode{{Id: 1, Frequency: 10}}}
	for name, c := range map[string]struct {
		frequencies, errors []float64
		want                int
	}{
		"wild":     {[]float64{3, 10, 10, 10, 10, 10}, []float64{1, 5, 0.04, 0.02, 0.01, 0.01}, 4},
		"drifting": {[]float64{5, 6, 7, 8, 9, 10, 11, 12}, slices.Repeat([]float64{0.001}, 8), 4},
		"steady":   {[]float64{10, 10, 10, 10, 10}, []float64{0.1, 0.1, 0.1, 0.1, 0.1}, 5},
	} {
		h := &pb.ModeHistory{Id: 1}
		for i, f := range c.frequencies {
			h.Points = append(h.Points, &pb.ModePoint{Rows: 100 << i, Frequency: f, FrequencyError: c.errors[i]})
		}
		source, _ := svg(t, Frequencies(s, &pb.GetModeHistoryResponse{Modes: []*pb.ModeHistory{h}}, Focus{}), 600)
		line := regexp.MustCompile(`d="([^"]*)" style="fill:none;stroke:#245FC7;stroke-width:1.6`).FindStringSubmatch(source)[1]
		if got := strings.Count(line, ","); got != c.want {
			t.Errorf("%s: the line has %d points, want %d", name, got, c.want)
		}
	}
}

func TestSave(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	path := filepath.Join(t.TempDir(), "figure.PNG")
	figures := everyFigure(random.Float64, 5, "x")
	if err := figures[len(figures)-1].Save(path); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(path)
	if config, err := png.DecodeConfig(bytes.NewReader(data)); err != nil || config.Width != 2*DefaultWidth {
		t.Errorf("got %+v, %v", config, err)
	}
	if err := figures[0].Save(path + ".jpg"); err == nil || !strings.Contains(err.Error(), ".svg or .png") {
		t.Errorf("saving a JPEG: %v", err)
	}
}
