package source_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

// The counts and steps are those published with the records; the first values
// are copied from the files.
func TestFieldRecords(t *testing.T) {
	for _, c := range []struct {
		files, column, time, name string
		samples                   int
		step, within, first       float64
		defaults                  int
	}{
		{"openfoam_cylinder_re100_coefficient.dat", "cl", "", "Cl", 7415, 0.0005, 1e-9, -1.09060848, 12},
		{"openfoam_cylinder_re140_probes_p", "2", "", "probe0", 260, 0.25, 1e-3, 0.100446803534, 2},
		{"openfoam_turbine_restart_part1_forces.dat openfoam_turbine_restart_part2_forces.dat", "3", "", "forces.pressure.y", 2000, 0.002, 1e-9, 143.90073233, 18},
		{"fluent_cylinder_lift_rfile.out", "lift", "", "lift", 12002, 0.001, 1e-3, 0.04854216, 1},
		{"tide_can1998_hourly.dtf", "6", "1", "column 6", 8760, 3600, 0, 1.2, 1},
		{"tide_can1998_hourly.dtf", "6", "", "column 6", 8760, 3600, 0, 1.2, 1},
		{"tide_noaa_6min_gaps_value_errors.csv", "water level", "", "Water Level (m)", 53613, 360, 0, 0.044, 1},
		{"labview_impact_test.lvm", "m_1", "", "m_1", 16384, 0.000977, 0, 0.234571, 3},
		{"phyphox_gyroscope_swing.csv", "2", "", "Gyroscope x (rad/s)", 1170, 0.009968, 1e-4, 1.419502217e-2, 4},
		{"mains_50hz_400sps.wav", "1", "", "channel 1", 192801, 0.0025, 0, -8935.0 / 32768, 1},
		{"co2_mauna_loa_monthly.csv", "Average", "", "Average", 688, 1.0 / 12, 1e-4, 315.71, 3},
	} {
		t.Run(c.files, func(t *testing.T) {
			var paths []string
			for name := range strings.FieldsSeq(c.files) {
				paths = append(paths, records.Path(t, "field/"+name))
			}
			opts := source.Options{Time: c.time, Join: len(paths) > 1}
			if all := mustRead(t, opts, paths...); len(all.Channels) != c.defaults {
				t.Errorf("the default channels are %q, want %d", all.Names(), c.defaults)
			}
			opts.Columns = []string{c.column}
			got := mustRead(t, opts, paths...)
			usable, latest := 0, math.Inf(-1)
			var steps []float64
			for i, value := range got.values {
				if got.HasTimes && got.times[i] <= latest {
					continue
				} else if got.HasTimes {
					steps, latest = append(steps, got.times[i]-latest), got.times[i]
				}
				if !math.IsNaN(value) {
					usable++
				}
			}
			step := got.Step
			steps = slices.DeleteFunc(steps, func(s float64) bool { return s > 1.5*c.step }) // holes
			for _, s := range steps {
				step += s
			}
			if step /= float64(max(1, len(steps))); usable != c.samples || math.Abs(step/c.step-1) > c.within {
				t.Errorf("%d samples at a step of %v, want %d at %v", usable, step, c.samples, c.step)
			}
			if got.values[0] != c.first || got.Channels[0].Name != c.name || got.breaks != nil {
				t.Errorf("%q begins with %v and breaks at %v, want %q, %v and one run", got.Names(), got.values[0], got.breaks, c.name, c.first)
			}
		})
	}
}

func TestCavityRecordAgreesWithEncodingCSV(t *testing.T) {
	want := records.Columns(t, "cavity/re16000.csv", "t", "KE", "G1", "G2", "G3", "G4", "G5")
	got := mustRead(t, source.Options{}, records.Path(t, "cavity/re16000.csv"))
	same(t, "times", got.times, want[0], 0)
	same(t, "values", got.values, series(6*len(want[0]), func(i int) float64 { return want[1+i%6][i/6] }), 0)
}
