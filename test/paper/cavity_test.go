package paper

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

const (
	periodic, quasiPeriodic = "cavity/re13000.csv", "cavity/re16000.csv"
	// The authors' basic frequencies from the whole flow field, in rad/s.
	omega0, omega1, omega2 = 1.0042045, 0.9762422, 0.6088977
	// amplitude0 is that of the kinetic energy at omega0.
	amplitude0 = 1.479e-5
)

func (u user) record(name string) file { return file(records.Path(u, name)) }

// lattice checks the basic frequencies, and the labels of some of their combinations.
func (u user) lattice(s *pb.Spectrum, words string, basis []float64, labels ...[]int32) {
	u.Helper()
	if len(s.BasicFrequencies) != len(basis) || !strings.Contains(s.Summary, words) {
		u.Fatalf("the basic frequencies are %v: %s", s.BasicFrequencies, s.Summary)
	}
	for j, omega := range basis {
		u.Logf("%.7f rad/s", 2*math.Pi*s.BasicFrequencies[j])
		u.near("a basic frequency in rad/s", 2*math.Pi*s.BasicFrequencies[j], omega, 1e-4)
	}
	for _, k := range labels {
		var omega float64
		for j, n := range k {
			omega += float64(n) * basis[j]
		}
		if m := u.nearest(s, omega); !slices.Equal(m.Lattice, k) {
			u.Errorf("%.5f rad/s is labelled %v, want %v", m.AngularFrequency, m.Lattice, k)
		}
	}
}

func TestTheCavityAtRe13000IsALimitCycle(t *testing.T) {
	withMethods(t, "--samples 200 --delays 100", func(u user, flags string) {
		s := u.spectrum("analyze", u.record(periodic), "--columns KE", flags)
		u.lattice(s, "limit cycle", []float64{omega0}, []int32{1}, []int32{2}, []int32{3}, []int32{4}, []int32{6})
	})
}

func TestTheCavityAtRe16000IsATorus(t *testing.T) {
	if testing.Short() {
		t.Skip("500 delays")
	}
	withMethods(t, "--samples 6500 --delays 500", func(u user, flags string) {
		basis := []float64{omega1, omega2}
		s := u.spectrum("analyze", u.record(quasiPeriodic), "--columns KE", flags)
		u.lattice(s, "2-torus", basis, []int32{1, 0}, []int32{0, 1}, []int32{-1, 2}, []int32{0, 2}, []int32{1, -1}, []int32{2, -1})

		// Each angle on the torus turns evenly at its basic frequency.
		torus := u.columns("torus", u.record(quasiPeriodic), "--columns KE", flags)
		for j, name := range []string{"theta1", "theta2"} {
			var mean complex128
			for k, angle := range torus[name] {
				mean += cmplx.Rect(1/float64(len(torus[name])), angle-basis[j]*torus["time"][k])
			}
			u.Logf("%s: variance %.2g", name, 2-2*cmplx.Abs(mean))
			u.near("the variance of "+name, 2-2*cmplx.Abs(mean), 0, 1e-3)
		}
	})
}

func TestTheCavityIsForecast(t *testing.T) {
	withMethods(t, "", func(u user, flags string) {
		got := u.columns("forecast", u.record(periodic), "--columns KE --samples 2000 --steps 1000", flags)
		worst := floats.Distance(got["KE"], records.Columns(u, periodic, "KE")[0][2000:3000], math.Inf(1)) / amplitude0
		u.Logf("the worst error is %.2g of the amplitude", worst)
		u.near("the worst error, over the amplitude,", worst, 0, 0.01)
		u.near("the first time", got["time"][0], 600.1, 1e-9)
	})
}

// The average's error falls as 1/m, though the mean is 6,000 times the tone.
func TestTheCavitysHarmonicAverage(t *testing.T) {
	u, got := newUser(t), &pb.GetHarmonicAverageResponse{}
	u.message(got, "average", u.record(periodic), "--columns KE --frequency", omega0/(2*math.Pi))
	z := got.Runs[0].Averages[0]
	u.near("the amplitude", 2*math.Hypot(z.Re, z.Im), amplitude0, 0.01*amplitude0)
}

// The lift has not quite settled, and its solver adds faint lines of its own.
func TestAWakeIsALimitCycleToo(t *testing.T) {
	u := newUser(t)
	s := u.spectrum("analyze", u.record("field/fluent_cylinder_lift_rfile.out"), "--columns lift")
	if len(s.BasicFrequencies) != 1 || !slices.Equal(s.Modes[0].Lattice, []int32{1}) {
		t.Fatal(s.Summary)
	}
	u.near("the basic frequency", s.BasicFrequencies[0], 3.1502, 5e-4*3.1502)
}
