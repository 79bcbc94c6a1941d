package answers

import (
	"math"
	"slices"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

func field(t *testing.T, name string, flags ...string) *pb.Spectrum {
	t.Helper()
	if testing.Short() {
		t.Skip("a whole record")
	}
	return analyze(t, append(flags, records.Path(t, "field/"+name))...)
}

// line returns the mode at a frequency, which must be within a share of it.
func line(t *testing.T, s *pb.Spectrum, frequency, share float64) *pb.Mode {
	t.Helper()
	m := nearest(t, s, frequency)
	t.Logf("%.7g is off by %.2g of it, with amplitude %.4g and growth rate %.3g", m.Frequency, m.Frequency/frequency-1, m.Amplitudes[0], m.GrowthRate)
	near(t, "the frequency", m.Frequency, frequency, share*frequency)
	return m
}

// only fails unless m is the largest oscillation, and is not split: within a fifth of
// its frequency, no other has a hundredth of its amplitude.
func only(t *testing.T, s *pb.Spectrum, m *pb.Mode) {
	t.Helper()
	for i, other := range oscillations(s) {
		if other != m && (i == 0 || math.Abs(other.Frequency/m.Frequency-1) < 0.2 && other.Amplitudes[0] > m.Amplitudes[0]/100) {
			t.Errorf("another mode is at %g, with amplitude %g", other.Frequency, other.Amplitudes[0])
		}
	}
}

func TestTides(t *testing.T) {
	for _, record := range []struct {
		name  string
		flags []string
		m2    float64
	}{
		{"tide_can1998_hourly.dtf", []string{"--columns", "6", "--time", "1"}, 0.384},
		{"tide_noaa_6min_gaps_value_errors.csv", nil, 0.078},
	} {
		t.Run(record.name, func(t *testing.T) {
			s := field(t, record.name, record.flags...)
			near(t, "M2's amplitude", line(t, s, 1/(12.420601*3600), 1e-3).Amplitudes[0], record.m2, 0.05*record.m2)
			for _, hours := range []float64{12, 12.658348, 25.819339} { // S2, N2, O1
				line(t, s, 1/(hours*3600), 1e-3)
			}
		})
	}
}

func TestHammer(t *testing.T) {
	s := field(t, "labview_impact_test.lvm", "--columns", "m_1")
	near(t, "the lower mode's decay", -line(t, s, 19.76, 2e-3).GrowthRate, 0.32, 0.15*0.32)
	near(t, "the upper mode's decay", -line(t, s, 21.15, 2e-3).GrowthRate, 0.27, 0.15*0.27)
}

func TestFluentLift(t *testing.T) {
	s := field(t, "fluent_cylinder_lift_rfile.out", "--columns", "lift")
	m := line(t, s, 3.1502, 5e-4)
	only(t, s, m)
	near(t, "the amplitude", m.Amplitudes[0], 0.0279, 0.03*0.0279)
}

func TestTurbine(t *testing.T) {
	s := field(t, "openfoam_turbine_restart_part2_forces.dat", records.Path(t, "field/openfoam_turbine_restart_part1_forces.dat"), "--join", "--columns", "3")
	only(t, s, line(t, s, 1.811, 0.01))
}

func TestCylinderStillGrowing(t *testing.T) {
	s := field(t, "openfoam_cylinder_re100_coefficient.dat", "--columns", "Cl")
	only(t, s, line(t, s, 3, 0.05/3))
	if s.Verdict == pb.Verdict_VERDICT_CONVERGED {
		t.Error("it has converged")
	}
}

func TestCylinderProbe(t *testing.T) {
	s := field(t, "openfoam_cylinder_re140_probes_p", "--columns", "2")
	only(t, s, line(t, s, 0.388, 0.02))
}

func TestSwing(t *testing.T) {
	s := field(t, "phyphox_gyroscope_swing.csv", "--columns", "2")
	only(t, s, line(t, s, 0.93, 0.02))
}

func TestCarbonDioxide(t *testing.T) {
	s := field(t, "co2_mauna_loa_monthly.csv", "--columns", "Average", "--time", "Decimal Date")
	near(t, "the yearly amplitude", line(t, s, 1, 2e-3).Amplitudes[0], 2.82, 0.282)
	near(t, "the half-yearly amplitude", line(t, s, 2, 2e-3).Amplitudes[0], 0.79, 0.079)
}

func TestMains(t *testing.T) {
	s := field(t, "mains_50hz_400sps.wav")
	m := line(t, s, 50.005, 0.035/50)
	only(t, s, m)
	near(t, "the amplitude", m.Amplitudes[0], 0.514, 0.03)
	// It wanders over 0.07 Hz, with a swing every minute or so.
	if s.Verdict != pb.Verdict_VERDICT_DRIFTING && m.FrequencyError < 0.07/20 {
		t.Errorf("an error of %g hides the wander: %s", m.FrequencyError, s.Summary)
	}

	// The frequencies are those of a sine fitted to the 15 s before each time.
	for seconds, frequency := range map[string]float64{"10": 50.0375, "232": 49.97353, "330": 50.03258} {
		followed := field(t, "mains_50hz_400sps.wav", "--half-life", "5", "--to", seconds)
		near(t, "the amplitude", line(t, followed, frequency, 1e-4).Amplitudes[0], 0.514, 0.01)
	}
}

func TestCavity(t *testing.T) {
	for name, basics := range map[string][]float64{"re13000.csv": {1.0042045}, "re16000.csv": {0.6088977, 0.9762422}} {
		t.Run(name, func(t *testing.T) {
			s := field(t, "../cavity/"+name, "--columns", "KE")
			if len(s.BasicFrequencies) != len(basics) {
				t.Fatalf("the basic frequencies are %v", s.BasicFrequencies)
			}
			for i, got := range slices.Sorted(slices.Values(s.BasicFrequencies)) {
				near(t, "a basic frequency in rad/s", 2*math.Pi*got, basics[i], 1e-4)
				line(t, s, basics[i]/(2*math.Pi), 1e-4/basics[i])
			}
		})
	}
}
