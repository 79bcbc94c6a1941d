package cli_test

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// subjects returns a user with 20 s of tones, and the two ways to ask of them.
func subjects(t *testing.T) (*user, []string) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 2000))
	u.ok("stream @a.csv --session s" + quick)
	return u, []string{" @a.csv" + quick, " --session s"}
}

func (u *user) sameAngle(what string, got, want, within float64) {
	u.Helper()
	u.near(what, math.Remainder(got-want, 2*math.Pi), 0, within)
}

func TestForecast(t *testing.T) {
	u, both := subjects(t)
	for _, subject := range both {
		table := u.ok("forecast --steps 250 --plot @f.svg" + subject).table("time,x")
		u.near("the rows", float64(len(table)), 250, 0)
		for k, row := range table {
			u.near("a time", row[0], 20+float64(k)/100, 1e-9)
			u.near("a value", row[1], tones(row[0]), 1e-6)
		}
		if !strings.Contains(u.read("f.svg"), "<svg") {
			t.Error("the figure is not SVG")
		}
	}
}

func TestEigenfunctions(t *testing.T) {
	u, both := subjects(t)
	const lead = 0.013
	u.write("ahead.csv", "t,probe\n"+rows(func(t float64) float64 { return tones(t + lead) }, 0, 300))
	for _, subject := range both {
		for flags, hz := range map[string]float64{"": 10, " --near 3": math.Sqrt(10), " --exact --plot @e.png": 10} {
			line := "eigenfunctions" + subject + flags
			table := u.ok(line).table("run,time,re,im,phase")
			if len(table) < 2000-24 || table[0][0] != 1 || table[0][1] != 0 {
				t.Fatalf("%s gave %d rows from %v", line, len(table), table[0])
			}
			start := table[0][4]
			for _, row := range table {
				u.near("its distance from e^{iωt}", cmplx.Abs(complex(row[2], row[3])-cmplx.Rect(1, start+2*math.Pi*hz*row[1])), 0, 1e-6)
			}
			unseen := u.ok(line + " --on @ahead.csv --on @ahead.csv").table("run,time,re,im,phase")
			u.sameAngle("the lead of a trajectory never seen", unseen[0][4]-start, 2*math.Pi*hz*lead, 1e-6)
			u.near("the last run", unseen[len(unseen)-1][0], 2, 0)

			var sum complex128
			for _, row := range u.ok(line + " --coefficients").table("channel,delay,re,im") {
				if z := complex(row[2], row[3]); row[0] == 0 {
					sum += z
				} else {
					sum += z * complex(tones(row[1]/100), 0)
				}
			}
			u.near("the filter's distance from the first value", cmplx.Abs(sum-cmplx.Rect(1, start)), 0, 1e-6)
		}
	}
	u.write("short.csv", header+rows(tones, 0, 10))
	u.run("eigenfunctions --session s @short.csv").exits(2, "filter")
	u.write("slow.csv", "t,x\n0,1\n0.5,3\n1,2\n1.5,7\n")
	u.run("eigenfunctions --session s @slow.csv").exits(2, "step of 0.5")
}

func TestEigenfunctionsCoverAFileLongerThanTheDefaultHistory(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(tones, 0, 20_000))
	u.near("the first time", u.ok("eigenfunctions @a.csv" + quick).table("run,time,re,im,phase")[0][1], 0, 0)
	u.near("the first time", u.ok("eigenfunctions @a.csv --history 1000" + quick).table("run,time,re,im,phase")[0][1], 190, 1e-9)
}

func TestTorus(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", u.ok("generate torus --samples 3000").out.String())
	const line = "torus @a.csv --method exact --delays 100"
	var torus pb.GetTorusCoordinatesResponse
	u.check(protojson.Unmarshal([]byte(u.ok(line+" --json").out.String()), &torus))
	table := u.ok(line).table("run,time,theta1,theta2")
	for i, hz := range torus.GetBasicFrequencies() {
		u.near("a basic frequency", math.Min(math.Abs(hz-1), math.Abs(hz-1/math.Phi)), 0, 1e-6)
		for _, row := range table {
			u.sameAngle("an angle", row[2+i]-table[0][2+i], 2*math.Pi*hz*row[1], 1e-4)
		}
	}
}

func TestAverage(t *testing.T) {
	u, _ := subjects(t)
	for _, subject := range []string{" @a.csv", " --session s", " --session s --on @a.csv"} {
		var got pb.GetHarmonicAverageResponse
		u.check(protojson.Unmarshal([]byte(u.ok("average --frequency 10 --json"+subject).out.String()), &got))
		z := got.GetRuns()[0].GetAverages()[0]
		u.near("its distance from 1.5·e^{0.4i}", cmplx.Abs(complex(z.GetRe(), z.GetIm())-cmplx.Rect(1.5, 0.4)), 0, 3e-3)
		u.ok("average --frequency 10"+subject).prints("amplitude", "2,000")
	}
}

// With whole periods in the delays and in the rows, a tone of amplitude A has
// two singular values of A·√n/2.
func TestPOD(t *testing.T) {
	u := newUser(t)
	u.write("a.csv", header+rows(func(t float64) float64 { return 3 * math.Cos(2*math.Pi*12.5*t) }, 0, 800+128))
	var pod struct {
		SingularValues  []float64 `json:"singular_values"`
		EnergyFractions []float64 `json:"energy_fractions"`
		Coordinates     [][]float64
	}
	u.check(json.Unmarshal([]byte(u.ok("pod @a.csv --json --count 2 --plot @p.svg").out.String()), &pod))
	for i := range 2 {
		u.near("a singular value", pod.SingularValues[i], 3*math.Sqrt(128)/2, 1e-9)
		u.near("its energy", pod.EnergyFractions[i], 0.5, 1e-9)
		u.near("its coordinates", float64(len(pod.Coordinates[i])), 128, 0)
	}
	u.ok("pod @a.csv").prints("800 rows", "16.971", "50.00%")
	for _, row := range u.ok("pod @a.csv --basis --count 2").table("run,time,basis1,basis2") {
		u.near("the radius of the basis", math.Hypot(row[2], row[3]), math.Sqrt2, 1e-8)
	}
}

const historyColumns = "mode,samples,rows,frequency,frequency_error,growth_rate,growth_rate_error,damping_ratio,amplitude"

func TestConvergence(t *testing.T) {
	u, both := subjects(t)
	table := u.ok("convergence --mode 1 --plot @c.svg" + both[0]).table(historyColumns)
	if len(table) < 10 || table[len(table)-1][1] != 2000 {
		t.Errorf("the history is %v", table)
	}
	for _, row := range table {
		u.near("the frequency", row[3], 10, 1e-6)
	}
	u.ok("convergence" + both[1]).table(historyColumns)
	u.run("convergence --mode 9"+both[1]).exits(2, "mode 9")
}
