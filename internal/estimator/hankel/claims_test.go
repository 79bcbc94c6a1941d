package hankel

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/testutil/records"
)

// This file follows Arbabi and Mezić (2017), claim by claim. The batch values are
// those of a float64 SVD of the whole Hankel matrix.

// paperStep is the time between samples in the cavity and Van der Pol examples.
const paperStep = 0.1

// Section 2: when X has full rank, the algorithms give the same eigenvalues and modes.
func TestAlgorithmsAgreeOnFullRankData(t *testing.T) {
	e := gaussian(1)
	x := sample(600, func(t float64) float64 { return tone(7, t) + 0.3*e() })
	y := sample(600, func(t float64) float64 { return 50*tone(11, t) + 9*e() })
	for _, c := range []config{settings(12), settings(9, 5)} {
		channels := [][]float64{x, y}[:c.Channels]
		want := solve(t, c, channels...)
		for _, c.Algorithm = range []Algorithm{SVD, Companion} {
			got := solve(t, c, channels...)
			if got.Rank != want.Rank || len(got.Lines) != len(want.Lines) {
				t.Fatalf("algorithm %d has rank %d, and Algorithm 4 has %d", c.Algorithm, got.Rank, want.Rank)
			}
			for i, l := range got.Lines {
				near(t, "the eigenvalues' distance", cmplx.Abs(l.Eigenvalue()-want.Lines[i].Eigenvalue()), 0, 1e-12)
				near(t, "the amplitudes' distance", cmplx.Abs(l.Amplitudes[0]-want.Lines[i].Amplitudes[0]), 0, 1e-11)
				a, b := eigenfunction(t, got, i, false, 50, channels...), eigenfunction(t, want, i, false, 50, channels...)
				for k := range a {
					near(t, "the modes' distance", cmplx.Abs(a[k]-b[k]), 0, 1e-10)
				}
			}
		}
	}
}

// Section 2: with dependent columns the companion matrix is not determined.
// Section 3: with as many delays as the invariant subspace has dimensions, it gives
// the Koopman eigenvalues.
func TestCompanionNeedsIndependentColumns(t *testing.T) {
	x := sample(500, func(t float64) float64 { return tone(7, t) + 0.5*tone(19, t) })
	c := settings(5)
	c.Algorithm = Companion
	e := c.start()
	e.Append([][]float64{x})
	var dependent *dmd.DependentError
	if _, err := e.Solve(); !errors.As(err, &dependent) || dependent.Rank != 4 || dependent.Columns != 5 {
		t.Errorf("five delays of two tones gave the error %v", err)
	}
	c.Delays = []int{4}
	lines := solve(t, c, x).Lines
	near(t, "the first frequency", hertz(lines[0]), 7, 1e-11)
	near(t, "the second frequency", hertz(lines[1]), 19, 1e-11)
}

// Section 2: Exact DMD takes pairs that are not consecutive, and where Y lies in the
// range of X its exact and projected modes coincide.
func TestExactDMDOfSnapshotPairs(t *testing.T) {
	lambda, e := cmplx.Rect(0.9, 0.7), gaussian(2)
	fed := settings(1, 1).start()
	for range 500 {
		z := complex(e(), e())
		fed.Append([][]float64{{real(z), real(lambda * z)}, {imag(z), imag(lambda * z)}})
		fed.Break(estimator.NewTrajectory)
	}
	got := solved(t, fed)
	near(t, "rows", float64(got.Rows), 500, 0)
	near(t, "the error in λ", cmplx.Abs(got.Lines[0].Eigenvalue()-lambda), 0, 1e-14)
	pair := [][]float64{{1, real(lambda)}, {0, imag(lambda)}}
	projected, exact := eigenfunction(t, got, 0, false, 1, pair...), eigenfunction(t, got, 0, true, 1, pair...)
	near(t, "the modes' distance", cmplx.Abs(projected[0]-exact[0]), 0, 1e-14)
}

// Remark 1: rows need not be consecutive, and the eigenvalues are still for one step.
func TestStridedRows(t *testing.T) {
	x := sample(5000, func(t float64) float64 { return tone(7.1, t) + 0.5*tone(41.3, t) })
	for _, stride := range []int{2, 7, 21, 100} {
		c := settings(20)
		c.Stride = stride
		got := solve(t, c, x)
		near(t, "rows", float64(got.Rows), float64((5000-21)/stride+1), 0)
		near(t, "the first frequency", hertz(got.Lines[0]), 7.1, 1e-10)
		near(t, "the second frequency", hertz(got.Lines[1]), 41.3, 1e-10)
	}
}

// gramErrors returns the rms distance between the Gram matrices, over m, of
// successive records of m rows and that of the whole.
func gramErrors(x []float64, delays int, lengths []int) []float64 {
	gram := func(x []float64) *incremental.Gram {
		a := incremental.New(incremental.Config{Channels: 1, Delays: delays, ChunkRows: len(x)})
		a.Append([][]float64{x})
		return a.Snapshot().Gram(0, 1)
	}
	limit := gram(x)
	var distances []float64
	for _, m := range lengths {
		var sum float64
		const records = 40
		for r := range records {
			// Lengths vary a little, so that none is by chance a whole number of periods.
			g := gram(x[r*len(x)/(records+1):][:m+r*m/200+delays])
			for i := range delays {
				for j := range delays {
					sum += math.Pow(g.At(i, j).Hi/g.Weight-limit.At(i, j).Hi/limit.Weight, 2)
				}
			}
		}
		distances = append(distances, math.Sqrt(sum/records))
	}
	return distances
}

// Section 3: the Gram matrix converges as 1/m on a torus, and as 1/√m on a mixing
// attractor.
func TestGramMatrixConverges(t *testing.T) {
	lengths := []int{2000, 4000, 8000, 16000, 32000}
	for _, c := range []struct {
		system systems.System
		power  float64
	}{{systems.Torus(), -1}, {systems.Lorenz(), -0.5}} {
		var logM, logError []float64
		for i, e := range gramErrors(generate(t, c.system, systems.Options{}, 2_000_000), 100, lengths) {
			logM, logError = append(logM, math.Log(float64(lengths[i]))), append(logError, math.Log(e))
		}
		_, power := stat.LinearRegression(logM, logError, nil, false)
		t.Logf("%s: the error falls as m^%.3f", c.system.Name, power)
		near(t, c.system.Name+"'s power of m", power, c.power, 0.12)
	}
}

// Section 4: the SVD of the Hankel matrix converges to the POD, whose basis
// functions are orthonormal along the trajectory.
func TestLorenzPOD(t *testing.T) {
	if testing.Short() {
		t.Skip("2,000,000 rows of 500 delays")
	}
	x := generate(t, systems.Lorenz(), systems.Options{}, 2_000_500)
	e := solve(t, settings(500), x)
	pod, err := e.Model.POD(2)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("singular values %.1f", pod.SingularValues[:6])
	for i, want := range []float64{71.4, 60.6, 53.2, 48.8, 46.1, 44.3} {
		near(t, "a singular value", pod.SingularValues[i], want, 0.05*want)
	}
	var own, cross float64
	for k := range 2_000_000 {
		first := floats.Dot(pod.Coordinates[0], x[k:k+500]) / pod.SingularValues[0]
		own += first * first / 2e6
		cross += first * floats.Dot(pod.Coordinates[1], x[k:k+500]) / pod.SingularValues[1] / 2e6
	}
	near(t, "the first basis function's mean square", own, 1, 1e-9)
	near(t, "its product with the second", cross, 0, 1e-9)
	if verdict(e) == estimator.Converged {
		t.Error("chaos has converged")
	}
}

// variance returns that of φ − c·e^{iωt}, for the best c of modulus 1.
func variance(phi []complex128, omega float64) float64 {
	var overlap complex128
	for k, z := range phi {
		overlap += z * cmplx.Rect(1, -omega*paperStep*float64(k))
	}
	var sum float64
	for k, z := range phi {
		sum += square(z - cmplx.Rect(1, cmplx.Phase(overlap)+omega*paperStep*float64(k)))
	}
	return sum / float64(len(phi))
}

type table struct {
	name, file            string
	columns               []string
	samples, delays, rank int
	paper, batch          []float64 // rad/s
	amplitudes            []float64
	// The first checked eigenfunctions are within variance of e^{iωt}.
	checked  int
	variance float64
}

var tables = []table{
	{
		"1", "cavity/re13000.csv", []string{"KE"}, 200, 100, 25,
		[]float64{1.00421, 2.00843, 3.01264, 4.01685, 6.02528}, []float64{1.0042146, 2.0084292, 3.0126439, 4.0168585, 6.0252875},
		[]float64{1.479e-5, 7.05e-7, 2.02e-7, 7.21e-8, 7.1e-9}, 5, 1e-10,
	},
	{
		"2", "cavity/re16000.csv", []string{"KE"}, 6500, 500, 347,
		[]float64{0.60891, 0.12443, 0.24159, 0.97624, 1.21781}, []float64{0.6089074, 0.1244343, 0.2415867, 0.9762456, 1.2178101},
		[]float64{3.505e-5, 1.26e-5, 1.11e-5, 1.00e-5, 8.88e-6}, 1, 1e-3,
	},
	{
		"3", "cavity/re16000.csv", []string{"KE", "G4"}, 6500, 500, 680,
		[]float64{0.60892, 0.97624, 0.36732, 0.11680, 1.34353}, []float64{0.608910, 0.976243, 0.367340, 0.116801, 1.343564},
		nil, 1, 1e-3,
	},
}

func (c table) input(tb testing.TB) (config, [][]float64) {
	tb.Helper()
	channels := records.Columns(tb, c.file, c.columns...)
	for i := range channels {
		channels[i] = channels[i][:c.samples]
	}
	config := settings(slices.Repeat([]int{c.delays}, len(channels))...)
	config.Scale = dmd.Printed
	return config, channels
}

// Tables 1 to 3: the cavity's frequencies and eigenfunctions.
func TestCavityTables(t *testing.T) {
	for _, c := range tables {
		t.Run(c.name, func(t *testing.T) {
			if testing.Short() && len(c.columns) > 1 {
				t.Skip("1,000 columns")
			}
			config, channels := c.input(t)
			e := solve(t, config, channels...)
			near(t, "the rank", float64(e.Rank), float64(c.rank), 0)
			for k, batch := range c.batch {
				i := nearest(e, batch*paperStep)
				omega, amplitude := e.Lines[i].Angle()/paperStep, cmplx.Abs(e.Lines[i].Amplitudes[0])
				v := variance(eigenfunction(t, e, i, false, c.samples-c.delays, channels...), omega)
				t.Logf("%.7f ± %.1e rad/s: %.1e from batch, %.1e from the paper; amplitude %.4g, variance %.2g",
					omega, e.Lines[i].AngleError/paperStep, omega-batch, omega-c.paper[k], amplitude, v)
				near(t, "a frequency, against batch,", omega, batch, 2e-6)
				near(t, "a frequency, against the paper,", omega, c.paper[k], 5e-5)
				if c.amplitudes != nil {
					near(t, "an amplitude", amplitude, c.amplitudes[k], 0.01*c.amplitudes[k])
				}
				if k < c.checked {
					near(t, "an eigenfunction's variance", v, 0, c.variance)
				}
			}
			t.Logf("verdict %d, warnings %q", verdict(e), e.Warnings)
		})
	}
}

// Section 6.2: two trajectories of Van der Pol give the limit cycle's frequency and
// their asymptotic phases. The filter gives that of a third, which it never saw.
func TestVanDerPolAsymptoticPhase(t *testing.T) {
	from := func(z1, z2 float64) []float64 {
		return generate(t, systems.VanDerPol(), systems.Options{Start: []float64{z1, z2}}, 350)
	}
	fed := settings(100).start()
	fed.Append([][]float64{from(4, 4)})
	fed.Break(estimator.NewTrajectory)
	fed.Append([][]float64{from(0, 4)})
	e := solved(t, fed)
	i := nearest(e, paperStep)
	lead := func(z1, z2 float64) float64 {
		return cmplx.Phase(eigenfunction(t, e, i, false, 1, from(z1, z2))[0] / eigenfunction(t, e, i, false, 1, from(4, 4))[0])
	}
	t.Logf("%.7f rad/s, leads %.5f and %.5f rad", e.Lines[i].Angle()/paperStep, lead(0, 4), lead(3, -2))
	near(t, "the frequency", e.Lines[i].Angle()/paperStep, 0.99442, 1e-5)
	near(t, "the lead of (0, 4)", lead(0, 4), 0.6264, 1e-3)
	near(t, "the lead of (3, −2)", lead(3, -2), 2.4653, 1e-3)
	if j := estimator.Judge(e, tolerance); j.Lines[i] != estimator.Converged || j.Verdict == estimator.Drifting {
		t.Errorf("the cycle has verdict %d, and the whole %d", j.Lines[i], j.Verdict)
	}
}

// The Koopman mode expansion of the periodic flow holds beyond the samples.
func TestCavityForecast(t *testing.T) {
	x := records.Columns(t, "cavity/re13000.csv", "KE")[0]
	for _, delays := range []int{100, 128} {
		got := forecast(t, solve(t, settings(delays), x[:2000]), 1000)[0]
		worst := floats.Distance(got, x[2000:3000], math.Inf(1)) / 1.479e-5
		t.Logf("%d delays: the worst error is %.2g of the amplitude", delays, worst)
		near(t, "the forecast's error, over the amplitude,", worst, 0, 0.01)
	}
}
