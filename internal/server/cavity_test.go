package server

import (
	"math"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

// The three tables of Arbabi and Mezić (2017), in rad/s, as printed and as a
// batch SVD in float64 gives them.
func TestCavityTables(t *testing.T) {
	for _, table := range []struct {
		name, file   string
		columns      []string
		samples      int
		delays, rank uint32
		scale        pb.Scale
		sizes        []int
		paper, batch []float64
	}{
		{"1", "re13000.csv", []string{"KE"}, 200, 100, 25, pb.Scale_SCALE_EQUAL, []int{1, 7, 101, 4096},
			[]float64{1.00421, 2.00843, 3.01264, 4.01685, 6.02528}, []float64{1.0042146, 2.0084292, 3.0126439, 4.0168585, 6.0252875}},
		{"2", "re16000.csv", []string{"KE"}, 6500, 500, 347, pb.Scale_SCALE_EQUAL, []int{1, 333, 6500},
			[]float64{0.60891, 0.12443, 0.24159, 0.97624, 1.21781}, []float64{0.6089074, 0.1244343, 0.2415867, 0.9762456, 1.2178101}},
		{"3", "re16000.csv", []string{"KE", "G4"}, 6500, 500, 680, pb.Scale_SCALE_PAPER, []int{13, 4096},
			[]float64{0.60892, 0.97624, 0.36732, 0.11680, 1.34353}, []float64{0.608910, 0.976243, 0.367340, 0.116801, 1.343564}},
	} {
		t.Run(table.name, func(t *testing.T) {
			if testing.Short() && table.delays > 100 {
				t.Skip("a large solve")
			}
			columns := records.Columns(t, "cavity/"+table.file, table.columns...)
			var values []float64
			for i := range table.samples {
				for _, column := range columns {
					values = append(values, column[i])
				}
			}
			var first *pb.Spectrum
			for _, size := range table.sizes {
				c := serve(t, Config{DataDir: t.TempDir()})
				c.create("cavity", &pb.Settings{
					Channels: table.columns, Step: new(0.1), Method: pb.Method_METHOD_EXACT, Delays: []uint32{table.delays}, Scale: table.scale,
				})
				f := c.open("cavity", pb.Solving_SOLVING_AT_END)
				f.send(0, values, size)
				spectrum := anonymous(f.close())
				if first == nil {
					first = spectrum
				} else if !proto.Equal(spectrum, first) {
					t.Errorf("batches of %d give another spectrum than batches of %d", size, table.sizes[0])
				}
			}
			if first.GetRank() != table.rank {
				t.Errorf("the rank is %d, want %d", first.GetRank(), table.rank)
			}
			for i, want := range table.batch {
				got := math.Inf(1)
				for _, mode := range first.GetModes() {
					if omega := mode.GetAngularFrequency(); math.Abs(omega-want) < math.Abs(got-want) {
						got = omega
					}
				}
				t.Logf("%.7f rad/s: %.1e from batch, %.1e from the paper", got, math.Abs(got-want), math.Abs(got-table.paper[i]))
				near(t, "against batch, a frequency", got, want, 2e-6)
				near(t, "against the paper, a frequency", got, table.paper[i], 5e-5)
			}
		})
	}
}

// anonymous clears what may differ between two sessions of the same samples.
func anonymous(spectrum *pb.Spectrum) *pb.Spectrum {
	spectrum.Session = ""
	for _, mode := range spectrum.GetModes() {
		mode.Id = 0
	}
	return spectrum
}
