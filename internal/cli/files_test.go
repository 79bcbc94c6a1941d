package cli_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/internal/testutil/records"
	"github.com/koopstream/koopstream/sdk"
)

func TestAnalyze(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(tones, 0, 2000))
	u.hasTones(u.ok("analyze @a.csv --json"+quick).last(), 2000)
	u.hasTones(u.ok("analyze @a.csv --json --samples 5e2"+quick).last(), 500)
	u.hasTones(u.ok("analyze @a.csv --json --from 5 --to 9.99"+quick).last(), 500)
	u.hasTones(u.ok("analyze @a.csv @a.csv --json"+quick).last(), 4000)
	u.hasTones(u.start("analyze - --json"+quick, strings.NewReader(u.read("a.csv")), false).exits(0).last(), 2000)
	u.ok("analyze @a.csv --json"+quick).prints(`"angular_frequency":`, `"rejected":[`, `"verdict":"VERDICT_`)
	u.ok("analyze @a.csv"+quick).prints("a.csv (x): 2,000 samples, step 0.01 s", "Hz", "rad/s", "10.00", "62.83", "3.162")
	u.ok("analyze @a.csv --top 1 --rejected"+quick).prints("and 1 smaller mode ", "rejected")

	if all := u.ok("analyze @a.csv --json --pace 1e6 --plot @a.svg" + quick).spectra(); len(all) != 1 {
		t.Errorf("analyze printed %d objects", len(all))
	}
	if !strings.Contains(u.read("a.svg"), "<svg") {
		t.Error("the figure is not SVG")
	}
}

// A figure takes many solves, in which the mode that ends up largest comes second.
func TestTheModesOfAFileHaveOneNumbering(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(func(t float64) float64 {
		return math.Cos(2*math.Pi*10*t) + 0.01*math.Exp(0.7*t)*math.Cos(2*math.Pi*3*t)
	}, 0, 1000))
	for _, flags := range []string{"", " --plot @a.svg"} {
		if first := u.ok("analyze @a.csv --json" + quick + flags).last().GetModes()[0]; first.GetId() != 1 || math.Abs(first.GetFrequency()-3) > 1e-6 {
			t.Errorf("with %q the largest mode is %v", flags, first)
		}
	}
	u.run("eigenfunctions @a.csv --mode 1"+quick).exits(0, "at 3.00")
	for _, row := range u.ok("convergence @a.csv --mode 1" + quick).table(historyColumns) {
		u.near("the frequency of mode 1", row[3], 3, 1e-6)
	}
}

// Outside programs read these names, and find them even where the value is zero.
func TestTheNamesInJSON(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(tones, 0, 500))
	has := func(object map[string]any, names string) {
		for name := range strings.FieldsSeq(names) {
			if object[name] == nil {
				t.Errorf("%s is not in %v", name, object)
			}
		}
	}
	of := func(line string) (object map[string]any) {
		u.check(json.Unmarshal([]byte(u.ok(line+" @a.csv --json").out.String()), &object))
		return object
	}
	has(of("inspect"), "columns dt samples gaps")
	has(of("pod --delays 24"), "singular_values energy_fractions coordinates")
	has(of("analyze --samples 5"), "samples rows rank singular_values verdict basic_frequencies warnings modes")
	mode := of("analyze" + quick)["modes"].([]any)[0].(map[string]any)
	has(mode, `id eigenvalue frequency angular_frequency growth_rate damping_ratio amplitudes phases
		residual frequency_error growth_rate_error converged lattice`)
	has(mode["eigenvalue"].(map[string]any), "re im")
}

func TestTheStepIsNeverAssumed(t *testing.T) {
	u := newUser(t)
	u.write("bare.txt", regexp.MustCompile(`(?m)^.*,`).ReplaceAllString(rows(tones, 0, 500), ""))
	u.run("analyze @bare.txt").exits(2, "--dt")
	for _, step := range []string{"--dt 0.01", "--dt 1/100", "--rate 100"} {
		u.hasTones(u.ok("analyze @bare.txt --json "+step+quick).last(), 500)
	}
	s := u.ok("analyze @bare.txt --json --dt 10 --time-unit ms" + quick).last()
	if u.hasTones(s, 500); s.GetTimeUnit() != "s" {
		t.Errorf("the unit of time is %q", s.GetTimeUnit())
	}
	u.run("inspect @bare.txt --json").exits(0, "--dt").prints(`"dt":0,`, `"samples":500,`)
}

func TestWrongCalls(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(tones, 0, 200))
	u.write("empty.csv", "")
	for line, says := range map[string]string{
		"analyze":                                 "name a file",
		"analize @a.csv":                          "analyze",
		"analyze @a.csv --colums x":               "--colums",
		"analyze @none.csv":                       "none.csv",
		"analyze @empty.csv":                      "empty.csv",
		"analyze @a.csv --columns y":              "y",
		"analyze @a.csv --dt 0":                   "above zero",
		"analyze @a.csv --dt NaN":                 "finite",
		"analyze @a.csv --dt 1 --rate 1":          "rate",
		"analyze @a.csv --window 5s":              "no unit",
		"analyze @a.csv --delays 0":               "above zero",
		"analyze @a.csv --delays 4294967297":      "too large",
		"analyze @a.csv --delays 1e6":             "limit",
		"analyze @a.csv --samples 1.5":            "whole",
		"analyze @a.csv --tolerance 2":            "tolerance",
		"analyze @a.csv --method dmd":             "companion",
		"analyze @a.csv --plot a.jpg":             ".png",
		"analyze @a.csv --plot @none/a.png":       "no folder",
		"show wing":                               "--session wing",
		"stream @a.csv":                           "--session",
		"show --session s --server http://x":      "HOST:PORT",
		"show --session s --token-file @none":     "none",
		"generate":                                "vanderpol",
		"generate duffing":                        "vanderpol",
		"demo --http :0":                          "loopback",
		"forecast":                                "--session",
		"forecast @a.csv --session s":             "not both",
		"forecast --session s --delays 9":         "fixed when a session is created",
		"pod --session s --columns x":             "none is named",
		"average @a.csv":                          "frequency",
		"eigenfunctions @a.csv --near 1 --mode 1": "near",
		"eigenfunctions @a.csv --mode 99" + quick: "99",
	} {
		if c := u.run(line).exits(2, says); c.out.String() != "" {
			t.Errorf("%s printed a result: %s", line, &c.out)
		}
	}
}

func noisy(amplitude float64) func(float64) float64 {
	random := rand.New(rand.NewPCG(3, 4))
	return func(t float64) float64 { return amplitude*math.Cos(2*math.Pi*3*t) + 0.3*random.NormFloat64() }
}

func TestUntilConverged(t *testing.T) {
	u := newUserWithServer(t)
	u.write("tone.csv", header+rows(noisy(1), 0, 30_000))
	u.write("noise.csv", header+rows(noisy(0), 0, 1500))
	const flags = " --until-converged --json"
	alone := u.ok("analyze @tone.csv" + flags).last()
	u.near("the frequency", alone.GetModes()[0].GetFrequency(), 3, 3e-3)
	updates := u.ok("stream @tone.csv --session tone" + flags).spectra()
	last := updates[len(updates)-1]
	if first := slices.IndexFunc(updates, func(s *sdk.Spectrum) bool { return s.GetVerdict() == sdk.VerdictConverged }); first != len(updates)-1 {
		t.Errorf("update %d of %d is the first that has converged", first+1, len(updates))
	}
	if alone.GetVerdict() != sdk.VerdictConverged || last.GetSamples() != alone.GetSamples() {
		t.Errorf("analyze stopped at %d samples, %v, and stream at %d", alone.GetSamples(), alone.GetVerdict(), last.GetSamples())
	}
	if s := u.session("tone"); s.GetDurableOffset() != s.GetReceivedOffset() || s.GetReceivedOffset() > min(2*last.GetOffset(), 15_000) {
		t.Errorf("having converged at %d, the session is %v", last.GetOffset(), s)
	}
	for _, line := range []string{"stream @tone.csv --follow --session tone", "watch --session tone"} {
		if s := u.ok(line + flags).last(); s.GetVerdict() != sdk.VerdictConverged {
			t.Errorf("%s ended on %v", line, s.GetVerdict())
		}
	}
	u.run("stream @noise.csv --session tone"+flags).exits(2, "other input")

	for _, line := range []string{"analyze @noise.csv", "stream @noise.csv --session noise"} {
		if s := u.run(line+flags).exits(3, "input ended").last(); s.GetVerdict() == sdk.VerdictConverged || s.GetSamples() != 1500 {
			t.Errorf("%s ended on %v", line, s)
		}
	}
	u.ok("finish --session noise")
	u.run("watch --session noise" + flags).exits(3)
}

type inspection struct {
	Columns                         []string
	Dt                              float64
	Samples, Gaps, Missing, Skipped int
}

func (c *command) inspection() (report inspection) {
	c.check(json.Unmarshal([]byte(c.out.String()), &report))
	return report
}

func TestInspect(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(tones, 0, 300)+"3,NaN\n"+rows(tones, 301, 600)+rows(tones, 595, 700)+rows(tones, 2000, 2300))
	got := u.ok("inspect @a.csv --json").inspection()
	u.near("the step", got.Dt, 0.01, 1e-12)
	if !slices.Equal(got.Columns, []string{"x"}) || got.Samples != 999 || got.Gaps != 2 || got.Missing != 1 || got.Skipped != 5 {
		t.Errorf("inspect gave %+v", got)
	}
	u.ok("inspect @a.csv").prints("0.01 s", "999 usable of 1,005", "0 to 22.99")
}

func TestInspectFieldRecords(t *testing.T) {
	for _, c := range []struct {
		files, flags string
		samples      int
		step, within float64
	}{
		{"openfoam_cylinder_re100_coefficient.dat", "-c Cl", 7415, 0.0005, 1e-9},
		{"openfoam_cylinder_re140_probes_p", "-c 2", 260, 0.25, 0.01},
		{"openfoam_turbine_restart_part1_forces.dat openfoam_turbine_restart_part2_forces.dat", "-c 3 --join", 2000, 0.002, 1e-9},
		{"fluent_cylinder_lift_rfile.out", "-c lift", 12002, 0.001, 1e-5},
		{"tide_can1998_hourly.dtf", "-c 6 --time 1", 8760, 3600, 1e-9},
		{"tide_noaa_6min_gaps_value_errors.csv", "", 53613, 360, 1e-9},
		{"labview_impact_test.lvm", "-c m_1", 16384, 0.000977, 1e-3},
		{"phyphox_gyroscope_swing.csv", "-c 2", 1170, 0.009968, 1e-3},
		{"mains_50hz_400sps.wav", "", 192801, 0.0025, 1e-9},
		{"co2_mauna_loa_monthly.csv", "-c Average", 688, 1.0 / 12, 1e-3},
	} {
		t.Run(strings.Fields(c.files)[0], func(t *testing.T) {
			u, line := newUser(t), "inspect --json "+c.flags
			u.dir = records.Path(t, "field")
			for file := range strings.FieldsSeq(c.files) {
				line += " @" + file
			}
			got := u.ok(line).inspection()
			u.near("the samples", float64(got.Samples), float64(c.samples), 0)
			u.near("the step", got.Dt, c.step, c.step*c.within)
		})
	}
}

func TestGenerateVanDerPol(t *testing.T) {
	u := newUser(t)
	c := u.ok("generate vanderpol --samples 1500 --start 3,-2")
	if table := c.table("time,y"); len(table) != 1500 || table[0][1] != 3-2 || table[3][0] != 0.3 {
		t.Fatalf("%d rows, which begin %v", len(table), table[:4])
	}
	u.write("a.csv", c.out.String())
	s := u.ok("analyze @a.csv --from 60 --method exact --delays 100 --json").last()
	u.near("the limit cycle's rad/s", s.GetModes()[0].GetAngularFrequency(), 0.9944198, 1e-5)
}

func TestDemo(t *testing.T) {
	u := newUser(t)
	const line = "demo torus --samples 3000 --duration 200ms --method exact --delays 100 --http 127.0.0.1:0"
	s := u.run(line+" --json").exits(0, "http://127.0.0.1:").last() // piped, it ends by itself
	u.near("the samples", float64(s.GetSamples()), 3000, 0)
	u.near("the leading frequency", s.GetModes()[0].GetFrequency(), 1, 1e-6)

	c := u.start(line, nil, true)
	testutil.Eventually(u, "the demo waits", func() bool { return strings.Contains(c.err.String(), "Ctrl-C") })
	response, err := http.Get(regexp.MustCompile(`http://\S+/`).FindString(c.err.String()) + "api/v1/sessions/torus/spectrum")
	u.check(err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), `"3000"`) {
		t.Errorf("the page serves %.200s", body)
	}
	c.interrupt()
	c.exits(0).prints("3,000 samples")
}

func TestDemoFindsAFreePort(t *testing.T) {
	const usual = "127.0.0.1:7421"
	taken, err := net.Listen("tcp", usual)
	if err != nil {
		t.Skip("another program has the port, and may let it go")
	}
	defer taken.Close()
	c := newUser(t).run("demo --samples 300 --duration 0s").exits(0, "live page: http://127.0.0.1:")
	if strings.Contains(c.err.String(), usual) {
		t.Errorf("the demo claims a port that is taken:\n%s", &c.err)
	}
}

func TestNamesStayText(t *testing.T) {
	u := newUser(t)
	u.write("a\u202e.csv", "time,=cmd|x\x1b[2J\n"+rows(tones, 0, 300))
	for _, verb := range []string{"analyze" + quick, "inspect", "forecast" + quick, "average --frequency 1"} {
		c := u.ok(verb + " @a\u202e.csv").prints("cmd|x")
		if all := fmt.Sprint(&c.out, &c.err); strings.ContainsAny(all, "\x1b\u202e") {
			t.Errorf("%s printed %q", verb, all)
		}
	}
	u.ok("forecast @a\u202e.csv" + quick).prints("time,'=cmd")
}

func TestHelpVersionAndCompletion(t *testing.T) {
	u := newUserWithServer(t)
	u.env["KOOPSTREAM_TOKEN"] = "not-to-be-shown"
	if c := u.ok("stream --help").prints("Examples:", "--until-converged", "--token-file"); strings.Contains(c.out.String(), "not-to-be-shown") {
		t.Error("the help shows the token")
	}
	u.ok("--version").prints("koopstream ")
	u.ok("completion bash").prints("__start_koopstream")
	u.ok("__complete analyze --method s").prints("subspace")
	u.write("a.csv", header+rows(tones, 0, 100))
	u.ok("stream @a.csv --session wing" + quick)
	u.ok("__complete show --session w").prints("wing\n")
}
